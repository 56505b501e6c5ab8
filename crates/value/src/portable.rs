//! Values that cross threads.

use crate::number::{BigInt, Form};
use crate::{Array, Object, Str, Value, View};

/// A deep copy of a value that is `Send` and `Sync`, from which any thread can make its own [`Value`].
#[derive(Clone)]
pub struct Portable(Vec<Part>);

/// Parts are in post-order, so that neither direction recurses.
#[derive(Clone)]
enum Part {
    Inline { head: u64, data: u64 },
    Literal(Box<[u8]>),
    Big(BigInt),
    Text(Box<[u8]>),
    Bytes(Box<[u8]>),
    Array(usize),
    Object(usize),
}

impl Portable {
    /// Copies a value.
    pub fn new(value: &Value) -> Self {
        let mut parts = Vec::new();
        let mut pending = vec![value.clone()];
        while let Some(value) = pending.pop() {
            let inline = Part::Inline {
                head: value.head(),
                data: value.data(),
            };
            parts.push(match value.view() {
                View::Number(number) => match number.form() {
                    Form::Literal(literal) => Part::Literal(literal.text().into()),
                    Form::Big(big) => Part::Big(big.clone()),
                    _ => inline,
                },
                View::String(string) if string.is_binary() => Part::Bytes(string.as_bytes().into()),
                View::String(string) if value.is_counted() => Part::Text(string.as_bytes().into()),
                View::Array(array) => {
                    pending.extend(array.iter());
                    Part::Array(array.len())
                }
                View::Object(object) => {
                    let entries = object.entries();
                    pending.extend(
                        entries
                            .iter()
                            .flat_map(|(key, value)| [key.clone(), value.clone()]),
                    );
                    Part::Object(entries.count())
                }
                _ => inline,
            });
        }
        parts.reverse();
        Self(parts)
    }

    /// A value for this thread.
    pub fn to_value(&self) -> Value {
        let mut done: Vec<Value> = Vec::new();
        for part in &self.0 {
            let value = match part {
                Part::Inline { head, data } => Value::inline(*head as u8, head >> 8, *data),
                Part::Literal(text) => crate::number::Literal::parse(text).unwrap_or_default(),
                Part::Big(big) => Value::from_big(big.clone()),
                Part::Text(bytes) => Str::from_bytes(bytes).into(),
                Part::Bytes(bytes) => Str::binary(bytes).into(),
                Part::Array(len) => done.drain(done.len() - len..).collect::<Array>().into(),
                Part::Object(len) => {
                    let mut parts = done.drain(done.len() - 2 * len..);
                    std::iter::from_fn(|| parts.next().zip(parts.next()))
                        .collect::<Object>()
                        .into()
                }
            };
            done.push(value);
        }
        done.pop().unwrap_or_default()
    }
}

impl std::fmt::Debug for Portable {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.to_value().fmt(formatter)
    }
}
