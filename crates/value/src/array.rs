//! Arrays.

use crate::repr::tag;
use crate::{Array, Value, lazy};
use std::borrow::Cow;
use std::ops::{Deref, Range};

/// All the elements of an array, as a slice.
pub struct Items<'a>(Cow<'a, Value>);

impl Deref for Items<'_> {
    type Target = [Value];

    #[inline(always)]
    fn deref(&self) -> &[Value] {
        self.0.slots()
    }
}

impl Array {
    /// An empty array, which allocates nothing.
    #[inline(always)]
    pub const fn new() -> Self {
        Self(Value::inline(tag::EMPTY_ARRAY, 0, 0))
    }

    /// How many elements there are.
    #[inline(always)]
    pub fn len(&self) -> usize {
        if self.0.is_lazy() {
            lazy::len(&self.0)
        } else {
            self.0.slots().len()
        }
    }

    /// Whether there are no elements.
    #[inline]
    pub fn is_empty(&self) -> bool {
        // An empty array is never lazy.
        !self.0.is_lazy() && self.0.slots().is_empty()
    }

    /// One element.
    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<Value> {
        if self.0.is_lazy() {
            lazy::element(&self.0, index)
        } else {
            self.0.slots().get(index).cloned()
        }
    }

    /// The elements one by one. Unlike [`Array::items`], this never allocates a list.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Value> {
        let mut cursor = 0;
        std::iter::from_fn(move || {
            if self.0.is_lazy() {
                return lazy::next_child(&self.0, &mut cursor);
            }
            cursor += 1;
            self.0.slots().get(cursor - 1).cloned()
        })
    }

    /// Appends an element, in amortised constant time.
    #[inline(always)]
    pub fn push(&mut self, mut item: Value) {
        self.0.push_slots(1, |_| item.take());
    }

    /// Removes the last element.
    pub fn pop(&mut self) -> Option<Value> {
        let last = self.items_mut().last_mut()?.take();
        self.0.truncate_slots(self.len() - 1);
        Some(last)
    }
}

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Array {
    /// An empty array with room for `capacity` elements.
    #[inline]
    pub fn with_capacity(capacity: usize) -> Self {
        Self(Value::with_slots(None, capacity))
    }

    /// An array of `item(0)`, `item(1)` and so on.
    #[inline(always)]
    pub fn from_fn(len: usize, item: impl FnMut(usize) -> Value) -> Self {
        if len == 0 {
            Self::new()
        } else {
            Self(Value::from_slots(None, len, 0, item))
        }
    }

    /// The elements as a slice. For an array that is still in its input bytes, each call reads them all.
    #[inline(always)]
    pub fn items(&self) -> Items<'_> {
        Items(lazy::expanded(&self.0))
    }

    /// The elements of an array that is known not to come from input bytes.
    #[inline(always)]
    pub fn built_items(&self) -> &[Value] {
        self.0.slots()
    }

    /// The elements, to change.
    #[inline(always)]
    pub fn items_mut(&mut self) -> &mut [Value] {
        if !self.0.owns_slots() {
            self.0.reserve_slots(0);
        }
        self.0.owned_slots().unwrap_or_default()
    }

    /// Makes room for `more` elements.
    #[inline]
    pub fn reserve(&mut self, more: usize) {
        self.0.reserve_slots(more);
    }

    /// Appends copies of `items`.
    #[inline]
    pub fn extend_from_slice(&mut self, items: &[Value]) {
        self.0.push_slots(items.len(), |index| items[index].clone());
    }

    /// Cuts the array to `len` elements, or pads it with `null`.
    pub fn resize(&mut self, len: usize) {
        match len.checked_sub(self.items_mut().len()) {
            Some(more) => self.0.push_slots(more, |_| Value::NULL),
            None => self.0.truncate_slots(len),
        }
    }

    /// Keeps the elements for which `keep`, given each one's index and value, says so.
    pub fn retain(&mut self, mut keep: impl FnMut(usize, &Value) -> bool) {
        let items = self.items_mut();
        let mut kept = 0;
        for index in 0..items.len() {
            if keep(index, &items[index]) {
                items.swap(kept, index);
                kept += 1;
            }
        }
        self.0.truncate_slots(kept);
    }

    /// The elements in `range`. A large part shares its storage with the whole.
    pub fn slice(&self, range: Range<usize>) -> Self {
        if self.0.is_lazy() {
            return Self(lazy::slice(self, range));
        }
        Self(self.0.slot_window(range))
    }
}

impl Default for Array {
    fn default() -> Self {
        Self::new()
    }
}

impl<const N: usize> From<[Value; N]> for Array {
    #[inline]
    fn from(mut items: [Value; N]) -> Self {
        Self::from_fn(N, |index| items[index].take())
    }
}

impl Extend<Value> for Array {
    #[inline]
    fn extend<I: IntoIterator<Item = Value>>(&mut self, items: I) {
        let items = items.into_iter();
        if let more @ 1.. = items.size_hint().0 {
            self.reserve(more);
        }
        items.for_each(|item| self.push(item));
    }
}

impl FromIterator<Value> for Array {
    #[inline]
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> Self {
        let mut array = Self::new();
        array.extend(items);
        array
    }
}

/// The elements of an array, moved out if nothing else refers to it.
pub struct IntoIter(Value, usize);

impl Iterator for IntoIter {
    type Item = Value;

    #[inline(always)]
    fn next(&mut self) -> Option<Value> {
        self.0.take_next_child(&mut self.1)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.slots().len().saturating_sub(self.1), None)
    }
}

impl IntoIterator for Array {
    type Item = Value;
    type IntoIter = IntoIter;

    #[inline]
    fn into_iter(self) -> IntoIter {
        IntoIter(self.0, 0)
    }
}
