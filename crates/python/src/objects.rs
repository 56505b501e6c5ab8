//! Values as Python objects.

use std::cell::Cell;

use forq::{Dialect, Value, View};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString};

use crate::depth;
use crate::lock::CollectorPause;
use crate::numbers::{PythonNumber, int_of_digits};

const KEY_SLOTS: usize = 1024;
const MAX_CACHED_KEY_BYTES: usize = 64;

/// Recent keys, each in the slot that its hash picks. Sharing one `str` saves making it, hashing it and keeping it.
type Keys = Vec<Option<(Box<[u8]>, Py<PyString>)>>;

thread_local!(static KEYS: Cell<Keys> = const { Cell::new(Vec::new()) });

/// Makes Python objects. No Python code may run while one exists.
pub struct Converter<'py> {
    py: Python<'py>,
    dialect: Dialect,
    keys: Keys,
    /// New objects are neither garbage nor in cycles, and looking them over would take longer than making them.
    _pause: CollectorPause<'py>,
}

impl<'py> Converter<'py> {
    pub fn new(py: Python<'py>, dialect: Dialect) -> Self {
        let mut keys = KEYS.try_with(Cell::take).unwrap_or_default();
        keys.resize_with(KEY_SLOTS, || None);
        Self {
            py,
            dialect,
            keys,
            _pause: CollectorPause::new(py),
        }
    }

    pub fn convert(&mut self, value: &Value) -> PyResult<Bound<'py, PyAny>> {
        self.value(value, 0)
    }

    fn value(&mut self, value: &Value, depth: usize) -> PyResult<Bound<'py, PyAny>> {
        let py = self.py;
        match value.view() {
            View::Null => Ok(py.None().into_bound(py)),
            View::Bool(truth) => truth.into_bound_py_any(py),
            View::Number(number) => match PythonNumber::new(number, self.dialect) {
                PythonNumber::None => Ok(py.None().into_bound(py)),
                PythonNumber::Int(int) => int.into_bound_py_any(py),
                PythonNumber::Digits(digits) => int_of_digits(py, &digits),
                PythonNumber::Float(float) => float.into_bound_py_any(py),
            },
            View::String(string) => match PyString::from_bytes(py, string.as_bytes()) {
                Ok(string) => Ok(string.into_any()),
                // Only jaq's dialect has strings that are not UTF-8.
                Err(_) => string.to_str().into_bound_py_any(py),
            },
            View::Array(array) => depth::descend(depth, || {
                let list = PyList::empty(py);
                for item in array.iter() {
                    list.append(self.value(&item, depth + 1)?)?;
                }
                Ok(list.into_any())
            }),
            View::Object(object) => depth::descend(depth, || {
                let dict = PyDict::new(py);
                for (key, member) in object.iter() {
                    dict.set_item(self.key(&key, depth + 1)?, self.value(&member, depth + 1)?)?;
                }
                Ok(dict.into_any())
            }),
        }
    }

    fn key(&mut self, key: &Value, depth: usize) -> PyResult<Bound<'py, PyAny>> {
        let name = match key.as_string() {
            Some(name) if name.len() <= MAX_CACHED_KEY_BYTES => name,
            _ => return self.value(key, depth),
        };
        let slot = &mut self.keys[hash(name.as_bytes()) % KEY_SLOTS];
        if let Some((known, string)) = slot
            && **known == *name.as_bytes()
        {
            return Ok(string.bind(self.py).clone().into_any());
        }
        let string = PyString::new(self.py, &name.to_str());
        *slot = Some((name.as_bytes().into(), string.clone().unbind()));
        Ok(string.into_any())
    }
}

impl Drop for Converter<'_> {
    fn drop(&mut self) {
        let _ = KEYS.try_with(|keys| keys.set(std::mem::take(&mut self.keys)));
    }
}

/// It need not resist collisions, which only cost a miss.
fn hash(bytes: &[u8]) -> usize {
    let step = |hash: usize, &byte: &u8| hash.wrapping_mul(33).wrapping_add(byte.into());
    bytes.iter().fold(0, step)
}
