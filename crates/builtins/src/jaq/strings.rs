//! jaq's strings: bytes apart from text, text that need not be UTF-8, and XJON.

use crate::formats::hex_byte;
use crate::strings::occurrences;
use base64::Engine;
use forq_value::json::{self, Style};
use forq_value::{Array, Error, MAX_DEPTH, Result, Str, Value, View, exact, nested};
use forq_vm::Body::{Args0, Args1, Steps};
use forq_vm::Native;

pub(super) const NATIVES: &[Native] = &[
    Native::new("_text", Args0(check_text)),
    Native::new("_alike", Args1(are_alike)),
    Native::new("tojson", Args0(|input| Ok(to_json(&input)))),
    Native::new("tostring", Args0(to_text)),
    Native::new("tobytes", Args0(to_bytes)),
    Native::new("explode", Args0(explode)),
    Native::new("implode", Args0(implode)),
    Native::new(
        "_parse_all",
        Steps(|_, input, at| {
            json::parse_extended(input.as_bytes().unwrap_or_default(), at).transpose()
        }),
    ),
    Native::new("_string_positions", Args1(positions)),
    Native::new("_percent_decode", Args0(percent_decode)),
    Native::new("_base64_decode", Args0(base64_decode)),
];

pub(super) fn text(value: &Value) -> Result<&Str> {
    value
        .as_string()
        .filter(|text| !text.is_binary())
        .ok_or_else(|| Error::about(value, "is not a text string"))
}

fn check_text(input: Value) -> Result {
    text(&input)?;
    Ok(input)
}

/// Whether both are text, both are bytes, or neither is a string.
fn are_alike(input: Value, other: &Value) -> Result {
    let is_binary = |value: &Value| value.as_string().map(Str::is_binary);
    Ok((is_binary(&input) == is_binary(other)).into())
}

fn to_json(value: &Value) -> Value {
    Str::build(|text| {
        json::write(
            text,
            value,
            &Style {
                numbers_as_written: true,
                ..Style::COMPACT
            },
        )
    })
    .into()
}

fn to_text(input: Value) -> Result {
    Ok(match input.as_string() {
        Some(bytes) if bytes.is_binary() => Str::from_bytes(bytes.as_bytes()).into(),
        Some(_) => input,
        None => to_json(&input),
    })
}

fn to_bytes(input: Value) -> Result {
    fn append(bytes: &mut Vec<u8>, value: &Value, depth: usize) -> Result<()> {
        match (value.view(), exact::to_i64(value)) {
            (View::String(more), _) => bytes.extend_from_slice(more.as_bytes()),
            (View::Array(items), _) if depth < MAX_DEPTH => nested(depth, || {
                items
                    .iter()
                    .try_for_each(|item| append(bytes, &item, depth + 1))
            })?,
            (_, Some(byte @ 0..=255)) => bytes.push(byte as u8),
            _ => return Err(Error::about(value, "cannot be turned into bytes")),
        }
        Ok(())
    }
    let mut bytes = Vec::new();
    append(&mut bytes, &input, 0).map(|()| Str::binary(&bytes).into())
}

/// A byte that is not part of a character is negative.
fn explode(input: Value) -> Result {
    let mut codes = Array::with_capacity(text(&input)?.len());
    for chunk in text(&input)?.as_bytes().utf8_chunks() {
        codes.extend(chunk.valid().chars().map(|char| u32::from(char).into()));
        codes.extend(
            chunk
                .invalid()
                .iter()
                .map(|&byte| (-i32::from(byte)).into()),
        );
    }
    Ok(codes.into())
}

fn implode(input: Value) -> Result {
    let codes = input
        .as_array()
        .ok_or_else(|| Error::about(&input, "is not an array"))?;
    let text = Str::try_build(|text| {
        for code in codes.iter() {
            let invalid = || Error::about(&code, "is not a code point");
            match code.as_int().ok_or_else(invalid)? {
                byte @ -255..=-1 => text.push(-byte as u8),
                point => {
                    let c = u32::try_from(point)
                        .ok()
                        .and_then(char::from_u32)
                        .ok_or_else(invalid)?;
                    text.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes());
                }
            }
        }
        Ok::<(), Error>(())
    });
    Ok(text?.into())
}

fn positions(input: Value, part: &Value) -> Result {
    match (input.as_string(), part.as_string()) {
        (Some(whole), Some(part)) if whole.is_binary() == part.is_binary() => {
            Ok(occurrences(whole, part.as_bytes())
                .collect::<Array>()
                .into())
        }
        _ => Err(Error::about_pair(
            &input,
            part,
            "cannot be searched one for the other",
        )),
    }
}

/// What is not a valid escape stays as it is.
fn percent_decode(input: Value) -> Result {
    let mut rest = text(&input)?.as_bytes();
    let decoded = Str::build(|bytes| {
        while let [first, after @ ..] = rest {
            if *first == b'%'
                && let Some(byte) = hex_byte(after)
            {
                bytes.push(byte);
                rest = &after[2..];
            } else {
                bytes.push(*first);
                rest = after;
            }
        }
    });
    Ok(decoded.into())
}

fn base64_decode(input: Value) -> Result {
    let decoded = base64::engine::general_purpose::STANDARD.decode(text(&input)?.as_bytes());
    decoded
        .map(|bytes| Str::from_bytes(&bytes).into())
        .map_err(|_| Error::about(&input, "is not valid base64 data"))
}
