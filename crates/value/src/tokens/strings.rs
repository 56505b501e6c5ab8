//! Strings in JSON text: reading those that the scan has validated, and writing any.

use super::cursor::Cursor;
use super::simd::{WINDOW, quotes_and_backslashes, specials, window};
use crate::{Str, Value};

/// The number that the four hexadecimal digits at the start of `text` spell.
#[inline(always)]
pub fn hex4(text: &[u8]) -> Option<u32> {
    /// Any other byte is negative, which sets the sign of the result.
    const DIGITS: &[i8; 256] = &{
        let mut digits = [-1; 256];
        let mut byte = 0;
        while byte < 256 {
            if let Some(digit) = (byte as u8 as char).to_digit(16) {
                digits[byte] = digit as i8;
            }
            byte += 1;
        }
        digits
    };
    let mut unit = 0;
    for &digit in text.first_chunk::<4>()? {
        unit = unit << 4 | i32::from(DIGITS[usize::from(digit)]);
    }
    unit.try_into().ok()
}

/// The validated string whose opening quote is at `quote`.
#[inline(always)]
pub fn read(bytes: &[u8], quote: usize) -> Value {
    let text = &bytes[quote + 1..];
    if let Some(start) = text.first_chunk::<16>() {
        let len = quotes_and_backslashes(start).trailing_zeros() as usize;
        if start.get(len) == Some(&b'"') {
            return Value::short_text(u128::from_le_bytes(*start), len);
        }
    }
    read_long(text)
}

/// How many bytes come before the first quote or backslash.
#[inline(always)]
pub fn unescaped_len(text: &[u8]) -> usize {
    let (windows, rest) = text.as_chunks::<WINDOW>();
    for (index, window) in windows.iter().enumerate() {
        let found = quotes_and_backslashes(window);
        if found != 0 {
            return index * WINDOW + found.trailing_zeros() as usize;
        }
    }
    let is_plain = |byte: &&u8| !matches!(byte, b'"' | b'\\');
    text.len() - rest.len() + rest.iter().take_while(is_plain).count()
}

/// The validated string that `text` starts with, after its opening quote.
fn read_long(text: &[u8]) -> Value {
    let len = unescaped_len(text);
    if text.get(len) == Some(&b'"') {
        return Value::text(&text[..len]);
    }
    let unescaped = Str::build(|out| {
        let mut at = copy_plain(out, text, 0);
        while let Some((char, len)) = special(&text[at..]) {
            push_char(out, char);
            at += len;
            // Some writers escape every character beyond ASCII, so escapes come in runs.
            if text.get(at) != Some(&b'\\') {
                at = copy_plain(out, text, at);
            }
        }
    });
    unescaped.into()
}

/// The character that the escape or DEL at the start of `text` stands for, and its length; `None` at the closing quote.
#[inline(always)]
fn special(text: &[u8]) -> Option<(char, usize)> {
    let letter = match *text {
        [b'\\', letter, ..] => letter,
        [0x7F, ..] => return Some(('\x7F', 1)),
        _ => return None,
    };
    let char = match letter {
        b'b' => '\x08',
        b'f' => '\x0C',
        b'n' => '\n',
        b'r' => '\r',
        b't' => '\t',
        b'u' => {
            let (code, len) = match hex4(&text[2..])? {
                high @ 0xD800..=0xDBFF => (
                    0x10000 + ((high & 0x3FF) << 10 | hex4(text.get(8..)?)? & 0x3FF),
                    12,
                ),
                code => (code, 6),
            };
            return Some((
                char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER),
                len,
            ));
        }
        other => other as char,
    };
    Some((char, 2))
}

#[inline(always)]
fn push_char(out: &mut Vec<u8>, char: char) {
    let mut bytes = [0; 4];
    // In each arm the length is a constant, so the copy is no call.
    match char.encode_utf8(&mut bytes).len() {
        1 => out.push(bytes[0]),
        2 => out.extend_from_slice(&bytes[..2]),
        3 => out.extend_from_slice(&bytes[..3]),
        _ => out.extend_from_slice(&bytes),
    }
}

/// Appends the first `len` bytes of `chunk`. Copying all and cutting back is quicker than copying a varying number.
#[inline(always)]
pub fn push_prefix<const N: usize>(out: &mut Vec<u8>, chunk: &[u8; N], len: usize) {
    let end = out.len() + len;
    out.extend_from_slice(chunk);
    out.truncate(end);
}

/// Copies the validated string whose opening quote is at `quote`, with its escapes as jq writes them. It takes `N` bytes
/// at a time.
#[inline(always)]
pub fn copy<const N: usize>(out: &mut Cursor, bytes: &[u8], quote: usize) {
    let mut at = quote + 1;
    out.push(b"\"", 1);
    while let Some(chunk) = bytes.get(at..at + N).and_then(<[u8]>::first_chunk::<N>) {
        let found = specials(chunk);
        if found == 0 {
            out.push(chunk, N);
            at += N;
            continue;
        }
        let len = found.trailing_zeros() as usize % N;
        if chunk[len] == b'"' {
            return out.push(chunk, len + 1);
        }
        break;
    }
    out.lend(|out| copy_rest(out, bytes, at));
}

#[inline(never)]
fn copy_rest(out: &mut Vec<u8>, bytes: &[u8], mut at: usize) {
    loop {
        if bytes.get(at) != Some(&b'\\') {
            at = copy_plain(out, bytes, at);
        }
        match &bytes[at..] {
            [
                b'\\',
                letter @ (b'"' | b'\\' | b'b' | b'f' | b'n' | b'r' | b't'),
                ..,
            ] => {
                out.extend_from_slice(&[b'\\', *letter]);
                at += 2;
            }
            rest => {
                let Some((char, len)) = special(rest) else {
                    return out.push(b'"');
                };
                if char.is_ascii() {
                    escape(out, char as u8)
                } else {
                    push_char(out, char)
                }
                at += len;
            }
        }
    }
}

/// Copies from `at` up to the next byte that a string must escape, and returns its offset or the end of the text.
#[inline(always)]
fn copy_plain(out: &mut Vec<u8>, bytes: &[u8], mut at: usize) -> usize {
    while let Some(chunk) = bytes[at..].first_chunk::<WINDOW>() {
        let found = specials(chunk);
        if found != 0 {
            push_prefix(out, chunk, found.trailing_zeros() as usize);
            return at + found.trailing_zeros() as usize;
        }
        out.extend_from_slice(chunk);
        at += WINDOW;
    }
    // The last bytes are tested as part of windows that overlap what has been copied.
    let rest = bytes.len() - at;
    let found = match (bytes[at..].first_chunk::<16>(), bytes.last_chunk::<16>()) {
        (Some(first), Some(last)) => {
            let found = specials(first) | specials(last) << (rest - 16);
            if found == 0 {
                push_prefix(out, first, rest - 16);
                out.extend_from_slice(last);
                return bytes.len();
            }
            found
        }
        (None, Some(last)) => specials(last) >> (16 - rest),
        _ => specials::<16>(&window(bytes, at)),
    };
    let end = at + rest.min(found.trailing_zeros() as usize);
    out.extend_from_slice(&bytes[at..end]);
    end
}

fn escape(out: &mut Vec<u8>, byte: u8) {
    let letter = match byte {
        b'"' | b'\\' => byte,
        0x08 => b'b',
        0x0C => b'f',
        b'\n' => b'n',
        b'\r' => b'r',
        b'\t' => b't',
        0..=0x1F | 0x7F => return escape_unit(out, byte as u16),
        _ => return out.push(byte),
    };
    out.extend_from_slice(&[b'\\', letter]);
}

fn hex_digit(value: u16) -> u8 {
    b"0123456789abcdef"[value as usize & 15]
}

fn escape_unit(out: &mut Vec<u8>, unit: u16) {
    let [a, b, c, d] = [12, 8, 4, 0].map(|shift| hex_digit(unit >> shift));
    out.extend_from_slice(&[b'\\', b'u', a, b, c, d]);
}

/// Writes a string in quotes.
#[inline(always)]
pub fn write(out: &mut Cursor, string: &Str) {
    if let Some((bytes, len)) = string.0.as_short_text()
        && specials(&bytes.to_le_bytes()).trailing_zeros() as usize >= len
    {
        out.push(&(bytes << 8 | b'"' as u128).to_le_bytes(), len + 1);
        return out.push(b"\"", 1);
    }
    out.lend(|out| append(out, string));
}

/// [`write`], for any string.
pub fn append(out: &mut Vec<u8>, string: &Str) {
    let bytes = string.as_bytes();
    if string.is_binary() {
        return write_binary(out, bytes);
    }
    out.push(b'"');
    let mut at = copy_plain(out, bytes, 0);
    while at < bytes.len() {
        escape(out, bytes[at]);
        at = copy_plain(out, bytes, at + 1);
    }
    out.push(b'"');
}

/// Escapes the characters outside ASCII from `start` on. In JSON text, only strings can have them.
pub fn escape_beyond_ascii(out: &mut Vec<u8>, start: usize) {
    let ascii_len = |text: &[u8]| {
        let whole = WINDOW
            * text
                .as_chunks::<WINDOW>()
                .0
                .iter()
                .take_while(|chunk| chunk.is_ascii())
                .count();
        whole
            + text[whole..]
                .iter()
                .take_while(|byte| byte.is_ascii())
                .count()
    };
    let tail = out.split_off(start + ascii_len(&out[start..]));
    let mut rest = &tail[..];
    while !rest.is_empty() {
        let (wide, after) = rest.split_at(rest.iter().take_while(|byte| !byte.is_ascii()).count());
        String::from_utf8_lossy(wide)
            .encode_utf16()
            .for_each(|unit| escape_unit(out, unit));
        let (plain, later) = after.split_at(ascii_len(after));
        out.extend_from_slice(plain);
        rest = later;
    }
}

fn write_binary(out: &mut Vec<u8>, bytes: &[u8]) {
    out.extend_from_slice(b"b\"");
    for &byte in bytes {
        match byte {
            0x08..=0x0A | 0x0C | 0x0D | 0x20..=0x7E => escape(out, byte),
            _ => out.extend_from_slice(&[
                b'\\',
                b'x',
                hex_digit(byte as u16 >> 4),
                hex_digit(byte as u16),
            ]),
        }
    }
    out.push(b'"');
}
