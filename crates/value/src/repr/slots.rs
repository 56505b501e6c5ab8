//! The storage that arrays and objects share: a window on a block of values. An object's block also holds its keys.

use super::block::Block;
use super::{Keys, MAX_OFFSET, Value, tag};
use std::ops::Range;
use std::rc::Rc;
use std::{mem, ptr, slice};

type SlotBlock = Block<Option<Rc<Keys>>, Value>;

impl Value {
    /// An array, or with `keys` an object, with no slots filled yet.
    #[inline]
    pub(crate) fn with_slots(keys: Option<Rc<Keys>>, capacity: usize) -> Self {
        let tag = if keys.is_some() {
            tag::OBJECT
        } else {
            tag::ARRAY
        };
        Self::window(tag, 0, 0, SlotBlock::new(keys, capacity).address())
    }

    /// An array, or with `keys` an object, of `len` values.
    #[inline(always)]
    pub(crate) fn from_slots(
        keys: Option<Rc<Keys>>,
        len: usize,
        spare: usize,
        mut item: impl FnMut(usize) -> Value,
    ) -> Self {
        let tag = if keys.is_some() {
            tag::OBJECT
        } else {
            tag::ARRAY
        };
        let block = SlotBlock::new(keys, len.saturating_add(spare));
        // SAFETY: the block is new and has room for `len` values.
        unsafe {
            (0..len).for_each(|index| block.item(index).write(item(index)));
            (*block.header()).used.set(len as u32);
        }
        Self::window(tag, 0, len, block.address())
    }

    #[inline(always)]
    fn has_slots(&self) -> bool {
        matches!(self.tag(), tag::ARRAY | tag::OBJECT)
    }

    /// The values of an array or object that is not lazy, and none for anything else.
    #[inline(always)]
    pub(crate) fn slots(&self) -> &[Value] {
        if !self.has_slots() {
            return &[];
        }
        // SAFETY: a window lies within its block's used slots, which change only through the sole reference.
        unsafe {
            slice::from_raw_parts(
                SlotBlock::at(self.data).item(self.offset()),
                self.window_len(),
            )
        }
    }

    #[inline(always)]
    pub(crate) fn keys(&self) -> Option<&Rc<Keys>> {
        if self.tag() != tag::OBJECT {
            return None;
        }
        // SAFETY: the tag says what the block holds.
        unsafe { (*SlotBlock::at(self.data).header()).fixed.as_ref() }
    }

    /// Whether this is the only reference to a block of slots.
    #[inline(always)]
    pub(crate) fn owns_slots(&self) -> bool {
        self.has_slots() && self.count().is_some_and(|count| count.get() == 1)
    }

    /// The slots to change, if nothing else refers to them.
    #[inline(always)]
    pub(crate) fn owned_slots(&mut self) -> Option<&mut [Value]> {
        let start = SlotBlock::at(self.data).item(self.offset());
        // SAFETY: this is the only reference to the block, and it is borrowed mutably.
        self.owns_slots()
            .then(|| unsafe { slice::from_raw_parts_mut(start, self.window_len()) })
    }

    /// The keys to change, if nothing else refers to this object.
    #[inline(always)]
    pub(crate) fn owned_keys(&mut self) -> Option<&mut Rc<Keys>> {
        if !self.owns_slots() {
            return None;
        }
        // SAFETY: this is the only reference to the block, and it is borrowed mutably.
        unsafe { (*SlotBlock::at(self.data).header()).fixed.as_mut() }
    }

    /// The slots of an [edited object](crate::lazy::edited).
    #[inline(always)]
    pub(crate) fn edit_slots(&self) -> Option<&[Value]> {
        if self.tag() != tag::EDITED_OBJECT {
            return None;
        }
        // SAFETY: it is an array's block under another tag, and its window starts at zero.
        Some(unsafe { slice::from_raw_parts(SlotBlock::at(self.data).item(0), self.window_len()) })
    }

    /// The same, to change.
    pub(crate) fn edit_slots_mut(&mut self) -> &mut [Value] {
        if self.has_other_references() || self.tag() != tag::EDITED_OBJECT {
            self.change_edits(|slots| slots.reserve_slots(0));
        }
        // SAFETY: as above. This is now the only reference to the block, and it is borrowed mutably.
        unsafe { slice::from_raw_parts_mut(SlotBlock::at(self.data).item(0), self.window_len()) }
    }

    /// Appends slots to an edited object, or makes one with this value as its original.
    pub(crate) fn push_edit<const N: usize>(&mut self, mut edit: [Value; N]) {
        self.change_edits(|slots| slots.push_slots(N, |index| edit[index].take()));
    }

    /// Lets `change` treat the slots of an edited object as an array.
    #[inline(always)]
    fn change_edits(&mut self, change: impl FnOnce(&mut Value)) {
        /// Room for two edits.
        const SPARE_SLOTS: usize = 6;
        let mut object = self.take();
        let mut slots = if object.tag() == tag::EDITED_OBJECT {
            object.with_tag(tag::ARRAY)
        } else {
            Self::from_slots(None, 1, SPARE_SLOTS, |_| object.take())
        };
        change(&mut slots);
        assert!(slots.tag() == tag::ARRAY && slots.offset() == 0);
        *self = slots.with_tag(tag::EDITED_OBJECT);
    }

    /// The same block of slots, from its start, under another tag.
    #[inline(always)]
    fn with_tag(self, tag: u8) -> Self {
        let retagged = Self::window(tag, 0, self.window_len(), self.data);
        mem::forget(self);
        retagged
    }

    /// Turns an array that was just built into the values of an object.
    #[inline]
    pub(crate) fn into_keyed(self, keys: Rc<Keys>) -> Self {
        assert!(self.owns_slots() && self.offset() == 0);
        // SAFETY: this is the only reference to the block, and it passes to the result.
        unsafe { (*SlotBlock::at(self.data).header()).fixed = Some(keys) };
        let object = Self::window(tag::OBJECT, 0, self.window_len(), self.data);
        mem::forget(self);
        object
    }

    #[inline(always)]
    fn has_room(&self, more: usize) -> bool {
        self.owns_slots() && {
            // SAFETY: the tag says what the block holds.
            let header = unsafe { &*SlotBlock::at(self.data).header() };
            let end = self.offset() + self.window_len();
            end == header.used.get() as usize && more <= header.capacity as usize - end
        }
    }

    /// Makes this the only reference to its slots, with room for `more` after them.
    #[inline(always)]
    pub(crate) fn reserve_slots(&mut self, more: usize) {
        if !self.has_room(more) {
            self.make_room(more);
        }
    }

    #[inline(never)]
    fn make_room(&mut self, more: usize) {
        if self.is_lazy() {
            *self = self.expand();
            return self.reserve_slots(more);
        }
        let len = self.slots().len();
        let offset = self.offset();
        let keys = self.keys().cloned();
        // Doubling keeps appends amortised; a copy of a shared block is usually changed just once.
        let doubled = more.max(len).max(2);
        match self.owned_slots() {
            Some(_) if offset == 0 => {
                self.truncate_slots(len);
                // SAFETY: this is the only reference to the block, and `len` slots are in use.
                self.data = unsafe { SlotBlock::at(self.data).resize(len.saturating_add(doubled)) }
                    .address();
            }
            Some(slots) => {
                *self = Self::from_slots(keys, len, doubled, |index| slots[index].take())
            }
            None => {
                let slots = self.slots();
                let spare = if len == 0 { more.max(4) } else { more };
                *self = Self::from_slots(keys, len, spare, |index| slots[index].clone());
            }
        }
    }

    /// Appends `count` values.
    #[inline(always)]
    pub(crate) fn push_slots(&mut self, count: usize, mut item: impl FnMut(usize) -> Value) {
        self.reserve_slots(count);
        let block = SlotBlock::at(self.data);
        let len = self.window_len();
        let end = self.offset() + len;
        // SAFETY: this is the only reference to the block, its window ends where its used slots do, and it has room.
        unsafe {
            (0..count).for_each(|index| block.item(end + index).write(item(index)));
            (*block.header()).used.set((end + count) as u32);
        }
        self.set_window_len(len + count);
    }

    /// Keeps the first `len` values, and drops the others if nothing else refers to them.
    pub(crate) fn truncate_slots(&mut self, len: usize) {
        if !self.has_slots() {
            return;
        }
        let len = len.min(self.window_len());
        self.set_window_len(len);
        if self.owns_slots() {
            let block = SlotBlock::at(self.data);
            let end = self.offset() + len;
            // SAFETY: this is the only reference to the block, and the slots leave `used` before they are dropped.
            unsafe {
                let used = (*block.header()).used.replace(end as u32) as usize;
                ptr::drop_in_place(ptr::slice_from_raw_parts_mut(block.item(end), used - end));
            }
        }
    }

    /// Part of an array. It shares the block only if it is a large part, so that it never keeps a much larger one alive.
    pub(crate) fn slot_window(&self, range: Range<usize>) -> Self {
        let part = &self.slots()[range.clone()];
        let offset = self.offset() + range.start;
        if part.is_empty() {
            return Self::inline(tag::EMPTY_ARRAY, 0, 0);
        }
        // SAFETY: there are slots, so there is a block.
        let used = unsafe { (*SlotBlock::at(self.data).header()).used.get() } as usize;
        if part.len() < used / 4 || offset > MAX_OFFSET {
            return Self::from_slots(None, part.len(), 0, |index| part[index].clone());
        }
        mem::forget(self.clone());
        Self::window(tag::ARRAY, offset, part.len(), self.data)
    }
}

/// Frees a block and all that only it refers to, without recursion: dead blocks wait in a list that is threaded
/// through their counts.
///
/// # Safety
/// `block` holds slots, and nothing points to it any more.
#[inline]
pub(super) unsafe fn free(block: u64) {
    let mut next = block;
    while next != 0 {
        let block = SlotBlock::at(next);
        // SAFETY: each block on the list is dead. Its count is the next one's address, or zero for the last.
        unsafe {
            next = (*block.header()).count.get() as u64;
            let mut release = |item: Value| {
                if let Some(count) = item.count()
                    && count.get() == 1
                    && (item.has_slots() || item.tag() == tag::EDITED_OBJECT)
                {
                    count.set(mem::replace(&mut next, item.data) as usize);
                    mem::forget(item);
                }
            };
            for index in 0..(*block.header()).used.get() as usize {
                release(block.item(index).read());
            }
            // In jaq's dialect, keys can be containers too.
            if let Some(keys) = (*block.header()).fixed.as_mut().and_then(Rc::get_mut) {
                mem::take(keys).into_list().into_iter().for_each(release);
            }
            block.free();
        }
    }
}
