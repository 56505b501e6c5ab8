//! Scanned objects with a few changes beside them, so that a small change costs little, and what it leaves alone is
//! still written straight from the input.
//!
//! The value is a block of slots like an array's, and is freed like one:
//!
//! ```text
//! │ original │ key │ place │ value │ key │ place │ value │ …
//!              └───── one edit ────┘
//! ```
//!
//! - `place` is the tape position of the key's value in the original, or `ADDED`. It is negated if the key is removed.
//! - A key has at most one edit that is not a removal, and that comes after any removal of it.
//! - At least one member is left.

use super::scanned;
use crate::{Object, Value};

/// An object with more edits than this is expanded.
const MAX_EDITS: usize = 8;
const SLOTS_PER_EDIT: usize = 3;
const ADDED: i64 = 0;

/// One change to the original.
pub(crate) enum Edit<'a> {
    Replaced { position: usize, value: &'a Value },
    Removed { position: usize },
    Added { value: &'a Value },
}

/// What has become of a request to change a lazy object.
pub(crate) enum Editing<T> {
    Done(T),
    /// The object must be expanded first.
    Declined,
}

/// The scanned object that the edits apply to, and each edit with its key.
pub(crate) fn parts(
    object: &Value,
) -> Option<(&Value, impl Iterator<Item = (&Value, Edit<'_>)> + Clone)> {
    let (original, slots) = object.edit_slots()?.split_first()?;
    let edits = slots.as_chunks::<SLOTS_PER_EDIT>().0.iter();
    Some((
        original,
        edits.map(|[key, place, value]| (key, edit(place, value))),
    ))
}

fn edit<'a>(place: &Value, value: &'a Value) -> Edit<'a> {
    let place = place.as_int().unwrap_or(ADDED);
    let position = place.unsigned_abs() as usize;
    match place {
        ADDED => Edit::Added { value },
        ..ADDED => Edit::Removed { position },
        _ => Edit::Replaced { position, value },
    }
}

/// Where a key's value is.
enum Place {
    /// In this slot of the edits.
    Slot(usize),
    /// At this tape position of the original.
    Original(usize),
    Nowhere,
}

/// Finds a key in an object that is scanned or edited.
#[inline]
fn find(object: &Value, key: &Value) -> Place {
    let mut original = object;
    if let Some(slots) = object.edit_slots() {
        original = &slots[0];
        let mut key_slots = (1..slots.len()).step_by(SLOTS_PER_EDIT);
        if let Some(slot) = key_slots.rfind(|&slot| slots[slot] == *key) {
            return match edit(&slots[slot + 1], &slots[slot + 2]) {
                Edit::Removed { .. } => Place::Nowhere,
                _ => Place::Slot(slot + 2),
            };
        }
    }
    scanned::member_position(original, key).map_or(Place::Nowhere, Place::Original)
}

fn original(object: &Value) -> &Value {
    object.edit_slots().map_or(object, |slots| &slots[0])
}

fn edit_count(object: &Value) -> usize {
    object
        .edit_slots()
        .map_or(0, |slots| slots.len() / SLOTS_PER_EDIT)
}

/// Whether one more edit may be made, for this key.
pub(crate) fn has_room(object: &Value, key: &Value) -> bool {
    let is_text = key.as_string().is_some_and(|key| !key.is_binary());
    is_text && original(object).as_scanned().is_some() && edit_count(object) < MAX_EDITS
}

/// Appends an edit, and gives the slot of its value.
fn push(object: &mut Value, key: &Value, place: i64, value: Value) -> usize {
    object.push_edit([key.clone(), place.into(), value]);
    edit_count(object) * SLOTS_PER_EDIT
}

pub(crate) fn member(object: &Value, key: &Value) -> Option<Value> {
    match find(object, key) {
        Place::Slot(slot) => Some(object.edit_slots()?[slot].clone()),
        Place::Original(position) => scanned::value_at(original(object), position),
        Place::Nowhere => None,
    }
}

/// The value of a key, to change. The object must [have room](has_room).
pub(crate) fn member_mut<'a>(object: &'a mut Value, key: &Value) -> Option<&'a mut Value> {
    let slot = match find(object, key) {
        Place::Slot(slot) => slot,
        Place::Original(position) => {
            let value = scanned::value_at(original(object), position)?;
            push(object, key, position as i64, value)
        }
        Place::Nowhere => return None,
    };
    object.edit_slots_mut().get_mut(slot)
}

/// Sets a key, without reading its old value. The object must [have room](has_room).
pub(crate) fn insert(object: &mut Value, key: &Value, value: Value) {
    match find(object, key) {
        Place::Slot(slot) => object.edit_slots_mut()[slot] = value,
        Place::Original(position) => _ = push(object, key, position as i64, value),
        Place::Nowhere => _ = push(object, key, ADDED, value),
    }
}

/// Removes a key, and gives its value. The object must [have room](has_room).
pub(crate) fn remove(object: &mut Value, key: &Value) -> Editing<Option<Value>> {
    let place = find(object, key);
    if let Place::Nowhere = place {
        return Editing::Done(None);
    }
    if !scanned::has_more_keys_than(original(object), edit_count(object) + 1) {
        return Editing::Declined;
    }
    match place {
        Place::Original(position) => {
            let value = scanned::value_at(original(object), position);
            push(object, key, -(position as i64), Value::NULL);
            Editing::Done(value)
        }
        Place::Slot(slot) => {
            let slots = object.edit_slots_mut();
            let place = slots[slot - 1].as_int().unwrap_or(ADDED);
            if place == ADDED {
                return Editing::Declined;
            }
            slots[slot - 1] = (-place).into();
            Editing::Done(Some(slots[slot].take()))
        }
        Place::Nowhere => Editing::Done(None),
    }
}

pub(crate) fn expand(object: &Value) -> Value {
    let Some((original, edits)) = parts(object) else {
        return object.clone();
    };
    let mut expanded = Object(scanned::expand(original));
    for (key, edit) in edits {
        match edit {
            Edit::Replaced { value, .. } | Edit::Added { value } => {
                expanded.insert(key, value.clone())
            }
            Edit::Removed { .. } => drop(expanded.remove(key)),
        }
    }
    expanded.into()
}
