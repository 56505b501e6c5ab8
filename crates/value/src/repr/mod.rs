//! The two words of a [`Value`], and the counting of what they point to.
//!
//! The low byte of `head` is a [`tag`]. The rest depends on it:
//!
//! | tag | rest of `head` | `data` |
//! | --- | --- | --- |
//! | `INT`, `FLOAT` | whether it is a literal | the number |
//! | `DECIMAL` | sign and scale | the digits |
//! | `SHORT` + length | the first 7 bytes | the other 8 |
//! | `TEXT`, `BYTES`, `ARRAY`, `OBJECT`, `EDITED_OBJECT` | offset (24 bits) and length (32 bits) within the block | the block |
//! | `SCANNED_ARRAY`, `SCANNED_OBJECT` | position on the document's tape | the document |
//! | `LARGE_ARRAY`, `LARGE_OBJECT` | | the list of parts |
//! | `OPAQUE` | | what the runtime keeps in a slot |
//! | `LITERAL`, `BIG` | | the boxed number |
//!
//! It is not an `enum` because two plain words travel in registers, and a clone or drop tests one bit.
#![allow(unsafe_code)]

mod block;
mod bytes;
mod slots;

use crate::lazy::large::{Children, Large};
use crate::lazy::scanned::OpenDocument;
use crate::number::{BigInt, Literal};
use crate::{Array, Number, Object, Str};
use block::Block;
use std::any::Any;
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
    /// Text of up to 15 bytes is always stored this way, so that equal short strings have equal words.
    pub const SHORT: u8 = 0x20;
    pub const TEXT: u8 = 0xA0;
    pub const BYTES: u8 = 0xA1;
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

    pub(crate) fn from_literal(literal: Literal) -> Self {
        Self::window(
            tag::LITERAL,
            0,
            0,
            Block::<_, ()>::new(literal, 0).address(),
        )
    }

    pub(crate) fn from_big(integer: BigInt) -> Self {
        Self::window(tag::BIG, 0, 0, Block::<_, ()>::new(integer, 0).address())
    }

    /// A handle on a document, from which [`Value::scanned_at`] makes its containers.
    pub(crate) fn from_document(document: OpenDocument) -> Self {
        Self::window(
            tag::SCANNED_ARRAY,
            0,
            0,
            Block::<_, ()>::new(document, 0).address(),
        )
    }

    #[inline(always)]
    pub(crate) fn as_literal(&self) -> Option<&Literal> {
        // SAFETY: the tag says what the block holds.
        (self.tag() == tag::LITERAL)
            .then(|| unsafe { &(*Block::<Literal, ()>::at(self.data).header()).fixed })
    }

    #[inline(always)]
    pub(crate) fn as_big(&self) -> Option<&BigInt> {
        // SAFETY: the tag says what the block holds.
        (self.tag() == tag::BIG)
            .then(|| unsafe { &(*Block::<BigInt, ()>::at(self.data).header()).fixed })
    }

    pub(crate) fn from_large(large: Large) -> Self {
        let tag = match large.children() {
            Children::Members => tag::LARGE_OBJECT,
            Children::Elements | Children::Entries => tag::LARGE_ARRAY,
        };
        Self::window(tag, 0, 0, Block::<_, ()>::new(large, 0).address())
    }

    #[inline(always)]
    pub(crate) fn as_large(&self) -> Option<&Large> {
        // SAFETY: the tag says what the block holds.
        matches!(self.tag(), tag::LARGE_ARRAY | tag::LARGE_OBJECT)
            .then(|| unsafe { &(*Block::<Large, ()>::at(self.data).header()).fixed })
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

    #[inline(always)]
    fn is_scanned(&self) -> bool {
        matches!(self.tag(), tag::SCANNED_ARRAY | tag::SCANNED_OBJECT)
    }

    /// The document of a scanned container, and its position on the tape.
    #[inline(always)]
    pub(crate) fn as_scanned(&self) -> Option<(&OpenDocument, usize)> {
        // SAFETY: the tag says what the block holds.
        let document = || unsafe { &(*Block::<OpenDocument, ()>::at(self.data).header()).fixed };
        self.is_scanned().then(|| (document(), self.window_len()))
    }

    /// Another container of this scanned container's document.
    #[inline(always)]
    pub(crate) fn scanned_at(&self, position: usize, is_object: bool) -> Self {
        assert!(self.is_scanned());
        std::mem::forget(self.clone());
        Self::window(
            if is_object {
                tag::SCANNED_OBJECT
            } else {
                tag::SCANNED_ARRAY
            },
            0,
            position,
            self.data,
        )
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

    /// Whether dropping this value has any work to do.
    #[inline(always)]
    pub fn is_counted(&self) -> bool {
        self.tag() & tag::COUNTED != 0
    }
}

/// Any state of the runtime, kept in a slot of the machine and dropped with it. Filters never see one.
pub struct Opaque(Box<dyn Any>);

impl Opaque {
    /// A value that holds `state`.
    pub fn wrap(state: impl Any) -> Value {
        let block = Block::<_, ()>::new(Self(Box::new(state)), 0);
        Value::window(tag::OPAQUE, 0, 0, block.address())
    }

    /// Whether a value holds some state.
    #[inline]
    pub fn is_in(value: &Value) -> bool {
        value.tag() == tag::OPAQUE
    }

    /// The state that a value holds, if it is a `T`.
    #[inline]
    pub fn state<T: Any>(value: &Value) -> Option<&T> {
        if !Self::is_in(value) {
            return None;
        }
        // SAFETY: the tag says what the block holds.
        let opaque = unsafe { &(*Block::<Self, ()>::at(value.data).header()).fixed };
        opaque.0.downcast_ref()
    }
}

impl Clone for Value {
    #[inline(always)]
    fn clone(&self) -> Self {
        let copy = Self { ..*self };
        if let Some(count) = copy.count() {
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
            tag::TEXT | tag::BYTES => bytes::ByteBlock::at(block).free(),
            tag::LITERAL => Block::<Literal, ()>::at(block).free(),
            tag::BIG => Block::<BigInt, ()>::at(block).free(),
            tag::LARGE_ARRAY | tag::LARGE_OBJECT => Block::<Large, ()>::at(block).free(),
            tag::OPAQUE => Block::<Opaque, ()>::at(block).free(),
            _ => Block::<OpenDocument, ()>::at(block).free(),
        }
    }
}

/// Gives each class of value its borrowed view and its conversions.
macro_rules! classes {
    ($($Class:ident, $tag:ident, $as_ref:ident, $as_mut:ident, $into:ident;)*) => {$(
        impl Value {
            #[doc = concat!("This value as a [`", stringify!($Class), "`], if it is one.")]
            #[inline(always)]
            pub fn $as_ref(&self) -> Option<&$Class> {
                // SAFETY: the class is a transparent wrapper around a value.
                (self.tag() & tag::CLASS == tag::$tag).then(|| unsafe { &*std::ptr::from_ref(self).cast() })
            }

            #[doc = concat!("This value as a [`", stringify!($Class), "`] to change, if it is one.")]
            #[inline(always)]
            pub fn $as_mut(&mut self) -> Option<&mut $Class> {
                // SAFETY: the class is a transparent wrapper around a value.
                (self.tag() & tag::CLASS == tag::$tag).then(|| unsafe { &mut *std::ptr::from_mut(self).cast() })
            }

            #[doc = concat!("This value as a [`", stringify!($Class), "`], or itself if it is something else.")]
            #[inline(always)]
            pub fn $into(self) -> Result<$Class, Value> {
                if self.tag() & tag::CLASS == tag::$tag { Ok($Class(self)) } else { Err(self) }
            }
        }

        impl From<$Class> for Value {
            #[inline(always)]
            fn from(value: $Class) -> Self {
                value.0
            }
        }

        impl AsRef<Value> for $Class {
            #[inline(always)]
            fn as_ref(&self) -> &Value {
                &self.0
            }
        }
    )*};
}

classes! {
    Number, INT, as_number, as_number_mut, into_number;
    Str, SHORT, as_string, as_string_mut, into_string;
    Array, EMPTY_ARRAY, as_array, as_array_mut, into_array;
    Object, EMPTY_OBJECT, as_object, as_object_mut, into_object;
}
