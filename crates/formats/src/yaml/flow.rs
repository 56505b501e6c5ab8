//! Writes YAML on one line, as jaq's `toyaml` does.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use forq_value::{MAX_DEPTH, Value, View, json, nested};

use super::{NON_FINITE, schema};
use crate::json_text::write_value;
use crate::{is_unprintable, numbers};

/// Appends a value.
pub fn write_flow(out: &mut Vec<u8>, value: &Value) -> Result<(), String> {
    write_at(out, value, 0)
}

fn is_plain(text: &str) -> bool {
    let is_word = matches!(text, "y" | "Y" | "n" | "N");
    let has_inner_colon = text.contains(':') && !text.contains([',', '[', ']', '{', '}']);
    !text.starts_with(|c: char| c.is_ascii_digit())
        && !text.contains(is_unprintable)
        && (is_word || schema::is_plain(text, !has_inner_colon))
}

fn write_at(out: &mut Vec<u8>, value: &Value, depth: usize) -> Result<(), String> {
    if depth > MAX_DEPTH {
        return Err("the value is nested too deeply to write".to_owned());
    }
    let inner = |out: &mut Vec<u8>, before: &str, value: &Value| {
        out.extend_from_slice(before.as_bytes());
        nested(depth, || write_at(out, value, depth + 1))
    };
    let separator = |index| if index == 0 { "" } else { ", " };
    match value.view() {
        View::Array(array) => {
            out.push(b'[');
            for (index, item) in array.iter().enumerate() {
                inner(out, separator(index), &item)?;
            }
            out.push(b']');
        }
        View::Object(object) => {
            out.push(b'{');
            for (index, (key, item)) in object.iter().enumerate() {
                inner(out, separator(index), &key)?;
                inner(out, ": ", &item)?;
            }
            out.push(b'}');
        }
        View::String(bytes) if bytes.is_binary() => {
            out.extend(format!("!!binary {}", STANDARD.encode(bytes.as_bytes())).bytes());
        }
        View::String(text) if is_plain(&text.to_str()) => out.extend_from_slice(text.as_bytes()),
        View::String(_) => json::write(out, value, &json::Style::COMPACT),
        View::Number(number) if !number.to_f64().is_finite() => {
            numbers::write(out, number, NON_FINITE)
        }
        _ => write_value(out, value),
    }
    Ok(())
}
