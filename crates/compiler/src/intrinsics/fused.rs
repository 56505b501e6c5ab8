//! The natives that the `fuse` and `search` passes put in the place of several steps.

use super::bad_key;
use forq_value::{Array, Error, Kind, ObjectBuilder, Result, Value, ops};
use forq_vm::{Body, Host, Native};

/// `array | PUSH(item)`: `array + [item]`
pub const PUSH: Native = Native::new("push", Body::Args1(push));
/// Passes its input on, or fails as `to_entries` would.
pub const CHECK_KEYS: Native = Native::new("check_keys", Body::Args0(check_keys));
/// `[key, value, key, value, …] | FROM_PAIRS`: what `from_entries` makes of each `{key, value}`.
pub const FROM_PAIRS: Native = Native::new("from_pairs", Body::Args0(from_pairs));
/// Whether `.[]` has an output. It fails where that does.
pub const HAS_CHILDREN: Native = Native::new("has_children", Body::Args0(has_children));
/// `[container, wanted] | EQUAL_CHILDREN`: `container[] | select(. == wanted)`
pub const EQUAL_CHILDREN: Native = Native::new("equal_children", Body::Steps(equal_children));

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

fn has_children(input: Value) -> Result {
    match (input.as_array(), input.as_object()) {
        (Some(array), _) => Ok((!array.is_empty()).into()),
        (_, Some(object)) => Ok((!object.is_empty()).into()),
        _ => Err(Error::not_iterable(&input)),
    }
}

/// The cursor is the position from which the search goes on.
fn equal_children(
    _: &mut dyn Host,
    state: &mut Value,
    cursor: &mut usize,
) -> Result<Option<Value>> {
    let Some([container, wanted]) = state.as_array_mut().map(Array::items_mut) else {
        return Ok(None);
    };
    if let Some(array) = container.as_array() {
        let Some(position) = array.position(wanted, *cursor)? else {
            return Ok(None);
        };
        *cursor = position + 1;
        return Ok(array.get(position));
    }
    if !container.is_container() {
        return Err(Error::not_iterable(container));
    }
    while let Some(child) = container.next_child(cursor) {
        if child.equals(wanted)? {
            return Ok(Some(child));
        }
    }
    Ok(None)
}
