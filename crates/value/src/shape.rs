//! Making many objects that have the same keys.

use crate::repr::Keys;
use crate::{Object, Value};
use std::rc::Rc;

/// A list of distinct keys, from which objects are made without looking at the keys again.
#[derive(Clone)]
pub struct Shape(Rc<Keys>);

impl Shape {
    /// The shape with these keys, or `None` if one repeats.
    pub fn new(keys: &[Value]) -> Option<Self> {
        Keys::of(keys, &[]).map(Self)
    }

    /// An object with `value(0)` for the first key, `value(1)` for the second, and so on.
    #[inline(always)]
    pub fn build(&self, value: impl FnMut(usize) -> Value) -> Object {
        Object(Value::from_slots(
            Some(self.0.clone()),
            self.0.list().len(),
            0,
            value,
        ))
    }
}
