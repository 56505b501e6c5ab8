//! logfmt: one record on each line, as in `level=info msg="two words" retry`.

use std::io::{self, Read};

use forq_value::{Value, json};

use crate::json_text::{Lines, write_string, write_value};
use crate::read::Receiver;
use crate::table::{cell_text, flattened, write_inferred};
use crate::text::Window;
use crate::{Reading, Writing, is_unprintable, malformed, quoted};

/// Sends on the lines of each read, so that a line on a slow pipe is answered at once.
pub(crate) fn convert(text: impl Read, reading: &Reading, send: Receiver) -> io::Result<()> {
    let mut window = Window::new(text);
    let mut number = 0;
    let mut record = Vec::new();
    while !window.is_last {
        let searched = window.bytes.len();
        window.read_once()?;
        let length = match memchr::memrchr(b'\n', &window.bytes[searched..]) {
            Some(at) => searched + at + 1,
            None if window.is_last => window.bytes.len(),
            None => continue,
        };
        let mut lines = Lines::new(reading.sequence, number, 2 * length);
        for line in window.bytes[..length].split_inclusive(|&byte| byte == b'\n') {
            number += 1;
            record.clear();
            if let Err(cause) = write_record(&mut record, line.trim_ascii(), reading) {
                send(lines.into_text())?;
                return Err(malformed(number, cause));
            }
            if !record.is_empty() {
                lines.push_with(number, |out| out.extend_from_slice(&record));
            }
        }
        lines.pad_before(number + 1);
        send(lines.into_text())?;
        window.bytes.drain(..length);
    }
    Ok(())
}

/// Writes nothing for an empty line.
fn write_record(out: &mut Vec<u8>, mut line: &[u8], reading: &Reading) -> Result<(), &'static str> {
    while !line.is_empty() {
        out.push(if out.is_empty() { b'{' } else { b',' });
        if line.starts_with(b"\"") {
            line = write_quoted(out, line)?;
        } else {
            let key = take_until(&mut line, |byte| byte == b'=' || byte.is_ascii_whitespace());
            if key.is_empty() {
                return Err("an = has no key before it");
            }
            write_string(out, key);
        }
        out.push(b':');
        match line {
            [b'=', b'"', ..] => line = write_quoted(out, &line[1..])?,
            [b'=', rest @ ..] => {
                line = rest;
                let value = take_until(&mut line, |byte| byte.is_ascii_whitespace());
                write_inferred(out, value, reading);
            }
            _ => out.extend_from_slice(b"true"),
        }
        if line.first().is_some_and(|byte| !byte.is_ascii_whitespace()) {
            return Err("text goes on after its closing quote");
        }
        line = line.trim_ascii_start();
    }
    if !out.is_empty() {
        out.push(b'}');
    }
    Ok(())
}

fn take_until<'a>(text: &mut &'a [u8], is_end: impl Fn(u8) -> bool) -> &'a [u8] {
    let length = text.iter().position(|&byte| is_end(byte));
    let (taken, rest) = text.split_at(length.unwrap_or(text.len()));
    *text = rest;
    taken
}

/// Writes the quoted text that starts a line, and gives the rest of the line.
fn write_quoted<'a>(out: &mut Vec<u8>, line: &'a [u8]) -> Result<&'a [u8], &'static str> {
    let mut text = Vec::new();
    let mut rest = &line[1..];
    loop {
        text.extend_from_slice(take_until(&mut rest, |byte| byte == b'"' || byte == b'\\'));
        match rest {
            [] => return Err("a quote is never closed"),
            [b'"', after @ ..] => {
                write_string(out, &text);
                return Ok(after);
            }
            _ => rest = unescape(&mut text, rest),
        }
    }
}

/// Appends what the backslash at the start of `rest` stands for, and gives what follows. The escapes are JSON's and
/// Go's `\x1b`. Any other backslash is text, as in a Windows path.
fn unescape<'a>(text: &mut Vec<u8>, rest: &'a [u8]) -> &'a [u8] {
    let (escape, length) = match rest {
        [
            _,
            b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't',
            ..,
        ] => (rest[..2].to_vec(), 2),
        [_, b'x', high @ b'0'..=b'7', low, ..] => (vec![b'\\', b'u', b'0', b'0', *high, *low], 4),
        [
            _,
            b'u',
            b'd' | b'D',
            b'8' | b'9' | b'a' | b'b' | b'A' | b'B',
            _,
            _,
            b'\\',
            b'u',
            _,
            _,
            _,
            _,
            ..,
        ] => (rest[..12].to_vec(), 12),
        [_, b'u', _, _, _, _, ..] => (rest[..6].to_vec(), 6),
        _ => (vec![b'\\'], 1),
    };
    let decoded = json::parse(&[b"\"", &escape[..], b"\""].concat()).unwrap_or_default();
    match decoded.as_bytes() {
        Some(bytes) => {
            text.extend_from_slice(bytes);
            &rest[length..]
        }
        None => {
            text.push(b'\\');
            &rest[1..]
        }
    }
}

/// Appends an object as one line.
pub(crate) fn write(out: &mut Vec<u8>, record: &Value, writing: &Writing) -> Result<(), String> {
    let record = match writing.flatten {
        true => flattened(record)?,
        false => record.clone(),
    };
    let Some(object) = record.as_object() else {
        let kind = record.type_name();
        return Err(format!("a line of logfmt is an object, not {kind}"));
    };
    let entries = object.entries();
    for (number, (key, value)) in writing.ordered(&entries).into_iter().enumerate() {
        if number > 0 {
            out.push(b' ');
        }
        write_word(out, key);
        out.push(b'=');
        match value.as_number() {
            Some(_) => write_value(out, value),
            None if value.is_null() => {}
            None => write_word(out, value),
        }
    }
    out.push(b'\n');
    Ok(())
}

fn write_word(out: &mut Vec<u8>, value: &Value) {
    let text = cell_text(value);
    let text = text.to_str();
    let needs_quotes = |c: char| matches!(c, ' ' | '=' | '"') || is_unprintable(c);
    if text.is_empty() || text.contains(needs_quotes) {
        quoted(out, &text);
    } else {
        out.extend_from_slice(text.as_bytes());
    }
}
