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

mod keys;
pub mod pack;

use crate::Value;
use crate::number::Literal;
use crate::tokens::simd::window;
use crate::tokens::strings;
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
const INLINE_NUMBER: u8 = b'#';
const INLINE_NUMBER_BYTES: usize = 17;
/// In packed text, a number's own spelling follows this byte, whether or not that is JSON.
const LITERAL_NUMBER: u8 = b'$';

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
    pub spelling: Spelling,
    /// No container is nested deeper than this.
    pub max_depth: usize,
    indexes: Mutex<Option<Box<Indexes>>>,
}

/// What the scan has noticed about how a text is written.
#[derive(Clone, Copy)]
pub struct Spelling {
    /// Whether some key has an escape in it, so that keys cannot be compared as they are written.
    pub(crate) has_escaped_keys: bool,
    /// Whether each child of the root has no white space, and only numbers and escapes that jq writes the same way.
    pub(crate) is_canonical: bool,
}

/// That of an empty text.
impl Default for Spelling {
    fn default() -> Self {
        Self {
            has_escaped_keys: false,
            is_canonical: true,
        }
    }
}

impl Spelling {
    /// That of a text that is put together from others. Nothing is known of the white space between them.
    pub fn joined(has_escaped_keys: bool) -> Self {
        Self {
            has_escaped_keys,
            is_canonical: false,
        }
    }

    /// Whether some key has an escape in it.
    pub fn has_escaped_keys(self) -> bool {
        self.has_escaped_keys
    }
}

/// By the tape position of the container.
type Indexes = HashMap<usize, Arc<Index>>;

/// What makes look-ups in a long container take constant time. The first thread that needs a part builds it.
#[derive(Default)]
pub(crate) struct Index {
    children: OnceLock<Places>,
    keys: OnceLock<KeyTable>,
}

/// Where on the tape the children of a container are.
pub(crate) enum Places {
    /// An array of scalars needs no table.
    Consecutive(Range<usize>),
    Listed(Vec<u32>),
}

impl Places {
    #[inline]
    pub fn get(&self, index: usize) -> Option<usize> {
        match self {
            Self::Consecutive(positions) => positions.clone().nth(index),
            Self::Listed(positions) => Some(*positions.get(index)? as usize),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Consecutive(positions) => positions.len(),
            Self::Listed(positions) => positions.len(),
        }
    }
}

/// The tape position of the last occurrence of each key.
struct KeyTable {
    positions: HashTable<u32>,
    hasher: RandomState,
}

impl Tape {
    pub fn new(entries: Vec<u32>, spelling: Spelling, max_depth: usize) -> Self {
        Self {
            entries,
            spelling,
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

    /// How its text is written.
    pub fn spelling(&self) -> Spelling {
        self.tape.spelling
    }

    #[inline(always)]
    pub(crate) fn has_escaped_keys(&self) -> bool {
        self.tape.spelling.has_escaped_keys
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
        if self.has_escaped_keys() {
            return Cow::Owned(self.key(position).bytes().to_vec());
        }
        let text = &self.bytes()[self.entries()[position] as usize + 1..];
        Cow::Borrowed(&text[..strings::unescaped_len(text)])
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

    /// The text of a *run*: one value, or some members of one object, with all that they contain. It is `None` unless
    /// that is just what jq would write on one line, and is at most `max_len` long. The run is not the root's.
    pub(crate) fn canonical_text(&self, run: Range<usize>, max_len: usize) -> Option<&[u8]> {
        if !self.tape.spelling.is_canonical || run.len() > max_len {
            return None;
        }
        let bytes = self.bytes();
        let entries = &self.entries()[run.clone()];
        let is_scalar = |entry: &u32| entry & CONTAINER == 0;
        let first = entries.iter().position(is_scalar)?;
        let last = entries.iter().rposition(is_scalar)?;
        let mut start = entries[first] as usize;
        let mut end = entries[last] as usize;
        if end - start > max_len {
            return None;
        }
        end += token_len(&bytes[end..]);

        // The tape has no offsets for brackets, but it tells how many lie outside those two tokens.
        let mut openers = first;
        let mut closers = 0;
        for (position, &entry) in run.clone().zip(entries) {
            if entry & CONTAINER == 0 {
                continue;
            }
            if entry & OBJECT != 0 && self.may_repeat_keys(position) {
                return None;
            }
            closers += usize::from((entry & POSITION) as usize > run.start + last);
        }
        while openers > 0 {
            start -= 1;
            openers -= usize::from(matches!(bytes[start], b'[' | b'{'));
        }
        while closers > 0 {
            closers -= usize::from(matches!(bytes[end], b']' | b'}'));
            end += 1;
        }
        // jq escapes DEL, which the scan does not look for.
        let text = &bytes[start..end];
        memchr::memchr(0x7F, text).is_none().then_some(text)
    }
}

impl Index {
    /// [`Document::children`], as a list.
    #[inline]
    pub fn children(&self, document: &Document, container: usize) -> &Places {
        self.children.get_or_init(|| {
            let contents = container + 1..document.after(container);
            let has_containers = |entries: &[u32]| {
                entries.iter().fold(0, |flags, entry| flags | entry) & CONTAINER != 0
            };
            // A block at a time, so that the compiler can use vectors and still stop early.
            let mut blocks = document.entries()[contents.clone()].chunks(256);
            if !document.is_object(container) && !blocks.any(has_containers) {
                return Places::Consecutive(contents);
            }
            let positions = document.children(container);
            Places::Listed(positions.map(|position| position as u32).collect())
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
pub(crate) fn after(entries: &[u32], position: usize) -> usize {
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
            let mut end = 1 + strings::unescaped_len(&text[1..]);
            while text[end] == b'\\' {
                end += 2 + strings::unescaped_len(&text[end + 2..]);
            }
            end + 1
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
    Value::parse_short_integer(text).unwrap_or_else(|| any_number(text))
}

#[inline(never)]
fn any_number(text: &[u8]) -> Value {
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
