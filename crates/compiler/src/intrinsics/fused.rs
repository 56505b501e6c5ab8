//! The natives that the `fuse` pass puts in the place of several steps.

use super::bad_key;
use forq_value::{Array, Error, Kind, ObjectBuilder, Result, Value, ops};
use forq_vm::{Body, Native};

/// `array | PUSH(item)`: `array + [item]`
pub const PUSH: Native = Native::new("push", Body::Args1(push));
/// Passes its input on, or fails as `to_entries` would.
pub const CHECK_KEYS: Native = Native::new("check_keys", Body::Args0(check_keys));
/// `[key, value, key, value, …] | FROM_PAIRS`: what `from_entries` makes of each `{key, value}`.
pub const FROM_PAIRS: Native = Native::new("from_pairs", Body::Args0(from_pairs));

fn push(mut left: Value, item: &Value) -> Result {
    match left.as_array_mut() {
        Some(array) => array.push(item.clone()),
        None => left = ops::add(left, Array::from([item.clone()]).as_ref())?,
    }
    Ok(left)
}

fn check_keys(input: Value) -> Result {
    match input.kind() {
        Kind::Array | Kind::Object => Ok(input),
        _ => Err(Error::about(&input, "has no keys")),
    }
}

fn from_pairs(pairs: Value) -> Result {
    let mut pairs = pairs.into_array().unwrap_or_default();
    if pairs.is_empty() {
        return Ok(ObjectBuilder::default().finish().into());
    }
    let (pairs, _) = pairs.items_mut().as_chunks_mut();
    let mut object = ObjectBuilder::with_capacity(pairs.len());
    for [key, value] in pairs {
        match key.kind() {
            Kind::String => object.push(key.take(), value.take()),
            // In place of a false key, `from_entries` tries other fields, which such an entry lacks.
            Kind::False => return Err(bad_key(&Value::NULL)),
            _ => return Err(bad_key(key)),
        }
    }
    Ok(object.finish().into())
}
