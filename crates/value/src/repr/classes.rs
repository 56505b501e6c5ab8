//! The types of the values that are known to be of one class. Their methods are in the modules named for them.

use super::{Value, tag};

/// A number.
#[derive(Clone)]
#[repr(transparent)]
pub struct Number(pub(crate) Value);

/// A string. In jq's dialect it is always UTF-8; jaq's also has invalid text, and byte strings.
#[derive(Clone)]
#[repr(transparent)]
pub struct Str(pub(crate) Value);

/// An array. It is copied when changed only if something else refers to it.
#[derive(Clone)]
#[repr(transparent)]
pub struct Array(pub(crate) Value);

/// An object, in insertion order. It is copied when changed only if something else refers to it.
///
/// Keys are values: jq's dialect only ever stores strings, and jaq's stores anything.
#[derive(Clone)]
#[repr(transparent)]
pub struct Object(pub(crate) Value);

/// Gives each class of value its borrowed view and its conversions.
macro_rules! classes {
    ($($Class:ident, $tag:ident, $as_ref:ident, $as_mut:ident, $into:ident;)*) => {$(
        impl Value {
            #[doc = concat!("This value as a [`", stringify!($Class), "`], if it is one.")]
            #[inline(always)]
            pub fn $as_ref(&self) -> Option<&$Class> {
                // SAFETY: the class is a transparent wrapper around a value.
                (self.tag() & tag::CLASS == tag::$tag).then(|| unsafe { &*std::ptr::from_ref(self).cast() })
            }

            #[doc = concat!("This value as a [`", stringify!($Class), "`] to change, if it is one.")]
            #[inline(always)]
            pub fn $as_mut(&mut self) -> Option<&mut $Class> {
                // SAFETY: the class is a transparent wrapper around a value.
                (self.tag() & tag::CLASS == tag::$tag).then(|| unsafe { &mut *std::ptr::from_mut(self).cast() })
            }

            #[doc = concat!("This value as a [`", stringify!($Class), "`], or itself if it is something else.")]
            #[inline(always)]
            pub fn $into(self) -> Result<$Class, Value> {
                if self.tag() & tag::CLASS == tag::$tag { Ok($Class(self)) } else { Err(self) }
            }
        }

        impl From<$Class> for Value {
            #[inline(always)]
            fn from(value: $Class) -> Self {
                value.0
            }
        }

        impl AsRef<Value> for $Class {
            #[inline(always)]
            fn as_ref(&self) -> &Value {
                &self.0
            }
        }
    )*};
}

classes! {
    Number, INT, as_number, as_number_mut, into_number;
    Str, SHORT, as_string, as_string_mut, into_string;
    Array, EMPTY_ARRAY, as_array, as_array_mut, into_array;
    Object, EMPTY_OBJECT, as_object, as_object_mut, into_object;
}
