//! Arrays: adding up, flattening, reversing and containment.

use forq_value::{Array, Error, Kind, Result, Value, ops};
use forq_vm::Body::{Args0, Args1};
use forq_vm::Native;

pub(crate) static NATIVES: &[Native] = &[
    Native::new(
        "_add",
        Args0(|input| children(input)?.try_fold(Value::NULL, add)),
    ),
    Native::new(
        "_flatten",
        Args1(|input, depth| flatten(input, depth.clone())),
    ),
    Native::new("_reverse", Args0(reverse)),
    Native::new(
        "contains",
        Args1(|input, part| contains(&input, part).map(Value::from)),
    ),
];

/// `.[]`. The elements are moved out of an array that nothing else refers to.
#[inline]
pub(crate) fn children(mut container: Value) -> Result<impl Iterator<Item = Value>> {
    if !container.is_container() {
        return Err(Error::not_iterable(&container));
    }
    let mut cursor = 0;
    Ok(std::iter::from_fn(move || {
        container.take_next_child(&mut cursor)
    }))
}

#[inline]
fn add(sum: Value, term: Value) -> Result {
    if sum.is_null() {
        Ok(term)
    } else {
        ops::add(sum, &term)
    }
}

/// A list of scalars is first looked for by equality, which an array that is searched often has an index for.
fn contains(whole: &Value, part: &Value) -> Result<bool> {
    if let (Some(array), Some(wanted)) = (whole.as_array(), part.as_array())
        && wanted.iter().all(|item| item.kind() < Kind::Array)
    {
        for item in wanted.iter() {
            if array.position(&item, 0)?.is_none() {
                // A string may still be part of an element.
                return Ok(item.kind() == Kind::String && whole.contains(part)?);
            }
        }
        return Ok(true);
    }
    whole.contains(part)
}

/// `depth` is any value, since jq only finds out that it is no number when it subtracts one from it.
fn flatten(input: Value, depth: Value) -> Result {
    // A literal, as in the prelude, since two literals compare by their digits: `1e-400` is not `0`.
    let zero = Value::parse_number(b"0").unwrap_or_default();
    let mut flat = Array::new();
    // The arrays that are being gone through, each with how much deeper it may be flattened.
    let mut open = vec![(children(input)?, depth)];
    while let Some((items, depth)) = open.last_mut() {
        match items.next() {
            Some(item) if item.kind() == Kind::Array && *depth != zero => {
                let depth = ops::subtract(depth.clone(), &1.into())?;
                open.push((children(item)?, depth));
            }
            Some(item) => flat.push(item),
            None => {
                open.pop();
            }
        }
    }
    Ok(flat.into())
}

fn reverse(mut input: Value) -> Result {
    if let Some(array) = input.as_array_mut() {
        array.items_mut().reverse();
        return Ok(input);
    }
    // jq indexes whatever it is given from `length - 1` down, so anything of length zero reverses to `[]`.
    match input.length()?.as_f64() {
        Some(0.0) => Ok(Array::new().into()),
        length => Err(Error::not_indexable(
            &input,
            &(length.unwrap_or_default() - 1.0).into(),
        )),
    }
}
