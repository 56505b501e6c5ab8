//! Appending to a `Vec` through a position that stays in a register. With the `Vec`'s own methods, each byte stored
//! might be its length, so the length is loaded again after every token.
#![allow(unsafe_code)]

use super::simd::WINDOW;
use std::ops::Range;

/// The end of a `Vec` that is being appended to.
pub struct Cursor<'a> {
    vec: &'a mut Vec<u8>,
    /// All bytes of `vec`'s buffer before this are initialised.
    next: *mut u8,
    limit: *mut u8,
}

impl<'a> Cursor<'a> {
    /// Starts after what the `Vec` holds.
    #[inline(always)]
    pub fn new(vec: &'a mut Vec<u8>) -> Self {
        let spare = vec.spare_capacity_mut().as_mut_ptr_range();
        Self {
            vec,
            next: spare.start.cast(),
            limit: spare.end.cast(),
        }
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.next.addr() - self.vec.as_ptr().addr()
    }

    /// Lets `change` use the `Vec` itself.
    #[inline(always)]
    pub fn lend<T>(&mut self, change: impl FnOnce(&mut Vec<u8>) -> T) -> T {
        // SAFETY: `next` is within the buffer, and the bytes before it are initialised.
        unsafe { self.vec.set_len(self.len()) };
        let result = change(self.vec);
        let spare = self.vec.spare_capacity_mut().as_mut_ptr_range();
        self.next = spare.start.cast();
        self.limit = spare.end.cast();
        result
    }

    /// Appends the first `len` bytes of `chunk`. Copying all of it is quicker than copying a varying number.
    #[inline(always)]
    pub fn push<const N: usize>(&mut self, chunk: &[u8; N], len: usize) {
        if self.limit.addr() - self.next.addr() < N {
            self.lend(|vec| vec.reserve(N));
        }
        // SAFETY: there is room for `N` bytes, and `next` moves over no more than those.
        unsafe {
            self.next.cast::<[u8; N]>().write_unaligned(*chunk);
            self.next = self.next.add(len.min(N));
        }
    }

    /// Appends a range of a text. It is quickest if the range is short, and the text goes on after it.
    #[inline(always)]
    pub fn push_range(&mut self, text: &[u8], range: Range<usize>) {
        match text[range.start..].first_chunk::<WINDOW>() {
            Some(chunk) if range.len() <= WINDOW => self.push(chunk, range.len()),
            _ => self.lend(|vec| vec.extend_from_slice(&text[range])),
        }
    }

    /// Leaves the `Vec` with all that was appended. Without this, it keeps what it had when it was last lent.
    #[inline(always)]
    pub fn finish(mut self) {
        self.lend(|_| ());
    }
}
