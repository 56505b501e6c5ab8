//! mimalloc, behind a small arena that serves a short run whole: setting up a heap would take a quarter of its time.
//!
//! Under a memory limit every call takes the arena's branch and is counted there, so other runs pay nothing for it.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout};
use std::cell::UnsafeCell;
use std::ffi::{c_int, c_void};
use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use libmimalloc_sys::{mi_free, mi_malloc, mi_malloc_aligned, mi_realloc_aligned};

use crate::{emergency, memory};

const ARENA_BYTES: usize = 1 << 20;
const ARENA_ALIGN: usize = 16;

#[repr(align(16))]
struct Arena(UnsafeCell<[u8; ARENA_BYTES]>);

// SAFETY: each part of the arena is handed out once, by an atomic step of `USED`.
unsafe impl Sync for Arena {}

static ARENA: Arena = Arena(UnsafeCell::new([0; ARENA_BYTES]));
static USED: AtomicUsize = AtomicUsize::new(0);
/// How far past the arena's start a block needs more than `mi_free`: to its end, or under a limit, any distance.
static WATCHED: AtomicUsize = AtomicUsize::new(ARENA_BYTES);

unsafe extern "C" {
    fn mi_register_error(handler: extern "C" fn(c_int, *mut c_void), argument: *mut c_void);
}

pub struct Allocator;

/// Makes a failed allocation end the run with a message, where Rust would abort.
pub fn report_failures() {
    extern "C" fn on_error(code: c_int, _: *mut c_void) {
        if matches!(code, libc::ENOMEM | libc::EOVERFLOW) {
            emergency::allocation_failed();
        }
    }
    // SAFETY: the handler does not allocate.
    unsafe { mi_register_error(on_error, ptr::null_mut()) }
}

/// Charges all allocations from now on to the memory limit. No other thread may be allocating, unless that is so already.
pub fn start_counting() {
    WATCHED.store(usize::MAX, Relaxed);
    USED.store(0, Relaxed);
}

/// Undoes [`start_counting`]. The arena is not used again.
#[cfg(explore)]
pub fn stop_counting() {
    use std::sync::atomic::Ordering::SeqCst;

    USED.store(ARENA_BYTES, SeqCst);
    WATCHED.store(ARENA_BYTES, SeqCst);
}

fn is_limited() -> bool {
    WATCHED.load(Relaxed) > ARENA_BYTES
}

/// One copy of the common case keeps each of the many callers small.
#[inline(never)]
fn allocate(layout: Layout) -> *mut u8 {
    if USED.load(Relaxed) < ARENA_BYTES {
        allocate_watched(layout)
    } else {
        allocate_on_heap(layout)
    }
}

#[inline(never)]
fn allocate_watched(layout: Layout) -> *mut u8 {
    if is_limited() {
        memory::charge(layout.size() as isize);
    } else {
        let size = layout
            .size()
            .min(ARENA_BYTES + 1)
            .next_multiple_of(ARENA_ALIGN);
        let start = USED.fetch_add(size, Relaxed);
        if start + size <= ARENA_BYTES && layout.align() <= ARENA_ALIGN {
            return ARENA.0.get().cast::<u8>().wrapping_add(start);
        }
    }
    allocate_on_heap(layout)
}

#[inline(always)]
fn allocate_on_heap(layout: Layout) -> *mut u8 {
    // SAFETY: any size may be asked for, and every block of mimalloc is aligned to a word.
    unsafe {
        if layout.align() <= align_of::<usize>() {
            mi_malloc(layout.size()).cast()
        } else {
            mi_malloc_aligned(layout.size(), layout.align()).cast()
        }
    }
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
    // SAFETY: a block outside the arena is mimalloc's.
    unsafe { mi_free(block.cast()) }
}

// SAFETY: blocks of the arena are disjoint, aligned and never reused; all others are mimalloc's.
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
