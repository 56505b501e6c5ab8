//! Arrays and objects that are read on demand. Outside this crate they look like any others.
//!
//! | kind | what the value points to | made by |
//! | --- | --- | --- |
//! | [`scanned`] | a position on the tape of one document | the scan, and the packer |
//! | [`edited`] | a scanned object and a few changes to it | a change to a scanned object |
//! | [`large`] | a list of segments, each of which is scanned again when it is needed | the runtime, and a long slice |
//!
//! A lazy container is never empty. Most changes first *expand* it: one level becomes an ordinary container, whose
//! children stay lazy. The functions here choose by kind, and take a value that is not an ordinary container.

pub(crate) mod edited;
pub mod large;
pub(crate) mod scanned;

use crate::repr::{Keys, tag};
use crate::{Array, Object, Value};
use std::borrow::Cow;
use std::ops::Range;
use std::rc::Rc;

/// A longer slice is a view of its array, and is made in constant time.
const MAX_COPIED_SLICE: usize = 32;

/// How many elements or distinct keys there are.
pub(crate) fn len(container: &Value) -> usize {
    match container.as_large() {
        Some(large) => large.len(),
        None if container.edit_slots().is_some() => Object(edited::expand(container)).len(),
        None => scanned::len(container),
    }
}

pub(crate) fn element(array: &Value, index: usize) -> Option<Value> {
    match array.as_large() {
        Some(large) => large.child(index),
        None => scanned::element(array, index),
    }
}

/// Whether [`next_child`] can go through a container.
#[inline]
pub(crate) fn can_be_walked(container: &Value) -> bool {
    match container.as_scanned() {
        Some((document, start)) => !document.is_object(start) || document.has_distinct_keys(start),
        None => container.as_large().is_some(),
    }
}

/// The next element or value. `cursor` starts at zero.
#[inline]
pub(crate) fn next_child(container: &Value, cursor: &mut usize) -> Option<Value> {
    let Some(large) = container.as_large() else {
        return scanned::next_child(container, cursor);
    };
    let child = large.child(*cursor)?;
    *cursor += 1;
    Some(child)
}

#[inline(never)]
pub(crate) fn member(object: &Value, key: &Value) -> Option<Value> {
    if object.tag() == tag::SCANNED_OBJECT {
        return scanned::member(object, key);
    }
    match object.as_large() {
        Some(large) => large.member(key),
        None => edited::member(object, key),
    }
}

pub(crate) fn has_member(object: &Value, key: &Value) -> bool {
    if object.as_scanned().is_some() {
        return scanned::member_position(object, key).is_some();
    }
    member(object, key).is_some()
}

pub(crate) fn keys(object: &Value) -> Option<Rc<Keys>> {
    match object.as_large() {
        Some(large) => large.keys(),
        None if object.edit_slots().is_some() => edited::expand(object).keys().cloned(),
        None => scanned::keys(object),
    }
}

pub(crate) fn slice(array: &Array, range: Range<usize>) -> Value {
    if range.len() == array.len() {
        return array.clone().into();
    }
    match array.0.as_large() {
        Some(large) if range.len() > MAX_COPIED_SLICE => large.slice(range),
        None if range.len() > MAX_COPIED_SLICE => large::Large::slice_of(array.0.clone(), range),
        _ => {
            let element = |index| array.get(range.start + index).unwrap_or_default();
            Array::from_fn(range.len(), element).into()
        }
    }
}

impl Value {
    /// An ordinary container with the same children as this lazy one.
    pub(crate) fn expand(&self) -> Value {
        match self.as_large() {
            Some(large) => large.expand(),
            None if self.edit_slots().is_some() => edited::expand(self),
            None => scanned::expand(self),
        }
    }
}

/// The container itself, or its expansion if it is lazy.
#[inline(always)]
pub(crate) fn expanded(container: &Value) -> Cow<'_, Value> {
    if container.is_lazy() {
        Cow::Owned(container.expand())
    } else {
        Cow::Borrowed(container)
    }
}
