//! Keys and entries.

use crate::arrays::children;
use forq_value::large::Large;
use forq_value::{Array, Error, Kind, ObjectBuilder, Result, Shape, Value, View};
use forq_vm::Body::{Args0, Args1};
use forq_vm::Native;

pub(crate) static NATIVES: &[Native] = &[
    Native::new("keys", Args0(|input| keys(&input, true))),
    Native::new("keys_unsorted", Args0(|input| keys(&input, false))),
    Native::new("has", Args1(|input, key| has(&input, key).map(Value::from))),
    Native::new("_to_entries", Args0(|input| to_entries(&input))),
    Native::new("_from_entries", Args0(from_entries)),
];

/// Makes objects that have the same `N` keys.
pub(crate) struct Record<const N: usize>(Shape);

impl<const N: usize> Record<N> {
    pub fn new(keys: [&str; N]) -> Self {
        Record(Shape::new(&keys.map(Value::from)).expect("the keys of a record are distinct"))
    }

    #[inline]
    pub fn build(&self, mut values: [Value; N]) -> Value {
        self.0.build(|slot| values[slot].take()).into()
    }
}

fn no_keys(input: &Value) -> Error {
    Error::about(input, "has no keys")
}

fn keys(input: &Value, sorted: bool) -> Result {
    match input.view() {
        View::Object(object) => Ok(object.keys(sorted).into()),
        View::Array(array) => Ok(Array::from_fn(array.len(), Value::from).into()),
        _ => Err(no_keys(input)),
    }
}

fn has(input: &Value, key: &Value) -> Result<bool> {
    match (input.view(), key.view()) {
        (View::Object(object), View::String(_)) => Ok(object.contains_key(key)),
        (View::Array(array), View::Number(index)) => {
            Ok((0.0..array.len() as f64).contains(&index.to_f64().trunc()))
        }
        (View::Null, _) => Ok(false),
        _ => {
            let message = format!(
                "Cannot check whether {} has a {} key",
                input.type_name(),
                key.type_name()
            );
            Err(Error::new(message).blaming(input))
        }
    }
}

fn to_entries(input: &Value) -> Result {
    if let Some(entries) = Large::of(input).and_then(Large::entries) {
        return Ok(entries);
    }
    thread_local!(static ENTRY: Record<2> = Record::new(["key", "value"]));
    ENTRY.with(|entry| match input.view() {
        View::Object(object) => {
            let entries = object.entries();
            let mut list = Array::with_capacity(entries.count());
            for (key, value) in entries.iter() {
                list.push(entry.build([key.clone(), value.clone()]));
            }
            Ok(list.into())
        }
        View::Array(array) => Ok(array
            .iter()
            .enumerate()
            .map(|(index, item)| entry.build([index.into(), item]))
            .collect::<Array>()
            .into()),
        _ => Err(no_keys(input)),
    })
}

fn from_entries(input: Value) -> Result {
    let key_name = Value::from("key");
    let value_name = Value::from("value");
    let mut object = ObjectBuilder::with_capacity(input.as_array().map_or(0, Array::len));
    for entry in children(input)? {
        let mut key = entry.index(&key_name)?;
        for other_name in ["Key", "name", "Name"] {
            if key.is_truthy() {
                break;
            }
            key = entry.index(&other_name.into())?;
        }
        if key.kind() != Kind::String {
            return Err(Error::describing("Cannot use {} as object key", &[&key]));
        }
        let value = entry.as_object().and_then(|entry| {
            entry
                .get(&value_name)
                .or_else(|| entry.get(&"Value".into()))
        });
        object.push(key, value.unwrap_or_default());
    }
    Ok(object.finish().into())
}
