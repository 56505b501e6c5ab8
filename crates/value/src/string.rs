//! Strings, and finding characters in them without counting from the start each time.

use crate::Value;
use crate::repr::tag;
use std::borrow::Cow;
use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Range;

/// A string. In jq's dialect it is always UTF-8; jaq's also has invalid text, and byte strings.
#[derive(Clone)]
#[repr(transparent)]
pub struct Str(pub(crate) Value);

/// Bytes between the checkpoints of a [`CharIndex`].
const STRIDE: usize = 64;

/// How many characters come before every `STRIDE`th byte of a long string's block. Built when first needed.
#[derive(Default)]
pub(crate) struct CharIndex(OnceCell<Box<RefCell<Vec<u32>>>>);

impl CharIndex {
    fn with_checkpoints<T>(&self, block: &[u8], read: impl FnOnce(&[u32]) -> T) -> T {
        let mut counts = self
            .0
            .get_or_init(|| Box::new(RefCell::new(vec![0])))
            .borrow_mut();
        // The block may have grown since the last call.
        let mut count = counts[counts.len() - 1];
        for stride in block[(counts.len() - 1) * STRIDE..].chunks_exact(STRIDE) {
            count += count_chars(stride) as u32;
            counts.push(count);
        }
        read(&counts)
    }
}

#[inline(always)]
fn starts_char(byte: u8) -> bool {
    byte as i8 >= -0x40
}

#[inline]
fn count_chars(bytes: &[u8]) -> usize {
    bytes
        .chunks(128)
        .map(|chunk| {
            chunk
                .iter()
                .map(|&byte| starts_char(byte) as u8)
                .sum::<u8>() as usize
        })
        .sum()
}

fn chars_before(block: &[u8], checkpoints: &[u32], byte: usize) -> usize {
    checkpoints[byte / STRIDE] as usize + count_chars(&block[byte - byte % STRIDE..byte])
}

fn nth_char_start(bytes: &[u8], nth: usize) -> usize {
    if bytes.get(..=nth).is_some_and(<[u8]>::is_ascii) {
        return nth;
    }
    (0..bytes.len())
        .filter(|&at| starts_char(bytes[at]))
        .nth(nth)
        .unwrap_or(bytes.len())
}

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
    pub const MAX_LEN: usize = i32::MAX as usize - 1;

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
    pub fn split(&self, separator: &[u8]) -> crate::Array {
        let bytes = self.as_bytes();
        let mut parts = crate::Array::new();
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
            [byte] => memchr::memchr_iter(*byte, bytes).for_each(&mut cut),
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
