//! The kinds of value.

use crate::{Array, Number, Object, Str};

/// The kinds of value, in jq's sorting order. As in jq, `false` and `true` are two kinds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
pub enum Kind {
    Null,
    False,
    True,
    Number,
    String,
    Array,
    Object,
}

/// A borrowed value, to match on.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub enum View<'a> {
    Null,
    Bool(bool),
    Number(&'a Number),
    String(&'a Str),
    Array(&'a Array),
    Object(&'a Object),
}
