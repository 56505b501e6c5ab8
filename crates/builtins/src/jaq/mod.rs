//! The builtins of jaq's dialect, where they differ from jq's.

mod conversions;
mod dates;
mod numbers;
mod regex;
mod strings;

use forq_value::{Error, Kind, Result, Value, View, exact};
use forq_vm::Body::{Args0, Args1};
use forq_vm::{Layer, Native};
use std::cmp::Ordering;

pub(crate) const LAYER: Layer = Layer {
    natives: &[
        CONTAINERS,
        conversions::NATIVES,
        dates::NATIVES,
        numbers::NATIVES,
        regex::NATIVES,
        strings::NATIVES,
    ],
    prelude: &[include_str!("prelude.jq")],
};

const CONTAINERS: &[Native] = &[
    Native::new(
        "_array",
        Args0(|input| {
            if input.kind() == Kind::Array {
                Ok(input)
            } else {
                Err(Error::about(&input, "is not an array"))
            }
        }),
    ),
    Native::new("length", Args0(length)),
    Native::new("has", Args1(has)),
    Native::new("bsearch", Args1(search)),
    // jq's `setpath`, which makes what is missing on the way.
    Native::new(
        "_grow",
        forq_vm::Body::Args2(|mut root, path, value| {
            root.set_path(path, value.clone()).map(|()| root)
        }),
    ),
];

fn length(input: Value) -> Result {
    match input.kind() {
        Kind::Number if !exact::is_integer(&input) => {
            Ok(exact::to_f64(&input).map_or(input, |number| number.abs().into()))
        }
        _ => input.length(),
    }
}

fn has(input: Value, key: &Value) -> Result {
    let within = |len: usize| {
        exact::to_i64(key).is_some_and(|index| (-(len as i64)..len as i64).contains(&index))
    };
    Ok(Value::from(match input.view() {
        View::Null => false,
        View::Object(object) => object.contains_key(key),
        View::Array(array) if exact::is_integer(key) => within(array.len()),
        View::String(bytes) if bytes.is_binary() && exact::is_integer(key) => within(bytes.len()),
        View::Array(_) if key.kind() == Kind::Array => true,
        View::Array(_) | View::String(_) if key.kind() == Kind::Object => true,
        _ => return Err(Error::not_indexable(&input, key)),
    }))
}

fn search(input: Value, wanted: &Value) -> Result {
    let items = input
        .as_array()
        .ok_or_else(|| Error::about(&input, "is not an array"))?
        .items();
    let found = items.binary_search_by(|item| item.compare(wanted).unwrap_or(Ordering::Equal));
    Ok(found.map_or_else(|gap| (-1 - gap as i64).into(), Value::from))
}
