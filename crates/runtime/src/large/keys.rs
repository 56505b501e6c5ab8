//! Finds out whether a key of a large object repeats, in memory that does not grow with the object.

use std::io;
use std::ops::Range;

use super::spool::Spool;

/// Hashes are sorted into this many buckets by their top bits, and one bucket at a time is searched.
const BUCKET_BITS: u32 = 8;
/// With this many hashes in memory, the buckets are emptied into a spool.
const MAX_HASHES_IN_MEMORY: usize = 1 << 19;

/// The 64-bit hashes of an object's keys. Two keys that merely have the same hash cost time, and change no answer.
#[derive(Default)]
pub struct KeyHashes {
    recent: Vec<u64>,
    spool: Option<Spool>,
    /// For each bucket, where in the spool its hashes are.
    buckets: Vec<Vec<Range<u64>>>,
}

impl KeyHashes {
    pub fn extend(&mut self, hashes: &[u64]) {
        self.recent.extend_from_slice(hashes);
        if self.recent.len() >= MAX_HASHES_IN_MEMORY {
            self.spill();
        }
    }

    fn spill(&mut self) {
        let bucket_of = |hash: &u64| (hash >> (u64::BITS - BUCKET_BITS)) as usize;
        let spool = self.spool.get_or_insert_with(|| Spool::new(0));
        self.buckets.resize(1 << BUCKET_BITS, Vec::new());
        self.recent.sort_unstable_by_key(bucket_of);
        let mut offset = spool.len();
        for hashes in self.recent.chunk_by(|a, b| bucket_of(a) == bucket_of(b)) {
            let end = offset + size_of_val(hashes) as u64;
            self.buckets[bucket_of(&hashes[0])].push(offset..end);
            offset = end;
        }
        let bytes: Vec<u8> = self.recent.drain(..).flat_map(u64::to_ne_bytes).collect();
        spool.append(&bytes);
    }

    pub fn has_repeat(mut self) -> io::Result<bool> {
        if self.spool.is_some() {
            self.spill();
        }
        let Some(spool) = self.spool else {
            return Ok(has_repeat(&self.recent));
        };
        for ranges in self.buckets {
            let mut hashes = Vec::new();
            for range in ranges {
                let bytes = spool.read(range)?;
                hashes.extend(bytes.as_chunks().0.iter().copied().map(u64::from_ne_bytes));
            }
            if has_repeat(&hashes) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn has_repeat(hashes: &[u64]) -> bool {
    let mut seen = foldhash::HashSet::default();
    seen.reserve(hashes.len());
    !hashes.iter().all(|&hash| seen.insert(hash))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeat_is_found_across_spills() {
        let count = 2 * MAX_HASHES_IN_MEMORY as u64 + 100;
        let hashes: Vec<_> = (0..count)
            .map(|key| key.wrapping_mul(0x9E37_79B9_7F4A_7C15))
            .collect();
        for last in [None, Some(hashes[7])] {
            let mut keys = KeyHashes::default();
            hashes.chunks(1000).for_each(|hashes| keys.extend(hashes));
            keys.extend(last.as_slice());
            assert_eq!(keys.has_repeat().unwrap(), last.is_some());
        }
    }
}
