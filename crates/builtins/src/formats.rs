//! The `@name` formats.

use base64::Engine;
use base64::engine::general_purpose::{GeneralPurpose, NO_PAD, STANDARD, URL_SAFE_NO_PAD};
use forq_value::{Error, Result, Str, Value, View};
use forq_vm::Body::{Args0, Args1};
use forq_vm::Native;

/// Defines `@name` for each format, and `format(name)` over them all. Only `@text` can return its very input.
macro_rules! formats {
    ($($name:literal => $format:expr,)*) => {
        pub(crate) static NATIVES: &[Native] = &[
            Native::new("@text", Args0(|input| Ok(input.into_text().into()))).passing_through(),
            $(Native::new(concat!("@", $name), Args0(|input| $format(input).map(Value::from))),)*
            Native::new("format", Args1(|input, name| match name.as_string().map(Str::to_str).as_deref() {
                Some("text") => Ok(input.into_text().into()),
                $(Some($name) => $format(input).map(Value::from),)*
                Some(name) => Err(Error::new(format!("{name} is not a valid format"))),
                None => Err(Error::about(name, "is not a valid format")),
            })).passing_through(),
        ];
    };
}

formats! {
    "json" => json,
    "html" => html,
    "uri" => uri,
    "urid" => decode_uri,
    "csv" => csv,
    "tsv" => tsv,
    "sh" => shell,
    "base64" => base64,
    "base64d" => decode_base64,
    "base64url" => base64_url,
    "base64urld" => decode_base64_url,
}

fn json(input: Value) -> Result<Str> {
    Ok(input.to_json())
}

/// So many bytes at a time are tested for whether any needs an escape.
const PLAIN_RUN: usize = 32;

/// Copies `text`, with the replacements that `escape` gives. NUL is `\0` in every format.
#[inline]
fn write_escaped(out: &mut Vec<u8>, text: &Str, escape: impl Fn(u8) -> Option<&'static str>) {
    let escape = |byte| if byte == 0 { Some(r"\0") } else { escape(byte) };
    for bytes in text.as_bytes().chunks(PLAIN_RUN) {
        // Without an early exit, this test compiles to vector instructions.
        let is_plain = bytes
            .iter()
            .fold(true, |is_plain, &byte| is_plain & escape(byte).is_none());
        if is_plain {
            out.extend_from_slice(bytes);
            continue;
        }
        for &byte in bytes {
            match escape(byte) {
                Some(replacement) => out.extend_from_slice(replacement.as_bytes()),
                None => out.push(byte),
            }
        }
    }
}

fn html(input: Value) -> Result<Str> {
    let text = input.into_text();
    Ok(Str::build(|out| {
        write_escaped(out, &text, |byte| match byte {
            b'<' => Some("&lt;"),
            b'>' => Some("&gt;"),
            b'&' => Some("&amp;"),
            b'\'' => Some("&apos;"),
            b'"' => Some("&quot;"),
            _ => None,
        });
    }))
}

/// Writes the cells of `@csv` or `@tsv`.
#[inline]
fn row(
    input: &Value,
    complaint: &str,
    separator: u8,
    write_text: impl Fn(&mut Vec<u8>, &Str),
) -> Result<Str> {
    let cells = input
        .as_array()
        .ok_or_else(|| Error::about(input, complaint))?;
    Str::try_build(|out| {
        for cell in cells.items().iter() {
            match cell.view() {
                View::String(text) => write_text(out, text),
                View::Number(number) if !number.to_f64().is_nan() => number.write(out),
                View::Number(_) | View::Null => {}
                View::Bool(truth) => out.extend_from_slice(if truth { b"true" } else { b"false" }),
                // jq says "csv" for `@tsv` too.
                _ => return Err(Error::about(cell, "is not valid in a csv row")),
            }
            out.push(separator);
        }
        out.pop();
        Ok(())
    })
}

fn csv(input: Value) -> Result<Str> {
    row(
        &input,
        "cannot be csv-formatted, only array",
        b',',
        |out, text| {
            out.push(b'"');
            write_escaped(out, text, |byte| (byte == b'"').then_some("\"\""));
            out.push(b'"');
        },
    )
}

fn tsv(input: Value) -> Result<Str> {
    row(
        &input,
        "cannot be tsv-formatted, only array",
        b'\t',
        |out, text| {
            write_escaped(out, text, |byte| match byte {
                b'\t' => Some(r"\t"),
                b'\n' => Some(r"\n"),
                b'\r' => Some(r"\r"),
                b'\\' => Some(r"\\"),
                _ => None,
            });
        },
    )
}

fn shell(input: Value) -> Result<Str> {
    let items = input.as_array().map(|array| array.items());
    Str::try_build(|out| {
        for word in items.as_deref().unwrap_or(std::slice::from_ref(&input)) {
            match word.view() {
                View::String(text) => {
                    out.push(b'\'');
                    write_escaped(out, text, |byte| (byte == b'\'').then_some(r"'\''"));
                    out.push(b'\'');
                }
                View::Array(_) | View::Object(_) => {
                    return Err(Error::about(word, "can not be escaped for shell"));
                }
                _ => out.extend_from_slice(word.to_json().as_bytes()),
            }
            out.push(b' ');
        }
        out.pop();
        Ok(())
    })
}

fn uri(input: Value) -> Result<Str> {
    let text = input.into_text();
    let hex = |digit: u8| b"0123456789ABCDEF"[usize::from(digit)];
    Ok(Str::build(|out| {
        for &byte in text.as_bytes() {
            if byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'_' | b'.' | b'~') {
                out.push(byte);
            } else {
                out.extend([b'%', hex(byte >> 4), hex(byte & 15)]);
            }
        }
    }))
}

fn decode_uri(input: Value) -> Result<Str> {
    let text = input.into_text();
    let invalid = || Error::about(text.as_ref(), "is not a valid uri encoding");
    Str::try_build(|out| {
        let mut rest = text.as_bytes();
        while let [byte, after @ ..] = rest {
            if *byte == b'%' {
                out.push(hex_byte(after).ok_or_else(invalid)?);
                rest = &after[2..];
            } else {
                out.push(*byte);
                rest = after;
            }
        }
        match str::from_utf8(out) {
            Ok(_) => Ok(()),
            Err(_) => Err(invalid()),
        }
    })
}

/// The byte that the two hexadecimal digits at the start of `text` spell.
pub(crate) fn hex_byte(text: &[u8]) -> Option<u8> {
    let [high, low] = text
        .first_chunk()?
        .map(|digit| char::from(digit).to_digit(16));
    Some((high? * 16 + low?) as u8)
}

fn base64(input: Value) -> Result<Str> {
    let text = input.into_text();
    Str::try_build(|out| {
        out.resize(text.len().div_ceil(3) * 4, 0);
        STANDARD
            .encode_slice(text.as_bytes(), out)
            .map(drop)
            .map_err(|error| Error::new(error.to_string()))
    })
}

/// jq stops at the first `=`, and ignores any bits that are left over.
fn decode_base64(input: Value) -> Result<Str> {
    const LENIENT: GeneralPurpose = GeneralPurpose::new(
        &base64::alphabet::STANDARD,
        NO_PAD.with_decode_allow_trailing_bits(true),
    );
    let text = input.into_text();
    let digits = text.as_bytes();
    let digits = &digits[..memchr::memchr(b'=', digits).unwrap_or(digits.len())];
    match Str::try_build(|out| LENIENT.decode_vec(digits, out)) {
        Ok(decoded) if decoded.as_bytes().is_ascii() => Ok(decoded),
        Ok(decoded) => Ok(Str::from_utf8_lossy(decoded.as_bytes())),
        Err(_)
            if digits
                .iter()
                .all(|byte| byte.is_ascii_alphanumeric() || b"+/".contains(byte)) =>
        {
            Err(Error::about(&text.into(), "trailing base64 byte found"))
        }
        Err(_) => Err(Error::about(&text.into(), "is not valid base64 data")),
    }
}

fn base64_url(input: Value) -> Result<Str> {
    Ok(URL_SAFE_NO_PAD
        .encode(input.into_text().as_bytes())
        .as_str()
        .into())
}

/// Padding is allowed, though it is not written.
fn decode_base64_url(input: Value) -> Result<Str> {
    let text = input.into_text();
    match URL_SAFE_NO_PAD.decode(text.to_str().trim_end_matches('=')) {
        Ok(bytes) => Ok(Str::from_utf8_lossy(&bytes)),
        Err(_) => Err(Error::about(&text.into(), "is not valid base64url data")),
    }
}
