//! What any value can be asked, and how values are made from Rust's types.

use crate::repr::tag;
use crate::{Array, Error, Kind, Result, Str, Value, View, json};
use std::fmt;

impl Value {
    /// `null`.
    pub const NULL: Self = Self::inline(tag::NULL, 0, 0);

    /// This value, to match on.
    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        if let Some(number) = self.as_number() {
            View::Number(number)
        } else if let Some(string) = self.as_string() {
            View::String(string)
        } else if let Some(array) = self.as_array() {
            View::Array(array)
        } else if let Some(object) = self.as_object() {
            View::Object(object)
        } else if self.is_null() {
            View::Null
        } else {
            View::Bool(self.is_truthy())
        }
    }

    /// What `type` says.
    #[inline]
    pub fn type_name(&self) -> &'static str {
        [
            "null", "boolean", "boolean", "number", "string", "array", "object",
        ][self.kind() as usize]
    }

    /// Whether this is `null`.
    #[inline(always)]
    pub fn is_null(&self) -> bool {
        self.tag() == tag::NULL
    }

    /// Whether this is neither `null` nor `false`.
    #[inline(always)]
    pub fn is_truthy(&self) -> bool {
        self.tag() > tag::FALSE
    }
}

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Value {
    /// This value's kind.
    #[inline(always)]
    pub fn kind(&self) -> Kind {
        use Kind::*;
        const KINDS: &[Kind; 8] = &[Null, Null, False, True, Number, String, Array, Object];
        let class = (self.tag() & tag::CLASS) >> 4;
        let rank = if class == 0 { self.tag() } else { class + 3 };
        KINDS[rank as usize & 7]
    }

    /// What `type` says, as a value.
    #[inline(always)]
    pub fn type_value(&self) -> Value {
        const fn word(name: &str) -> u64 {
            let mut word = 0;
            let mut at = 0;
            while at < name.len() {
                word |= (name.as_bytes()[at] as u64) << (8 * at + 8);
                at += 1;
            }
            word | at as u64
        }
        const NAMES: &[u64; 7] = &[
            word("null"),
            word("boolean"),
            word("boolean"),
            word("number"),
            word("string"),
            word("array"),
            word("object"),
        ];
        let name = NAMES[self.kind() as usize];
        Self::inline(tag::SHORT | (name as u8 & 7), name >> 8, 0)
    }

    /// The bytes of a string.
    #[inline(always)]
    pub fn as_bytes(&self) -> Option<&[u8]> {
        self.as_string().map(Str::as_bytes)
    }

    /// An equal value that does not keep the text around it in memory.
    #[inline]
    pub fn detached(self) -> Self {
        crate::lazy::scanned::detach(self)
    }

    /// Moves the value out, leaving `null`.
    #[inline(always)]
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::NULL)
    }

    /// jq's `length`.
    #[inline]
    pub fn length(&self) -> Result<Value> {
        Ok(match self.view() {
            View::Array(array) => array.len().into(),
            View::Object(object) => object.len().into(),
            View::String(string) => string.char_count().into(),
            View::Null => 0.into(),
            View::Number(number) => number.magnitude(),
            View::Bool(_) => return Err(Error::about(self, "has no length")),
        })
    }

    /// A string as it is, and anything else as JSON text: jq's `tostring`.
    #[inline]
    pub fn into_text(self) -> Str {
        self.into_string().unwrap_or_else(|other| other.to_json())
    }

    /// This value as compact JSON text: jq's `tojson`.
    pub fn to_json(&self) -> Str {
        match self.as_int() {
            Some(integer) => itoa::Buffer::new().format(integer).into(),
            None => Str::build(|text| json::write(text, self, &json::Style::COMPACT)),
        }
    }
}

impl Default for Value {
    #[inline(always)]
    fn default() -> Self {
        Self::NULL
    }
}

impl From<bool> for Value {
    #[inline(always)]
    fn from(value: bool) -> Self {
        Self::inline(tag::FALSE + value as u8, 0, 0)
    }
}

impl From<&str> for Value {
    #[inline]
    fn from(text: &str) -> Self {
        Self::text(text.as_bytes())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

impl From<Vec<Value>> for Value {
    fn from(mut items: Vec<Value>) -> Self {
        Array::from_fn(items.len(), |index| items[index].take()).into()
    }
}

/// Compact JSON text.
impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.to_json().to_str())
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
