//! Comparing the keys of a scanned object where they stand in the text.

use super::{CONTAINER, Document, POSITION};
use crate::Value;
use crate::repr::low_bytes;
use crate::tokens::simd::{quotes_and_backslashes, window};
use crate::tokens::strings::unescaped_len;
use std::sync::atomic::{Ordering, compiler_fence};

/// So many bytes of a key are compared or hashed as one integer.
const PREFIX: usize = 16;

/// The outcome of a search among an object's keys.
pub(crate) struct Search {
    /// The tape position of the value.
    pub found: Option<usize>,
    pub keys_seen: usize,
}

impl Document {
    /// Looks for a string among an object's keys. The last of equal keys counts, so the search never stops early.
    ///
    /// The loop compares one word of each key: its end, with the closing quote, which also tests its length. Only a
    /// key that passes is compared whole.
    #[inline(always)]
    pub(crate) fn find_key(&self, object: usize, key: &Value) -> Search {
        let (end, len) = match key.as_short_text() {
            Some((text, len @ ..8)) => (text as u64, len),
            _ => {
                let Some(&last) = key.bytes().last_chunk() else {
                    return self.find_any_key(object, key);
                };
                (u64::from_le_bytes(last) >> 8, key.bytes().len())
            }
        };
        let skipped = len.saturating_sub(7);
        let wanted = end | u64::from(b'"') << (8 * (len - skipped));
        let mask = low_bytes(len - skipped + 1) as u64;
        let bytes = self.bytes();
        let Some(words) = bytes
            .get(1 + skipped..)
            .filter(|_| !self.has_escaped_keys())
        else {
            return self.find_any_key(object, key);
        };

        let entries = &self.entries()[..self.after(object)];
        let mut position = object + 1;
        // A key that the word covers whole can only be mistaken if it has a quote in it.
        let is_word_enough = skipped == 0 && !has_quote(end);
        let mut found = None;
        let mut keys_seen = 0;
        while let Some(&[quote, value]) = entries.get(position..position + 2) {
            let quote = quote as usize;
            let Some(word) = words.get(quote..quote + 8) else {
                return self.find_any_key(object, key);
            };
            if u64::from_le_bytes(window(word, 0)) & mask == wanted
                && (is_word_enough || is_key_at(&bytes[quote + 1..], key))
            {
                found = Some(position + 1);
            }
            keys_seen += 1;
            position = next_key(position, value);
        }
        Search { found, keys_seen }
    }

    /// [`Self::find_key`], by comparing each key whole.
    #[cold]
    #[inline(never)]
    fn find_any_key(&self, object: usize, key: &Value) -> Search {
        let mut search = Search {
            found: None,
            keys_seen: 0,
        };
        for position in self.children(object) {
            search.keys_seen += 1;
            if self.key(position).bytes() == key.bytes() {
                search.found = Some(position + 1);
            }
        }
        search
    }

    /// A quick test that errs only towards `true`: it compares hashes of an object's keys.
    #[inline(never)]
    pub(crate) fn may_repeat_keys(&self, object: usize) -> bool {
        if self.has_escaped_keys() {
            return true;
        }
        let mut hashes = [0; 32];
        // A bit for each value of a hash's top six bits, which spares most keys the search.
        let mut seen = 0u64;
        for (count, hash) in self.key_hashes(object).enumerate() {
            if count == hashes.len() {
                return self.may_repeat_many_keys(object);
            }
            let bit = 1 << (hash >> (u32::BITS - 6));
            if seen & bit != 0 && hashes[..count].contains(&hash) {
                return true;
            }
            hashes[count] = hash;
            seen |= bit;
        }
        false
    }

    /// [`Self::may_repeat_keys`] for a wide object, with a hash table in which zero is an empty slot.
    #[inline(never)]
    fn may_repeat_many_keys(&self, object: usize) -> bool {
        const SLOT_BITS: u32 = 10;
        const SLOTS: usize = 1 << SLOT_BITS;
        let mut table = [0; SLOTS];
        for (count, hash) in self.key_hashes(object).enumerate() {
            if count == SLOTS / 2 {
                return true;
            }
            let hash = hash | 1;
            let mut slot = (hash >> (u32::BITS - SLOT_BITS)) as usize;
            while table[slot] != 0 {
                if table[slot] == hash {
                    return true;
                }
                slot = (slot + 1) % SLOTS;
            }
            table[slot] = hash;
        }
        false
    }

    #[inline(always)]
    fn key_hashes(&self, object: usize) -> impl Iterator<Item = u32> {
        let bytes = self.bytes();
        let entries = &self.entries()[..self.after(object)];
        let mut position = object + 1;
        std::iter::from_fn(
            #[inline(always)]
            move || {
                let &[quote, value] = entries.get(position..position + 2)? else {
                    return None;
                };
                position = next_key(position, value);
                Some(hash_key(bytes, quote as usize + 1))
            },
        )
    }
}

/// The tape position after the member at `position`, whose value has this entry.
#[inline(always)]
fn next_key(position: usize, value: u32) -> usize {
    if value & CONTAINER == 0 {
        return position + 2;
    }
    // This keeps the choice a branch. As a conditional move, each step would wait for the load of the one before.
    compiler_fence(Ordering::SeqCst);
    (value & POSITION) as usize
}

#[inline(always)]
fn has_quote(word: u64) -> bool {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let differences = word ^ u64::from_le_bytes([b'"'; 8]);
    // Subtracting one borrows from the top bit of a byte that is zero.
    differences.wrapping_sub(ONES) & !differences & ONES << 7 != 0
}

/// Whether a key without escapes starts `text`, and is this string.
#[inline(always)]
fn is_key_at(text: &[u8], key: &Value) -> bool {
    match (text.first_chunk::<PREFIX>(), key.as_short_text()) {
        (Some(start), Some((wanted, len))) => {
            quotes_and_backslashes(start).trailing_zeros() as usize == len
                && u128::from_le_bytes(*start) & low_bytes(len) == wanted
        }
        _ => text[..unescaped_len(text)] == *key.bytes(),
    }
}

/// The hash of the key that starts at an offset, and has no escapes.
#[inline(always)]
fn hash_key(bytes: &[u8], start: usize) -> u32 {
    if let Some(text) = bytes
        .get(start..start + PREFIX)
        .and_then(<[u8]>::first_chunk)
    {
        let ends = quotes_and_backslashes::<PREFIX>(text);
        if ends != 0 {
            let len = ends.trailing_zeros() as usize % PREFIX;
            return mix(u128::from_le_bytes(*text) & low_bytes(len));
        }
    }
    hash_any_key(&bytes[start..])
}

/// Long keys often start alike, so their ends count too.
#[inline(never)]
fn hash_any_key(text: &[u8]) -> u32 {
    let key = &text[..unescaped_len(text)];
    match (key.first_chunk(), key.last_chunk()) {
        (Some(first), Some(last)) => {
            let middle = u128::from(mix(u128::from_le_bytes(*first))) + key.len() as u128;
            mix(u128::from_le_bytes(*last) ^ middle)
        }
        _ => mix(u128::from_le_bytes(window(key, 0)) & low_bytes(key.len())),
    }
}

#[inline(always)]
fn mix(bytes: u128) -> u32 {
    /// 2^64 over the golden ratio, which spreads the bits well.
    const MULTIPLIER: u64 = 0x9E37_79B9_7F4A_7C15;
    let high = ((bytes >> 64) as u64).wrapping_mul(MULTIPLIER);
    let folded = bytes as u64 ^ high.rotate_left(32);
    (folded.wrapping_mul(MULTIPLIER) >> 32) as u32
}
