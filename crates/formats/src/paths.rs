//! One assignment for each leaf, `.a[0]["b c"] = "x"`, for grep.

use std::io::{self, BufRead};

use forq_value::{Array, MAX_DEPTH, Object, Value, View, json, nested};

use crate::quoting::is_identifier;
use crate::{Writing, malformed};

/// How many `null`s may fill the gaps that missing lines leave in arrays.
const MAX_PADDING: usize = 10_000_000;

pub(crate) fn write(
    out: &mut Vec<u8>,
    value: &Value,
    writing: &Writing,
    is_first: bool,
) -> Result<(), String> {
    if let Some(warnings) = writing.warnings
        && !is_first
    {
        warnings.once("several values", || {
            "--to paths runs several values together, and they would read back as one; gather them in an array, as -s does".to_owned()
        });
    }
    write_under(out, &mut Vec::new(), value, writing, 0)
}

/// Appends a key or an index to the text of a path, which is empty for the root.
pub fn push_step(path: &mut Vec<u8>, key: &Value) {
    match key.as_bytes().filter(|name| is_identifier(name)) {
        Some(name) => {
            path.push(b'.');
            path.extend_from_slice(name);
        }
        None => {
            path.extend_from_slice(if path.is_empty() { b".[" } else { b"[" });
            json::write(path, key, &json::Style::COMPACT);
            path.push(b']');
        }
    }
}

fn write_under(
    out: &mut Vec<u8>,
    path: &mut Vec<u8>,
    value: &Value,
    writing: &Writing,
    depth: usize,
) -> Result<(), String> {
    if depth > MAX_DEPTH {
        return Err("the value is nested too deeply to write".to_owned());
    }
    let mut child = |key: &Value, child: &Value| {
        let length = path.len();
        push_step(path, key);
        nested(depth, || write_under(out, path, child, writing, depth + 1))?;
        path.truncate(length);
        Ok(())
    };
    match value.view() {
        View::Array(array) if !array.is_empty() => {
            let mut items = array.iter().enumerate();
            items.try_for_each(|(index, item)| child(&index.into(), &item))
        }
        View::Object(object) if !object.is_empty() => {
            let entries = object.entries();
            let mut entries = writing.ordered(&entries).into_iter();
            entries.try_for_each(|(key, item)| child(key, item))
        }
        _ => {
            out.extend_from_slice(if path.is_empty() { b"." } else { path });
            out.extend_from_slice(b" = ");
            let style = json::Style {
                numbers_as_written: writing.numbers_as_written,
                ..json::Style::COMPACT
            };
            json::write(out, value, &style);
            out.push(b'\n');
            Ok(())
        }
    }
}

/// The value that the lines build, and their number. `None` if there are none.
pub(crate) fn read(text: impl BufRead) -> io::Result<Option<(u64, Value)>> {
    let mut built = None;
    let mut padding = 0;
    for (line, number) in text.lines().zip(1..) {
        let line = line?;
        // grep puts `--` between groups of lines.
        if matches!(line.trim(), "" | "--") {
            continue;
        }
        let (last_line, root) = built.get_or_insert((0, Value::NULL));
        *last_line = number;
        let assigned = parse_line(line.trim())
            .ok_or_else(|| {
                r#"expected a path, = and a JSON value, as in .a[0]["b c"] = "x""#.to_owned()
            })
            .and_then(|(path, value)| assign(root, &path, value, &mut padding));
        assigned.map_err(|cause| malformed(number, cause))?;
    }
    Ok(built)
}

/// The JSON string that a text starts with, and the rest.
fn split_string(text: &str) -> Option<(Value, &str)> {
    let mut is_escaped = false;
    let length = text.strip_prefix('"')?.find(|c| {
        let is_end = c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        is_end
    })?;
    let (string, rest) = text.split_at(length + 2);
    Some((json::parse(string.as_bytes()).ok()?, rest))
}

/// The key or index that a path starts with, and the rest.
fn split_step(text: &str) -> Option<(Value, &str)> {
    let after_dot = text.strip_prefix('.');
    if let Some(inner) = after_dot.unwrap_or(text).strip_prefix('[') {
        if let Some((key, rest)) = split_string(inner) {
            return Some((key, rest.strip_prefix(']')?));
        }
        let (digits, rest) = inner.split_once(']')?;
        return Some((digits.parse::<u32>().ok()?.into(), rest));
    }
    let text = after_dot?;
    let length = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    let (name, rest) = text.split_at(length.unwrap_or(text.len()));
    if is_identifier(name.as_bytes()) {
        Some((name.into(), rest))
    } else {
        split_string(text)
    }
}

fn parse_line(line: &str) -> Option<(Vec<Value>, Value)> {
    let mut rest = line.starts_with('.').then_some(line)?;
    let mut path = Vec::new();
    while let Some((step, after)) = split_step(rest) {
        path.push(step);
        rest = after;
    }
    if path.is_empty() {
        rest = &rest[".".len()..];
    }
    let value = json::parse(rest.trim_start().strip_prefix('=')?.as_bytes()).ok()?;
    Some((path, value))
}

fn assign(
    root: &mut Value,
    path: &[Value],
    value: Value,
    padding: &mut usize,
) -> Result<(), String> {
    if path.len() > MAX_DEPTH {
        return Err(format!("a path past the limit of {MAX_DEPTH} steps"));
    }
    let mut place = root;
    for (depth, step) in path.iter().enumerate() {
        let index = step
            .as_int()
            .map(|index| usize::try_from(index).unwrap_or(usize::MAX));
        if place.is_null() {
            *place = match index {
                Some(_) => Array::new().into(),
                None => Object::default().into(),
            };
        }
        let type_name = place.type_name();
        let child = match index {
            Some(index) => match place.as_array_mut() {
                Some(array) => Some(item(array, index, padding)?),
                None => None,
            },
            None => place.as_object_mut().and_then(|object| {
                if !object.contains_key(step) {
                    object.insert(step, Value::NULL);
                }
                object.get_mut(step)
            }),
        };
        place = child.ok_or_else(|| {
            let parent = crate::path_text(&path[..depth]);
            format!(
                "an earlier line has made {parent} of type {type_name}, which cannot have {step}"
            )
        })?;
    }
    *place = value;
    Ok(())
}

fn item<'a>(
    array: &'a mut Array,
    index: usize,
    padding: &mut usize,
) -> Result<&'a mut Value, String> {
    *padding = padding.saturating_add(index.saturating_sub(array.len()));
    if *padding > MAX_PADDING {
        return Err(format!(
            "missing items need more nulls than the limit of {MAX_PADDING}"
        ));
    }
    while array.len() <= index {
        array.push(Value::NULL);
    }
    Ok(&mut array.items_mut()[index])
}
