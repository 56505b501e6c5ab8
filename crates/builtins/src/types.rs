//! Asking for a value's type, and converting between types.

use forq_value::{Error, Kind, Result, Value, View, json};
use forq_vm::Body::Args0;
use forq_vm::Native;

pub(crate) static NATIVES: &[Native] = &[
    Native::new(
        "_is_iterable",
        Args0(|input| Ok((input.kind() >= Kind::Array).into())),
    ),
    Native::new("tostring", Args0(|input| Ok(input.into_text().into()))).passing_through(),
    Native::new("tojson", Args0(|input| Ok(input.to_json().into()))),
    Native::new("fromjson", Args0(|input| from_json(&input))),
    Native::new("tonumber", Args0(to_number)).passing_through(),
    Native::new("toboolean", Args0(to_boolean)).passing_through(),
    Native::new("have_decnum", Args0(|_| Ok(true.into()))),
    Native::new("have_literal_numbers", Args0(|_| Ok(true.into()))),
];

fn from_json(input: &Value) -> Result {
    json::parse(
        input
            .as_bytes()
            .ok_or_else(|| Error::about(input, "only strings can be parsed"))?,
    )
}

fn to_number(input: Value) -> Result {
    if input.kind() == Kind::Number {
        return Ok(input);
    }
    input
        .as_bytes()
        .and_then(Value::parse_number)
        .ok_or_else(|| Error::about(&input, "cannot be parsed as a number"))
}

fn to_boolean(input: Value) -> Result {
    match (input.view(), input.as_bytes()) {
        (View::Bool(_), _) => Ok(input),
        (_, Some(b"true")) => Ok(true.into()),
        (_, Some(b"false")) => Ok(false.into()),
        _ => Err(Error::about(&input, "cannot be parsed as a boolean")),
    }
}
