//! The values of single tokens: literals and strings.

use super::Step;
use crate::Value;
use crate::repr::low_bytes;
use crate::tokens::simd::specials;
use crate::tokens::strings::hex4;

/// `true`, `false`, `null` or a number. The first letters decide which message a mistake gets.
#[inline]
pub fn literal(token: &[u8]) -> Step<Value> {
    match token {
        b"true" => Ok(Value::from(true)),
        b"false" => Ok(Value::from(false)),
        b"null" => Ok(Value::NULL),
        [b't' | b'f', ..] | [b'n', b'u', ..] => Err("Invalid literal"),
        [b'\'', ..] => Err("Invalid string literal; expected \", but got '"),
        // jq reads a number as a C string, which a NUL ends.
        _ => Value::parse_number(token)
            .or_else(|| Value::parse_number(token.split(|&byte| byte == 0).next()?))
            .ok_or("Invalid numeric literal"),
    }
}

/// The string that `text` starts with after an opening quote, and its length, if it is all there and is UTF-8 without
/// escapes.
#[inline(always)]
pub fn plain_string(text: &[u8]) -> Option<(Value, usize)> {
    const HIGH_BITS: u128 = u128::from_le_bytes([0x80; 16]);
    if let Some(start) = text.first_chunk::<16>() {
        let length = specials(start).trailing_zeros() as usize;
        let bytes = u128::from_le_bytes(*start);
        if start.get(length) == Some(&b'"') && bytes & low_bytes(length) & HIGH_BITS == 0 {
            return Some((Value::short_text(bytes, length), length));
        }
    }
    let string = &text[..plain_length(text)];
    let is_plain = text.get(string.len()) == Some(&b'"')
        && (string.is_ascii() || simdutf8::basic::from_utf8(string).is_ok());
    is_plain.then(|| (Value::text(string), string.len()))
}

/// How many bytes come before the first quote, backslash or control character.
#[inline]
pub fn plain_length(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word;
    let (words, tail) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(*word);
        let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        let found = (equal(b'"') | equal(b'\\') | below(word, b' ')) & (ONES << 7);
        if found != 0 {
            return index * 8 + found.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8
        + tail
            .iter()
            .take_while(|byte| !matches!(byte, b'"' | b'\\' | ..b' '))
            .count()
}

/// The bytes of the string that `token` spells. Works in place, since no escape is shorter than what it stands for.
pub fn unescape(token: &mut [u8]) -> Step<&[u8]> {
    let mut read = 0;
    let mut written = 0;
    loop {
        let plain = plain_length(&token[read..]);
        token.copy_within(read..read + plain, written);
        read += plain;
        written += plain;
        let (character, length) = match &token[read..] {
            [] => return Ok(&token[..written]),
            [b'\\', b'u', rest @ ..] => unicode_escape(rest)?,
            [b'\\', byte @ (b'"' | b'\\' | b'/'), ..] => (u32::from(*byte), 2),
            [b'\\', b'b', ..] => (0x08, 2),
            [b'\\', b't', ..] => (0x09, 2),
            [b'\\', b'n', ..] => (0x0A, 2),
            [b'\\', b'f', ..] => (0x0C, 2),
            [b'\\', b'r', ..] => (0x0D, 2),
            [b'\\', ..] => return Err("Invalid escape"),
            _ => {
                return Err(
                    "Invalid string: control characters from U+0000 through U+001F must be escaped",
                );
            }
        };
        read += length;
        // Only a low surrogate on its own is not a character.
        let character = char::from_u32(character).unwrap_or(char::REPLACEMENT_CHARACTER);
        written += character.encode_utf8(&mut token[written..]).len();
    }
}

/// The code point of the escape whose digits start `bytes`, and the whole escape's length.
fn unicode_escape(bytes: &[u8]) -> Step<(u32, usize)> {
    let first = hex4(bytes.get(..4).ok_or("Invalid \\uXXXX escape")?)
        .ok_or("Invalid characters in \\uXXXX escape")?;
    if !(0xD800..0xDC00).contains(&first) {
        return Ok((first, 6));
    }
    match bytes
        .get(4..10)
        .and_then(|next| hex4(next.strip_prefix(b"\\u")?))
    {
        Some(second @ 0xDC00..0xE000) => {
            Ok((0x10000 + ((first - 0xD800) << 10) + (second - 0xDC00), 12))
        }
        _ => Err("Invalid \\uXXXX\\uXXXX surrogate pair escape"),
    }
}
