//! The key list of an object. Objects with the same few keys share one; a long one is hashed.
#![deny(unsafe_code)]

use super::{Str, Value, tag};
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::cell::{OnceCell, RefCell};
use std::cmp::Ordering;
use std::hash::BuildHasher;
use std::rc::Rc;

/// Up to this many keys are searched one by one, and stay shared as an object gains or loses one.
const FEW: usize = 16;
/// A cache lets the objects that are built with the same keys share their list. It has fewer slots for *wide* lists,
/// which take more memory, and none for still longer ones.
const MAX_NARROW: usize = 64;
const MAX_WIDE: usize = 1024;
const NARROW_SLOTS: usize = 512;
const WIDE_SLOTS: usize = 16;

/// Stands in a long list for a removed key, so that removing one moves no others. It equals no value.
const HOLE: Value = Value::inline(tag::NULL, 1, 0);

#[derive(Clone, Default)]
pub(crate) struct Keys {
    list: Vec<Value>,
    holes: usize,
    /// Whether some key is not text, so that equal keys may have different words.
    mixed: bool,
    table: Option<(HashTable<u32>, RandomState)>,
    sorted: OnceCell<Vec<u32>>,
    /// The list that was last made by adding a key to this one. Objects tend to grow alike.
    successor: RefCell<Option<Rc<Keys>>>,
}

#[inline(always)]
fn same_key(left: &Value, right: &Value) -> bool {
    left.is_same(right)
        || (left.tag() == tag::TEXT && right.tag() == tag::TEXT && left.bytes() == right.bytes())
}

/// Picks a cache slot. It need not resist collisions, which only cost a miss.
#[inline(always)]
fn fingerprint(hash: u64, key: &Value) -> u64 {
    let bits = match key.as_bytes().and_then(<[u8]>::last_chunk) {
        Some(end) if key.is_counted() => u64::from_le_bytes(*end),
        _ => key.head() ^ key.data().rotate_left(29),
    };
    (hash.rotate_left(23) ^ bits).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Keys {
    /// The list of `first` and then `second`, or `None` if a key repeats.
    pub fn of(first: &[Value], second: &[Value]) -> Option<Rc<Self>> {
        thread_local!(static RECENT: RefCell<Vec<Option<Rc<Keys>>>> = RefCell::new(vec![None; NARROW_SLOTS + WIDE_SLOTS]));
        let len = first.len() + second.len();
        let all = first.iter().chain(second);
        let build = || {
            let mut keys = Self {
                list: Vec::with_capacity(len),
                ..Self::default()
            };
            if len > FEW {
                keys.table = Some((HashTable::with_capacity(len), RandomState::default()));
            }
            for key in all.clone() {
                if keys.find(key).is_some() {
                    return None;
                }
                keys.push(key.clone());
            }
            Some(Rc::new(keys))
        };
        if len > MAX_WIDE {
            return build();
        }
        let hash = (all.clone().fold(0, fingerprint) >> 40) as usize;
        let slot = if len <= MAX_NARROW {
            hash % NARROW_SLOTS
        } else {
            NARROW_SLOTS + hash % WIDE_SLOTS
        };
        let matches =
            |known: &[Value], keys: &[Value]| known.iter().zip(keys).all(|(a, b)| same_key(a, b));
        let is_wanted = |known: &&Rc<Self>| {
            known.list.len() == len
                && matches(&known.list, first)
                && matches(&known.list[first.len()..], second)
        };
        if let known @ Some(_) =
            RECENT.with_borrow(|recent| recent[slot].as_ref().filter(is_wanted).cloned())
        {
            return known;
        }
        // Comparing keys that are themselves objects may come back here, so the cache is not held meanwhile.
        let keys = build()?;
        RECENT.with_borrow_mut(|recent| recent[slot].replace(keys.clone()));
        Some(keys)
    }

    /// The keys by slot, holes included.
    #[inline(always)]
    pub fn list(&self) -> &[Value] {
        &self.list
    }

    pub fn into_list(self) -> Vec<Value> {
        self.list
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.list.len() - self.holes
    }

    #[inline(always)]
    pub fn is_live(&self, slot: usize) -> bool {
        self.holes == 0 || self.list.get(slot).is_none_or(|key| !key.is_same(&HOLE))
    }

    /// The first slot from `slot` on that is not a hole.
    #[inline(always)]
    pub fn next_live(&self, mut slot: usize) -> usize {
        while !self.is_live(slot) {
            slot += 1;
        }
        slot
    }

    /// The slot of a key.
    #[inline(always)]
    pub fn find(&self, key: &Value) -> Option<usize> {
        if self.table.is_none() && !self.mixed && !key.is_counted() {
            return self.list.iter().position(|known| known.is_same(key));
        }
        self.search(key)
    }

    fn search(&self, key: &Value) -> Option<usize> {
        let plain = !self.mixed && !key.is_unusual_string();
        let matches = |known: &Value| {
            if plain {
                same_key(known, key)
            } else {
                known == key
            }
        };
        match &self.table {
            Some((table, hasher)) => table
                .find(hasher.hash_one(key), |&slot| {
                    matches(&self.list[slot as usize])
                })
                .map(|&slot| slot as usize),
            None => self.list.iter().position(matches),
        }
    }

    /// Adds a key that is not there yet.
    fn push(&mut self, key: Value) {
        let slot = self.list.len();
        self.mixed |= key.as_string().is_none_or(Str::is_binary);
        self.list.push(key.into_usual());
        self.forget_derived();
        if slot >= FEW && self.table.is_none() {
            self.table.get_or_insert_default();
            (0..slot).for_each(|earlier| self.hash(earlier));
        }
        self.hash(slot);
    }

    /// Adds a key that is not there yet.
    pub fn add(this: &mut Rc<Self>, key: Value) {
        if this.table.is_none()
            && this.list.len() < FEW
            && let Some(keys) = this.with_key(&key)
        {
            *this = keys;
        } else {
            Rc::make_mut(this).push(key);
        }
    }

    /// The shared list of these keys and one more.
    fn with_key(&self, key: &Value) -> Option<Rc<Self>> {
        if let Some(successor) = &*self.successor.borrow()
            && same_key(&successor.list[self.list.len()], key)
        {
            return Some(successor.clone());
        }
        let keys = Self::of(&self.list, std::slice::from_ref(key))?;
        // Containers as keys could nest lists deeply enough for dropping them to overflow the stack.
        if !keys.mixed {
            self.successor.replace(Some(keys.clone()));
        }
        Some(keys)
    }

    /// Drops what a change to the list makes untrue.
    fn forget_derived(&mut self) {
        self.sorted.take();
        self.successor.take();
    }

    /// Removes the key in `slot`. Returns `true` if the later keys moved down, and `false` if a hole is left.
    pub fn remove(this: &mut Rc<Self>, slot: usize) -> bool {
        if this.holes == 0
            && this.list.len() <= MAX_NARROW
            && let Some(keys) = Self::of(&this.list[..slot], &this.list[slot + 1..])
        {
            *this = keys;
            return true;
        }
        let keys = Rc::make_mut(this);
        let len = keys.list.len();
        keys.unhash(slot);
        keys.list[slot] = HOLE;
        let was_last = keys.list.pop_if(|_| slot + 1 == len).is_some();
        keys.holes += !was_last as usize;
        was_last
    }

    /// Puts a key that is not there yet in place of the one in `slot`.
    pub fn replace(this: &mut Rc<Self>, slot: usize, key: Value) {
        let keys = Rc::make_mut(this);
        keys.unhash(slot);
        keys.list[slot] = key.into_usual();
        keys.hash(slot);
    }

    fn unhash(&mut self, slot: usize) {
        self.forget_derived();
        if let Some((table, hasher)) = &mut self.table
            && let Ok(entry) = table.find_entry(hasher.hash_one(&self.list[slot]), |&known| {
                known as usize == slot
            })
        {
            entry.remove();
        }
    }

    fn hash(&mut self, slot: usize) {
        if let Some((table, hasher)) = &mut self.table {
            let hash = |slot: &u32| hasher.hash_one(&self.list[*slot as usize]);
            table.insert_unique(hash(&(slot as u32)), slot as u32, hash);
        }
    }

    /// The slots in the order of their keys.
    pub fn sorted(&self) -> &[u32] {
        self.sorted.get_or_init(|| {
            let mut slots: Vec<u32> = (0..self.list.len() as u32)
                .filter(|&slot| self.is_live(slot as usize))
                .collect();
            let key = |slot: &u32| &self.list[*slot as usize];
            slots.sort_by(|a, b| key(a).total_cmp(key(b)).unwrap_or(Ordering::Equal));
            slots
        })
    }
}
