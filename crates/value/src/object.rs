//! Objects.

use crate::lazy::edited::{self, Editing};
use crate::repr::{Keys, tag};
use crate::{Array, Object, Value, lazy};
use smallvec::SmallVec;
use std::borrow::Cow;

/// All the keys and values of an object.
pub struct Entries<'a>(Cow<'a, Value>);

/// Collects the entries of a new object. A repeated key keeps its first place and its last value.
#[derive(Default)]
pub struct ObjectBuilder {
    keys: SmallVec<[Value; 16]>,
    values: Array,
}

impl Object {
    /// The keys and values, in order.
    pub fn iter(&self) -> impl Iterator<Item = (Value, Value)> + use<> {
        let mut object = self.0.clone();
        let mut cursor = 0;
        std::iter::from_fn(move || object.next_entry(&mut cursor))
    }

    /// An empty object, which allocates nothing.
    #[inline(always)]
    pub const fn new() -> Self {
        Self(Value::inline(tag::EMPTY_OBJECT, 0, 0))
    }

    /// How many keys there are.
    #[inline]
    pub fn len(&self) -> usize {
        if self.0.is_lazy() {
            lazy::len(&self.0)
        } else {
            self.0.keys().map_or(0, |keys| keys.len())
        }
    }

    /// Whether there are no keys.
    #[inline]
    pub fn is_empty(&self) -> bool {
        // An empty object is never lazy.
        !self.0.is_lazy() && self.len() == 0
    }

    /// The value of a key.
    #[inline(always)]
    pub fn get(&self, key: &Value) -> Option<Value> {
        match self.0.keys() {
            Some(keys) => self.0.slots().get(keys.find(key)?).cloned(),
            None => lazy::member(&self.0, key),
        }
    }

    /// Whether a key is there.
    #[inline]
    pub fn contains_key(&self, key: &Value) -> bool {
        match self.0.keys() {
            Some(keys) => keys.find(key).is_some(),
            None => lazy::has_member(&self.0, key),
        }
    }

    #[inline(always)]
    fn own(&mut self) {
        if !self.0.owns_slots() && self.0.is_counted() {
            self.0.reserve_slots(0);
        }
    }

    /// The value of a key, to change.
    #[inline(always)]
    pub fn get_mut(&mut self, key: &Value) -> Option<&mut Value> {
        if !self.0.owns_slots() {
            if edited::has_room(&self.0, key) {
                return edited::member_mut(&mut self.0, key);
            }
            self.own();
        }
        let slot = self.0.keys()?.find(key)?;
        self.0.owned_slots()?.get_mut(slot)
    }

    /// Sets a key. A new one goes last.
    #[inline]
    pub fn insert(&mut self, key: &Value, value: Value) {
        if self.0.is_lazy() && edited::has_room(&self.0, key) {
            return edited::insert(&mut self.0, key, value);
        }
        *self.get_or_insert_null(key) = value;
    }

    /// The value of a key, to change. A new key goes last. A lazy object is expanded.
    #[inline]
    pub(crate) fn get_or_insert_null(&mut self, key: &Value) -> &mut Value {
        self.own();
        let slot = match self.0.keys().and_then(|keys| keys.find(key)) {
            Some(slot) => slot,
            None => self.append(key),
        };
        &mut self.0.owned_slots().unwrap_or_default()[slot]
    }

    /// Adds a key that is not there, and gives its slot.
    fn append(&mut self, key: &Value) -> usize {
        self.0.push_slots(1, |_| Value::NULL);
        match self.0.owned_keys() {
            Some(keys) => Keys::add(keys, key.clone()),
            None => {
                let keys = Keys::of(std::slice::from_ref(key), &[]).unwrap_or_default();
                self.0 = self.0.take().into_keyed(keys);
            }
        }
        self.0.slots().len() - 1
    }

    /// Removes a key, in amortised constant time, and returns its value.
    pub fn remove(&mut self, key: &Value) -> Option<Value> {
        if self.0.is_lazy()
            && edited::has_room(&self.0, key)
            && let Editing::Done(value) = edited::remove(&mut self.0, key)
        {
            return value;
        }
        if !self.contains_key(key) {
            return None;
        }
        self.own();
        let keys = self.0.owned_keys()?;
        let slot = keys.find(key)?;
        let closed_up = Keys::remove(keys, slot);
        let len = keys.list().len();
        let is_sparse = keys.len() < keys.list().len() / 2;
        let slots = self.0.owned_slots()?;
        let value = slots[slot].take();
        if closed_up {
            slots[slot..].rotate_left(1);
            self.0.truncate_slots(len);
        } else if is_sparse {
            *self = self
                .entries()
                .iter()
                .map(|(key, value)| (key.clone(), value.clone()))
                .collect();
        }
        Some(value)
    }
}

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Object {
    /// The keys and values. For an object that is still in its input bytes, each call reads them all.
    #[inline(always)]
    pub fn entries(&self) -> Entries<'_> {
        Entries(lazy::expanded(&self.0))
    }

    /// The keys, in insertion order or sorted.
    pub fn keys(&self, sorted: bool) -> Array {
        let Some(keys) = self.0.keys().cloned().or_else(|| lazy::keys(&self.0)) else {
            return Array::new();
        };
        let mut slot = 0;
        Array::from_fn(keys.len(), |index| {
            slot = 1 + if sorted {
                keys.sorted()[index] as usize
            } else {
                keys.next_live(slot)
            };
            keys.list()[slot - 1].clone()
        })
    }

    /// Removes a key as jaq does: the last entry takes its place.
    pub fn swap_remove(&mut self, key: &Value) -> Option<Value> {
        self.own();
        let keys = self.0.keys().filter(|keys| keys.find(key).is_some())?;
        let last_key =
            keys.list()[(0..keys.list().len()).rfind(|&slot| keys.is_live(slot))?].clone();
        let last_value = self.remove(&last_key)?;
        let Some(slot) = self.0.keys().and_then(|keys| keys.find(key)) else {
            return Some(last_value);
        };
        Keys::replace(self.0.owned_keys()?, slot, last_key);
        Some(std::mem::replace(
            &mut self.0.owned_slots()?[slot],
            last_value,
        ))
    }
}

impl Default for Object {
    fn default() -> Self {
        Self::new()
    }
}

impl FromIterator<(Value, Value)> for Object {
    #[inline]
    fn from_iter<I: IntoIterator<Item = (Value, Value)>>(entries: I) -> Self {
        let entries = entries.into_iter();
        let mut builder = ObjectBuilder::with_capacity(entries.size_hint().0);
        entries.for_each(|(key, value)| builder.push(key, value));
        builder.finish()
    }
}

impl Entries<'_> {
    /// The entries in insertion order.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = (&Value, &Value)> + Clone {
        let keys = self.0.keys();
        let entries = keys
            .map_or(&[][..], |keys| keys.list())
            .iter()
            .zip(self.0.slots());
        entries
            .enumerate()
            .filter(move |(slot, _)| keys.is_some_and(|keys| keys.is_live(*slot)))
            .map(|(_, entry)| entry)
    }

    /// The entries in the order of their keys.
    #[inline]
    pub fn sorted(&self) -> impl Iterator<Item = (&Value, &Value)> {
        let (order, keys) = self
            .0
            .keys()
            .map_or((&[][..], &[][..]), |keys| (keys.sorted(), keys.list()));
        order
            .iter()
            .map(|&slot| (&keys[slot as usize], &self.0.slots()[slot as usize]))
    }

    /// The value of a key.
    #[inline]
    pub fn get(&self, key: &Value) -> Option<&Value> {
        self.0.slots().get(self.0.keys()?.find(key)?)
    }

    /// How many entries there are.
    #[inline]
    pub fn count(&self) -> usize {
        self.0.keys().map_or(0, |keys| keys.len())
    }
}

impl ObjectBuilder {
    /// A builder with room for `capacity` entries.
    #[inline]
    pub fn with_capacity(capacity: usize) -> Self {
        let values = if capacity == 0 {
            Array::new()
        } else {
            Array::with_capacity(capacity)
        };
        Self {
            keys: SmallVec::with_capacity(capacity),
            values,
        }
    }

    /// Adds an entry.
    #[inline(always)]
    pub fn push(&mut self, key: Value, value: Value) {
        self.keys.push(key);
        self.values.push(value);
    }

    /// The object.
    #[inline]
    pub fn finish(self) -> Object {
        let mut object = Object::new();
        if !self.keys.is_empty() {
            match Keys::of(&self.keys, &[]) {
                Some(keys) => object.0 = self.values.0.into_keyed(keys),
                None => self
                    .keys
                    .iter()
                    .zip(self.values)
                    .for_each(|(key, value)| object.insert(key, value)),
            }
        }
        object
    }
}
