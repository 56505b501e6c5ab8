//! mimalloc, without the detour through its aligned functions that the `mimalloc` crate takes for every block.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout};

use libmimalloc_sys::{mi_free, mi_malloc, mi_malloc_aligned, mi_realloc_aligned};

pub struct Allocator;

// SAFETY: each method keeps the contract of the mimalloc function that it calls.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: any size may be asked for, and every block of mimalloc is aligned to a word.
        unsafe {
            if layout.align() <= align_of::<usize>() {
                mi_malloc(layout.size()).cast()
            } else {
                mi_malloc_aligned(layout.size(), layout.align()).cast()
            }
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, _: Layout) {
        // SAFETY: the caller got the block from this allocator.
        unsafe { mi_free(block.cast()) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller got the block from this allocator, with this alignment.
        unsafe { mi_realloc_aligned(block.cast(), size, layout.align()).cast() }
    }
}
