//! JSON with comments and trailing commas.

use std::io;

use forq_value::json;
use memchr::{memchr2, memmem};

use crate::{malformed, newlines};

/// Overwrites comments and trailing commas with spaces, so that every position stays. Says if there was a comment.
pub fn blank(text: &mut [u8]) -> io::Result<bool> {
    let mut at = 0;
    let mut has_comments = false;
    // The last byte that counts, and its offset if it is a comma after a value.
    let mut last = b'[';
    let mut comma = None;
    while let Some(rest @ [byte, ..]) = text.get(at..) {
        let byte = *byte;
        let comment = match rest {
            [b'/', b'/', ..] => memchr2(b'\n', b'\r', rest).unwrap_or(rest.len()),
            [b'/', b'*', inner @ ..] => match memmem::find(inner, b"*/") {
                Some(length) => length + 4,
                None => {
                    return Err(malformed(
                        1 + newlines(&text[..at]),
                        "this comment has no closing */",
                    ));
                }
            },
            _ => 0,
        };
        if comment > 0 {
            text[at..at + comment]
                .iter_mut()
                .filter(|byte| !b"\r\n".contains(byte))
                .for_each(|byte| *byte = b' ');
            at += comment;
            has_comments = true;
            continue;
        }
        match (byte, comma) {
            (b'"', _) => at = closing_quote(text, at + 1),
            (b']' | b'}', Some(comma)) => text[comma] = b' ',
            _ => {}
        }
        if !byte.is_ascii_whitespace() {
            comma = (byte == b',' && !b"[{,:".contains(&last)).then_some(at);
            last = byte;
        }
        at += 1;
    }
    Ok(has_comments)
}

fn closing_quote(text: &[u8], mut at: usize) -> usize {
    while let Some(found) = text.get(at..).and_then(|rest| memchr2(b'"', b'\\', rest)) {
        if text[at + found] == b'"' {
            return at + found;
        }
        at += found + 2;
    }
    text.len()
}

/// The JSON in `text`, checked here so that an error counts this file's lines alone.
pub fn read(mut text: Vec<u8>) -> io::Result<Vec<u8>> {
    blank(&mut text)?;
    if let Some(error) = json::parse_all(&text).find_map(Result::err) {
        return Err(malformed(None, error.to_string()));
    }
    if text.last() != Some(&b'\n') {
        text.push(b'\n');
    }
    Ok(text)
}
