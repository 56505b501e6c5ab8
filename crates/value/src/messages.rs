//! jq's wording for errors that quote a value.

use crate::{Error, Str, Value, View, json};

/// jq quotes at most this many bytes of a value in a message.
const QUOTED_MAX: usize = 29;

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Error {
    /// A message in which each `{}` stands for the next value's type and quotation, as in `number (1)`, and each
    /// `{:q}` for the quotation alone. The first value is the culprit.
    #[cold]
    pub fn describing(template: &str, values: &[&Value]) -> Self {
        let message = Str::build(|text| {
            let mut rest = template.as_bytes();
            for value in values {
                let Some(open) = rest.iter().position(|&byte| byte == b'{') else {
                    break;
                };
                text.extend_from_slice(&rest[..open]);
                rest = match rest[open..].strip_prefix(b"{:q}") {
                    Some(after) => {
                        quote(text, value);
                        after
                    }
                    None => {
                        describe(text, value);
                        &rest[open + 2..]
                    }
                };
            }
            text.extend_from_slice(rest);
        });
        let error = Self::new(message);
        match values.first() {
            Some(culprit) => error.blaming(culprit),
            None => error,
        }
    }

    /// A message such as `number (1) has no keys`.
    #[cold]
    pub fn about(value: &Value, complaint: &str) -> Self {
        Self::describing(&["{} ", complaint].concat(), &[value])
    }

    /// A message such as `number (1) and string ("a") cannot be added`.
    #[cold]
    pub fn about_pair(left: &Value, right: &Value, complaint: &str) -> Self {
        Self::describing(&["{} and {} ", complaint].concat(), &[left, right])
    }

    /// The error of `.[]` on something that is not a container.
    #[cold]
    pub fn not_iterable(value: &Value) -> Self {
        Self::describing("Cannot iterate over {}", &[value])
    }

    /// The error of `.[key]` where the types do not fit.
    #[cold]
    pub fn not_indexable(container: &Value, key: &Value) -> Self {
        let message = Str::build(|text| {
            for part in ["Cannot index ", container.type_name(), " with "] {
                text.extend_from_slice(part.as_bytes());
            }
            describe(text, key);
        });
        Self::new(message).blaming(container)
    }
}

fn describe(text: &mut Vec<u8>, value: &Value) {
    text.extend_from_slice(value.type_name().as_bytes());
    text.extend_from_slice(b" (");
    quote(text, value);
    text.push(b')');
}

/// Writes a value as JSON. A long one is cut at a character, and keeps its closing delimiter.
fn quote(text: &mut Vec<u8>, value: &Value) {
    let start = text.len();
    write_start(text, value, start + QUOTED_MAX + 1);
    if text.len() - start > QUOTED_MAX {
        let closer: &[u8] = match text[start] {
            b'"' => b"\"",
            b'[' => b"]",
            b'{' => b"}",
            _ => b"",
        };
        let mut end = start + QUOTED_MAX - 3 - closer.len();
        while end > start && text[end] & 0xC0 == 0x80 {
            end -= 1;
        }
        text.truncate(end);
        text.extend_from_slice(b"...");
        text.extend_from_slice(closer);
    }
}

/// Writes a value as JSON, at least until the text is `end` bytes long. What follows that may be anything, so a long
/// string costs nothing, wherever in the value it is.
fn write_start(text: &mut Vec<u8>, value: &Value, end: usize) {
    if text.len() >= end {
        return;
    }
    match value.view() {
        View::Array(_) if !value.is_lazy() => {
            text.push(b'[');
            for (index, item) in value.slots().iter().enumerate() {
                if text.len() >= end {
                    break;
                } else if index > 0 {
                    text.push(b',');
                }
                write_start(text, item, end);
            }
            text.push(b']');
        }
        View::Object(object) if !value.is_lazy() => {
            text.push(b'{');
            for (index, (key, item)) in object.entries().iter().enumerate() {
                if text.len() >= end {
                    break;
                } else if index > 0 {
                    text.push(b',');
                }
                write_start(text, key, end);
                text.push(b':');
                write_start(text, item, end);
            }
            text.push(b'}');
        }
        _ => json::write_start(text, value, end - text.len()),
    }
}
