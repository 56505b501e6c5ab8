//! Strings.

use crate::characters::{STRIDE, chars_before, count_chars, nth_char_start, starts_char};
use crate::repr::tag;
use crate::tokens::simd::each_offset_of;
use crate::{Array, Str, Value};
use std::borrow::Cow;
use std::cell::Cell;
use std::ops::Range;

impl Str {
    /// Text from bytes, with U+FFFD for each run that jq takes to be one bad character.
    #[inline]
    pub fn from_utf8_lossy(bytes: &[u8]) -> Self {
        if bytes.is_ascii() || simdutf8::basic::from_utf8(bytes).is_ok() {
            return Self::from_bytes(bytes);
        }
        Self::build(|text| {
            let mut rest = bytes;
            while let Err(error) = std::str::from_utf8(rest) {
                let (valid, bad) = rest.split_at(error.valid_up_to());
                text.extend_from_slice(valid);
                text.extend_from_slice("\u{FFFD}".as_bytes());
                let promised = match bad[0] {
                    0xC2..=0xDF => 2,
                    0xE0..=0xEF => 3,
                    0xF0..=0xF4 => 4,
                    _ => 1,
                };
                // jq quirk: a sequence that would run past the end swallows all that is left.
                let tail = bad
                    .get(1..promised)
                    .map(|tail| tail.iter().take_while(|&&byte| !starts_char(byte)).count());
                rest = tail.map_or(&[], |tail| &bad[1 + tail..]);
            }
            text.extend_from_slice(rest);
        })
    }

    /// The bytes.
    #[inline(always)]
    pub fn as_bytes(&self) -> &[u8] {
        self.0.bytes()
    }

    /// The text, after a check that takes time in proportion to it. Only jaq's dialect has bytes to replace.
    #[inline]
    pub fn to_str(&self) -> Cow<'_, str> {
        simdutf8::basic::from_utf8(self.as_bytes())
            .map_or_else(|_| String::from_utf8_lossy(self.as_bytes()), Cow::from)
    }

    /// The length in bytes.
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.as_bytes().len()
    }

    /// Whether there are no bytes.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Str {
    /// The longest string that jq makes.
    pub const MAX_LEN: usize = i32::MAX as usize - 9;

    /// Text from bytes, kept as they are. For jq's dialect they must be UTF-8.
    #[inline(always)]
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self(Value::text(bytes))
    }

    /// A byte string of jaq's dialect.
    pub fn binary(bytes: &[u8]) -> Self {
        Self(Value::joined(true, bytes, &[], 0))
    }

    /// The text that `fill` writes into an empty buffer, which is reused from call to call.
    #[inline]
    pub fn build(fill: impl FnOnce(&mut Vec<u8>)) -> Self {
        let Ok(text) = Self::try_build::<std::convert::Infallible>(|buffer| {
            fill(buffer);
            Ok(())
        });
        text
    }

    /// Like [`Str::build`], for a `fill` that can fail.
    #[inline]
    pub fn try_build<E>(fill: impl FnOnce(&mut Vec<u8>) -> Result<(), E>) -> Result<Self, E> {
        thread_local!(static SCRATCH: Cell<Vec<u8>> = const { Cell::new(Vec::new()) });
        let mut buffer = SCRATCH.take();
        let text = fill(&mut buffer).map(|()| Self::from_bytes(&buffer));
        if buffer.capacity() <= 1 << 20 {
            buffer.clear();
            SCRATCH.set(buffer);
        }
        text
    }

    /// Whether this is a byte string of jaq's dialect.
    #[inline]
    pub fn is_binary(&self) -> bool {
        self.0.tag() == tag::BYTES
    }

    /// Appends bytes, in amortised constant time for each.
    #[inline]
    pub fn push(&mut self, bytes: &[u8]) {
        self.0.push_bytes(bytes);
    }

    /// The part between two byte offsets.
    #[inline]
    pub fn substring(&self, range: Range<usize>) -> Self {
        Self(self.0.byte_window(range))
    }

    /// How many characters there are (bytes, in a byte string). Constant time after the first call.
    #[inline]
    pub fn char_count(&self) -> usize {
        self.chars_before(self.len())
    }

    /// How many characters come before a byte offset. Constant time after the first call.
    pub fn chars_before(&self, byte: usize) -> usize {
        match self.0.byte_block() {
            _ if self.is_binary() => byte,
            Some((block, index, start)) if byte > 4 * STRIDE => {
                index.with_checkpoints(block, |checkpoints| {
                    chars_before(block, checkpoints, start + byte)
                        - chars_before(block, checkpoints, start)
                })
            }
            _ => count_chars(&self.as_bytes()[..byte]),
        }
    }

    /// The byte offset of a character, or the length if there are not that many.
    pub fn char_offset(&self, nth: usize) -> usize {
        match self.0.byte_block() {
            _ if self.is_binary() => nth.min(self.len()),
            Some((block, index, start)) if nth > STRIDE => {
                index.with_checkpoints(block, |checkpoints| {
                    let wanted = chars_before(block, checkpoints, start).saturating_add(nth);
                    let stride = checkpoints.partition_point(|&count| count as usize <= wanted) - 1;
                    let found = nth_char_start(
                        &block[stride * STRIDE..],
                        wanted - checkpoints[stride] as usize,
                    );
                    (stride * STRIDE + found - start).min(self.len())
                })
            }
            _ => nth_char_start(self.as_bytes(), nth),
        }
    }

    /// The parts between the occurrences of `separator`, or the characters if it is empty: jq's `split/1`.
    pub fn split(&self, separator: &[u8]) -> Array {
        let bytes = self.as_bytes();
        let mut parts = Array::new();
        let mut start = 0;
        if bytes.is_empty() {
            return parts;
        }
        parts.reserve(8);
        let mut cut = |end: usize| {
            parts.push(self.substring(start..end).into());
            start = end + separator.len();
        };
        match separator {
            [] => (1..bytes.len())
                .filter(|&at| starts_char(bytes[at]) || self.is_binary())
                .for_each(&mut cut),
            [byte] => each_offset_of(*byte, bytes, &mut cut),
            _ => memchr::memmem::find_iter(bytes, separator).for_each(&mut cut),
        }
        cut(bytes.len());
        parts
    }
}

impl Default for Str {
    fn default() -> Self {
        Self::from_bytes(&[])
    }
}

impl From<&str> for Str {
    #[inline]
    fn from(text: &str) -> Self {
        Self::from_bytes(text.as_bytes())
    }
}
