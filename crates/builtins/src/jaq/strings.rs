//! jaq's strings: bytes apart from text, text that need not be UTF-8, and XJON.

use base64::Engine;
use forq_value::json::{self, Style};
use forq_value::{Array, Error, MAX_DEPTH, Result, Str, Value, View, exact, nested};
use forq_vm::Body::{Args0, Args1, Steps};
use forq_vm::Native;

pub(super) const NATIVES: &[Native] = &[
    Native::new(
        "_text",
        Args0(|input| text(&input).map(drop).map(|()| input)),
    ),
    Native::new(
        "_alike",
        Args1(|input, other| {
            Ok(
                (input.as_string().map(Str::is_binary) == other.as_string().map(Str::is_binary))
                    .into(),
            )
        }),
    ),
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
    let append = |text: &mut Vec<u8>, code: Value| {
        match (
            code.as_int(),
            code.as_int()
                .and_then(|code| char::from_u32(code.try_into().ok()?)),
        ) {
            (Some(byte @ -255..=-1), _) => text.push(-byte as u8),
            (_, Some(char)) => text.extend_from_slice(char.encode_utf8(&mut [0; 4]).as_bytes()),
            _ => return Err(Error::about(&code, "is not a code point")),
        }
        Ok(())
    };
    Str::try_build(|text| codes.iter().try_for_each(|code| append(text, code))).map(Value::from)
}

fn positions(input: Value, part: &Value) -> Result {
    let alike = input
        .as_string()
        .zip(part.as_string())
        .filter(|(whole, part)| whole.is_binary() == part.is_binary());
    let (whole, part) = alike
        .ok_or_else(|| Error::about_pair(&input, part, "cannot be searched one for the other"))?;
    let (finder, mut from) = (memchr::memmem::Finder::new(part.as_bytes()), 0);
    let next = || {
        from += 1 + finder.find(whole.as_bytes().get(from..).filter(|_| !part.is_empty())?)?;
        Some(whole.chars_before(from - 1).into())
    };
    Ok(std::iter::from_fn(next).collect::<Array>().into())
}

/// What is not a valid escape stays as it is.
fn percent_decode(input: Value) -> Result {
    let mut rest = text(&input)?.as_bytes();
    let decoded = Str::build(|bytes| {
        while let Some(&first) = rest.first() {
            let digit = |at: usize| (*rest.get(at)? as char).to_digit(16);
            let escape = digit(1).zip(digit(2)).filter(|_| first == b'%');
            bytes.push(escape.map_or(first, |(high, low)| (high * 16 + low) as u8));
            rest = &rest[if escape.is_some() { 3 } else { 1 }..];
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
