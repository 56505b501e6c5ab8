//! Turns a result into the value that a format can hold of it, which is what the edited text must read as.

use forq_formats::Format;
use forq_value::{Array, Number, Object, Value, View, json};

use crate::Options;
use crate::tree::deeper;

/// The values with their keys sorted if that is asked for, and with the format's stand-ins for what it lacks.
pub fn as_held(values: &[Value], options: &Options) -> Vec<Value> {
    let held = |value: &Value| changed(value, options).unwrap_or_else(|| value.clone());
    values.iter().map(held).collect()
}

/// `None` if the value is held as it is, so that most values are not copied.
fn changed(value: &Value, options: &Options) -> Option<Value> {
    let follows_json = !matches!(options.format(), Format::Yaml | Format::Toml);
    match value.view() {
        View::Array(array) => deeper(|| changed_array(array, options)),
        View::Object(object) => deeper(|| changed_object(object, follows_json, options)),
        View::Number(number) if follows_json => changed_number(value, number, options),
        View::String(text) if text.is_binary() && !follows_json => Some((*text.to_str()).into()),
        _ => None,
    }
}

/// In JSON, `nan` is `null` and an infinity is the largest number. jaq's dialect gives a whole float its `.0`.
fn changed_number(value: &Value, number: &Number, options: &Options) -> Option<Value> {
    let is_plain = number.to_f64().is_finite() && !options.numbers_as_written;
    if is_plain || number.is_literal() || value.as_int().is_some() {
        return None;
    }
    let mut spelling = Vec::new();
    json::write(&mut spelling, value, &options.style());
    Some(Value::parse_number(&spelling).unwrap_or(Value::NULL))
}

fn changed_array(array: &Array, options: &Options) -> Option<Value> {
    let mut copy = None;
    for (index, item) in array.iter().enumerate() {
        if let Some(item) = changed(&item, options) {
            copy.get_or_insert_with(|| array.clone()).items_mut()[index] = item;
        }
    }
    copy.map(Value::from)
}

fn changed_object(object: &Object, follows_json: bool, options: &Options) -> Option<Value> {
    let mut members = Vec::new();
    let mut has_changed = options.sort_keys;
    for (mut key, mut item) in object.iter() {
        // Only jaq's dialect has other keys.
        if !follows_json && key.as_string().is_none() {
            key = key.into_text().into();
            has_changed = true;
        }
        if let Some(new_item) = changed(&item, options) {
            item = new_item;
            has_changed = true;
        }
        members.push((key, item));
    }
    if options.sort_keys {
        members.sort_by(|one, other| one.0.as_bytes().cmp(&other.0.as_bytes()));
    }
    has_changed.then(|| members.into_iter().collect::<Object>().into())
}
