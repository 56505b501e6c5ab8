//! jaq's operators and indexing: integers apart from doubles, byte strings, keys of any type, and no growing on
//! assignment.

use super::tracking;
use forq_value::{Error, Kind, Result, Str, Value, View, exact, ops};
use forq_vm::{Body, Native};
use std::ops::Range;

pub const DIVIDE: Native = Native::new("divide", Body::Args1(divide));
pub const INSERT: Native = Native::new(
    "insert",
    Body::Args2(|mut object, key, value| set(&mut object, key, value.clone()).map(|()| object)),
);
pub const IS_BREAK: Native = Native::new(
    "is_break",
    Body::Args0(|error| {
        Ok(error
            .as_object()
            .is_some_and(|error| error.contains_key(&"__jq".into()))
            .into())
    }),
);
pub const IS_SLICEABLE: Native = Native::new(
    "is_sliceable",
    Body::Args0(|value| Ok(matches!(value.kind(), Kind::String | Kind::Array).into())),
);
pub const NOT_SLICEABLE: Native = Native::new(
    "not_sliceable",
    Body::Args0(|value| Err(Error::about(&value, "cannot be sliced"))),
);
pub const CAN_UPDATE: Native = Native::new(
    "can_update",
    Body::Args1(|container, key| Ok(index_for_update(container, key).is_ok().into())),
);

/// Text and bytes do not mix.
fn are_unlike_strings(left: &Value, right: &Value) -> bool {
    left.as_string()
        .zip(right.as_string())
        .is_some_and(|(left, right)| left.is_binary() != right.is_binary())
}

pub fn add(left: Value, right: &Value) -> Result {
    if are_unlike_strings(&left, right) {
        Err(Error::about_pair(&left, right, "cannot be added"))
    } else {
        exact::add(left, right)
    }
}

pub fn multiply(left: Value, right: &Value) -> Result {
    let (text, times) = match (left.as_string(), right.as_string()) {
        (Some(text), _) => (text, right),
        (None, Some(text)) => (text, &left),
        (None, None) => return exact::multiply(left, right),
    };
    if !exact::is_integer(times) {
        return Err(Error::about_pair(&left, right, "cannot be multiplied"));
    }
    if times.as_f64() <= Some(0.0) {
        return Ok(Value::NULL);
    }
    let repeated = ops::multiply(left.clone(), right)?;
    Ok(if text.is_binary() {
        Str::binary(repeated.as_bytes().unwrap_or_default()).into()
    } else {
        repeated
    })
}

pub fn divide(left: Value, right: &Value) -> Result {
    match exact::to_f64(&left).zip(exact::to_f64(right)) {
        Some((left, right)) => Ok((left / right).into()),
        None if are_unlike_strings(&left, right) => {
            Err(Error::about_pair(&left, right, "cannot be divided"))
        }
        None => ops::divide(left, right),
    }
}

pub fn remainder(left: Value, right: &Value) -> Result {
    match exact::to_f64(&left).zip(exact::to_f64(right)) {
        Some((a, b)) if !(exact::is_integer(&left) && exact::is_integer(right)) => {
            Ok((a % b).into())
        }
        _ => exact::remainder(left, right),
    }
}

pub fn negate(value: Value) -> Result {
    match value.as_number() {
        Some(number) if !exact::is_integer(&value) => {
            Ok(number.with_sign(number.to_f64().is_sign_positive()))
        }
        _ => exact::negate(value),
    }
}

/// The length of what an integer can index.
fn sequence_len(container: &Value) -> Option<usize> {
    match container.view() {
        View::Array(array) => Some(array.len()),
        View::String(bytes) if bytes.is_binary() => Some(bytes.len()),
        _ => None,
    }
}

/// Where an integer points, counting a negative one from the end.
fn position(key: &Value, len: usize) -> Option<usize> {
    let index = exact::to_i64(key)?;
    usize::try_from(if index < 0 { index + len as i64 } else { index })
        .ok()
        .filter(|&index| index < len)
}

/// The elements, characters or bytes that a slice key covers.
fn range(container: &Value, key: &Value) -> Result<Range<usize>> {
    let len = container.length()?.as_int().unwrap_or(0);
    let bound = |name: &str, open: i64| match key.index(&name.into())? {
        bound if bound.is_null() => Ok(open as usize),
        bound => match exact::to_i64(&bound) {
            Some(bound) => Ok((if bound < 0 { bound + len } else { bound }).clamp(0, len) as usize),
            None => Err(Error::about(
                &bound,
                "is not an integer, and cannot bound a slice",
            )),
        },
    };
    let start = bound("start", 0)?;
    Ok(start..start.max(bound("end", len)?))
}

pub fn index(container: Value, key: &Value) -> Result {
    match (container.view(), key.kind(), sequence_len(&container)) {
        (View::Null, ..) => Ok(Value::NULL),
        (View::Object(object), ..) => Ok(object.get(key).unwrap_or_default()),
        (view, _, Some(len)) if exact::is_integer(key) => {
            Ok(position(key, len).map_or(Value::NULL, |index| match view {
                View::Array(array) => array.get(index).unwrap_or_default(),
                _ => u32::from(container.as_bytes().unwrap_or_default()[index]).into(),
            }))
        }
        (View::Array(_) | View::String(_), Kind::Object, _) => {
            let range = range(&container, key)?;
            container.slice(&range.start.into(), &range.end.into())
        }
        (View::Array(_), Kind::Array, _) => container.index(key),
        _ => Err(Error::not_indexable(&container, key)),
    }
}

pub fn index_for_update(container: Value, key: &Value) -> Result {
    match (container.view(), key.kind()) {
        (View::Object(_), _) | (View::Array(_) | View::String(_), Kind::Object) => {
            index(container, key)
        }
        (View::Array(array), _) if position(key, array.len()).is_some() => index(container, key),
        (View::Array(_), Kind::Number) => Err(Error::describing(
            "Cannot update an array at {}, which is not one of its indices",
            &[key],
        )),
        _ => Err(Error::not_indexable(&container, key)),
    }
}

/// Writes a place that [`index_for_update`] has read.
pub fn set(container: &mut Value, key: &Value, value: Value) -> Result<()> {
    if let Some(object) = container.as_object_mut() {
        object.insert(key, value);
        return Ok(());
    }
    if key.kind() != Kind::Object {
        return container.set(key, value);
    }
    let range = range(container, key)?;
    if value.kind() != container.kind() || are_unlike_strings(container, &value) {
        return Err(Error::about_pair(
            container,
            &value,
            "differ in type, so one cannot replace a slice of the other",
        ));
    }
    let after = container.slice(&range.end.into(), &Value::NULL)?;
    *container = ops::add(
        ops::add(container.slice(&Value::NULL, &range.start.into())?, &value)?,
        &after,
    )?;
    Ok(())
}

pub fn delete(mut container: Value, key: &Value) -> Result {
    if let Some(object) = container.as_object_mut() {
        object.swap_remove(key);
    } else if key.kind() == Kind::Object {
        let nothing = container.slice(&0.into(), &0.into())?;
        set(&mut container, key, nothing)?;
    } else {
        container.delete_keys(std::slice::from_ref(key))?;
    }
    Ok(container)
}

pub fn tracked_index(parent: Value, key: &Value) -> Result {
    let child = index(tracking::value_of(&parent).clone(), key)?;
    Ok(tracking::child_of(parent, key, child))
}

/// jaq refuses any computed value inside `path(…)` at once.
pub fn tracked_computed(_: Value, value: &Value, _: &Value) -> Result {
    Err(Error::describing(
        "Invalid path expression with result {:q}",
        &[value],
    ))
}
