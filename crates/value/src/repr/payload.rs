//! Blocks that hold one Rust value of any type, with the function that frees it.

use super::Value;
use super::block::Block;

// Whatever `T` is, `free` is at the same place in the block.
#[repr(C, align(8))]
struct Payload<T> {
    free: unsafe fn(block: u64),
    content: T,
}

impl Value {
    /// A value that owns `content`.
    ///
    /// # Safety
    /// `tag` is one of those that have a payload, and is only ever used with this `T`.
    pub(crate) unsafe fn with_payload<T: 'static>(tag: u8, content: T) -> Self {
        const { assert!(align_of::<Payload<T>>() == align_of::<Payload<()>>()) };
        let free = free_as::<T>;
        let block = Block::<_, ()>::new(Payload { free, content }, 0);
        Self::window(tag, 0, 0, block.address())
    }

    /// # Safety
    /// This value's tag is one that is used with this `T`.
    #[inline(always)]
    pub(crate) unsafe fn payload<T>(&self) -> &T {
        let block = Block::<Payload<T>, ()>::at(self.data);
        // SAFETY: as the caller promises, and this value keeps the block alive.
        unsafe { &(*block.header()).fixed.content }
    }

    /// Another reference to this value's payload, which remembers a position in it.
    ///
    /// # Safety
    /// This value's tag and `tag` are used with the same type.
    #[inline(always)]
    pub(crate) unsafe fn at_position(&self, tag: u8, position: usize) -> Self {
        std::mem::forget(self.clone());
        Self::window(tag, 0, position, self.data)
    }

    /// What was given to [`Self::at_position`], or zero.
    #[inline(always)]
    pub(crate) fn position(&self) -> usize {
        self.window_len()
    }
}

/// # Safety
/// `block` holds a payload, and nothing points to it any more.
pub(super) unsafe fn free(block: u64) {
    let header = Block::<Payload<()>, ()>::at(block).header();
    // SAFETY: the function was stored with the payload's type.
    unsafe { ((*header).fixed.free)(block) }
}

/// # Safety
/// As for [`free`], and the payload is a `T`.
unsafe fn free_as<T>(block: u64) {
    // SAFETY: as the caller promises.
    unsafe { Block::<Payload<T>, ()>::at(block).free() }
}
