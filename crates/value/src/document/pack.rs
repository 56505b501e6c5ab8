//! Values to a [`Document`]: the way in which results cross from one thread to another.
//!
//! Packed text is a row of tokens without punctuation, since the tape holds the structure. Strings and words are
//! spelled as in JSON. Numbers are stored as they are, so that a computed one stays computed and keeps every bit.

use super::{CONTAINER, Document, INLINE_NUMBER, LITERAL_NUMBER, OBJECT, ROOT, Spelling, Tape};
use crate::tokens::cursor::Cursor;
use crate::tokens::strings;
use crate::{MAX_DEPTH, Number, Str, Value, View};

/// Packing recurses, so it takes only shallow values.
const MAX_BUILT_DEPTH: usize = 128;
/// The writer counts on documents being less deep than this.
const MAX_DOCUMENT_DEPTH: usize = MAX_DEPTH / 2;
/// Offsets and positions must fit beside the flags of a tape entry.
const MAX_BYTES: usize = 1 << 29;
/// Room after the last token, which keeps its readers on their fast path.
const PADDING: [u8; 32] = [b' '; 32];

/// A value that cannot be packed exactly, or within the limit.
#[derive(Debug)]
pub struct Unpackable;

/// Builds a document whose root is an array or an object.
pub struct Packer {
    bytes: Vec<u8>,
    entries: Vec<u32>,
    escaped_keys: bool,
    max_depth: usize,
    max_bytes: usize,
}

/// A point that a [`Packer`] can go back to.
#[derive(Clone, Copy)]
pub struct Checkpoint {
    bytes: usize,
    entries: usize,
}

impl Packer {
    /// A packer that refuses to grow much past `max_bytes`.
    pub fn new(is_object: bool, max_bytes: usize) -> Self {
        Self {
            bytes: Vec::new(),
            entries: vec![if is_object { OBJECT } else { 0 }],
            escaped_keys: false,
            max_depth: 0,
            max_bytes: max_bytes.min(MAX_BYTES),
        }
    }

    /// Appends an element, or a member if there is a key. After a refusal, go back to a [`Checkpoint`].
    pub fn push(&mut self, key: Option<&Value>, value: &Value) -> Result<(), Unpackable> {
        if let Some(key) = key {
            self.key(key)?;
        }
        self.value(value, 1)
    }

    /// The present state.
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            bytes: self.bytes.len(),
            entries: self.entries.len(),
        }
    }

    /// Forgets all that was pushed since `checkpoint`.
    pub fn roll_back(&mut self, checkpoint: Checkpoint) {
        self.bytes.truncate(checkpoint.bytes);
        self.entries.truncate(checkpoint.entries);
    }

    /// The document, which has no spare capacity.
    pub fn finish(mut self) -> Document {
        self.entries[ROOT] |= CONTAINER | self.entries.len() as u32;
        let bytes = [&self.bytes[..], &PADDING].concat();
        let tape = Tape::new(
            self.entries.to_vec(),
            Spelling::joined(self.escaped_keys),
            self.max_depth,
        );
        Document::new(bytes.into(), 0, tape)
    }

    fn start_token(&mut self) {
        self.entries.push(self.bytes.len() as u32);
    }

    #[inline]
    fn string(&mut self, text: &Str) {
        self.start_token();
        let mut out = Cursor::new(&mut self.bytes);
        strings::write(&mut out, text);
        out.finish();
    }

    #[inline]
    fn key(&mut self, key: &Value) -> Result<(), Unpackable> {
        let key = key.as_string().ok_or(Unpackable)?;
        if key.is_binary() {
            return Err(Unpackable);
        }
        let start = self.bytes.len();
        self.string(key);
        self.escaped_keys |= self.bytes.len() - start != key.len() + 2;
        Ok(())
    }

    fn value(&mut self, value: &Value, depth: usize) -> Result<(), Unpackable> {
        if self.bytes.len() + size_of_val(&self.entries[..]) > self.max_bytes {
            return Err(Unpackable);
        }
        let word: &[u8] = match value.view() {
            View::Array(_) | View::Object(_) => return self.container(value, depth),
            View::Number(number) => return self.number(number),
            View::String(text) if text.is_binary() || text.len() > self.max_bytes => {
                return Err(Unpackable);
            }
            View::String(text) => {
                self.string(text);
                return Ok(());
            }
            View::Null => b"null ",
            View::Bool(false) => b"false ",
            View::Bool(true) => b"true ",
        };
        self.start_token();
        self.bytes.extend_from_slice(word);
        Ok(())
    }

    fn number(&mut self, number: &Number) -> Result<(), Unpackable> {
        let value: &Value = number.as_ref();
        // jq quirk: a container that holds `nan` equals itself, but not a copy of itself.
        if value.as_computed().is_some_and(f64::is_nan) {
            return Err(Unpackable);
        }
        self.start_token();
        if value.is_counted() {
            let literal = value.as_literal().ok_or(Unpackable)?;
            self.bytes.push(LITERAL_NUMBER);
            self.bytes.extend_from_slice(literal.text());
            self.bytes.push(b' ');
        } else {
            self.bytes.push(INLINE_NUMBER);
            self.bytes.extend_from_slice(&value.head().to_le_bytes());
            self.bytes.extend_from_slice(&value.data().to_le_bytes());
        }
        Ok(())
    }

    fn container(&mut self, value: &Value, depth: usize) -> Result<(), Unpackable> {
        if let Some((document, position)) = value.as_scanned() {
            return self.copy(document, position, depth);
        }
        if let Some(large) = value.as_large() {
            if !large.is_short_slice() {
                return Err(Unpackable);
            }
            return self.container(&large.expand(), depth);
        }
        if depth > MAX_BUILT_DEPTH {
            return Err(Unpackable);
        }
        self.max_depth = self.max_depth.max(depth);
        let position = self.entries.len();
        if let Some(object) = value.as_object() {
            self.entries.push(OBJECT);
            for (key, child) in object.entries().iter() {
                self.key(key)?;
                self.value(child, depth + 1)?;
            }
        } else {
            self.entries.push(0);
            for child in value.slots() {
                self.value(child, depth + 1)?;
            }
        }
        self.entries[position] |= CONTAINER | self.entries.len() as u32;
        Ok(())
    }

    /// Copies a container's text and tape from another document.
    fn copy(&mut self, from: &Document, container: usize, depth: usize) -> Result<(), Unpackable> {
        let span = from.span(container);
        let depth = depth + from.tape().max_depth;
        if depth > MAX_DOCUMENT_DEPTH || span.len() > self.max_bytes {
            return Err(Unpackable);
        }
        self.max_depth = self.max_depth.max(depth);
        self.escaped_keys |= from.has_escaped_keys();
        append_moved(
            &mut self.entries,
            from,
            container,
            span.start,
            self.bytes.len(),
        );
        self.bytes.extend_from_slice(&from.bytes()[span]);
        self.bytes.push(b' ');
        Ok(())
    }
}

/// A document that holds nothing but a copy of one container, as its root.
pub(crate) fn extract(from: &Document, container: usize) -> Option<Document> {
    let span = from.span(container);
    if span.len() > from.size() / 2 {
        return None;
    }
    let mut entries = Vec::new();
    append_moved(&mut entries, from, container, span.start, 0);
    let bytes = [&from.bytes()[span], &PADDING].concat();
    let tape = Tape::new(
        entries,
        Spelling::joined(from.has_escaped_keys()),
        from.tape().max_depth,
    );
    Some(Document::new(bytes.into(), 0, tape))
}

/// Appends a container's tape entries, for text that has moved from one offset to another.
fn append_moved(
    entries: &mut Vec<u32>,
    from: &Document,
    container: usize,
    old_offset: usize,
    new_offset: usize,
) {
    let position_shift = (entries.len() as u32).wrapping_sub(container as u32);
    let offset_shift = (new_offset as u32).wrapping_sub(old_offset as u32);
    let moved = |&entry: &u32| {
        if entry & CONTAINER != 0 {
            entry.wrapping_add(position_shift)
        } else {
            entry.wrapping_add(offset_shift)
        }
    };
    let old_entries = &from.entries()[container..from.after(container)];
    entries.extend(old_entries.iter().map(moved));
}
