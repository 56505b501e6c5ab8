//! Scanned text and its tape.
//!
//! The tape has one 32-bit entry for each key and value, in the order of the text. Position 0 is the *root*: a
//! container that stands for all the values, elements or members that were scanned together.
//!
//! ```text
//! text     {"a": [1, 2], "b": 3} 4
//! offset    1     7  10  14   19 22
//!
//! position   0      1      2   3      4   5    6    7    8
//! entry    [ → 9 | { → 8 | 1 | [ → 6 | 7 | 10 | 14 | 19 | 22
//! ```
//!
//! - A string, number or word is the offset of its first byte.
//! - A container is `CONTAINER`, perhaps `OBJECT`, and the position after its contents, so a reader can hop over it.
//! - An object's entries alternate between key and value. Keys may repeat, which the scan does not notice, so every
//!   reader applies jq's rule: a key keeps its first place and its last value.

use super::simd::{specials, window};
use super::strings;
use crate::Value;
use crate::number::Literal;
use foldhash::HashMap;
use foldhash::fast::RandomState;
use hashbrown::HashTable;
use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Text that documents refer to.
pub type Buffer = Arc<Vec<u8>>;

/// The flags of a container's tape entry, and the bits that hold the position after its contents.
pub(crate) const CONTAINER: u32 = 1 << 31;
pub(crate) const OBJECT: u32 = 1 << 30;
pub(crate) const POSITION: u32 = OBJECT - 1;

/// The tape position of the root.
pub(crate) const ROOT: usize = 0;

/// In packed text, the 16 bytes of a number that points to nothing follow this byte.
pub(super) const INLINE_NUMBER: u8 = b'#';
const INLINE_NUMBER_BYTES: usize = 17;
/// In packed text, a number's own spelling follows this byte, whether or not that is JSON.
pub(super) const LITERAL_NUMBER: u8 = b'$';

/// Valid JSON text with its tape. Unlike a value, threads can share it.
#[derive(Clone)]
pub struct Document {
    buffer: Buffer,
    /// Offsets on the tape count from here.
    start: usize,
    tape: Arc<Tape>,
}

pub(crate) struct Tape {
    pub entries: Vec<u32>,
    /// Whether keys cannot be compared as they are written.
    pub escaped_keys: bool,
    /// No container is nested deeper than this.
    pub max_depth: usize,
    indexes: Mutex<Option<Box<Indexes>>>,
}

/// By the tape position of the container.
type Indexes = HashMap<usize, Arc<Index>>;

/// What makes look-ups in a long container take constant time. The first thread that needs a part builds it.
#[derive(Default)]
pub(crate) struct Index {
    children: OnceLock<Vec<u32>>,
    keys: OnceLock<KeyTable>,
}

/// The tape position of the last occurrence of each key.
struct KeyTable {
    positions: HashTable<u32>,
    hasher: RandomState,
}

impl Tape {
    pub fn new(entries: Vec<u32>, escaped_keys: bool, max_depth: usize) -> Self {
        Self {
            entries,
            escaped_keys,
            max_depth,
            indexes: Mutex::default(),
        }
    }
}

impl Document {
    pub(crate) fn new(buffer: Buffer, start: usize, tape: Tape) -> Self {
        Self {
            buffer,
            start,
            tape: Arc::new(tape),
        }
    }

    /// How many bytes of memory it keeps alive.
    pub fn size(&self) -> usize {
        self.buffer.capacity() + size_of_val(self.entries())
    }

    /// Whether some key has an escape in it.
    pub fn has_escaped_keys(&self) -> bool {
        self.tape.escaped_keys
    }

    /// The keys of the root, which is an object, with their escapes decoded.
    pub fn keys(&self) -> impl Iterator<Item = Cow<'_, [u8]>> {
        self.children(ROOT).map(|key| self.key_bytes(key))
    }

    #[inline(always)]
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    #[inline(always)]
    pub(crate) fn tape(&self) -> &Tape {
        &self.tape
    }

    #[inline(always)]
    pub(crate) fn entries(&self) -> &[u32] {
        &self.tape.entries
    }

    #[inline(always)]
    pub(crate) fn is_object(&self, container: usize) -> bool {
        self.entries()[container] & OBJECT != 0
    }

    /// The tape position after the value at `position`.
    #[inline(always)]
    pub(crate) fn after(&self, position: usize) -> usize {
        after(self.entries(), position)
    }

    /// The tape positions of an array's elements, or of an object's keys.
    #[inline(always)]
    pub(crate) fn children(&self, container: usize) -> impl Iterator<Item = usize> {
        let entries = self.entries();
        let key_entries = usize::from(self.is_object(container));
        let end = after(entries, container);
        let mut next = container + 1;
        std::iter::from_fn(move || {
            if next >= end {
                return None;
            }
            let child = next;
            next = after(entries, child + key_entries);
            Some(child)
        })
    }

    #[inline(always)]
    pub(crate) fn key(&self, position: usize) -> Value {
        strings::read(self.bytes(), self.entries()[position] as usize)
    }

    fn key_bytes(&self, position: usize) -> Cow<'_, [u8]> {
        if self.tape.escaped_keys {
            return Cow::Owned(self.key(position).bytes().to_vec());
        }
        let text = &self.bytes()[self.entries()[position] as usize + 1..];
        let length = memchr::memchr(b'"', text).unwrap_or(text.len());
        Cow::Borrowed(&text[..length])
    }

    /// The tape position of a key's value, by comparing it with each key of the object.
    pub(crate) fn find_by_walking(&self, object: usize, key: &[u8]) -> Option<usize> {
        let bytes = self.bytes();
        let mut found = None;
        for position in self.children(object) {
            let text = &bytes[self.entries()[position] as usize + 1..];
            let may_match = self.tape.escaped_keys || text.starts_with(key);
            if may_match && *self.key_bytes(position) == *key {
                found = Some(position + 1);
            }
        }
        found
    }

    /// [`Self::find_by_walking`] for a short key among at most `max_keys`. The key and its closing quote are compared
    /// with each key in the text as one masked integer.
    #[inline(always)]
    pub(crate) fn find_short(&self, object: usize, key: &Value, max_keys: usize) -> Search {
        let Some((text, len)) = key.as_short_text() else {
            return Search::Undecided;
        };
        let needs_escapes = (specials(&text.to_le_bytes()).trailing_zeros() as usize) < len;
        if needs_escapes || self.tape.escaped_keys {
            return Search::Undecided;
        }
        let wanted = text | (b'"' as u128) << (8 * len);
        let mask = u128::MAX >> (120 - 8 * len);
        let bytes = self.bytes();
        let entries = &self.entries()[..self.after(object)];
        let mut position = object + 1;
        let mut found = 0;
        for _ in 0..max_keys {
            let Some(&[quote, value]) = entries.get(position..position + 2) else {
                return match found {
                    0 => Search::Absent,
                    _ => Search::Found(found),
                };
            };
            let Some(text) = bytes.get(quote as usize + 1..quote as usize + 17) else {
                break;
            };
            let low = u64::from_le_bytes(window(text, 0));
            let high = u64::from_le_bytes(window(text, 8));
            if low & mask as u64 == wanted as u64
                && high & (mask >> 64) as u64 == (wanted >> 64) as u64
            {
                found = position + 1;
            }
            position = if value & CONTAINER != 0 {
                (value & POSITION) as usize
            } else {
                position + 2
            };
        }
        Search::Undecided
    }

    /// The index of a container, which all threads share.
    pub(crate) fn index(&self, container: usize) -> Arc<Index> {
        let indexes = self.tape.indexes.lock();
        let mut indexes = indexes.unwrap_or_else(PoisonError::into_inner);
        let index = indexes.get_or_insert_default().entry(container);
        index.or_default().clone()
    }

    /// The text from the first token of a container to the end of its last.
    pub(crate) fn span(&self, container: usize) -> Range<usize> {
        let entries = &self.entries()[container..self.after(container)];
        let mut tokens = entries.iter().filter(|&entry| entry & CONTAINER == 0);
        let Some(&first) = tokens.next() else {
            return 0..0;
        };
        let last = *tokens.next_back().unwrap_or(&first) as usize;
        first as usize..last + token_len(&self.bytes()[last..])
    }
}

/// The outcome of a search that may give up.
pub(crate) enum Search {
    Found(usize),
    Absent,
    Undecided,
}

impl Index {
    /// [`Document::children`], as a list.
    pub fn children(&self, document: &Document, container: usize) -> &[u32] {
        self.children.get_or_init(|| {
            let positions = document.children(container);
            positions.map(|position| position as u32).collect()
        })
    }

    /// How many distinct keys an object has.
    pub fn key_count(&self, document: &Document, object: usize) -> usize {
        self.keys(document, object).positions.len()
    }

    /// The tape position of a key's value.
    pub fn find(&self, document: &Document, object: usize, key: &[u8]) -> Option<usize> {
        let table = self.keys(document, object);
        let is_key = |&position: &u32| *document.key_bytes(position as usize) == *key;
        let position = table.positions.find(table.hasher.hash_one(key), is_key)?;
        Some(*position as usize + 1)
    }

    fn keys(&self, document: &Document, object: usize) -> &KeyTable {
        self.keys.get_or_init(|| {
            let hasher = RandomState::default();
            let key_at = |position: &u32| document.key_bytes(*position as usize);
            let mut positions = HashTable::with_capacity(document.children(object).count());
            for position in document.children(object) {
                let key = document.key_bytes(position);
                let entry = positions.entry(
                    hasher.hash_one(&*key),
                    |other| key_at(other) == key,
                    |other| hasher.hash_one(&*key_at(other)),
                );
                entry.insert(position as u32);
            }
            KeyTable { positions, hasher }
        })
    }
}

#[inline(always)]
pub(super) fn after(entries: &[u32], position: usize) -> usize {
    let entry = entries[position];
    if entry & CONTAINER != 0 {
        (entry & POSITION) as usize
    } else {
        position + 1
    }
}

/// The length of the string, number or word at the start of `text`.
fn token_len(text: &[u8]) -> usize {
    match text[0] {
        b'"' => {
            let mut end = 1;
            while let Some(found) = memchr::memchr2(b'"', b'\\', &text[end..]) {
                end += found;
                if text[end] == b'"' {
                    return end + 1;
                }
                end += 2;
            }
            text.len()
        }
        INLINE_NUMBER => INLINE_NUMBER_BYTES,
        _ => {
            let is_end = |byte: &u8| *byte <= b' ' || b",]}".contains(byte);
            text.iter().position(is_end).unwrap_or(text.len())
        }
    }
}

/// The string, number or word at `at`.
#[inline]
pub(crate) fn scalar(bytes: &[u8], at: usize) -> Value {
    match bytes[at] {
        b'"' => strings::read(bytes, at),
        ..=b'9' => number(&bytes[at..]),
        b'n' => Value::NULL,
        letter => (letter == b't').into(),
    }
}

#[inline(never)]
fn number(text: &[u8]) -> Value {
    match text[0] {
        INLINE_NUMBER => {
            let head = u64::from_le_bytes(window(text, 1));
            let data = u64::from_le_bytes(window(text, 9));
            Value::inline(head as u8, head >> 8, data)
        }
        LITERAL_NUMBER => Literal::parse(&text[1..token_len(text)]).unwrap_or_default(),
        _ => match Value::parse_plain_number(text) {
            Some((number, _)) => number,
            None => Value::parse_number(&text[..token_len(text)]).unwrap_or_default(),
        },
    }
}
