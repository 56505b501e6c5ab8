//! The storage of strings: inline up to 15 bytes, and otherwise a window on a block that only grows.

use super::block::Block;
use super::{MAX_OFFSET, Value, tag};
use crate::characters::CharIndex;
use std::ops::Range;
use std::{ptr, slice};

pub(super) type ByteBlock = Block<CharIndex, u8>;

const SHORT_MAX: usize = 15;

/// Up to 15 bytes as a little-endian integer, without a call to `memcpy`.
#[inline(always)]
fn load_short(bytes: &[u8]) -> u128 {
    let len = bytes.len();
    if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u64::from_le_bytes(*first) as u128 | (u64::from_le_bytes(*last) as u128) << ((len - 8) * 8)
    } else if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        (u32::from_le_bytes(*first) as u64 | (u32::from_le_bytes(*last) as u64) << ((len - 4) * 8))
            as u128
    } else if len > 0 {
        let byte = |at: usize| (bytes[at] as u32) << (at * 8);
        (byte(0) | byte(len / 2) | byte(len - 1)) as u128
    } else {
        0
    }
}

/// A mask of the lowest `count` bytes, up to 16. A table is quicker than a shift of two words.
#[inline(always)]
pub(crate) fn low_bytes(count: usize) -> u128 {
    static MASKS: [u128; 17] = {
        let mut masks = [0; 17];
        let mut count = 1;
        while count <= 16 {
            masks[count] = u128::MAX >> (8 * (16 - count));
            count += 1;
        }
        masks
    };
    MASKS[count]
}

impl Value {
    /// Text from the first `len` (at most 15) bytes of a little-endian integer.
    #[inline(always)]
    pub(crate) fn short_text(bytes: u128, len: usize) -> Self {
        let len = len & SHORT_MAX;
        let words = (bytes & low_bytes(len)) << 8;
        Self::from_words(
            words as u64 | (tag::SHORT | len as u8) as u64,
            ((words >> 64) as u64).to_le(),
        )
    }

    /// The bytes of a short string as a little-endian integer, and how many they are.
    #[inline(always)]
    pub(crate) fn as_short_text(&self) -> Option<(u128, usize)> {
        let words = self.head() as u128 | (u64::from_le(self.data) as u128) << 64;
        (self.tag() & 0xF0 == tag::SHORT).then_some((words >> 8, self.tag() as usize & SHORT_MAX))
    }

    #[inline(always)]
    pub(crate) fn text(bytes: &[u8]) -> Self {
        match bytes.len() {
            0..=SHORT_MAX => Self::short_text(load_short(bytes), bytes.len()),
            len => Self::joined(false, bytes, &[], len),
        }
    }

    /// Two runs of bytes in a new block with room for `capacity`.
    #[inline]
    pub(crate) fn joined(is_binary: bool, first: &[u8], second: &[u8], capacity: usize) -> Self {
        let len = first.len() + second.len();
        let block = ByteBlock::new(CharIndex::default(), capacity.max(len));
        // SAFETY: the block is new and has room for both.
        unsafe {
            ptr::copy_nonoverlapping(first.as_ptr(), block.item(0), first.len());
            ptr::copy_nonoverlapping(second.as_ptr(), block.item(first.len()), second.len());
            (*block.header()).used.set(len as u32);
        }
        Self::window(
            if is_binary { tag::BYTES } else { tag::TEXT },
            0,
            len,
            block.address(),
        )
    }

    #[inline(always)]
    fn has_byte_block(&self) -> bool {
        self.tag() & !3 == tag::TEXT
    }

    /// Whether this is a string that may equal text which is stored under another tag.
    #[inline(always)]
    pub(crate) fn is_unusual_string(&self) -> bool {
        self.tag() & !2 == tag::BYTES
    }

    /// This string in a block of its own.
    pub(crate) fn distinct_string(&self) -> Self {
        let copy = Self::joined(self.tag() == tag::BYTES, self.bytes(), &[], 0);
        if copy.tag() == tag::BYTES || copy.window_len() > SHORT_MAX {
            return copy;
        }
        let distinct = Self::window(tag::DISTINCT_TEXT, 0, copy.window_len(), copy.data);
        std::mem::forget(copy);
        distinct
    }

    /// The same value, with short text inline.
    #[inline(always)]
    pub(crate) fn into_usual(self) -> Self {
        match self.tag() {
            tag::DISTINCT_TEXT => Self::text(self.bytes()),
            _ => self,
        }
    }

    /// The bytes of a string.
    #[inline(always)]
    pub(crate) fn bytes(&self) -> &[u8] {
        let (start, len) = if self.has_byte_block() {
            (
                ByteBlock::at(self.data).item(self.offset()).cast_const(),
                self.window_len(),
            )
        } else {
            (
                ptr::from_ref(self).cast::<u8>().wrapping_add(1),
                self.tag() as usize & SHORT_MAX,
            )
        };
        // SAFETY: a window lies within its block's used bytes, which never change; a value has 15 bytes after its tag.
        unsafe { slice::from_raw_parts(start, len) }
    }

    /// The whole block of a long string, the index of its characters, and where in it this string starts.
    pub(crate) fn byte_block(&self) -> Option<(&[u8], &CharIndex, usize)> {
        let block = ByteBlock::at(self.data);
        // SAFETY: the tag says what the block holds, and its used bytes never change.
        self.has_byte_block().then(|| unsafe {
            let header = &*block.header();
            (
                slice::from_raw_parts(block.item(0), header.used.get() as usize),
                &header.fixed,
                self.offset(),
            )
        })
    }

    /// Part of a string. It shares the block only if it is a large part, so that it never keeps a much larger one alive.
    #[inline]
    pub(crate) fn byte_window(&self, range: Range<usize>) -> Self {
        let part = &self.bytes()[range.clone()];
        if part.len() <= SHORT_MAX
            && self.tag() == tag::TEXT
            && let Some(start) = self.bytes()[range.start..].first_chunk()
        {
            return Self::short_text(u128::from_le_bytes(*start), part.len());
        }
        match self.byte_block() {
            Some((all, _, offset))
                if part.len() > 64.max(all.len() / 4) && offset + range.start <= MAX_OFFSET =>
            {
                std::mem::forget(self.clone());
                Self::window(self.tag(), offset + range.start, part.len(), self.data)
            }
            _ if self.tag() == tag::BYTES => Self::joined(true, part, &[], 0),
            _ => Self::text(part),
        }
    }

    /// Appends to a string. One that ends where its block does can grow there even when shared, since no other
    /// window sees past its own length.
    #[inline]
    pub(crate) fn push_bytes(&mut self, more: &[u8]) {
        if let Some((bytes, len)) = self.as_short_text()
            && len + more.len() <= SHORT_MAX
        {
            *self = Self::short_text(bytes | load_short(more) << (len * 8), len + more.len());
            return;
        }
        let len = self.bytes().len() + more.len();
        if self.tag() == tag::DISTINCT_TEXT {
            *self = Self::text(&[self.bytes(), more].concat());
            return;
        }
        let mut capacity = len;
        if self.has_byte_block() {
            let block = ByteBlock::at(self.data);
            let end = self.offset() + self.window_len();
            // SAFETY: the tag says what the block holds. The copy goes to spare capacity, which nothing borrows.
            unsafe {
                let header = &*block.header();
                if end == header.used.get() as usize {
                    if end + more.len() <= header.capacity as usize {
                        ptr::copy_nonoverlapping(more.as_ptr(), block.item(end), more.len());
                        header.used.set((end + more.len()) as u32);
                        return self.set_window_len(len);
                    }
                    capacity = (len + len / 2).min(u32::MAX as usize);
                }
            }
        }
        *self = Self::joined(self.tag() == tag::BYTES, self.bytes(), more, capacity);
    }
}
