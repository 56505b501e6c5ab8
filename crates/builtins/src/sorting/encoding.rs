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
    bounds: Vec<usize>,
}

impl Encoded {
    /// `None` if some key has no encoding.
    pub fn new(keys: &[Value]) -> Option<Encoded> {
        let mut encoded = Encoded {
            bytes: Vec::with_capacity(size_of_val(keys)),
            bounds: Vec::with_capacity(keys.len() + 1),
        };
        encoded.bounds.push(0);
        for key in keys {
            encoded.push(key, 0)?;
            encoded.bounds.push(encoded.bytes.len());
        }
        Some(encoded)
    }

    pub fn key(&self, index: usize) -> &[u8] {
        &self.bytes[self.bounds[index]..self.bounds[index + 1]]
    }

    fn push(&mut self, value: &Value, depth: usize) -> Option<()> {
        self.bytes.push(END + 1 + value.kind() as u8);
        match value.view() {
            View::Null | View::Bool(_) => return Some(()),
            View::Number(number) => {
                if value.as_computed().is_none() {
                    let start = self.bytes.len();
                    number.write(&mut self.bytes);
                    let text = self.bytes.drain(start..);
                    if text.len() > EXACT_DIGITS || text.as_slice().contains(&b'E') {
                        return None;
                    }
                }
                self.bytes.extend(number_word(value)?.to_be_bytes());
                return Some(());
            }
            View::String(text) => self.push_text(text.as_bytes()),
            _ if depth == MAX_DEPTH => return None,
            View::Array(array) => {
                for item in array.items().iter() {
                    self.push(item, depth + 1)?;
                }
            }
            View::Object(object) => {
                let entries = object.entries();
                for (key, _) in entries.sorted() {
                    self.push(key, depth + 1)?;
                }
                self.bytes.push(END);
                for (_, value) in entries.sorted() {
                    self.push(value, depth + 1)?;
                }
            }
        }
        self.bytes.push(END);
        Some(())
    }

    fn push_text(&mut self, text: &[u8]) {
        // Without an early exit, the test runs on many bytes at a time.
        let is_plain = text
            .iter()
            .fold(true, |is_plain, &byte| is_plain & (byte > ESCAPE));
        if is_plain {
            return self.bytes.extend_from_slice(text);
        }
        for &byte in text {
            if byte <= ESCAPE {
                self.bytes.push(ESCAPE);
            }
            self.bytes.push(byte);
        }
    }
}
