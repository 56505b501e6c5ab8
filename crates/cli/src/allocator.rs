//! mimalloc, behind a small arena that serves a short run whole: setting up a heap would take a quarter of its time.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout};
use std::cell::UnsafeCell;
use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use libmimalloc_sys::{mi_free, mi_malloc, mi_malloc_aligned, mi_realloc_aligned};

const ARENA_BYTES: usize = 1 << 20;
const ARENA_ALIGN: usize = 16;

#[repr(align(16))]
struct Arena(UnsafeCell<[u8; ARENA_BYTES]>);

// SAFETY: each part of the arena is handed out once, by an atomic step of `USED`.
unsafe impl Sync for Arena {}

static ARENA: Arena = Arena(UnsafeCell::new([0; ARENA_BYTES]));
static USED: AtomicUsize = AtomicUsize::new(0);

pub struct Allocator;

/// One copy of the common case keeps each of the many callers small.
#[inline(never)]
fn allocate(layout: Layout) -> *mut u8 {
    if USED.load(Relaxed) < ARENA_BYTES {
        let size = layout.size().min(ARENA_BYTES + 1).next_multiple_of(ARENA_ALIGN);
        let start = USED.fetch_add(size, Relaxed);
        if start + size <= ARENA_BYTES && layout.align() <= ARENA_ALIGN {
            return ARENA.0.get().cast::<u8>().wrapping_add(start);
        }
    }
    // SAFETY: any size may be asked for, and every block of mimalloc is aligned to a word.
    unsafe {
        if layout.align() <= align_of::<usize>() {
            mi_malloc(layout.size()).cast()
        } else {
            mi_malloc_aligned(layout.size(), layout.align()).cast()
        }
    }
}

fn is_in_arena(block: *mut u8) -> bool {
    block.addr().wrapping_sub(ARENA.0.get().addr()) < ARENA_BYTES
}

// SAFETY: blocks of the arena are disjoint, aligned and never reused; all others are mimalloc's.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        allocate(layout)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, _: Layout) {
        if !is_in_arena(block) {
            // SAFETY: the caller got the block from this allocator, so it is mimalloc's.
            unsafe { mi_free(block.cast()) }
        }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises that the block has this layout, and that the new size makes a valid one.
        unsafe {
            if !is_in_arena(block) {
                return mi_realloc_aligned(block.cast(), size, layout.align()).cast();
            }
            let moved = allocate(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                ptr::copy_nonoverlapping(block, moved, layout.size().min(size));
            }
            moved
        }
    }
}
