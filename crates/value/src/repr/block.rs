//! One allocation that holds a reference count, a fixed part and a growable run of items.

use crate::allowance;
use std::alloc::{self, Layout};
use std::cell::Cell;
use std::marker::PhantomData;
use std::ptr;

/// A `Value` is aligned to 8 bytes even where a pointer is not.
#[repr(C, align(8))]
pub(super) struct Header<Fixed> {
    /// First, so that a value can be counted without knowing what it is.
    pub count: Cell<usize>,
    /// How many items are initialised.
    pub used: Cell<u32>,
    pub capacity: u32,
    pub fixed: Fixed,
}

/// A pointer to a [`Header`] followed by its items. It owns nothing: values do the counting.
pub(super) struct Block<Fixed, Item>(*mut Header<Fixed>, PhantomData<Item>);

impl<Fixed, Item> Block<Fixed, Item> {
    #[inline]
    fn layout(capacity: usize) -> Layout {
        const { assert!(align_of::<Item>() <= align_of::<Header<Fixed>>()) };
        let size =
            size_of::<Header<Fixed>>().saturating_add(capacity.saturating_mul(size_of::<Item>()));
        match Layout::from_size_align(size, align_of::<Header<Fixed>>()) {
            Ok(layout) if u32::try_from(capacity).is_ok() => layout,
            _ => alloc::handle_alloc_error(Layout::new::<Header<Fixed>>()),
        }
    }

    /// A block with a count of one and no items.
    #[inline]
    pub fn new(fixed: Fixed, capacity: usize) -> Self {
        let layout = Self::layout(capacity);
        allowance::count(layout.size());
        // SAFETY: the layout is never empty, and the header is written only to a successful allocation.
        unsafe {
            let header = alloc::alloc(layout).cast::<Header<Fixed>>();
            if header.is_null() {
                alloc::handle_alloc_error(layout);
            }
            header.write(Header {
                count: Cell::new(1),
                used: Cell::new(0),
                capacity: capacity as u32,
                fixed,
            });
            Self(header, PhantomData)
        }
    }

    #[inline(always)]
    pub fn at(address: u64) -> Self {
        Self(
            ptr::with_exposed_provenance_mut(address as usize),
            PhantomData,
        )
    }

    #[inline(always)]
    pub fn address(&self) -> u64 {
        self.0.expose_provenance() as u64
    }

    #[inline(always)]
    pub fn header(&self) -> *mut Header<Fixed> {
        self.0
    }

    #[inline(always)]
    pub fn item(&self, index: usize) -> *mut Item {
        self.0.wrapping_add(1).cast::<Item>().wrapping_add(index)
    }

    /// # Safety
    /// The block is live, nothing else points to it, and `capacity` is at least the number of items in use.
    pub unsafe fn resize(self, capacity: usize) -> Self {
        let layout = Self::layout(capacity);
        // SAFETY: the old layout is rebuilt from the capacity that it was allocated with.
        unsafe {
            let old = Self::layout((*self.0).capacity as usize);
            allowance::count(layout.size().saturating_sub(old.size()));
            let header = alloc::realloc(self.0.cast(), old, layout.size()).cast::<Header<Fixed>>();
            if header.is_null() {
                alloc::handle_alloc_error(layout);
            }
            (*header).capacity = capacity as u32;
            Self(header, PhantomData)
        }
    }

    /// Drops the fixed part and frees the memory.
    ///
    /// # Safety
    /// The block is live, nothing else points to it, and its items have been dropped.
    #[inline]
    pub unsafe fn free(self) {
        // SAFETY: as the caller promises; the layout is rebuilt from the capacity that it was allocated with.
        unsafe {
            ptr::drop_in_place(&raw mut (*self.0).fixed);
            let size = size_of::<Header<Fixed>>() + (*self.0).capacity as usize * size_of::<Item>();
            alloc::dealloc(
                self.0.cast(),
                Layout::from_size_align_unchecked(size, align_of::<Header<Fixed>>()),
            );
        }
    }
}
