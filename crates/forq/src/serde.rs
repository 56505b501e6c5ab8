//! Conversion to and from `serde_json::Value`.

use forq_value::{Array, Object, Value, View, nested};
use serde_json::Value as Json;

use crate::RunError;

/// serde_json drops and prints by plain recursion, so its own parser stops at this depth too.
const MAX_DEPTH: usize = 128;

/// The same value, as forq holds it. Integers keep all their digits.
///
/// ```
/// let value = forq::from_serde(&serde_json::json!({"id": u64::MAX}));
/// assert_eq!(value.to_string(), r#"{"id":18446744073709551615}"#);
/// ```
pub fn from_serde(json: &Json) -> Value {
    import(json, 0)
}

fn import(json: &Json, depth: usize) -> Value {
    let child = |json| nested(depth, || import(json, depth + 1));
    match json {
        Json::Null => Value::NULL,
        Json::Bool(truth) => (*truth).into(),
        Json::Number(number) => {
            Value::parse_number(number.to_string().as_bytes()).unwrap_or_default()
        }
        Json::String(text) => text.as_str().into(),
        Json::Array(items) => items.iter().map(child).collect::<Array>().into(),
        Json::Object(map) => map
            .iter()
            .map(|(key, json)| (key.as_str().into(), child(json)))
            .collect::<Object>()
            .into(),
    }
}

/// The same value, as serde_json holds it. A number that is not a 64-bit integer becomes the nearest finite double, and
/// NaN becomes `null`. More than 128 levels of nesting are an error.
///
/// ```
/// let value = forq::parse(b"[18446744073709551615, -9007199254740993, 1.50, 1e999, nan]")?;
/// assert_eq!(forq::to_serde(&value)?, serde_json::json!([u64::MAX, -9007199254740993_i64, 1.5, f64::MAX, null]));
///
/// let deep = forq::parse(["[".repeat(200), "]".repeat(200)].concat().as_bytes())?;
/// assert!(forq::to_serde(&deep).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn to_serde(value: &Value) -> Result<Json, RunError> {
    export(value, 0)
        .ok_or_else(|| crate::Error::new("The value is nested too deeply for serde_json").into())
}

fn export(value: &Value, depth: usize) -> Option<Json> {
    Some(match value.view() {
        View::Null => Json::Null,
        View::Bool(truth) => truth.into(),
        View::Number(number) => {
            let text = value.to_string();
            let integer = text
                .parse::<u64>()
                .map(Json::from)
                .or_else(|_| text.parse::<i64>().map(Json::from));
            integer.unwrap_or_else(|_| number.to_f64().clamp(f64::MIN, f64::MAX).into())
        }
        View::String(text) => text.to_str().into(),
        _ if depth == MAX_DEPTH => return None,
        View::Array(items) => Json::Array(
            items
                .iter()
                .map(|item| export(&item, depth + 1))
                .collect::<Option<_>>()?,
        ),
        View::Object(object) => {
            let member = |(key, value): (Value, Value)| {
                Some((key.into_text().to_str().into(), export(&value, depth + 1)?))
            };
            Json::Object(object.iter().map(member).collect::<Option<_>>()?)
        }
    })
}
