//! Finding a key in a large object.

use super::{Access, Children, Large, Part};
use crate::Value;
use crate::repr::Keys;
use foldhash::quality::RandomState;
use hashbrown::HashTable;
use std::hash::BuildHasher;
use std::rc::Rc;

/// An object with more parts than this gets a [`KeyIndex`] once it has been searched as many times.
const MAX_WALKED: usize = 4;

/// For the hash of each key, the part that has it. Threads share it.
pub(crate) struct KeyIndex {
    table: HashTable<KeyPlace>,
    hasher: RandomState,
}

struct KeyPlace {
    hash: u32,
    part: u32,
}

/// The table wants its hashes to differ in the high bits as well as the low ones.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Large {
    pub(crate) fn member(&self, key: &Value) -> Option<Value> {
        if let Some(object) = self.expanded.get() {
            return object.as_object()?.get(key);
        }
        let searches = self.parts.searches.get() + 1;
        self.parts.searches.set(searches);
        if searches > MAX_WALKED && self.part_count() > MAX_WALKED {
            return self.member_by_index(key);
        }
        // No key repeats, so the first find is final, even in an object that is not complete.
        if let Some(value) = self.member_in_memory(key) {
            return Some(value);
        }
        let mut stored = self.segments_from(0);
        let mut searched = self.part_count();
        while !self.is_complete() {
            self.parts.loader.read_more();
            let mut new_parts = searched..self.part_count();
            searched = new_parts.end;
            let found = new_parts.find_map(|number| self.open_part(number).as_object()?.get(key));
            if found.is_some() {
                return found;
            }
        }
        stored.retain(|segment| !segment.is_held());
        let mut loaded = self.parts.loader.load(stored, Access::Pass, None);
        loaded.find_map(|(document, _)| document.root().as_object()?.get(key))
    }

    fn member_in_memory(&self, key: &Value) -> Option<Value> {
        (0..self.part_count()).find_map(|number| match self.part(number)? {
            Part::Segment(segment) if !segment.is_held() => None,
            _ => self.open_part(number).as_object()?.get(key),
        })
    }

    fn member_by_index(&self, key: &Value) -> Option<Value> {
        let index = self.parts.key_index.get_or_init(|| self.index_keys());
        let hash = index.hasher.hash_one(key.as_bytes()?) as u32;
        let places = index.table.iter_hash(widen(hash));
        let mut candidates = places.filter(|place| place.hash == hash);
        candidates.find_map(|place| self.open_part(place.part as usize).as_object()?.get(key))
    }

    fn index_keys(&self) -> KeyIndex {
        let hasher = RandomState::default();
        let mut table = HashTable::with_capacity(self.len());
        for (part, (members, _)) in (0..).zip(self.pass(Access::Pass, None)) {
            for child in Children::Members.of(members) {
                let key = child.key.unwrap_or_default();
                let hash = hasher.hash_one(key.as_bytes().unwrap_or_default()) as u32;
                let place = KeyPlace { hash, part };
                table.insert_unique(widen(hash), place, |place| widen(place.hash));
            }
        }
        KeyIndex { table, hasher }
    }

    pub(crate) fn keys(&self) -> Option<Rc<Keys>> {
        if let Some(object) = self.expanded.get() {
            return object.keys().cloned();
        }
        let keys = self.parts.keys.get_or_init(|| {
            let mut keys = Vec::with_capacity(self.len());
            for (members, _) in self.pass(Access::Pass, None) {
                keys.extend(Children::Members.of(members).filter_map(|child| child.key));
            }
            Keys::of(&keys, &[])
        });
        keys.clone()
    }
}
