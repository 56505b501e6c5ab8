//! Python objects as values, by way of a flat copy that any thread can read without the lock.
//!
//! It takes what `json.dumps` takes, and gives what jq would have parsed from that text. Parts are in post-order, so
//! neither direction recurses:
//!
//! ```text
//! {"a": [1, None]}   ──▶   String("a")  Int(1)  Null  Array(2)  Object(1)
//! ```

use std::ops::Range;

use forq::{Array, Object, Value};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyIterator, PyList, PyString, PyTuple};

use crate::depth;
use crate::numbers::{digits_of_int, write_float};

/// A copy of some Python objects.
#[derive(Default)]
pub struct Snapshot {
    parts: Vec<Part>,
    /// The text that parts refer to.
    text: String,
    /// Where in `parts` each object ends.
    ends: Vec<usize>,
}

enum Part {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Digits(Range<usize>),
    String(Range<usize>),
    Array(usize),
    Object(usize),
}

/// A container that is being copied.
struct Open<'py> {
    container: Bound<'py, PyAny>,
    children: Children<'py>,
    count: usize,
}

enum Children<'py> {
    List(<Bound<'py, PyList> as IntoIterator>::IntoIter),
    Dict(<Bound<'py, PyDict> as IntoIterator>::IntoIter),
    /// Of a tuple, or of a subclass, which may have its own idea of its children.
    Elements(Bound<'py, PyIterator>),
    Pairs(Bound<'py, PyIterator>),
}

impl Snapshot {
    /// A copy of one object.
    pub fn of(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut snapshot = Self {
            parts: Vec::with_capacity(32),
            text: String::with_capacity(256),
            ends: Vec::new(),
        };
        snapshot.push(object)?;
        Ok(snapshot)
    }

    /// Adds a copy of an object. After an error the snapshot is of no use.
    pub fn push(&mut self, object: &Bound<'_, PyAny>) -> PyResult<()> {
        let mut path = Vec::new();
        self.start(object.clone(), &mut path)?;
        while let Some(open) = path.last_mut() {
            if let Some(child) = self.next_child(&mut open.children)? {
                open.count += 1;
                self.start(child, &mut path)?;
                continue;
            }
            self.parts.push(match open.children {
                Children::List(_) | Children::Elements(_) => Part::Array(open.count),
                Children::Dict(_) | Children::Pairs(_) => Part::Object(open.count),
            });
            path.pop();
        }
        self.ends.push(self.parts.len());
        Ok(())
    }

    /// Copies a scalar, or opens a container.
    fn start<'py>(&mut self, object: Bound<'py, PyAny>, path: &mut Vec<Open<'py>>) -> PyResult<()> {
        let children = if let Ok(dict) = object.cast_exact::<PyDict>() {
            Children::Dict(dict.iter())
        } else if let Ok(list) = object.cast_exact::<PyList>() {
            Children::List(list.iter())
        } else if let Some(part) = self.scalar(&object)? {
            self.parts.push(part);
            return Ok(());
        } else if object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>() {
            Children::Elements(object.try_iter()?)
        } else if let Ok(dict) = object.cast::<PyDict>() {
            if dict.is_empty() {
                Children::Dict(dict.iter())
            } else {
                Children::Pairs(dict.call_method0("items")?.try_iter()?)
            }
        } else {
            let name = object.get_type().name()?;
            let message = format!("Object of type {name} is not JSON serializable");
            return Err(PyTypeError::new_err(message));
        };
        // Floyd's test: on a path that goes round a cycle, some container is also the one halfway up.
        let halfway = path.get(path.len() / 2);
        if halfway.is_some_and(|open| open.container.is(&object)) {
            return Err(PyValueError::new_err("Circular reference detected"));
        }
        depth::check(path.len())?;
        path.push(Open {
            container: object,
            children,
            count: 0,
        });
        Ok(())
    }

    /// The next child of a container. If it has a key, that is copied now.
    fn next_child<'py>(
        &mut self,
        children: &mut Children<'py>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        let pair = match children {
            Children::List(items) => return Ok(items.next()),
            Children::Elements(items) => return items.next().transpose(),
            Children::Dict(pairs) => pairs.next(),
            Children::Pairs(pairs) => pairs.next().map(|pair| pair?.extract()).transpose()?,
        };
        let Some((key, child)) = pair else {
            return Ok(None);
        };
        self.push_key(&key)?;
        Ok(Some(child))
    }

    fn push_key(&mut self, key: &Bound<'_, PyAny>) -> PyResult<()> {
        let start = self.text.len();
        match self.scalar(key)? {
            Some(Part::String(_) | Part::Digits(_)) => {}
            Some(Part::Null) => self.text.push_str("null"),
            Some(Part::Bool(truth)) => self.text.push_str(&truth.to_string()),
            Some(Part::Int(int)) => self.text.push_str(itoa::Buffer::new().format(int)),
            Some(Part::Float(float)) => write_float(&mut self.text, float),
            _ => {
                let name = key.get_type().name()?;
                let message = format!("keys must be str, int, float, bool or None, not {name}");
                return Err(PyTypeError::new_err(message));
            }
        }
        self.parts.push(Part::String(start..self.text.len()));
        Ok(())
    }

    fn scalar(&mut self, object: &Bound<'_, PyAny>) -> PyResult<Option<Part>> {
        let part = if let Ok(string) = object.cast::<PyString>() {
            Part::String(match string.to_str() {
                Ok(text) => self.store(text),
                Err(_) => self.store(&join_surrogates(string)?),
            })
        } else if object.is_none() {
            Part::Null
        } else if let Ok(truth) = object.cast::<PyBool>() {
            Part::Bool(truth.is_true())
        } else if object.is_instance_of::<PyInt>() {
            match object.extract() {
                Ok(int) => Part::Int(int),
                Err(_) => Part::Digits(self.store(&digits_of_int(object)?)),
            }
        } else if let Ok(float) = object.cast::<PyFloat>() {
            Part::Float(float.value())
        } else {
            return Ok(None);
        };
        Ok(Some(part))
    }

    fn store(&mut self, text: &str) -> Range<usize> {
        let start = self.text.len();
        self.text.push_str(text);
        start..self.text.len()
    }

    fn parts_of(&self, index: usize) -> Option<&[Part]> {
        let end = *self.ends.get(index)?;
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        Some(&self.parts[start..end])
    }

    /// How many keys and values there are within one of the objects.
    pub fn size(&self, index: usize) -> usize {
        self.parts_of(index).map_or(0, <[Part]>::len)
    }

    /// The value of one of the objects, for this thread.
    pub fn value(&self, index: usize) -> Option<Value> {
        let parts = self.parts_of(index)?;
        let mut done: Vec<Value> = Vec::with_capacity(parts.len().min(64));
        let mut digits = String::new();
        for part in parts {
            // Numbers are made from their digits, since jq keeps those: `1.0 | tostring` is "1.0".
            let value = match part {
                Part::Null => Value::NULL,
                Part::Bool(truth) => (*truth).into(),
                Part::Int(int) => forq::parse_number(itoa::Buffer::new().format(*int))?,
                Part::Float(float) => {
                    digits.clear();
                    write_float(&mut digits, *float);
                    forq::parse_number(&digits)?
                }
                Part::Digits(range) => forq::parse_number(&self.text[range.clone()])?,
                Part::String(range) => self.text[range.clone()].into(),
                Part::Array(len) => Array::from_iter(done.drain(done.len() - len..)).into(),
                Part::Object(len) => {
                    let mut children = done.drain(done.len() - 2 * len..);
                    let mut next = || children.next().unwrap_or_default();
                    Object::from_iter((0..*len).map(|_| (next(), next()))).into()
                }
            };
            done.push(value);
        }
        done.pop()
    }
}

/// The value of one object.
pub fn to_value(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    Ok(Snapshot::of(object)?.value(0).unwrap_or_default())
}

/// A string with surrogates, as jq reads their escapes: it joins a pair, replaces a lone low one, and refuses a high one.
fn join_surrogates(string: &Bound<'_, PyString>) -> PyResult<String> {
    let str_type = string.py().get_type::<PyString>();
    let encoded = str_type.call_method1("encode", (string, "utf-16-le", "surrogatepass"))?;
    let (pairs, _) = encoded.cast::<PyBytes>()?.as_bytes().as_chunks();
    let units = pairs.iter().copied().map(u16::from_le_bytes);
    char::decode_utf16(units)
        .map(|decoded| match decoded {
            Ok(character) => Ok(character),
            Err(lone) if lone.unpaired_surrogate() >= 0xDC00 => Ok(char::REPLACEMENT_CHARACTER),
            Err(_) => Err(PyValueError::new_err(
                r"parse error: Invalid \uXXXX\uXXXX surrogate pair escape",
            )),
        })
        .collect()
}
