//! jq's arithmetic operators. Each takes its left operand by value, so that it can change it in place.

use crate::{Array, Error, MAX_DEPTH, Object, Result, Str, Value, View, nested};

/// The product of two small integers, if it is one too.
#[inline(always)]
pub fn multiply_ints(left: i64, right: i64) -> Option<Value> {
    // Zero times a negative number is -0, which only a double can hold.
    Value::small_int(
        left.checked_mul(right)
            .filter(|&product| product != 0 || left | right >= 0)?,
    )
}

/// `left + right`.
#[inline]
pub fn add(mut left: Value, right: &Value) -> Result {
    if let Some((left, right)) = left.as_ints(right) {
        return Ok((left + right).into());
    }
    match (left.view(), right.view()) {
        (View::Number(left), View::Number(right)) => {
            return Ok((left.to_f64() + right.to_f64()).into());
        }
        (View::Null, _) => return Ok(right.clone()),
        (_, View::Null) => return Ok(left),
        _ => {}
    }
    if let (Some(text), Some(more)) = (left.as_string_mut(), right.as_string()) {
        if text.len() + more.len() > Str::MAX_LEN {
            return Err(Error::new("String too long"));
        }
        text.push(more.as_bytes());
    } else if let (Some(array), Some(more)) = (left.as_array_mut(), right.as_array()) {
        if !more.is_empty() {
            array.extend_from_slice(&more.items());
        }
    } else if let (Some(object), Some(more)) = (left.as_object_mut(), right.as_object()) {
        more.entries()
            .iter()
            .for_each(|(key, value)| object.insert(key, value.clone()));
    } else {
        return Err(Error::about_pair(&left, right, "cannot be added"));
    }
    Ok(left)
}

/// `left - right`.
pub fn subtract(left: Value, right: &Value) -> Result {
    if let Some((left, right)) = left.as_ints(right) {
        return Ok((left - right).into());
    }
    match (left.view(), right.view()) {
        (View::Number(left), View::Number(right)) => Ok((left.to_f64() - right.to_f64()).into()),
        (View::Array(left), View::Array(right)) => difference(&left.items(), &right.items()),
        _ => Err(Error::about_pair(&left, right, "cannot be subtracted")),
    }
}

fn difference(items: &[Value], unwanted: &[Value]) -> Result {
    use std::hash::BuildHasher;
    // Sorting long lists by hash leaves each item only its likely equals to be compared with.
    let hasher = foldhash::fast::RandomState::default();
    let is_long = items.len().min(unwanted.len()) > 16;
    let hash = |value: &Value| if is_long { hasher.hash_one(value) } else { 0 };
    let mut unwanted: Vec<_> = unwanted.iter().map(|value| (hash(value), value)).collect();
    unwanted.sort_by_key(|entry| entry.0);
    let mut kept = Array::new();
    'items: for item in items {
        let hash = hash(item);
        for (_, other) in unwanted[unwanted.partition_point(|entry| entry.0 < hash)..]
            .iter()
            .take_while(|e| e.0 == hash)
        {
            if item.equals(other)? {
                continue 'items;
            }
        }
        kept.push(item.clone());
    }
    Ok(kept.into())
}

/// `left * right`.
pub fn multiply(mut left: Value, right: &Value) -> Result {
    if let Some(product) = left
        .as_ints(right)
        .and_then(|(left, right)| multiply_ints(left, right))
    {
        return Ok(product);
    }
    if let (Some(object), Some(other)) = (left.as_object_mut(), right.as_object()) {
        return merge(object, other, 0).map(|()| left);
    }
    match (left.view(), right.view()) {
        (View::Number(left), View::Number(right)) => Ok((left.to_f64() * right.to_f64()).into()),
        (View::String(text), View::Number(times)) | (View::Number(times), View::String(text)) => {
            repeat(text, times.to_f64())
        }
        _ => Err(Error::about_pair(&left, right, "cannot be multiplied")),
    }
}

fn repeat(text: &Str, times: f64) -> Result {
    if times < 0.0 || times.is_nan() {
        return Ok(Value::NULL);
    }
    if !may_repeat(text.len(), times as usize) {
        return Err(Error::new("Repeat string result too long"));
    }
    crate::allowance::ask_for(text.len() * times as usize)?;
    Ok(Str::from_bytes(&text.as_bytes().repeat(times as usize)).into())
}

fn may_repeat(len: usize, times: usize) -> bool {
    len.saturating_mul(times) <= Str::MAX_LEN
}

fn merge(object: &mut Object, other: &Object, depth: usize) -> Result<()> {
    if depth > MAX_DEPTH {
        return Err(Error::new("Object merge too deep"));
    }
    for (key, value) in other.entries().iter() {
        match (
            object.get_mut(key).and_then(Value::as_object_mut),
            value.as_object(),
        ) {
            (Some(inner), Some(other)) => nested(depth, || merge(inner, other, depth + 1))?,
            _ => object.insert(key, value.clone()),
        }
    }
    Ok(())
}

/// `left / right`.
pub fn divide(left: Value, right: &Value) -> Result {
    match (left.view(), right.view()) {
        (View::Number(_), View::Number(divisor)) if divisor.to_f64() == 0.0 => {
            Err(Error::about_pair(
                &left,
                right,
                "cannot be divided because the divisor is zero",
            ))
        }
        (View::Number(left), View::Number(right)) => {
            Ok(Value::whole(left.to_f64() / right.to_f64()))
        }
        (View::String(text), View::String(separator)) => {
            Ok(text.split(separator.as_bytes()).into())
        }
        _ => Err(Error::about_pair(&left, right, "cannot be divided")),
    }
}

/// `left % right`, on the integer parts of both.
pub fn remainder(left: Value, right: &Value) -> Result {
    match (left.as_f64(), right.as_f64()) {
        (Some(left), Some(right)) if left.is_nan() || right.is_nan() => Ok(f64::NAN.into()),
        (Some(_), Some(divisor)) if divisor as i64 == 0 => Err(Error::about_pair(
            &left,
            right,
            "cannot be divided (remainder) because the divisor is zero",
        )),
        (Some(left), Some(right)) => Ok((left as i64).wrapping_rem(right as i64).into()),
        _ => Err(Error::about_pair(
            &left,
            right,
            "cannot be divided (remainder)",
        )),
    }
}

/// `-value`.
pub fn negate(value: Value) -> Result {
    value
        .as_number()
        .map(|number| number.negated())
        .ok_or_else(|| Error::about(&value, "cannot be negated"))
}

/// Making the longest string would take seconds, so the rule is tested on its own.
#[test]
fn a_repeated_string_may_be_as_long_as_jqs() {
    assert!(may_repeat(1, 2_147_483_638) && may_repeat(2, 1_073_741_819));
    assert!(!may_repeat(1, 2_147_483_639) && !may_repeat(2, usize::MAX));
}
