//! The grammar of `--stream`: `[path, leaf]` for each leaf, and `[path]` after a container's last.
//!
//! jq checks other things here than when it builds values, and in other words.

use super::{Grammar, Step};
use crate::{Array, Object, Value};

#[derive(Clone, Copy, Default, PartialEq)]
enum Seen {
    #[default]
    Nothing,
    Opening,
    Colon,
    Comma,
    Value,
}

enum Level {
    Index(usize),
    BeforeKey,
    Key(Value),
}

#[derive(Default)]
pub struct Events {
    path: Vec<Level>,
    seen: Seen,
    held: Option<Value>,
    event: Option<Value>,
    /// A container's end makes two events at once: its last leaf, then this.
    closing: Option<Value>,
    /// Where the last error struck.
    pub abandoned_path: Option<Value>,
}

impl Events {
    pub fn is_empty(&self) -> bool {
        self.path.is_empty() && self.closing.is_none()
    }

    fn path(&self) -> Value {
        let step = |level: &Level| match level {
            Level::Index(index) => Value::from(*index),
            Level::BeforeKey => Value::NULL,
            Level::Key(key) => key.clone(),
        };
        Array::from_fn(self.path.len(), |depth| step(&self.path[depth])).into()
    }

    fn leaf(&self, value: Value) -> Option<Value> {
        Some(Array::from([self.path(), value]).into())
    }

    fn open(&mut self, level: Level, after_brace: &'static str, after_comma: &'static str) -> Step {
        match (self.seen, self.path.last()) {
            (Seen::Opening, Some(Level::BeforeKey)) => return Err(after_brace),
            (Seen::Comma, Some(Level::BeforeKey)) => return Err(after_comma),
            _ => {}
        }
        self.path.push(level);
        self.seen = Seen::Opening;
        Ok(())
    }

    fn close(&mut self, empty: impl FnOnce() -> Value) {
        if self.seen == Seen::Opening {
            self.path.pop();
            self.event = self.leaf(empty());
        } else {
            let path = self.path();
            self.event = self
                .held
                .take()
                .map(|value| Array::from([path.clone(), value]).into());
            self.closing = Some(Array::from([path]).into());
            self.path.pop();
        }
        self.seen = if self.path.is_empty() {
            Seen::Nothing
        } else {
            Seen::Value
        };
    }
}

impl Grammar for Events {
    #[inline]
    fn scalar(&mut self, value: Value) -> Step {
        if self.seen == Seen::Value {
            return Err("Expected separator between values");
        }
        self.seen = if self.path.is_empty() {
            Seen::Nothing
        } else {
            Seen::Value
        };
        self.held = Some(value);
        Ok(())
    }

    #[inline]
    fn punctuation(&mut self, byte: u8) -> Step {
        match (byte, self.path.last_mut(), self.seen) {
            // jq lets an array follow a container without a comma.
            (b'[', ..) if self.held.is_some() => return Err("Expected a separator between values"),
            (b'{', _, Seen::Value) => return Err("Expected a separator between values"),
            (b'[', ..) => self.open(
                Level::Index(0),
                "Expected string key after '{', not '['",
                "Expected string key after ',' in object, not '['",
            )?,
            (b'{', ..) => self.open(
                Level::BeforeKey,
                "Expected string key after '{', not '{'",
                "Expected string key after ',' in object, not '{'",
            )?,

            (b':', None | Some(Level::Index(_)), _) => return Err("':' not as part of an object"),
            (b':', Some(level), _) => {
                let key = self.held.take().ok_or("Expected string key before ':'")?;
                if key.as_string().is_none() {
                    return Err("Object keys must be strings");
                }
                *level = Level::Key(key);
                self.seen = Seen::Colon;
            }

            (b',', Some(Level::BeforeKey), Seen::Value) => {
                return Err("Objects must consist of key:value pairs");
            }
            (b',', Some(level), Seen::Value) => {
                let next = if let Level::Index(index) = level {
                    Level::Index(*index + 1)
                } else {
                    Level::BeforeKey
                };
                self.event = self.held.take().and_then(|value| self.leaf(value));
                self.path.pop();
                self.path.push(next);
                self.seen = Seen::Comma;
            }
            (b',', ..) => return Err("Expected value before ','"),

            (b']', None, _) => return Err("Unmatched ']' at the top-level"),
            (b']', _, Seen::Comma) => return Err("Expected another array element"),
            (b']', Some(Level::Index(_)), _) => self.close(|| Array::new().into()),
            (b']', ..) => return Err("Unmatched ']' in the middle of an object"),

            (_, None, _) => return Err("Unmatched '}' at the top-level"),
            (_, _, Seen::Comma) => return Err("Expected another key:value pair"),
            (_, Some(Level::Index(_)), _) => return Err("Unmatched '}' in the middle of an array"),
            (_, Some(Level::BeforeKey), Seen::Value) => {
                return Err("Objects must consist of key:value pairs");
            }
            (_, _, Seen::Colon) => return Err("Missing value in key:value pair"),
            _ => self.close(|| Object::new().into()),
        }
        Ok(())
    }

    #[inline]
    fn output(&mut self) -> Option<Value> {
        if self.path.is_empty() && self.held.is_some() {
            return self.held.take().and_then(|value| self.leaf(value));
        }
        self.event.take().or_else(|| self.closing.take())
    }

    fn depth(&self) -> usize {
        self.path.len()
    }

    fn held(&self) -> Option<&Value> {
        self.held.as_ref()
    }

    fn is_cut_short(&self, _: bool, _: bool) -> bool {
        !self.path.is_empty()
    }

    fn reset(&mut self) {
        *self = Self {
            abandoned_path: Some(self.path()),
            ..Self::default()
        };
    }
}
