//! Stable sorting of keys, mostly without comparing values.
//!
//! Each key is encoded as bytes that order as the key does, and the bytes are sorted eight at a time, as integers.
//! A merge sort that compares values takes short lists, and keys that have no such encoding.

use forq_value::{Result, Value, View};
use std::ops::Range;

/// Below this many keys, encoding costs more than it saves.
const MIN_ENCODED: usize = 24;
const MAX_ENCODED_DEPTH: usize = 16;

/// A key's place in sorted order.
#[derive(Clone, Copy)]
pub(super) struct Rank {
    /// The part of the key that is being sorted by.
    word: u64,
    /// Where the key stood.
    pub index: u32,
    /// Whether the key equals the one ranked before it.
    pub is_repeat: bool,
}

/// The ranks of `keys`, in sorted order.
pub(super) fn rank(keys: &[Value]) -> Result<Vec<Rank>> {
    let mut ranks: Vec<Rank> = (0..keys.len() as u32)
        .map(|index| Rank {
            word: 0,
            index,
            is_repeat: false,
        })
        .collect();
    if keys.len() < MIN_ENCODED {
        sort_by_comparing(&mut ranks, keys)?;
    } else if ranks
        .iter_mut()
        .zip(keys)
        .all(|(rank, key)| number_word(key).map(|word| rank.word = word).is_some())
    {
        sort_numbers(&mut ranks, keys)?;
    } else if let Some(encoded) = Encoded::new(keys) {
        encoded.sort(&mut ranks);
    } else {
        sort_by_comparing(&mut ranks, keys)?;
    }
    Ok(ranks)
}

/// An integer that orders as the number's double does. NaN, which is below even itself, has none.
#[inline]
fn number_word(value: &Value) -> Option<u64> {
    // Adding zero makes the two zeros one.
    let bits = (value.as_f64().filter(|number| !number.is_nan())? + 0.0).to_bits();
    Some(if bits >> 63 == 0 {
        bits | 1 << 63
    } else {
        !bits
    })
}

fn sort_numbers(ranks: &mut [Rank], keys: &[Value]) -> Result<()> {
    ranks.sort_by_key(|rank| rank.word);
    let has_literals = keys.iter().any(|key| key.as_computed().is_none());
    for tie in ranks
        .chunk_by_mut(|a, b| a.word == b.word)
        .filter(|tie| tie.len() > 1)
    {
        // Literals can differ in digits that their doubles have lost.
        if has_literals
            && !tie
                .iter()
                .all(|rank| keys[rank.index as usize].is_same(&keys[tie[0].index as usize]))
        {
            sort_by_comparing(tie, keys)?;
        } else {
            tie[1..].iter_mut().for_each(|rank| rank.is_repeat = true);
        }
    }
    Ok(())
}

/// The keys' encodings, one after another. None is the start of another.
struct Encoded {
    bytes: Vec<u8>,
    bounds: Vec<usize>,
}

impl Encoded {
    const END: u8 = 0;
    const ESCAPE: u8 = 1;

    fn new(keys: &[Value]) -> Option<Encoded> {
        let mut encoded = Encoded {
            bytes: Vec::with_capacity(16 * keys.len()),
            bounds: Vec::with_capacity(keys.len() + 1),
        };
        encoded.bounds.push(0);
        for key in keys {
            encoded.push(key, 0)?;
            encoded.bounds.push(encoded.bytes.len());
        }
        // Room to read a whole word anywhere.
        encoded.bytes.extend([0; 8]);
        Some(encoded)
    }

    fn push(&mut self, value: &Value, depth: usize) -> Option<()> {
        self.bytes.push(1 + value.kind() as u8);
        match value.view() {
            View::Null | View::Bool(_) => return Some(()),
            View::Number(number) => {
                // A double tells apart all literals of up to 15 digits.
                if value.as_computed().is_none() {
                    let start = self.bytes.len();
                    number.write(&mut self.bytes);
                    let text = self.bytes.drain(start..);
                    (text.len() <= 15 && !text.as_slice().contains(&b'E')).then_some(())?;
                }
                self.bytes.extend(number_word(value)?.to_be_bytes());
                return Some(());
            }
            View::String(text)
                if text
                    .as_bytes()
                    .iter()
                    .fold(true, |plain, &byte| plain & (byte > Self::ESCAPE)) =>
            {
                self.bytes.extend_from_slice(text.as_bytes());
            }
            View::String(text) => {
                for &byte in text.as_bytes() {
                    self.bytes
                        .extend((byte <= Self::ESCAPE).then_some(Self::ESCAPE));
                    self.bytes.push(byte);
                }
            }
            _ if depth == MAX_ENCODED_DEPTH => return None,
            View::Array(array) => array
                .items()
                .iter()
                .try_for_each(|item| self.push(item, depth + 1))?,
            View::Object(object) => {
                let entries = object.entries();
                entries
                    .sorted()
                    .try_for_each(|(key, _)| self.push(key, depth + 1))?;
                self.bytes.push(Self::END);
                entries
                    .sorted()
                    .try_for_each(|(_, value)| self.push(value, depth + 1))?;
            }
        }
        self.bytes.push(Self::END);
        Some(())
    }

    fn span(&self, rank: &Rank) -> Range<usize> {
        self.bounds[rank.index as usize]..self.bounds[rank.index as usize + 1]
    }

    /// Eight bytes of a key, from an offset inside it, padded with zeros.
    #[inline]
    fn word(&self, rank: &Rank, offset: usize) -> u64 {
        let span = self.span(rank);
        let word = self.bytes[span.start + offset..]
            .first_chunk()
            .map_or(0, |bytes| u64::from_be_bytes(*bytes));
        let excess = 8 * 8usize.saturating_sub(span.len() - offset);
        word >> excess << excess
    }

    fn sort(&self, ranks: &mut [Rank]) {
        // Each entry is a run of keys that agree up to the offset.
        let mut unsorted = vec![(ranks, 0)];
        while let Some((run, offset)) = unsorted.pop() {
            run.iter_mut()
                .for_each(|rank| rank.word = self.word(rank, offset));
            run.sort_by_key(|rank| rank.word);
            for tie in run
                .chunk_by_mut(|a, b| a.word == b.word)
                .filter(|tie| tie.len() > 1)
            {
                if self.span(&tie[0]).len() > offset + 8 {
                    unsorted.push((tie, offset + 8));
                } else {
                    tie[1..].iter_mut().for_each(|rank| rank.is_repeat = true);
                }
            }
        }
    }
}

fn sort_by_comparing(ranks: &mut [Rank], keys: &[Value]) -> Result<()> {
    merge_sort(ranks, keys, &mut Vec::new())?;
    let mut first = 0;
    for at in 1..ranks.len() {
        ranks[at].is_repeat = keys[ranks[first].index as usize]
            .compare(&keys[ranks[at].index as usize])?
            .is_eq();
        first = if ranks[at].is_repeat { first } else { at };
    }
    Ok(())
}

/// The standard sort will not do here: comparisons can fail, and NaN and long literals make jq's order inconsistent.
fn merge_sort(ranks: &mut [Rank], keys: &[Value], front: &mut Vec<Rank>) -> Result<()> {
    if ranks.len() < 2 {
        return Ok(());
    }
    let middle = ranks.len() / 2;
    merge_sort(&mut ranks[..middle], keys, front)?;
    merge_sort(&mut ranks[middle..], keys, front)?;
    front.clear();
    front.extend_from_slice(&ranks[..middle]);
    let (mut merged, mut back) = (0, middle);
    for rank in front.iter() {
        while back < ranks.len()
            && keys[rank.index as usize]
                .compare(&keys[ranks[back].index as usize])?
                .is_gt()
        {
            ranks[merged] = ranks[back];
            (merged, back) = (merged + 1, back + 1);
        }
        ranks[merged] = *rank;
        merged += 1;
    }
    Ok(())
}
