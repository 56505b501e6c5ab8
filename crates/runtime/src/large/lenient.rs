//! Text within a large value that the scan rejects and jq accepts, such as `NaN` or bytes that are not UTF-8.
//!
//! The plain parser reads the children around it, as far as the end of their chunk. Only those are held in memory.

use std::ops::Range;

use forq_value::Value;
use forq_value::json::{Level, Parser, Syntax};

use super::fragments::{string_length, trim_start};

/// With the containers that are open around it, deeper text might pass jq's limit.
const MAX_DEPTH: usize = 4000;

/// The whole children at the start of a text.
pub struct Parsed {
    /// An array or object of them, which is not empty.
    pub values: Value,
    /// The length of their text, with the comma or bracket after the last.
    pub length: usize,
    pub is_closed: bool,
    pub has_bad_bytes: bool,
}

/// `None` if the text, which starts at `level`, has no whole child or a malformed one.
pub fn parse_children(text: &[u8], level: Level) -> Option<Parsed> {
    let end = end_of_children(text)?;
    let (opener, closer) = match level {
        Level::Array => (b'[', b']'),
        Level::Object => (b'{', b'}'),
        Level::Top => return None,
    };
    if trim_start(&text[..end]).is_empty() || ![b',', closer].contains(&text[end]) {
        return None;
    }
    let container = [&[opener], &text[..end], &[closer]].concat();
    let mut parser = Parser::between_values(Syntax::default());
    let mut at = 0;
    let values = parser.next(&container, &mut at)?.ok()?;
    (at == container.len()).then(|| Parsed {
        values,
        length: end + 1,
        is_closed: text[end] == closer,
        has_bad_bytes: parser.has_replaced_bytes(),
    })
}

/// The offset of the bracket that ends the children at the start of a text, or else of the last comma between them.
pub fn end_of_children(text: &[u8]) -> Option<usize> {
    let mut last_comma = None;
    let mut depth = 0;
    let mut at = 0;
    while let Some(&byte) = text.get(at) {
        match byte {
            b'"' => match string_length(&text[at..]) {
                Some(length) => at += length - 1,
                None => break,
            },
            b'[' | b'{' if depth == MAX_DEPTH => break,
            b'[' | b'{' => depth += 1,
            b']' | b'}' if depth == 0 => return Some(at),
            b']' | b'}' => depth -= 1,
            b',' if depth == 0 => last_comma = Some(at),
            _ => {}
        }
        at += 1;
    }
    last_comma
}

/// The start of a child that is a container with something in it.
pub struct Opening {
    pub level: Level,
    /// Where its key is, if it has one.
    pub key: Option<Range<usize>>,
    /// The length of the text up to and including the opening bracket.
    pub length: usize,
}

impl Opening {
    /// `text` starts at `level`. The key is not validated.
    pub fn find(text: &[u8], level: Level) -> Option<Self> {
        let mut rest = trim_start(text);
        let mut key = None;
        if level == Level::Object {
            let start = text.len() - rest.len();
            let length = string_length(rest).filter(|_| rest.starts_with(b"\""))?;
            key = Some(start..start + length);
            rest = trim_start(trim_start(&rest[length..]).strip_prefix(b":")?);
        }
        let (bracket, children) = rest.split_first()?;
        let level = match bracket {
            b'[' => Level::Array,
            b'{' => Level::Object,
            _ => return None,
        };
        let is_empty = matches!(trim_start(children), [] | [b']' | b'}', ..]);
        let length = text.len() - children.len();
        (!is_empty).then_some(Self { level, key, length })
    }
}
