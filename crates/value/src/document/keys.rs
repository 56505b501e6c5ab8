//! Comparing the keys of a scanned object where they stand in the text.

use super::{CONTAINER, Document, POSITION};
use crate::Value;
use crate::repr::low_bytes;
use crate::tokens::simd::{quotes_and_backslashes, window};
use crate::tokens::strings::unescaped_len;

/// So many bytes of a key are compared or hashed as one integer.
const PREFIX: usize = 16;

/// The outcome of a search that may give up.
pub(crate) enum Search {
    /// Every key has been seen.
    Done {
        /// The tape position of the value.
        found: Option<usize>,
        keys_seen: usize,
    },
    TooManyKeys,
}

impl Document {
    /// Looks for a string among an object's keys, if it has at most `max_keys`. The last of equal keys counts, so the
    /// search never stops early.
    #[inline(always)]
    pub(crate) fn find_key(&self, object: usize, key: &Value, max_keys: usize) -> Search {
        let (prefix, len) = match key.as_short_text() {
            Some(short) => short,
            None => (
                u128::from_le_bytes(window(key.bytes(), 0)),
                key.bytes().len().min(PREFIX),
            ),
        };
        // Most keys differ in their first word. If there are escapes, the empty mask lets every key pass that test.
        let has_escapes = self.has_escaped_keys();
        let mask = low_bytes(if has_escapes { 0 } else { len });
        let wanted = prefix & mask;
        let is_short = len < PREFIX && !has_escapes;

        let bytes = self.bytes();
        let entries = &self.entries()[..self.after(object)];
        let mut position = object + 1;
        let mut found = None;
        let mut keys_seen = 0;
        while let Some(&[quote, value]) = entries.get(position..position + 2) {
            if keys_seen == max_keys {
                return Search::TooManyKeys;
            }
            keys_seen += 1;
            let start = quote as usize + 1;
            let is_match = match bytes
                .get(start..start + PREFIX)
                .and_then(<[u8]>::first_chunk)
            {
                Some(text) if (u128::from_le_bytes(*text) & mask) as u64 != wanted as u64 => false,
                Some(text) if is_short => {
                    u128::from_le_bytes(*text) & mask == wanted
                        && quotes_and_backslashes(text).trailing_zeros() as usize == len
                }
                _ => self.key_equals(position, key),
            };
            if is_match {
                found = Some(position + 1);
            }
            position = if value & CONTAINER != 0 {
                (value & POSITION) as usize
            } else {
                position + 2
            };
        }
        Search::Done { found, keys_seen }
    }

    #[cold]
    fn key_equals(&self, position: usize, key: &Value) -> bool {
        if self.has_escaped_keys() {
            self.key(position).bytes() == key.bytes()
        } else {
            *self.key_bytes(position) == *key.bytes()
        }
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
                let &[quote, _] = entries.get(position..position + 2)? else {
                    return None;
                };
                position = super::after(entries, position + 1);
                Some(hash_key(bytes, quote as usize + 1))
            },
        )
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
