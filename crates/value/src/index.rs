//! One step into a container: reading, slicing and writing `.[key]`.

use crate::{Array, Error, Kind, Object, Result, Shape, Value, View};
use std::ops::Range;

/// The largest index at which jq sets an element.
const MAX_INDEX: i64 = (i32::MAX >> 2) as i64;

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Value {
    /// `.[key]`.
    #[inline(always)]
    pub fn index(&self, key: &Value) -> Result {
        match self.quick_index(key) {
            Some(child) => Ok(child),
            None => self.index_rarely(key),
        }
    }

    /// `.[key]` for an object and a string, or an array and an integer from zero up.
    #[inline(always)]
    pub fn quick_index(&self, key: &Value) -> Option<Value> {
        if let (Some(array), Some(index @ 0..)) = (self.as_array(), key.as_int()) {
            return Some(array.get(index.try_into().ok()?).unwrap_or_default());
        }
        key.as_string()?;
        Some(self.as_object()?.get(key).unwrap_or_default())
    }

    fn index_rarely(&self, key: &Value) -> Result {
        match (self.view(), key.view()) {
            (View::Null, View::String(_) | View::Number(_) | View::Object(_)) => Ok(Value::NULL),
            (View::Array(array), View::Number(index)) => Ok(position(index.to_f64(), array.len())
                .and_then(|index| array.get(index))
                .unwrap_or_default()),
            (View::Array(_) | View::String(_), View::Object(bounds)) => {
                let (start, end) = slice_bounds(bounds)?;
                self.slice(&start, &end)
            }
            (View::Array(array), View::Array(run)) => {
                Ok(run_starts(&array.items(), &run.items())?.into())
            }
            _ => Err(Error::not_indexable(self, key)),
        }
    }

    /// `.[start:end]`.
    pub fn slice(&self, start: &Value, end: &Value) -> Result {
        match self.view() {
            View::Null => Ok(Value::NULL),
            View::Array(array) => Ok(array.slice(slice_range(start, end, || array.len())?).into()),
            View::String(text) => {
                // Counting characters is needed only for bounds that count from the end.
                let from_end = [start, end]
                    .iter()
                    .any(|bound| bound.as_f64().is_some_and(|bound| bound < 0.0));
                let chars = slice_range(start, end, || {
                    if from_end {
                        text.char_count()
                    } else {
                        text.len()
                    }
                })?;
                let end = if chars.end == text.len() {
                    chars.end
                } else {
                    text.char_offset(chars.end)
                };
                Ok(text
                    .substring(text.char_offset(chars.start).min(end)..end)
                    .into())
            }
            _ => Err(Error::not_indexable(
                self,
                &Self::slice_key(start.clone(), end.clone()),
            )),
        }
    }

    /// The key that stands for a slice in a path.
    pub fn slice_key(start: Value, end: Value) -> Value {
        let mut bounds = [start, end];
        let shape = Shape::new(&["start".into(), "end".into()]).expect("the keys differ");
        shape.build(|index| bounds[index].take()).into()
    }

    /// The child at `key`, to change in place, if it is there already.
    #[inline(always)]
    pub fn child_mut(&mut self, key: &Value) -> Option<&mut Value> {
        match key.as_int() {
            Some(index) => self
                .as_array_mut()?
                .items_mut()
                .get_mut(usize::try_from(index).ok()?),
            None => self.as_object_mut()?.get_mut(key.as_string()?.as_ref()),
        }
    }

    /// Whether `.[key]` is a field of an object or an element of an array, which cannot fail in any dialect.
    #[inline(always)]
    pub fn is_plain_index(&self, key: &Value) -> bool {
        match self.as_array() {
            Some(array) => key
                .as_int()
                .is_some_and(|index| (0..array.len() as i64).contains(&index)),
            None => self.as_object().is_some() && key.as_string().is_some(),
        }
    }

    /// Like [`Value::index`], but leaves `null` behind where it can, so that the child can be changed in place.
    #[inline(always)]
    pub fn take_child(&mut self, key: &Value) -> Result {
        match self.child_mut(key) {
            Some(child) => Ok(child.take()),
            None => self.index(key),
        }
    }

    /// `.[key] = value`.
    #[inline(always)]
    pub fn set(&mut self, key: &Value, value: Value) -> Result<()> {
        match self.quick_set(key, value) {
            Some(value) => self.set_rarely(key, value),
            None => Ok(()),
        }
    }

    /// `.[key] = value` for an object and a string, or an element that is there already. Otherwise it gives `value` back.
    #[inline(always)]
    pub fn quick_set(&mut self, key: &Value, value: Value) -> Option<Value> {
        if let (Some(object), Some(_)) = (self.as_object_mut(), key.as_string()) {
            object.insert(key, value);
            return None;
        }
        let Some(child) = self.child_mut(key) else {
            return Some(value);
        };
        *child = value;
        None
    }

    fn set_rarely(&mut self, key: &Value, value: Value) -> Result<()> {
        match (self.kind(), key.kind()) {
            (Kind::Null, Kind::String) => *self = Object::new().into(),
            (Kind::Null, Kind::Number | Kind::Object) => *self = Array::new().into(),
            (Kind::Object, Kind::String) | (Kind::Array, Kind::Number | Kind::Object) => {}
            _ => {
                self.index(key)?;
                return Err(Error::new(match self.kind() {
                    Kind::String => "Cannot update string slices",
                    _ => "Cannot update field at array index of array",
                }));
            }
        }
        if let Some(object) = self.as_object_mut() {
            object.insert(key, value);
        } else if let Some(array) = self.as_array_mut() {
            match key.view() {
                View::Object(bounds) => splice(array, bounds, &value)?,
                _ => set_element(array, key.as_f64().unwrap_or(f64::NAN), value)?,
            }
        }
        Ok(())
    }
}

/// Where an index points, counting a negative one from the end. Fractions are dropped.
fn position(index: f64, len: usize) -> Option<usize> {
    let whole = index as i32 as i64;
    usize::try_from(if whole < 0 { whole + len as i64 } else { whole })
        .ok()
        .filter(|_| !index.is_nan())
}

fn set_element(array: &mut Array, index: f64, value: Value) -> Result<()> {
    let index = match position(index, array.len()) {
        None if index.is_nan() => return Err(Error::new("Cannot set array element at NaN index")),
        None => return Err(Error::new("Out of bounds negative array index")),
        Some(index) if index as i64 > MAX_INDEX => return Err(Error::new("Array index too large")),
        Some(index) => index,
    };
    if index >= array.len() {
        crate::allowance::ask_for((index - array.len()).saturating_mul(size_of::<Value>()))?;
        array.resize(index + 1);
    }
    array.items_mut()[index] = value;
    Ok(())
}

fn splice(array: &mut Array, bounds: &Object, value: &Value) -> Result<()> {
    let range = key_range(bounds, array.len())?;
    let Some(new) = value.as_array().map(Array::items) else {
        return Err(Error::new(
            "A slice of an array can only be assigned another array",
        ));
    };
    if range.len() == new.len() {
        array.items_mut()[range].clone_from_slice(&new);
    } else {
        let tail: Vec<_> = array.items_mut()[range.end..]
            .iter_mut()
            .map(Value::take)
            .collect();
        array.resize(range.start);
        array.extend_from_slice(&new);
        array.extend(tail);
    }
    Ok(())
}

fn bad_bounds() -> Error {
    Error::new("Array/string slice indices must be integers")
}

fn slice_bounds(key: &Object) -> Result<(Value, Value)> {
    key.get(&"start".into())
        .zip(key.get(&"end".into()))
        .ok_or_else(bad_bounds)
}

/// The positions that a slice key covers.
pub(crate) fn key_range(key: &Object, len: usize) -> Result<Range<usize>> {
    let (start, end) = slice_bounds(key)?;
    slice_range(&start, &end, || len)
}

/// The start rounds down and the end up; `null` and `nan` leave a side open.
fn slice_range(start: &Value, end: &Value, len: impl FnOnce() -> usize) -> Result<Range<usize>> {
    let len = len();
    let whole = |bound: &Value, open: usize| match bound.as_int() {
        Some(index) if index < 0 => Some((index + len as i64).max(0) as usize),
        Some(index) => Some(index.min(len as i64) as usize),
        None => bound.is_null().then_some(open),
    };
    if let (Some(start), Some(end)) = (whole(start, 0), whole(end, len)) {
        return Ok(start..start.max(end));
    }

    let len = len as f64;
    let bound = |bound: &Value, open: f64| match bound.as_f64() {
        Some(bound) if bound < 0.0 => Ok((bound + len).max(0.0)),
        Some(bound) if bound.is_nan() => Ok(open),
        Some(bound) => Ok(bound.min(len)),
        None if bound.is_null() => Ok(open),
        None => Err(bad_bounds()),
    };
    let start = bound(start, 0.0)? as usize;
    let end = bound(end, len)?;
    Ok(start..start.max(end as usize + ((end as usize as f64) < end) as usize))
}

/// The indices at which `run` occurs in `items`.
fn run_starts(items: &[Value], run: &[Value]) -> Result<Array> {
    let mut starts = Array::new();
    if !run.is_empty() {
        'starts: for (start, window) in items.windows(run.len()).enumerate() {
            for (item, wanted) in window.iter().zip(run) {
                if !item.equals(wanted)? {
                    continue 'starts;
                }
            }
            starts.push(start.into());
        }
    }
    Ok(starts)
}
