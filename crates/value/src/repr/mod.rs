//! The two words of a [`Value`], and the counting of what they point to.
//!
//! The low byte of `head` is a [`tag`]. The rest depends on it:
//!
//! | tag | rest of `head` | `data` |
//! | --- | --- | --- |
//! | `INT`, `FLOAT` | whether it is a literal | the number |
//! | `DECIMAL` | sign and scale | the digits |
//! | `SHORT` + length | the first 7 bytes | the other 8 |
//! | `TEXT`, `BYTES`, `DISTINCT_TEXT`, `ARRAY`, `OBJECT`, `EDITED_OBJECT` | offset (24 bits) and length (32 bits) within the block | the block |
//! | `SCANNED_ARRAY`, `SCANNED_OBJECT` | position on the document's tape | the document |
//! | `LARGE_ARRAY`, `LARGE_OBJECT` | | the list of parts |
//! | `OPAQUE` | | what the runtime keeps in a slot |
//! | `LITERAL`, `BIG` | | the boxed number |
//!
//! From `SCANNED_ARRAY` down, the block holds one Rust value, its *payload*. `boxed.rs` says which type each tag has.
//!
//! It is not an `enum` because two plain words travel in registers, and a clone or drop tests one bit.
#![allow(unsafe_code)]

mod block;
mod bytes;
mod classes;
mod keys;
mod payload;
mod slots;

pub(crate) use bytes::low_bytes;
pub use classes::{Array, Number, Object, Str};
pub(crate) use keys::Keys;

use block::Block;
use std::cell::Cell;
use std::marker::PhantomData;
use std::num::NonZeroU64;

/// Bit 7 says that `data` points to a counted block, and bits 4 to 6 give the class.
pub(crate) mod tag {
    pub const COUNTED: u8 = 0x80;
    pub const CLASS: u8 = 0x70;

    pub const NULL: u8 = 0x01;
    pub const FALSE: u8 = 0x02;
    pub const TRUE: u8 = 0x03;
    pub const OPAQUE: u8 = 0x81;
    pub const INT: u8 = 0x10;
    pub const FLOAT: u8 = 0x11;
    pub const DECIMAL: u8 = 0x12;
    pub const LITERAL: u8 = 0x90;
    pub const BIG: u8 = 0x91;
    /// Text of up to 15 bytes is stored this way, so that equal short strings have equal words.
    pub const SHORT: u8 = 0x20;
    pub const TEXT: u8 = 0xA0;
    pub const BYTES: u8 = 0xA1;
    /// The one exception to `SHORT`: see `distinct.rs`.
    pub const DISTINCT_TEXT: u8 = 0xA3;
    pub const EMPTY_ARRAY: u8 = 0x30;
    pub const ARRAY: u8 = 0xB0;
    pub const SCANNED_ARRAY: u8 = 0xB1;
    pub const LARGE_ARRAY: u8 = 0xB2;
    pub const EMPTY_OBJECT: u8 = 0x40;
    pub const OBJECT: u8 = 0xC0;
    pub const SCANNED_OBJECT: u8 = 0xC1;
    pub const LARGE_OBJECT: u8 = 0xC2;
    pub const EDITED_OBJECT: u8 = 0xC3;
}

/// The largest offset that a slice can have within its block.
const MAX_OFFSET: usize = (1 << 24) - 1;

/// A JSON value. Cloning one is cheap, and it stays on the thread that made it.
#[repr(C)]
pub struct Value {
    /// Little-endian in memory, so that a short string's bytes follow its tag on any machine.
    head: NonZeroU64,
    data: u64,
    single_threaded: PhantomData<*const ()>,
}

impl Value {
    #[inline(always)]
    const fn from_words(head: u64, data: u64) -> Self {
        Self {
            head: NonZeroU64::new(head.to_le()).expect("no tag is zero"),
            data,
            single_threaded: PhantomData,
        }
    }

    /// A value that points to nothing. `extra` fills the seven bytes after the tag.
    #[inline(always)]
    pub(crate) const fn inline(tag: u8, extra: u64, data: u64) -> Self {
        assert!(
            tag & tag::COUNTED == 0 && (tag & tag::CLASS < tag::EMPTY_ARRAY || extra | data == 0)
        );
        Self::from_words(tag as u64 | extra << 8, data)
    }

    #[inline(always)]
    fn window(tag: u8, offset: usize, len: usize, block: u64) -> Self {
        Self::from_words(
            tag as u64 | (offset as u64) << 8 | (len as u64) << 32,
            block,
        )
    }

    #[inline(always)]
    pub(crate) fn head(&self) -> u64 {
        u64::from_le(self.head.get())
    }

    #[inline(always)]
    pub(crate) fn data(&self) -> u64 {
        self.data
    }

    #[inline(always)]
    pub(crate) fn tag(&self) -> u8 {
        self.head() as u8
    }

    #[inline(always)]
    fn offset(&self) -> usize {
        (self.head() as u32 >> 8) as usize
    }

    #[inline(always)]
    fn window_len(&self) -> usize {
        (self.head() >> 32) as usize
    }

    #[inline(always)]
    fn set_window_len(&mut self, len: usize) {
        self.head = NonZeroU64::new((self.head() as u32 as u64 | (len as u64) << 32).to_le())
            .unwrap_or(self.head);
    }

    #[inline(always)]
    fn count(&self) -> Option<&Cell<usize>> {
        // SAFETY: a counted value keeps its block alive, and every block starts with its count.
        (self.tag() & tag::COUNTED != 0)
            .then(|| unsafe { &(*Block::<(), ()>::at(self.data).header()).count })
    }

    /// Whether something else points to this value's block.
    pub(crate) fn has_other_references(&self) -> bool {
        self.count().is_some_and(|count| count.get() > 1)
    }

    /// Whether this is a container that is read on demand.
    #[inline(always)]
    pub(crate) fn is_lazy(&self) -> bool {
        self.tag() > tag::ARRAY && self.tag() != tag::OBJECT
    }
}

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Value {
    /// Whether both are the same two words: one allocation, or equal values that need none.
    #[inline(always)]
    pub fn is_same(&self, other: &Self) -> bool {
        (self.head == other.head) & (self.data == other.data)
    }

    /// A key that two living values share exactly if they are [the same](Self::is_same).
    pub fn identity(&self) -> (u64, u64) {
        (self.head(), self.data)
    }

    /// Whether this is an array or an object.
    #[inline(always)]
    pub fn is_container(&self) -> bool {
        self.tag() & tag::CLASS >= tag::EMPTY_ARRAY
    }

    /// Whether dropping this value has any work to do.
    #[inline(always)]
    pub fn is_counted(&self) -> bool {
        self.tag() & tag::COUNTED != 0
    }
}

impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Self {
        let copy = Self { ..*self };
        if let Some(count) = copy.count() {
            // Leaked clones can make 32 bits wrap, and the block would then be freed while in use. No run lasts
            // long enough for 64.
            if usize::BITS < 64 && count.get() == usize::MAX {
                std::process::abort();
            }
            count.set(count.get() + 1);
        }
        copy
    }
}

impl Drop for Value {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(count) = self.count() {
            count.set(count.get() - 1);
            if count.get() == 0 {
                // SAFETY: this was the last reference.
                unsafe { free(self.tag(), self.data) }
            }
        }
    }
}

/// # Safety
/// `block` is of the kind that `tag` says, and nothing points to it any more.
#[inline(never)]
unsafe fn free(tag: u8, block: u64) {
    // SAFETY: as the caller promises.
    unsafe {
        match tag {
            tag::ARRAY | tag::OBJECT | tag::EDITED_OBJECT => slots::free(block),
            tag::TEXT | tag::BYTES | tag::DISTINCT_TEXT => bytes::ByteBlock::at(block).free(),
            _ => payload::free(block),
        }
    }
}
