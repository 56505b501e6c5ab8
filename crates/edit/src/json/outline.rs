//! Finds the members of a text that the JSON reader has accepted.

use std::ops::Range;

use forq_value::{Value, json};

use crate::outline::{self, CommentSyntax, ItemId};
use crate::tree::deeper;

pub type Outline<'a> = outline::Outline<'a, ()>;

pub const SYNTAX: CommentSyntax = CommentSyntax {
    line: Some("//"),
    block: Some(("/*", "*/")),
};

pub fn parse<'a>(text: &'a str, line_end: &'static str) -> Outline<'a> {
    let mut outline = Outline::new(text, line_end, SYNTAX);
    members(&mut outline, Outline::FILE, 0, false);
    outline
}

pub fn comments(text: &str) -> Vec<Range<usize>> {
    let mut comments = Vec::new();
    let mut at = 0;
    while let Some(offset) = memchr::memchr2(b'"', b'/', &text.as_bytes()[at..]) {
        let start = at + offset;
        at = match SYNTAX.end_of_comment(text, start) {
            Some(end) => {
                comments.push(start..end);
                end
            }
            None => end_of_token(text.as_bytes(), start),
        };
    }
    comments
}

/// The end of the string, number, word or punctuation mark at `start`.
#[inline]
pub fn end_of_token(text: &[u8], start: usize) -> usize {
    let ends_word = |byte: &u8| byte.is_ascii_whitespace() || b"[]{},:\"/".contains(byte);
    if text[start] != b'"' {
        let length = text[start..].iter().position(ends_word);
        return length.map_or(text.len(), |length| start + length.max(1));
    }
    let mut at = start + 1;
    while let Some(offset) = text
        .get(at..)
        .and_then(|rest| memchr::memchr2(b'"', b'\\', rest))
    {
        if text[at + offset] == b'"' {
            return at + offset + 1;
        }
        at += offset + 2;
    }
    text.len()
}

/// Adds the members that start at `at`, and gives the offset of the bracket that closes them.
fn members(outline: &mut Outline, container: ItemId, mut at: usize, has_keys: bool) -> usize {
    let text = outline.text;
    let bytes = text.as_bytes();
    loop {
        at = SYNTAX.skip(text, at);
        match bytes.get(at) {
            None | Some(b']' | b'}') => return at,
            Some(b',') => {
                at += 1;
                continue;
            }
            Some(_) => {}
        }
        let item = outline.add(container, at);
        if has_keys {
            let key = at..end_of_token(bytes, at);
            outline[item].key = Some(decode_key(&text[key.clone()]));
            at = SYNTAX.skip(text, SYNTAX.skip(text, key.end) + ":".len());
            outline[item].key_span = key;
        }
        let start = at;
        if let b'[' | b'{' = bytes[start] {
            let close = deeper(|| members(outline, item, start + 1, bytes[start] == b'{'));
            outline[item].list = start + 1..close;
            at = close + 1;
        } else {
            at = end_of_token(bytes, start);
        }
        outline[item].value = start..at;
        outline[item].span.end = at;
    }
}

fn decode_key(quoted: &str) -> Value {
    if quoted.contains('\\') {
        json::parse(quoted.as_bytes()).unwrap_or_default()
    } else {
        quoted[1..quoted.len() - 1].into()
    }
}

/// For each value of a text, how many lines have ended once the line that it ends on has.
pub fn lines_read(text: &str) -> Vec<u64> {
    let outline = parse(text, "\n");
    let mut counted = 0;
    let mut count = 0;
    let mut lines = Vec::new();
    for &item in &outline[Outline::FILE].members {
        let end = outline[item].span.end;
        count += text[counted..end].matches('\n').count() as u64;
        counted = end;
        lines.push(count + u64::from(text[end..].contains('\n')));
    }
    lines
}
