//! Stable sorting of keys, mostly without comparing values.
//!
//! Numbers are sorted as integers that order as they do. Strings are sorted where they lie, a few bytes at a time, each
//! time as integers. Other keys are first encoded as such strings.
//! A merge sort that compares values takes short lists, and keys that have no such encoding.

use super::encoding::{Encoded, number_word};
use super::spread;
use forq_value::large::Large;
use forq_value::{Array, Result, Value};
use forq_vm::Host;
use std::sync::Arc;

/// Below this many keys, encoding costs more than it saves.
const MIN_ENCODED: usize = 24;

/// How many bytes of a key one word holds. Its last byte says how many of them the key has.
const BYTES_PER_WORD: usize = 7;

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

impl Rank {
    fn key<'a>(&self, keys: &'a [Value]) -> &'a Value {
        &keys[self.index as usize]
    }
}

fn unsorted(len: usize) -> Vec<Rank> {
    let rank = |index| Rank {
        word: 0,
        index,
        is_repeat: false,
    };
    (0..len as u32).map(rank).collect()
}

/// [`rank`], for an array that may still be text. A long one is then encoded without making values of all its keys.
pub(super) fn rank_array(host: &mut dyn Host, keys: &Array) -> Result<Vec<Rank>> {
    if Large::of(keys.as_ref()).is_some()
        && keys.get(0).is_some_and(|key| key.as_number().is_none())
        && let Some(encoded) = Encoded::new(keys.iter(), keys.len())
    {
        return Ok(sort_encoded(host, unsorted(keys.len()), encoded));
    }
    rank(host, &keys.items())
}

/// The ranks of `keys`, in sorted order.
pub(super) fn rank(host: &mut dyn Host, keys: &[Value]) -> Result<Vec<Rank>> {
    let mut ranks = unsorted(keys.len());
    let is_shared = spread::is_worthwhile(host, keys.len());
    if keys.len() < MIN_ENCODED {
        sort_by_comparing(&mut ranks, keys)?;
    } else if set_number_words(&mut ranks, keys).is_some() {
        let sort = |ranks: &mut [Rank]| ranks.sort_by_key(|rank| rank.word);
        match is_shared {
            true => ranks = spread::sort(host, ranks, |rank| rank.word, sort),
            false => sort(&mut ranks),
        }
        settle_number_ties(&mut ranks, keys)?;
    } else if !is_shared && keys.iter().all(|key| key.as_string().is_some()) {
        sort_bytes(&mut ranks, |index| {
            keys[index].as_bytes().unwrap_or_default()
        });
    } else if let Some(encoded) = Encoded::new(keys.iter().cloned(), keys.len()) {
        ranks = sort_encoded(host, ranks, encoded);
    } else {
        sort_by_comparing(&mut ranks, keys)?;
    }
    Ok(ranks)
}

fn sort_encoded(host: &mut dyn Host, mut ranks: Vec<Rank>, encoded: Encoded) -> Vec<Rank> {
    if !spread::is_worthwhile(host, ranks.len()) {
        sort_bytes(&mut ranks, |index| encoded.key(index));
        return ranks;
    }
    let encoded = Arc::new(encoded);
    let shared = encoded.clone();
    let sort = move |pile: &mut [Rank]| sort_bytes(pile, |index| shared.key(index));
    spread::sort(host, ranks, |rank| encoded.key(rank.index as usize), sort)
}

/// `None` unless each key is a number that has a word.
fn set_number_words(ranks: &mut [Rank], keys: &[Value]) -> Option<()> {
    for (rank, key) in ranks.iter_mut().zip(keys) {
        rank.word = number_word(key)?;
    }
    Some(())
}

/// The runs of two or more ranks that have the same word.
fn ties(ranks: &mut [Rank]) -> impl Iterator<Item = &mut [Rank]> {
    ranks
        .chunk_by_mut(|a, b| a.word == b.word)
        .filter(|tie| tie.len() > 1)
}

fn mark_as_equal(tie: &mut [Rank]) {
    for rank in &mut tie[1..] {
        rank.is_repeat = true;
    }
}

fn settle_number_ties(ranks: &mut [Rank], keys: &[Value]) -> Result<()> {
    let has_literals = keys.iter().any(|key| key.as_computed().is_none());
    for tie in ties(ranks) {
        let is_like_first = |rank: &Rank| rank.key(keys).is_same(tie[0].key(keys));
        // Literals can differ in digits that their doubles have lost.
        if has_literals && !tie.iter().all(is_like_first) {
            sort_by_comparing(tie, keys)?;
        } else {
            mark_as_equal(tie);
        }
    }
    Ok(())
}

/// A radix sort from the first byte on. `bytes` gives the key that stood at an index.
fn sort_bytes<'a>(ranks: &mut [Rank], bytes: impl Fn(usize) -> &'a [u8]) {
    // Each entry is a run of keys that agree up to the offset.
    let mut unsorted = vec![(ranks, 0)];
    while let Some((run, offset)) = unsorted.pop() {
        for rank in run.iter_mut() {
            rank.word = leading_word(&bytes(rank.index as usize)[offset..]);
        }
        run.sort_by_key(|rank| rank.word);
        for tie in ties(run) {
            let bytes_in_word = usize::from(tie[0].word as u8);
            if bytes_in_word == BYTES_PER_WORD {
                unsorted.push((tie, offset + BYTES_PER_WORD));
            } else {
                mark_as_equal(tie);
            }
        }
    }
}

/// The first bytes of a key, padded with zeros, and then their count, which puts a key before its longer self.
#[inline]
fn leading_word(bytes: &[u8]) -> u64 {
    if let Some(first) = bytes.first_chunk() {
        return u64::from_be_bytes(*first) & !0xFF | BYTES_PER_WORD as u64;
    }
    let mut word = bytes.len() as u64;
    for (position, &byte) in bytes.iter().enumerate() {
        word |= u64::from(byte) << (8 * (BYTES_PER_WORD - position));
    }
    word
}

fn sort_by_comparing(ranks: &mut [Rank], keys: &[Value]) -> Result<()> {
    merge_sort(ranks, keys, &mut Vec::new())?;
    let mut first = 0;
    for at in 1..ranks.len() {
        // Not the order's tie: a container that holds `nan` is below itself, and yet equal to itself.
        ranks[at].is_repeat = ranks[first].key(keys).equals(ranks[at].key(keys))?;
        if !ranks[at].is_repeat {
            first = at;
        }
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
    let mut merged = 0;
    let mut back = middle;
    for rank in front.iter() {
        while back < ranks.len() && rank.key(keys).compare(ranks[back].key(keys))?.is_gt() {
            ranks[merged] = ranks[back];
            merged += 1;
            back += 1;
        }
        ranks[merged] = *rank;
        merged += 1;
    }
    Ok(())
}
