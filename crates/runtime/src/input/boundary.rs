//! Guesses where a value ends, without knowing what came before. A wrong guess costs only time.

use std::sync::Arc;

use forq_value::json::Level;
use memchr::memmem::Finder;
use memchr::{memchr, memrchr, memrchr_iter};

use crate::settings::Framing;

/// How much of a child is looked at.
const MAX_SAMPLE_BYTES: usize = 256;
/// A sample is sought in so many of the last bytes, and then in ever more.
const FIRST_SEARCH_BYTES: usize = 512;

/// Where a chunk should end.
#[derive(Clone)]
pub enum Boundary {
    AfterPiece,
    AfterLine,
    /// The same, but no guess: a chunk never ends anywhere else, however long the line or the wait.
    OnlyAfterLine,
    AfterRecord,
    /// After any comma outside a string, and best before a child like the sample.
    AfterComma(Option<Arc<Sample>>),
}

/// How the children of a container start, from the comma or colon before their values to their first key: `, {"id"`.
///
/// A cut within a short child is no wrong guess, but the consumer must then scan and run that child itself.
pub struct Sample(Finder<'static>);

impl Boundary {
    /// The boundary between two top-level values.
    pub fn of(framing: Framing) -> Self {
        match framing {
            Framing::Json { .. } => Self::AfterRecord,
            Framing::Lines => Self::AfterLine,
            Framing::Text => Self::AfterPiece,
        }
    }

    /// Whether no [piece](super::pieces) may be cut in two, since each is decoded on its own.
    pub fn is_between_pieces(&self) -> bool {
        matches!(self, Self::AfterPiece | Self::AfterLine)
    }

    /// The end of the last item in `text`.
    pub fn find(&self, text: &[u8]) -> Option<usize> {
        match self {
            Self::AfterPiece => Some(text.len()),
            Self::AfterLine | Self::OnlyAfterLine => Some(memrchr(b'\n', text)? + 1),
            Self::AfterRecord => after_last_value(text),
            Self::AfterComma(sample) => {
                let like_sample = sample.as_ref().and_then(|sample| sample.find_last(text));
                let before_sample = like_sample.and_then(|at| after_last_comma(&text[..=at]));
                before_sample.or_else(|| after_last_comma(text))
            }
        }
    }

    /// Where to cut a text that has no such boundary, and may not grow. It is probably the start of a large value.
    pub fn last_resort(&self, text: &[u8]) -> usize {
        match self {
            Self::AfterRecord => after_last_comma(text).unwrap_or(text.len()),
            _ => text.len(),
        }
    }
}

/// The end of the last line or container that looks like the end of a top-level value.
fn after_last_value(text: &[u8]) -> Option<usize> {
    let Some(last_newline) = memrchr(b'\n', text) else {
        return after_last_container(text);
    };
    let last_line = last_newline + 1;
    if ends_value(text, last_line) {
        return Some(last_line);
    }
    // In an indented document, this passes over nearly all lines at once.
    let is_unindented = |first, second| (first == b'\n') & (second != b' ') & (second != b'\t');
    let mut before = &text[..last_line];
    while let Some(newline) = rfind_pair(before, is_unindented) {
        let line = newline + 1;
        if ends_value(text, line) {
            return Some(line);
        }
        if matches!(text[line..], [b']' | b'}', b'[' | b'{', ..]) {
            return Some(line + 1);
        }
        before = &text[..line];
    }
    Some(last_line + after_last_container(&text[last_line..])?)
}

/// Whether the line before `end` does so.
fn ends_value(text: &[u8], end: usize) -> bool {
    let line = &text[..end - 1];
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    if matches!(line.last(), Some(b',' | b':' | b'[' | b'{')) {
        return false;
    }
    match text.get(end) {
        Some(b'[' | b'{') => true,
        Some(b']' | b'}' | b',') => false,
        _ => {
            let line_start = memrchr(b'\n', line).map_or(0, |newline| newline + 1);
            !matches!(text[line_start], b' ' | b'\t')
        }
    }
}

/// The end of the last container that another follows without a comma, as in `{…}{…}`.
fn after_last_container(text: &[u8]) -> Option<usize> {
    // With this bit, a square bracket is a curly one.
    const CURLY: u8 = b'{' ^ b'[';
    let may_be_gap =
        |first, second| (first | CURLY == b'}') & ((second | CURLY == b'{') | (second <= b' '));
    let mut before = text;
    loop {
        let end = rfind_pair(before, may_be_gap)? + 1;
        if matches!(text[end..].trim_ascii_start(), [b'{' | b'[', ..]) {
            return Some(end);
        }
        before = &text[..end];
    }
}

/// The offset of the last two neighbouring bytes that pass a test. If that has no branch, this compiles to vector code.
fn rfind_pair(text: &[u8], test: impl Fn(u8, u8) -> bool) -> Option<usize> {
    const WINDOW: usize = 128;
    let mut rest = text;
    while let Some(window) = rest.last_chunk::<{ WINDOW + 1 }>() {
        let passes = |at: usize| u8::from(test(window[at], window[at + 1]));
        if (0..WINDOW).fold(0, |any, at| any | passes(at)) != 0 {
            break;
        }
        rest = &rest[..rest.len() - WINDOW];
    }
    rest.windows(2).rposition(|pair| test(pair[0], pair[1]))
}

/// The end of the last comma that seems to be outside a string.
fn after_last_comma(mut text: &[u8]) -> Option<usize> {
    loop {
        let comma = memrchr(b',', text)?;
        let mut quotes = memrchr_iter(b'"', &text[..comma]);
        let Some(quote) = quotes.find(|&quote| !text[..quote].ends_with(b"\\")) else {
            return Some(comma + 1);
        };
        // Only these can follow the quote that ends a string.
        if let [b',' | b':' | b']' | b'}', ..] = text[quote + 1..].trim_ascii_start() {
            return Some(comma + 1);
        }
        text = &text[..quote];
    }
}

impl Sample {
    /// `text` is one child at this level, with the comma before it.
    pub fn new(level: Level, text: &[u8]) -> Option<Self> {
        let mut text = &text[..text.len().min(MAX_SAMPLE_BYTES)];
        if level == Level::Object {
            text = &text[memchr::memmem::find(text, b"\":")? + 1..];
        }
        let value = text[1..].trim_ascii_start();
        let length = match value.first()? {
            b'{' => memchr(b':', value).unwrap_or(1),
            b'[' | b'"' => 1,
            _ => 0,
        };
        let start = &text[..text.len() - value.len() + length];
        Some(Self(Finder::new(start).into_owned()))
    }

    /// Searching forwards is many times quicker than backwards.
    fn find_last(&self, text: &[u8]) -> Option<usize> {
        let mut length = FIRST_SEARCH_BYTES;
        loop {
            let start = text.len().saturating_sub(length);
            let last = self.0.find_iter(&text[start..]).last();
            if last.is_some() || start == 0 {
                return last.map(|at| start + at);
            }
            length *= 8;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_end_at_unindented_lines_or_between_containers() {
        let find = |text: &str| Boundary::AfterRecord.find(text.as_bytes());
        assert_eq!(find("{}\n{}\n{\"a"), Some(6));
        assert_eq!(find("[\n  1\n]\r\n[\n  2,\n  [\n    3\n  ]\n"), Some(9));
        assert_eq!(find("[\n{},\n{}\n]"), None);
        assert_eq!(find("{}[] {\"a\":[[],[]"), Some(4));
        assert_eq!(find("{\n  \"a\": 1\n}{\n  \"a\": ["), Some(12));
    }

    #[test]
    fn an_end_is_found_however_far_back_it_lies() {
        for length in 0..300 {
            let find = |text: String| Boundary::AfterRecord.find(text.as_bytes());
            assert_eq!(find(format!("[]\n[{}", "\n 1,".repeat(length))), Some(3));
            assert_eq!(find(format!("[][{}", "[],".repeat(length))), Some(2));
        }
    }

    fn cut(level: Level, sample: &str, text: &str) -> Option<usize> {
        let sample = Sample::new(level, sample.as_bytes()).map(Arc::new);
        Boundary::AfterComma(sample).find(text.as_bytes())
    }

    #[test]
    fn children_start_as_the_sample_does() {
        let object = r#", {"a":0}"#;
        let text = r#"{"a":1}, {"a":[{},{"b":2"#;
        assert_eq!(cut(Level::Array, object, text), Some(8));
        assert_eq!(cut(Level::Array, ",[0]", "[1,2],[3,4"), Some(6));
        assert_eq!(cut(Level::Array, ",0", "1,-2,3"), Some(5));
        let text = r#""x":[1],"y":[2,3"#;
        assert_eq!(cut(Level::Object, r#","k":[0]"#, text), Some(8));
    }

    #[test]
    fn any_comma_outside_a_string_will_do() {
        let object = r#", {"a":0}"#;
        assert_eq!(cut(Level::Array, object, r#"{"a":[1,2"#), Some(8));
        assert_eq!(cut(Level::Array, object, r#"1,"yes, \"no\", may"#), Some(2));
        assert_eq!(cut(Level::Array, object, r#""yes, no"#), None);
    }
}
