//! Scanned text and its tape, and the reading of lazy containers from them.
//!
//! A lazy container is a document and a tape position. It is never empty. Its keys may repeat, which the scan does not
//! notice, so every reader here applies jq's rule: a key keeps its first place and its last value.

use super::simd::{specials, window};
use super::strings;
use crate::keys::Keys;
use crate::repr::tag;
use crate::{Array, Object, Value};
use foldhash::HashMap;
use smallvec::SmallVec;
use std::borrow::Cow;
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

/// Text that lazy containers refer to. Its owner gets it back with `Rc::get_mut` once they are all gone.
pub type Buffer = Rc<Vec<u8>>;

/// Flags on a tape entry. The rest of a container's entry is the tape position after its contents.
pub(super) const CONTAINER: u32 = 1 << 31;
pub(super) const OBJECT: u32 = 1 << 30;

/// Containers with more children than this get an [`Index`], so that a loop of look-ups is not quadratic.
const WALK_LIMIT: usize = 48;
/// A large object is searched this many times before an index is worth building.
const SEARCH_LIMIT: usize = 8;

pub(crate) struct Document {
    buffer: Buffer,
    start: usize,
    pub(super) tape: Vec<u32>,
    /// Whether keys cannot be compared as they are written.
    pub(super) escaped_keys: bool,
    indexes: RefCell<Option<Box<HashMap<usize, Index>>>>,
}

/// The tape positions of a large container's values, and an object's keys.
#[derive(Default)]
struct Index {
    searches: usize,
    positions: Vec<u32>,
    keys: Option<Rc<Keys>>,
}

pub(super) type Positions = SmallVec<[u32; 32]>;

/// The top-level values of a scan, in order.
pub struct Roots {
    document: Value,
    position: usize,
    remaining: usize,
}

impl Roots {
    pub(super) fn new(
        buffer: Buffer,
        start: usize,
        tape: Vec<u32>,
        count: usize,
        escaped_keys: bool,
    ) -> Self {
        let document = Value::from_document(Document {
            buffer,
            start,
            tape,
            escaped_keys,
            indexes: RefCell::default(),
        });
        Self {
            document,
            position: 0,
            remaining: count,
        }
    }
}

impl Iterator for Roots {
    type Item = Value;

    #[inline]
    fn next(&mut self) -> Option<Value> {
        self.remaining = self.remaining.checked_sub(1)?;
        let (document, _) = self.document.as_lazy()?;
        let value = document.value(&self.document, self.position);
        self.position = document.after(self.position);
        Some(value)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.remaining, Some(self.remaining))
    }
}

impl ExactSizeIterator for Roots {}

impl Document {
    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// The tape position after the value at `position`.
    #[inline(always)]
    pub(super) fn after(&self, position: usize) -> usize {
        let entry = self.tape[position];
        if entry & CONTAINER != 0 {
            (entry & (OBJECT - 1)) as usize
        } else {
            position + 1
        }
    }

    /// The tape positions of an array's elements or, with a `stride` of 1, an object's keys.
    #[inline(always)]
    pub(super) fn children(&self, container: usize, stride: usize) -> impl Iterator<Item = usize> {
        let (mut next, end) = (container + 1, self.after(container));
        std::iter::from_fn(move || {
            let child = next;
            (child < end).then(|| {
                next = self.after(child + stride);
                child
            })
        })
    }

    /// The value at `position`. `owner` is any lazy container of this document.
    #[inline(always)]
    fn value(&self, owner: &Value, position: usize) -> Value {
        let entry = self.tape[position];
        match (entry & CONTAINER != 0, entry & OBJECT != 0) {
            (false, _) => scalar(self.bytes(), entry as usize),
            (true, is_object) if self.after(position) > position + 1 => {
                owner.lazy_at(position, is_object)
            }
            (true, true) => Object::new().into(),
            (true, false) => Array::new().into(),
        }
    }

    /// An object's distinct keys, and the tape position of each one's value.
    #[inline]
    pub(super) fn members(&self, object: usize, positions: &mut Positions) -> Rc<Keys> {
        let (bytes, mut keys) = (self.bytes(), SmallVec::<[Value; 32]>::new());
        for key in self.children(object, 1) {
            keys.push(strings::read(bytes, self.tape[key] as usize));
            positions.push(key as u32 + 1);
        }
        Keys::of(&keys, &[]).unwrap_or_else(|| {
            let latest: Object = keys
                .into_iter()
                .zip(positions.drain(..).map(Value::from))
                .collect();
            positions.extend(
                latest
                    .0
                    .slots()
                    .iter()
                    .filter_map(Value::as_int)
                    .map(|position| position as u32),
            );
            latest.0.keys().cloned().unwrap_or_default()
        })
    }

    fn with_index<T>(&self, container: usize, read: impl FnOnce(&mut Index) -> T) -> T {
        read(
            self.indexes
                .borrow_mut()
                .get_or_insert_default()
                .entry(container)
                .or_default(),
        )
    }

    fn with_positions<T>(&self, array: usize, read: impl FnOnce(&[u32]) -> T) -> T {
        self.with_index(array, |index| {
            if index.positions.is_empty() {
                index
                    .positions
                    .extend(self.children(array, 0).map(|position| position as u32));
            }
            read(&index.positions)
        })
    }

    fn indexed_keys<'a>(&self, object: usize, index: &'a mut Index) -> &'a Rc<Keys> {
        index.keys.get_or_insert_with(|| {
            let mut positions = Positions::new();
            let keys = self.members(object, &mut positions);
            index.positions = positions.into_vec();
            keys
        })
    }

    /// The tape position of the value of `key`, by way of an index once a large object has been searched a few times.
    #[inline(never)]
    fn search(&self, object: usize, key: &Value) -> Option<usize> {
        let (bytes, text) = (self.bytes(), key.as_bytes()?);
        let walk = || {
            let is_key = |&position: &usize| {
                let quote = self.tape[position] as usize;
                (self.escaped_keys || bytes[quote + 1..].starts_with(text))
                    && strings::read(bytes, quote) == *key
            };
            self.children(object, 1)
                .filter(is_key)
                .last()
                .map(|key| key + 1)
        };
        if self.children(object, 1).nth(WALK_LIMIT).is_none() {
            return walk();
        }
        self.with_index(object, |index| {
            index.searches += 1;
            if index.searches <= SEARCH_LIMIT {
                return walk();
            }
            let slot = self.indexed_keys(object, index).find(key)?;
            Some(index.positions[slot] as usize)
        })
    }

    /// The text from the first token of a container to the end of its last.
    fn span(&self, container: usize) -> Range<usize> {
        let bytes = self.bytes();
        let mut tokens = self.tape[container..self.after(container)]
            .iter()
            .filter(|&entry| entry & CONTAINER == 0);
        let Some(&first) = tokens.next() else {
            return 0..0;
        };
        let mut end = *tokens.next_back().unwrap_or(&first) as usize;
        if bytes[end] == b'"' {
            end += 1;
            while let Some(found) = memchr::memchr2(b'"', b'\\', &bytes[end..]) {
                end += found;
                if bytes[end] == b'"' {
                    return first as usize..end + 1;
                }
                end += 2;
            }
        }
        first as usize..end + scalar_len(&bytes[end..])
    }
}

fn scalar_len(text: &[u8]) -> usize {
    text.iter()
        .position(|&byte| byte <= b' ' || b",]}".contains(&byte))
        .unwrap_or(text.len())
}

/// The validated string, number or word at `at`.
#[inline]
pub(super) fn scalar(bytes: &[u8], at: usize) -> Value {
    #[inline(never)]
    fn number(text: &[u8]) -> Value {
        match Value::parse_plain_number(text) {
            Some((number, _)) => number,
            None => Value::parse_number(&text[..scalar_len(text)]).unwrap_or_default(),
        }
    }
    match bytes[at] {
        b'"' => strings::read(bytes, at),
        ..=b'9' => number(&bytes[at..]),
        b'n' => Value::NULL,
        letter => (letter == b't').into(),
    }
}

/// The next element of a lazy array. `cursor` starts at zero.
#[inline]
pub(crate) fn next_element(array: &Value, cursor: &mut usize) -> Option<Value> {
    let (document, start) = array.as_lazy()?;
    let position = (*cursor).max(start + 1);
    (position < document.after(start)).then(|| {
        *cursor = document.after(position);
        document.value(array, position)
    })
}

pub(crate) fn element(array: &Value, index: usize) -> Option<Value> {
    let (document, start) = array.as_lazy()?;
    let position = if index < WALK_LIMIT {
        document.children(start, 0).nth(index)?
    } else {
        document.with_positions(start, |positions| positions.get(index).copied())? as usize
    };
    Some(document.value(array, position))
}

pub(crate) fn element_count(array: &Value) -> usize {
    let Some((document, start)) = array.as_lazy() else {
        return 0;
    };
    match document.children(start, 0).take(WALK_LIMIT).count() {
        WALK_LIMIT => document.with_positions(start, <[u32]>::len),
        count => count,
    }
}

/// The tape position of the value of `key` in a lazy object.
#[inline]
pub(crate) fn member_position(object: &Value, key: &Value) -> Option<usize> {
    let (document, start) = object.as_lazy()?;
    // A short key and its closing quote are compared with each key in the text as one masked integer.
    if let Some((text, len)) = key.as_short_text()
        && !document.escaped_keys
        && specials(&text.to_le_bytes()).trailing_zeros() as usize >= len
    {
        let (wanted, mask) = (
            text | (b'"' as u128) << (8 * len),
            u128::MAX >> (120 - 8 * len),
        );
        let (bytes, tape) = (document.bytes(), &document.tape[..document.after(start)]);
        let (mut key, mut found) = (start + 1, 0);
        for _ in 0..WALK_LIMIT {
            let Some(&[quote, entry]) = tape.get(key..key + 2) else {
                return (found != 0).then_some(found);
            };
            let Some(text) = bytes.get(quote as usize + 1..quote as usize + 17) else {
                break;
            };
            let (low, high) = (
                u64::from_le_bytes(window(text, 0)),
                u64::from_le_bytes(window(text, 8)),
            );
            if low & mask as u64 == wanted as u64
                && high & (mask >> 64) as u64 == (wanted >> 64) as u64
            {
                found = key + 1;
            }
            key = if entry & CONTAINER != 0 {
                (entry & (OBJECT - 1)) as usize
            } else {
                key + 2
            };
        }
    }
    document.search(start, key)
}

#[inline(never)]
pub(crate) fn member(object: &Value, key: &Value) -> Option<Value> {
    Some(
        object
            .as_lazy()?
            .0
            .value(object, member_position(object, key)?),
    )
}

pub(crate) fn member_keys(object: &Value) -> Option<Rc<Keys>> {
    let (document, start) = object.as_lazy()?;
    Some(match document.children(start, 1).nth(WALK_LIMIT) {
        Some(_) => document.with_index(start, |index| document.indexed_keys(start, index).clone()),
        None => document.members(start, &mut Positions::new()),
    })
}

pub(crate) fn member_count(object: &Value) -> usize {
    member_keys(object).map_or(0, |keys| keys.len())
}

/// An ordinary container with the children of a lazy one. Those that are containers stay lazy.
pub(crate) fn expand(container: &Value) -> Value {
    let Some((document, start)) = container.as_lazy() else {
        return container.clone();
    };
    if container.tag() == tag::LAZY_OBJECT {
        let mut positions = Positions::new();
        let keys = document.members(start, &mut positions);
        return Value::from_slots(Some(keys), positions.len(), 0, |slot| {
            document.value(container, positions[slot] as usize)
        });
    }
    let (len, mut children) = (
        document.children(start, 0).count(),
        document.children(start, 0),
    );
    Value::from_slots(None, len, 0, |_| {
        children
            .next()
            .map_or(Value::NULL, |child| document.value(container, child))
    })
}

/// The container itself, or its expansion if it is lazy.
#[inline(always)]
pub(crate) fn expanded(container: &Value) -> Cow<'_, Value> {
    if container.is_lazy() {
        Cow::Owned(expand(container))
    } else {
        Cow::Borrowed(container)
    }
}

/// A lazy container in a document of its own, unless it is most of its document already.
pub(crate) fn detach(container: Value) -> Value {
    let Some((document, start)) = container.as_lazy() else {
        return container;
    };
    let span = document.span(start);
    if span.len() > document.buffer.capacity() / 2 {
        return container;
    }
    let rebase = |&entry: &u32| {
        entry
            - if entry & CONTAINER != 0 {
                start
            } else {
                span.start
            } as u32
    };
    let tape = document.tape[start..document.after(start)]
        .iter()
        .map(rebase)
        .collect();
    // The padding keeps readers of the last tokens on their fast path.
    let buffer = Rc::new([&document.bytes()[span], &[b' '; 32]].concat());
    Roots::new(buffer, 0, tape, 1, document.escaped_keys)
        .next()
        .unwrap_or_default()
}
