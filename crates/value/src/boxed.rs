//! The values whose block holds one Rust value. This file alone pairs each such tag with its type:
//!
//! | tag | payload |
//! | --- | --- |
//! | `LITERAL` | [`Literal`] |
//! | `BIG` | [`BigInt`] |
//! | `SCANNED_ARRAY`, `SCANNED_OBJECT` | [`OpenDocument`] |
//! | `LARGE_ARRAY`, `LARGE_OBJECT` | [`Large`] |
//! | `OPAQUE` | [`Opaque`] |
#![allow(unsafe_code)]

use crate::Value;
use crate::lazy::large::{Children, Large};
use crate::lazy::scanned::OpenDocument;
use crate::number::{BigInt, Literal};
use crate::repr::tag;
use std::any::Any;

impl Value {
    pub(crate) fn from_literal(literal: Literal) -> Self {
        // SAFETY: the table pairs this tag with this type.
        unsafe { Self::with_payload(tag::LITERAL, literal) }
    }

    #[inline(always)]
    pub(crate) fn as_literal(&self) -> Option<&Literal> {
        // SAFETY: the table pairs this tag with this type.
        (self.tag() == tag::LITERAL).then(|| unsafe { self.payload() })
    }

    pub(crate) fn from_big(integer: BigInt) -> Self {
        // SAFETY: the table pairs this tag with this type.
        unsafe { Self::with_payload(tag::BIG, integer) }
    }

    #[inline(always)]
    pub(crate) fn as_big(&self) -> Option<&BigInt> {
        // SAFETY: the table pairs this tag with this type.
        (self.tag() == tag::BIG).then(|| unsafe { self.payload() })
    }

    pub(crate) fn from_large(large: Large) -> Self {
        let tag = match large.children() {
            Children::Members => tag::LARGE_OBJECT,
            Children::Elements | Children::Entries => tag::LARGE_ARRAY,
        };
        // SAFETY: the table pairs both tags with this type.
        unsafe { Self::with_payload(tag, large) }
    }

    #[inline(always)]
    pub(crate) fn as_large(&self) -> Option<&Large> {
        let is_large = matches!(self.tag(), tag::LARGE_ARRAY | tag::LARGE_OBJECT);
        // SAFETY: the table pairs both tags with this type.
        is_large.then(|| unsafe { self.payload() })
    }

    /// A handle on a document, from which [`Value::scanned_at`] makes its containers.
    pub(crate) fn from_document(document: OpenDocument) -> Self {
        // SAFETY: the table pairs this tag with this type.
        unsafe { Self::with_payload(tag::SCANNED_ARRAY, document) }
    }

    #[inline(always)]
    fn is_scanned(&self) -> bool {
        self.tag() == tag::SCANNED_ARRAY || self.tag() == tag::SCANNED_OBJECT
    }

    /// The document of a scanned container, and its position on the tape.
    #[inline(always)]
    pub(crate) fn as_scanned(&self) -> Option<(&OpenDocument, usize)> {
        if !self.is_scanned() {
            return None;
        }
        // SAFETY: the table pairs both tags with this type.
        let document = unsafe { self.payload() };
        Some((document, self.position()))
    }

    /// Another container of this scanned container's document.
    #[inline(always)]
    pub(crate) fn scanned_at(&self, position: usize, is_object: bool) -> Self {
        assert!(self.is_scanned());
        let tag = if is_object {
            tag::SCANNED_OBJECT
        } else {
            tag::SCANNED_ARRAY
        };
        // SAFETY: the table pairs both tags with one type.
        unsafe { self.at_position(tag, position) }
    }
}

/// Any state of the runtime, kept in a slot of the machine and dropped with it. Filters never see one.
pub struct Opaque(Box<dyn Any>);

impl Opaque {
    /// A value that holds `state`.
    pub fn wrap(state: impl Any) -> Value {
        // SAFETY: the table pairs this tag with this type.
        unsafe { Value::with_payload(tag::OPAQUE, Self(Box::new(state))) }
    }

    /// Whether a value holds some state.
    #[inline]
    pub fn is_in(value: &Value) -> bool {
        value.tag() == tag::OPAQUE
    }

    /// The state that a value holds, if it is a `T`.
    #[inline]
    pub fn state<T: Any>(value: &Value) -> Option<&T> {
        if !Self::is_in(value) {
            return None;
        }
        // SAFETY: the table pairs this tag with this type.
        let opaque: &Self = unsafe { value.payload() };
        opaque.0.downcast_ref()
    }
}
