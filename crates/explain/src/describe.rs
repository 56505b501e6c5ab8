//! Values in words.

use forq_value::{Value, View};

use crate::snippet::shortened;

/// How many of an object's keys are shown.
const MAX_KEYS: usize = 8;

pub fn keys_of(value: &Value) -> Vec<String> {
    let keys = value
        .as_object()
        .map(|object| object.keys(false))
        .unwrap_or_default();
    keys.iter()
        .map(|key| key.into_text().to_str().into_owned())
        .collect()
}

pub fn described(value: &Value) -> String {
    match value.view() {
        View::Array(_) | View::Object(_) => format!("an {}", value.type_name()),
        View::Null | View::Bool(_) => value.to_string(),
        _ => format!(
            "the {} {}",
            value.type_name(),
            shortened(&value.to_string())
        ),
    }
}

/// The rest of a sentence about what a value holds.
pub fn contents(value: &Value) -> String {
    let keys = keys_of(value);
    match value.view() {
        View::Array(array) => format!("has length {}", array.len()),
        View::Object(_) if keys.is_empty() => "is empty".to_owned(),
        View::Object(_) => {
            let shown: Vec<_> = keys
                .iter()
                .take(MAX_KEYS)
                .map(|key| shortened(&Value::from(&**key).to_string()))
                .collect();
            let more = if keys.len() > MAX_KEYS {
                format!(" and {} more", keys.len() - MAX_KEYS)
            } else {
                String::new()
            };
            format!(
                "has the key{} {}{more}",
                if keys.len() == 1 { "" } else { "s" },
                shown.join(", ")
            )
        }
        _ => format!("is {}", described(value)),
    }
}
