//! The C library's heap in place of mimalloc, for a sanitiser, which sees only that one.

use std::alloc::Layout;
use std::ptr;

use crate::emergency;

/// [`allocate`] reports its own.
pub fn report_failures() {}

pub fn allocate(layout: Layout) -> *mut u8 {
    let mut block = ptr::null_mut();
    let align = layout.align().max(size_of::<usize>());
    // SAFETY: the alignment is a power of two and a multiple of a word, and the pointer comes from a reference.
    if unsafe { libc::posix_memalign(&mut block, align, layout.size()) } != 0 {
        emergency::allocation_failed();
    }
    block.cast()
}

/// # Safety
/// The block came from this module, and is not used again.
pub unsafe fn free(block: *mut u8) {
    // SAFETY: as the caller promises.
    unsafe { libc::free(block.cast()) }
}

/// The block always moves, so that the sanitiser catches any pointer to its old place.
///
/// # Safety
/// The block came from this module with this layout, and is not used again. The new size makes a valid layout.
pub unsafe fn resize(block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
    // SAFETY: as the caller promises; `allocate` does not return if it fails.
    unsafe {
        let moved = allocate(Layout::from_size_align_unchecked(size, layout.align()));
        ptr::copy_nonoverlapping(block, moved, layout.size().min(size));
        free(block);
        moved
    }
}
