//! mimalloc, behind a small arena that serves a short run whole: setting up a heap would take a quarter of its time.
//!
//! Under a memory limit every call takes the arena's branch and is counted there, so other runs pay nothing for it.
#![allow(unsafe_code)]

#[cfg_attr(feature = "system-allocator", path = "allocator/system.rs")]
mod heap;

use std::alloc::{GlobalAlloc, Layout};
use std::cell::UnsafeCell;
use std::ptr;
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering::Relaxed};

use crate::memory;

pub use heap::report_failures;

const ARENA_BYTES: usize = 1 << 20;
const ARENA_ALIGN: usize = 16;

#[repr(align(16))]
struct Arena(UnsafeCell<[u8; ARENA_BYTES]>);

// SAFETY: each part of the arena is handed out once, by an atomic step of `USED`, which only ever grows.
unsafe impl Sync for Arena {}

static ARENA: Arena = Arena(UnsafeCell::new([0; ARENA_BYTES]));
static USED: AtomicUsize = AtomicUsize::new(0);
/// How far past the arena's start a block needs more than to be freed: to its end, or under a limit, any distance.
static WATCHED: AtomicUsize = AtomicUsize::new(ARENA_BYTES);

/// What a new block goes through. A sanitiser must see every block, so it gets no arena.
static ROUTE: AtomicU8 = AtomicU8::new(if cfg!(feature = "system-allocator") {
    HEAP
} else {
    FROM_ARENA
});
const HEAP: u8 = 0;
const FROM_ARENA: u8 = 1;
const COUNTED: u8 = 2;

pub struct Allocator;

/// Charges all allocations from now on to the memory limit. Another thread may miss a few, which does no harm.
pub fn start_counting() {
    WATCHED.store(usize::MAX, Relaxed);
    ROUTE.store(COUNTED, Relaxed);
}

/// Undoes [`start_counting`]. The arena is not used again.
#[cfg(feature = "explore")]
pub fn stop_counting() {
    ROUTE.store(HEAP, Relaxed);
    WATCHED.store(ARENA_BYTES, Relaxed);
}

fn is_limited() -> bool {
    WATCHED.load(Relaxed) > ARENA_BYTES
}

/// One copy of the common case keeps each of the many callers small.
#[inline(never)]
fn allocate(layout: Layout) -> *mut u8 {
    if ROUTE.load(Relaxed) != HEAP {
        allocate_watched(layout)
    } else {
        heap::allocate(layout)
    }
}

#[inline(never)]
fn allocate_watched(layout: Layout) -> *mut u8 {
    let route = ROUTE.load(Relaxed);
    if route == COUNTED {
        memory::charge(layout.size() as isize);
    } else if route == FROM_ARENA {
        let padding = layout.align().saturating_sub(ARENA_ALIGN);
        let size = (layout.size() + padding)
            .min(ARENA_BYTES + 1)
            .next_multiple_of(ARENA_ALIGN);
        let start = USED.fetch_add(size, Relaxed);
        if start + size > ARENA_BYTES {
            let _ = ROUTE.compare_exchange(FROM_ARENA, HEAP, Relaxed, Relaxed);
        } else {
            let block = ARENA.0.get().cast::<u8>().wrapping_add(start);
            return block.map_addr(|address| address.next_multiple_of(layout.align()));
        }
    }
    heap::allocate(layout)
}

fn offset_from_arena(block: *mut u8) -> usize {
    block.addr().wrapping_sub(ARENA.0.get().addr())
}

/// # Safety
/// The block came from this allocator with this size, and is not used again.
#[inline(never)]
unsafe fn release(block: *mut u8, size: usize) {
    if offset_from_arena(block) < WATCHED.load(Relaxed) {
        if offset_from_arena(block) < ARENA_BYTES {
            return;
        }
        memory::charge(-(size as isize));
    }
    // SAFETY: a block outside the arena is the heap's.
    unsafe { heap::free(block) }
}

// SAFETY: blocks of the arena are disjoint, aligned and never reused; all others are the heap's.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        allocate(layout)
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as the caller promises.
        unsafe { release(block, layout.size()) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller promises that the block has this layout, and that the new size makes a valid one.
        unsafe {
            if offset_from_arena(block) >= ARENA_BYTES {
                if is_limited() {
                    memory::charge(size as isize - layout.size() as isize);
                }
                return heap::resize(block, layout, size);
            }
            let moved = allocate(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                ptr::copy_nonoverlapping(block, moved, layout.size().min(size));
            }
            moved
        }
    }
}
