//! The heap behind the arena: mimalloc.

use std::alloc::Layout;
use std::ffi::{c_int, c_void};
use std::ptr;

use libmimalloc_sys::{mi_free, mi_malloc, mi_malloc_aligned, mi_realloc_aligned};

use crate::emergency;

unsafe extern "C" {
    fn mi_register_error(handler: extern "C" fn(c_int, *mut c_void), argument: *mut c_void);
}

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

#[inline(always)]
pub fn allocate(layout: Layout) -> *mut u8 {
    // SAFETY: any size may be asked for, and every block of mimalloc is aligned to a word.
    unsafe {
        if layout.align() <= align_of::<usize>() {
            mi_malloc(layout.size()).cast()
        } else {
            mi_malloc_aligned(layout.size(), layout.align()).cast()
        }
    }
}

/// # Safety
/// The block came from this module, and is not used again.
#[inline(always)]
pub unsafe fn free(block: *mut u8) {
    // SAFETY: as the caller promises.
    unsafe { mi_free(block.cast()) }
}

/// # Safety
/// The block came from this module with this layout, and is not used again unless this fails.
#[inline(always)]
pub unsafe fn resize(block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
    // SAFETY: as the caller promises.
    unsafe { mi_realloc_aligned(block.cast(), size, layout.align()).cast() }
}
