//! Whole paths: `getpath`, `setpath` and `delpaths`.

use crate::index::key_range;
use crate::{Error, Items, Kind, MAX_DEPTH, Object, Result, Value, View, nested};
use smallvec::SmallVec;
use std::cmp::Ordering;

fn keys_of(path: &Value) -> Result<Items<'_>> {
    let keys = path
        .as_array()
        .ok_or_else(|| Error::new("Path must be specified as an array"))?
        .items();
    if keys.len() > MAX_DEPTH {
        Err(Error::new("Path too deep"))
    } else {
        Ok(keys)
    }
}

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Value {
    /// `getpath(path)`.
    pub fn get_path(&self, path: &Value) -> Result {
        keys_of(path)?
            .iter()
            .try_fold(self.clone(), |parent, key| parent.index(key))
    }

    /// `setpath(path; value)`. After an error, what is left of `self` must not be used.
    pub fn set_path(&mut self, path: &Value, value: Value) -> Result<()> {
        set_below(self, &keys_of(path)?, value, 0)
    }

    /// `delpaths(paths)`. After an error, what is left of `self` must not be used.
    pub fn delete_paths(&mut self, paths: &Value) -> Result<()> {
        let paths = paths
            .as_array()
            .ok_or_else(|| Error::new("Paths must be specified as an array"))?
            .items();
        let mut sorted: SmallVec<[&Value; 4]> = paths.iter().collect();
        let mut failure = None;
        sorted.sort_by(|a, b| {
            a.total_cmp(b)
                .map_err(|error| failure = Some(error))
                .unwrap_or(Ordering::Equal)
        });
        failure.map_or(Ok(()), Err)?;
        let checked = sorted.iter().map(|path| match path.kind() {
            Kind::Array => keys_of(path),
            _ => Err(Error::new(format!(
                "Path must be specified as array, not {}",
                path.type_name()
            ))),
        });
        let paths = checked.collect::<Result<SmallVec<[Items; 4]>>>()?;
        match paths.first() {
            Some(shortest) if shortest.is_empty() => *self = Value::NULL,
            Some(_) => delete_below(self, &paths, 0)?,
            None => {}
        }
        Ok(())
    }

    /// Deletes several keys of one container at once, so that no index shifts another.
    pub fn delete_keys(&mut self, keys: &[Value]) -> Result<()> {
        if let Some(object) = self.as_object_mut() {
            for key in keys {
                if key.kind() != Kind::String {
                    return Err(Error::new(format!(
                        "Cannot delete {} field of object",
                        key.type_name()
                    )));
                }
                object.remove(key);
            }
        } else if let Some(array) = self.as_array_mut() {
            let len = array.len();
            let mut doomed = SmallVec::<[_; 4]>::new();
            for key in keys {
                match key.view() {
                    View::Number(index) => {
                        let index = index.to_f64();
                        let whole = index as i32 as i64;
                        let at = if index < 0.0 {
                            whole + len as i64
                        } else {
                            whole
                        };
                        if at >= 0 && !index.is_nan() {
                            doomed.push(at as usize..at as usize + 1);
                        }
                    }
                    View::Object(bounds) => doomed.push(key_range(bounds, len)?),
                    _ => {
                        return Err(Error::new(format!(
                            "Cannot delete {} element of array",
                            key.type_name()
                        )));
                    }
                }
            }
            doomed.sort_unstable_by_key(|range| range.start);
            match &doomed[..] {
                [range] if range.start == 0 => *array = array.slice(range.end.min(len)..len),
                [range] if range.end >= len => array.resize(range.start.min(len)),
                _ => {
                    let mut ranges = doomed.iter().peekable();
                    array.retain(|index, _| {
                        while ranges.next_if(|range| range.end <= index).is_some() {}
                        ranges.peek().is_none_or(|range| index < range.start)
                    });
                }
            }
        } else if !self.is_null() && !keys.is_empty() {
            return Err(Error::new(format!(
                "Cannot delete fields from {}",
                self.type_name()
            )));
        }
        Ok(())
    }
}

fn set_below(mut place: &mut Value, keys: &[Value], value: Value, depth: usize) -> Result<()> {
    for (level, key) in keys.iter().enumerate() {
        if place.is_null() && key.as_string().is_some() {
            *place = Object::new().into();
        }
        if place.as_object().is_some() && !place.is_lazy() && key.as_string().is_some() {
            let object = place.as_object_mut().expect("it is an object");
            place = object.get_or_insert_null(key);
            continue;
        }
        if place.child_mut(key).is_none() {
            let mut child = place.index(key)?;
            // jq empties the place before it goes down, so of two keys that cannot be set, it names the outer.
            if key.kind() != Kind::Object && level + 1 < keys.len() {
                place.set(key, Value::NULL)?;
            }
            nested(depth, || {
                set_below(&mut child, &keys[level + 1..], value, depth + 1)
            })?;
            return place.set(key, child);
        }
        place = place.child_mut(key).expect("just found");
    }
    *place = value;
    Ok(())
}

/// `paths` are sorted, longer than `depth`, and agree up to it.
fn delete_below(value: &mut Value, paths: &[Items], depth: usize) -> Result<()> {
    let mut doomed = SmallVec::<[Value; 4]>::new();
    for group in paths.chunk_by(|a, b| a[depth] == b[depth]) {
        let key = &group[0][depth];
        if group[0].len() == depth + 1 {
            doomed.push(key.clone());
            continue;
        }
        let mut child = value.take_child(key)?;
        if !child.is_null() {
            nested(depth, || delete_below(&mut child, group, depth + 1))?;
            value.set(key, child)?;
        }
    }
    value.delete_keys(&doomed)
}
