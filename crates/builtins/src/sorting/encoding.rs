//! Keys as bytes that order as the keys do.
//!
//! ```text
//! null, false, true      kind
//! a number               kind, 8 bytes of its word
//! a string               kind, its bytes with 0 and 1 escaped, END
//! an array               kind, its elements, END
//! an object              kind, its keys in order, END, their values, END
//! ```

use forq_value::{Value, View};
use std::cell::RefCell;

/// Deeper keys are compared instead.
const MAX_DEPTH: usize = 16;
/// A double tells apart all literals of up to this many digits.
const EXACT_DIGITS: usize = 15;

/// Lower than any kind, so that a list sorts before its longer self.
const END: u8 = 0;
const ESCAPE: u8 = 1;

/// An integer that orders as the number's double does. NaN, which is below even itself, has none.
#[inline]
pub fn number_word(value: &Value) -> Option<u64> {
    const SIGN: u64 = 1 << 63;
    let number = value.as_f64().filter(|number| !number.is_nan())?;
    // Adding zero makes the two zeros one.
    let bits = (number + 0.0).to_bits();
    Some(if bits & SIGN == 0 { bits | SIGN } else { !bits })
}

/// The keys' encodings, one after another.
pub struct Encoded {
    bytes: Vec<u8>,
    /// Where each starts, and where the last ends.
    bounds: Vec<u32>,
}

impl Encoded {
    /// `None` if some key has no encoding, or if they take 4 GB.
    pub fn new(keys: impl Iterator<Item = Value>, len: usize) -> Option<Encoded> {
        let mut encoded = Encoded {
            bytes: Vec::with_capacity(len * size_of::<Value>()),
            bounds: Vec::with_capacity(len + 1),
        };
        encoded.bounds.push(0);
        for key in keys {
            encode(&key, &mut encoded.bytes)?;
            encoded.bounds.push(encoded.bytes.len().try_into().ok()?);
        }
        Some(encoded)
    }

    pub fn key(&self, index: usize) -> &[u8] {
        &self.bytes[self.bounds[index] as usize..self.bounds[index + 1] as usize]
    }
}

/// Whether a number may have digits that its double has lost.
#[inline]
pub fn is_long_literal(value: &Value) -> bool {
    thread_local!(static TEXT: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });
    let Some(number) = value.as_number().filter(|_| value.as_computed().is_none()) else {
        return false;
    };
    TEXT.with_borrow_mut(|text| {
        text.clear();
        number.write(text);
        text.len() > EXACT_DIGITS || text.contains(&b'E')
    })
}

/// Appends a key's encoding. `None` if it has none.
#[inline]
pub fn encode(key: &Value, bytes: &mut Vec<u8>) -> Option<()> {
    push(bytes, key, 0)
}

fn push(bytes: &mut Vec<u8>, value: &Value, depth: usize) -> Option<()> {
    bytes.push(END + 1 + value.kind() as u8);
    match value.view() {
        View::Null | View::Bool(_) => return Some(()),
        View::Number(_) if is_long_literal(value) => return None,
        View::Number(_) => {
            bytes.extend(number_word(value)?.to_be_bytes());
            return Some(());
        }
        View::String(text) => push_text(bytes, text.as_bytes()),
        _ if depth == MAX_DEPTH => return None,
        View::Array(array) => {
            for item in array.iter() {
                push(bytes, &item, depth + 1)?;
            }
        }
        View::Object(object) => {
            let entries = object.entries();
            for (key, _) in entries.sorted() {
                push(bytes, key, depth + 1)?;
            }
            bytes.push(END);
            for (_, value) in entries.sorted() {
                push(bytes, value, depth + 1)?;
            }
        }
    }
    bytes.push(END);
    Some(())
}

fn push_text(bytes: &mut Vec<u8>, text: &[u8]) {
    // Without an early exit, the test runs on many bytes at a time.
    let is_plain = text
        .iter()
        .fold(true, |is_plain, &byte| is_plain & (byte > ESCAPE));
    if is_plain {
        return bytes.extend_from_slice(text);
    }
    for &byte in text {
        if byte <= ESCAPE {
            bytes.push(ESCAPE);
        }
        bytes.push(byte);
    }
}
