//! Going through the children of any container.
//!
//! The caller keeps a *cursor*, which starts at zero and is a plain number, so that a slot of the machine can hold it.
//! It counts slots in an ordinary container, children in a large one, and tape positions in a scanned one. At the
//! first step a lazy container may be replaced by its expansion; after that, it must be left as it is.

use crate::lazy::{self, scanned};
use crate::repr::tag;
use crate::{Object, Value};

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Value {
    /// The next element of an array, or the next value of an object.
    #[inline(always)]
    pub fn next_child(&mut self, cursor: &mut usize) -> Option<Value> {
        if self.is_lazy() {
            return self.next_lazy_child(cursor);
        }
        self.next_slot(cursor)
    }

    #[inline(always)]
    fn next_slot(&self, cursor: &mut usize) -> Option<Value> {
        if let Some(keys) = self.keys() {
            *cursor = keys.next_live(*cursor);
        }
        let child = self.slots().get(*cursor)?;
        *cursor += 1;
        Some(child.clone())
    }

    fn next_lazy_child(&mut self, cursor: &mut usize) -> Option<Value> {
        if *cursor == 0 && !lazy::can_be_walked(self) {
            *self = self.expand();
            return self.next_slot(cursor);
        }
        lazy::next_child(self, cursor)
    }

    /// Like [`Value::next_child`], but takes the child out of an array that nothing else refers to, so that the child
    /// can be changed in place. The array must not be used for anything else afterwards.
    #[inline(always)]
    pub fn take_next_child(&mut self, cursor: &mut usize) -> Option<Value> {
        if self.tag() != tag::ARRAY {
            return self.next_child(cursor);
        }
        let index = *cursor;
        let child = match self.owned_slots() {
            Some(slots) => slots.get_mut(index)?.take(),
            None => self.slots().get(index)?.clone(),
        };
        *cursor += 1;
        if child.tag() == tag::SCANNED_OBJECT {
            scanned::prefetch_after(self.slots(), index);
        }
        Some(child)
    }

    /// Like [`Value::next_child`], for a child to change. One cursor cannot serve both.
    #[inline(always)]
    pub fn next_child_mut(&mut self, cursor: &mut usize) -> Option<&mut Value> {
        if !self.owns_slots() && self.tag() >= tag::ARRAY {
            self.reserve_slots(0);
        }
        *cursor = 1 + self.keys().map_or(*cursor, |keys| keys.next_live(*cursor));
        self.owned_slots()?.get_mut(*cursor - 1)
    }

    /// Like [`Value::next_child`], with the child's key or index.
    #[inline(always)]
    pub fn next_entry(&mut self, cursor: &mut usize) -> Option<(Value, Value)> {
        // A position on the tape does not tell the index of an element.
        if *cursor == 0
            && self.is_lazy()
            && (self.tag() == tag::SCANNED_ARRAY || !lazy::can_be_walked(self))
        {
            *self = self.expand();
        }
        if self.tag() == tag::SCANNED_OBJECT {
            return scanned::next_member(self, cursor);
        }
        if let Some(large) = self.as_large() {
            let child = large.entry(*cursor)?;
            let index = Value::from(*cursor);
            *cursor += 1;
            return Some((child.key.unwrap_or(index), child.value));
        }
        let child = self.next_slot(cursor)?;
        let key = match self.keys() {
            Some(keys) => keys.list()[*cursor - 1].clone(),
            None => (*cursor - 1).into(),
        };
        Some((key, child))
    }

    /// The entry at an index, which is no cursor. An object may be replaced by an equal one, in which the next call
    /// takes constant time.
    pub fn nth_entry(&mut self, index: usize) -> Option<(Value, Value)> {
        if let Some(array) = self.as_array() {
            return Some((index.into(), array.get(index)?));
        }
        let has_index_as_cursor = match self.keys() {
            Some(keys) => keys.len() == keys.list().len(),
            None => self.as_large().is_some(),
        };
        if !has_index_as_cursor {
            *self = self.as_object()?.iter().collect::<Object>().into();
        }
        self.next_entry(&mut { index })
    }
}
