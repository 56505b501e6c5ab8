//! The grammar that builds whole values.

use super::{Grammar, Step};
use crate::{Array, MAX_DEPTH, Object, Shape, Value};
use smallvec::SmallVec;

/// A container that is being read, and where its values start in [`Tree::values`].
#[derive(Clone, Copy)]
enum Open {
    Array(usize),
    Object(usize),
    /// A key that waits for its value. jq counts it as a level of depth.
    Key,
}

/// The children of all open containers share two stacks, so that each container is allocated once, at its end.
#[derive(Default)]
pub struct Tree {
    stack: SmallVec<[Open; 8]>,
    keys: SmallVec<[Value; 16]>,
    values: SmallVec<[Value; 16]>,
    held: Option<Value>,
    /// How many entries `stack` may have beyond jq's limit.
    allowance: usize,
}

impl Tree {
    pub fn new(deep_objects: bool) -> Self {
        Self {
            allowance: if deep_objects { MAX_DEPTH } else { 0 },
            ..Self::default()
        }
    }

    fn open(&mut self, container: Open) -> Step {
        if self.stack.len() >= MAX_DEPTH + self.allowance {
            return Err("Exceeds depth limit for parsing");
        }
        if self.held.is_some() {
            return Err("Expected separator between values");
        }
        self.stack.push(container);
        Ok(())
    }

    #[inline(always)]
    fn end_pair(&mut self, value: Value) -> Step {
        let Some(Open::Key) = self.stack.pop() else {
            return Err("Objects must consist of key:value pairs");
        };
        self.values.push(value);
        Ok(())
    }

    fn object(&mut self, start: usize) -> Object {
        let values = &mut self.values[start..];
        let first_key = self.keys.len() - values.len();
        let keys = &self.keys[first_key..];
        let object = match Shape::new(keys) {
            Some(shape) if !keys.is_empty() => shape.build(|slot| values[slot].take()),
            _ => keys
                .iter()
                .cloned()
                .zip(values.iter_mut().map(Value::take))
                .collect(),
        };
        self.keys.truncate(first_key);
        self.values.truncate(start);
        object
    }
}

impl Grammar for Tree {
    #[inline]
    fn scalar(&mut self, value: Value) -> Step {
        if self.held.is_some() {
            return Err("Expected separator between values");
        }
        self.held = Some(value);
        Ok(())
    }

    #[inline(always)]
    fn punctuation(&mut self, byte: u8) -> Step {
        match byte {
            b'[' => self.open(Open::Array(self.values.len()))?,
            b'{' => self.open(Open::Object(self.values.len()))?,
            b':' => {
                let key = self.held.take().ok_or("Expected string key before ':'")?;
                if !matches!(self.stack.last(), Some(Open::Object(_))) {
                    return Err("':' not as part of an object");
                }
                if key.as_string().is_none() {
                    return Err("Object keys must be strings");
                }
                self.stack.push(Open::Key);
                self.keys.push(key);
            }
            b',' => {
                let value = self.held.take().ok_or("Expected value before ','")?;
                match self.stack.last() {
                    Some(Open::Array(_)) => self.values.push(value),
                    _ => self.end_pair(value)?,
                }
            }
            b']' => {
                let Some(Open::Array(start)) = self.stack.pop() else {
                    return Err("Unmatched ']'");
                };
                match self.held.take() {
                    Some(value) => self.values.push(value),
                    None if self.values.len() == start => {}
                    None => return Err("Expected another array element"),
                }
                let items = &mut self.values[start..];
                self.held = Some(Array::from_fn(items.len(), |index| items[index].take()).into());
                self.values.truncate(start);
            }
            _ => {
                let last = self.held.take().filter(|_| !self.stack.is_empty());
                let ends_pair = last
                    .map(|value| self.end_pair(value))
                    .transpose()?
                    .is_some();
                let Some(Open::Object(start)) = self.stack.pop() else {
                    return Err("Unmatched '}'");
                };
                if !ends_pair && self.values.len() > start {
                    return Err("Expected another key-value pair");
                }
                self.held = Some(self.object(start).into());
            }
        }
        Ok(())
    }

    #[inline]
    fn output(&mut self) -> Option<Value> {
        if self.stack.is_empty() {
            self.held.take()
        } else {
            None
        }
    }

    fn depth(&self) -> usize {
        self.stack.len()
    }

    fn held(&self) -> Option<&Value> {
        self.held.as_ref()
    }

    fn is_cut_short(&self, after_space: bool, in_token: bool) -> bool {
        !after_space && (in_token || !self.stack.is_empty())
    }

    fn reset(&mut self) {
        *self = Self::default();
    }
}
