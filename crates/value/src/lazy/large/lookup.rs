//! Finding a key in a large object.

use super::list::List;
use super::{Access, Children, Large, Part};
use crate::Value;
use crate::repr::Keys;
use foldhash::quality::RandomState;
use hashbrown::HashTable;
use std::hash::BuildHasher;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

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
        self.list.member(key)
    }

    pub(crate) fn keys(&self) -> Option<Rc<Keys>> {
        let list = &self.list;
        if let Some(object) = list.expanded.get() {
            return object.keys().cloned();
        }
        let read_keys = || {
            let children = list.all_children(Access::Pass);
            let keys: Vec<_> = children.filter_map(|child| child.key).collect();
            Keys::of(&keys, &[])
        };
        if !list.is_complete() {
            return read_keys();
        }
        list.keys.get_or_init(read_keys).clone()
    }

    pub(crate) fn key_index(&self) -> Arc<OnceLock<KeyIndex>> {
        self.list.key_index.clone()
    }
}

impl List {
    fn member(&self, key: &Value) -> Option<Value> {
        if let Some(object) = self.expanded.get() {
            return object.as_object()?.get(key);
        }
        self.count_children(1);
        let searches = self.searches.get() + 1;
        self.searches.set(searches);
        if searches > MAX_WALKED && self.part_count() > MAX_WALKED && self.is_complete() {
            return self.member_by_index(key);
        }
        // No key repeats, so the first find is final, even in an object that is not complete.
        if let Some(value) = self.member_in_memory(key) {
            return Some(value);
        }
        let stored = self.stored_segments(0..self.part_count());
        let mut loaded = self.load(stored, self.access());
        let found = loaded.find_map(|part| part.as_object()?.get(key));
        if found.is_none() {
            self.check_complete();
        }
        found
    }

    fn member_in_memory(&self, key: &Value) -> Option<Value> {
        (0..self.part_count()).find_map(|number| match self.part(number) {
            Part::Segment(segment) if !segment.is_held() => None,
            _ => self.open_part(number).as_object()?.get(key),
        })
    }

    fn member_by_index(&self, key: &Value) -> Option<Value> {
        let index = self.key_index.get_or_init(|| self.index_keys());
        let hash = index.hasher.hash_one(key.as_bytes()?) as u32;
        let places = index.table.iter_hash(widen(hash));
        let mut candidates = places.filter(|place| place.hash == hash);
        candidates.find_map(|place| self.open_part(place.part as usize).as_object()?.get(key))
    }

    fn index_keys(&self) -> KeyIndex {
        let hasher = RandomState::default();
        let mut table = HashTable::with_capacity(self.len());
        for (part, members) in (0..).zip(self.all_parts(self.access())) {
            for child in Children::Members.of(members) {
                let key = child.key.unwrap_or_default();
                let hash = hasher.hash_one(key.as_bytes().unwrap_or_default()) as u32;
                let place = KeyPlace { hash, part };
                table.insert_unique(widen(hash), place, |place| widen(place.hash));
            }
        }
        KeyIndex { table, hasher }
    }
}
