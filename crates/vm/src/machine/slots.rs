//! Access to the slots of one frame, and to the constants, without bounds checks.

use crate::instruction::{Operand, Slot};
use forq_value::Value;
use std::hint::select_unpredictable;
use std::marker::PhantomData;

/// Two pointers, so that it is passed in registers. Like a `&mut` to the frame, it cannot be copied, only
/// [reborrowed](Self::reborrow).
pub(super) struct Slots<'a> {
    frame: *mut Value,
    constants: *const Value,
    borrow: PhantomData<&'a mut [Value]>,
}

impl Slots<'_> {
    /// # Safety
    /// Every slot and operand that is passed to the result lies within the frame at `base` or within `constants`,
    /// and nothing else touches that frame, or moves `values`, until the result has last been used.
    #[inline(always)]
    pub unsafe fn new(values: &mut Vec<Value>, base: u32, constants: &[Value]) -> Self {
        Self {
            frame: values.as_mut_ptr().wrapping_add(base as usize),
            constants: constants.as_ptr(),
            borrow: PhantomData,
        }
    }

    /// The same slots, for as long as these are not used.
    #[inline(always)]
    pub fn reborrow(&mut self) -> Slots<'_> {
        Slots { ..*self }
    }

    #[inline(always)]
    pub fn get(&self, operand: Operand) -> &Value {
        let start = select_unpredictable(
            operand.is_constant(),
            self.constants,
            self.frame.cast_const(),
        );
        // SAFETY: as promised to `new`.
        unsafe { &*start.byte_add(operand.place().0 as usize) }
    }

    #[inline(always)]
    pub fn get_mut(&mut self, slot: Slot) -> &mut Value {
        // SAFETY: as promised to `new`.
        unsafe { &mut *self.frame.byte_add(slot.0 as usize) }
    }

    #[inline(always)]
    pub fn set(&mut self, slot: Slot, value: Value) {
        drop(std::mem::replace(self.get_mut(slot), value));
    }

    /// The operand's value: moved out on its last use, and otherwise cloned.
    #[inline(always)]
    pub fn take(&mut self, operand: Operand) -> Value {
        if operand.is_last_use() {
            self.get_mut(operand.place()).take()
        } else {
            self.get(operand).clone()
        }
    }

    /// Drops an operand that was only borrowed, if that was its last use.
    #[inline(always)]
    pub fn release(&mut self, operand: Operand) {
        if operand.is_last_use() {
            self.set(operand.place(), Value::NULL);
        }
    }

    /// Runs `step` on a slot and the number in another, and stores the number back.
    #[inline(always)]
    pub fn with_cursor<T>(
        &mut self,
        slot: Slot,
        cursor: Slot,
        step: impl FnOnce(&mut Value, &mut usize) -> T,
    ) -> T {
        let mut position = self.get_mut(cursor).as_int().unwrap_or(0) as usize;
        let result = step(self.get_mut(slot), &mut position);
        self.set(cursor, position.into());
        result
    }
}
