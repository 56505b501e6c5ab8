//! Which positions in a table have keys with a given hash. It holds no values, so threads can share it.

use crate::Value;
use foldhash::fast::RandomState;
use std::hash::BuildHasher;
use std::sync::LazyLock;

/// A key with more parts than this has no hash.
const MAX_KEY_PARTS: usize = 256;

/// A hash table whose buckets lie end to end, each in the order of the table.
pub struct HashIndex {
    /// Where each bucket starts in `entries`, and where the last ends. Their number is a power of two.
    starts: Vec<u32>,
    entries: Vec<Entry>,
    /// The positions whose keys have no hash, in order. Any search may have to look at them.
    unhashed: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct Entry {
    hash: u32,
    position: u32,
}

impl HashIndex {
    /// The same for equal keys, on every thread. Only a small key has one: to hash it takes little time, and to compare
    /// it with any other cannot fail for going too deep.
    #[inline]
    pub fn hash(key: &Value) -> Option<u32> {
        static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);
        if key.is_container() {
            count_parts(key, &mut { MAX_KEY_PARTS })?;
        }
        Some(HASHER.hash_one(key) as u32)
    }

    /// An index of positions and the hashes of their keys. They come in order, and a position may have several.
    pub fn new(keys: impl Iterator<Item = (usize, Option<u32>)>) -> Self {
        let mut in_order = Vec::new();
        let mut unhashed = Vec::new();
        for (position, hash) in keys {
            let position = position as u32;
            match hash {
                Some(hash) => in_order.push(Entry { hash, position }),
                None => unhashed.push(position),
            }
        }
        let buckets = in_order.len().next_power_of_two();
        let mut starts = vec![0; buckets + 1];
        for entry in &in_order {
            starts[entry.hash as usize & (buckets - 1)] += 1;
        }
        // Each bucket is filled from its end, so these ends become the starts.
        let mut end = 0;
        for start in &mut starts {
            end += *start;
            *start = end;
        }
        let mut entries = vec![Entry::default(); in_order.len()];
        for entry in in_order.into_iter().rev() {
            let start = &mut starts[entry.hash as usize & (buckets - 1)];
            *start -= 1;
            entries[*start as usize] = entry;
        }
        Self {
            starts,
            entries,
            unhashed,
        }
    }

    fn bucket(&self, hash: u32) -> &[Entry] {
        let number = hash as usize & (self.starts.len() - 2);
        &self.entries[self.starts[number] as usize..self.starts[number + 1] as usize]
    }

    /// At least as many as there are [`Self::candidates`].
    pub fn count(&self, hash: u32) -> usize {
        self.bucket(hash).len() + self.unhashed.len()
    }

    /// The positions from `from` on that have a key with this hash or without one, in order and each once.
    pub fn candidates(&self, hash: u32, mut from: usize) -> impl Iterator<Item = usize> {
        let bucket = self.bucket(hash);
        let is_passed = |position: u32| (position as usize) < from;
        let hashed = &bucket[bucket.partition_point(|entry| is_passed(entry.position))..];
        let unhashed = &self.unhashed[self.unhashed.partition_point(|&at| is_passed(at))..];
        let hashed = hashed.iter().filter(move |entry| entry.hash == hash);
        let mut hashed = hashed.map(|entry| entry.position as usize).peekable();
        let mut unhashed = unhashed.iter().map(|&at| at as usize).peekable();
        std::iter::from_fn(move || {
            while hashed.next_if(|&position| position < from).is_some() {}
            while unhashed.next_if(|&position| position < from).is_some() {}
            let next = *hashed.peek().into_iter().chain(unhashed.peek()).min()?;
            from = next + 1;
            Some(next)
        })
    }
}

/// `None` once the budget is spent.
fn count_parts(value: &Value, budget: &mut usize) -> Option<()> {
    *budget = budget.checked_sub(1)?;
    if value.is_container() {
        let mut container = value.clone();
        let mut cursor = 0;
        while let Some(child) = container.next_child(&mut cursor) {
            count_parts(&child, budget)?;
        }
    }
    Some(())
}
