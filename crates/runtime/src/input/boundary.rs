//! Guesses where a value ends, without knowing what came before. A wrong guess costs only time.

use std::sync::Arc;

use forq_value::json::Level;
use memchr::{memchr, memrchr, memrchr_iter, memrchr2_iter};

use crate::settings::Framing;

/// Of the places that look like the start of a child, those within this many children of the last are compared.
const COMPARED_CHILDREN: usize = 4;
const MIN_COMPARED_BYTES: usize = 2 << 10;
const MAX_COMPARED_BYTES: usize = 64 << 10;
/// How much of a child is looked at.
const MAX_PREFIX_BYTES: usize = 256;

/// Where a chunk should end.
#[derive(Clone, PartialEq)]
pub enum Boundary {
    AfterPiece,
    AfterLine,
    /// The same, but no guess: a chunk never ends anywhere else, however long the line or the wait.
    OnlyAfterLine,
    AfterRecord,
    BeforeChild(Arc<Sample>),
}

/// What the children of a container look like.
#[derive(PartialEq)]
pub struct Sample {
    level: Level,
    /// How the value of one starts: its bracket or quote and, for an object, its first key.
    prefix: Vec<u8>,
    /// How long one is, if a guess has proved wrong, so that more care is needed.
    typical_bytes: Option<usize>,
}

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
            Self::AfterRecord => after_last_line(text).or_else(|| after_last_container(text)),
            Self::BeforeChild(sample) => sample.before_last_child(text),
        }
    }
}

/// The end of the last line that looks like the end of a top-level value.
fn after_last_line(text: &[u8]) -> Option<usize> {
    let ends_value = |&end: &usize| {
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
    };
    let mut ends = memrchr_iter(b'\n', text).map(|newline| newline + 1);
    ends.find(ends_value)
}

/// The end of the last container that another follows without a comma, as in `{…}{…}`.
fn after_last_container(text: &[u8]) -> Option<usize> {
    let mut ends = memrchr2_iter(b'}', b']', text).map(|bracket| bracket + 1);
    ends.find(|&end| matches!(text[end..].trim_ascii_start(), [b'{' | b'[', ..]))
}

impl Sample {
    /// The sample of text that starts with a child.
    pub fn new(level: Level, text: &[u8], typical_bytes: Option<usize>) -> Self {
        let value = value_of_child(level, text).unwrap_or_default();
        let length = match value.first() {
            Some(b'{') => memchr(b':', value).unwrap_or(1),
            Some(b'[' | b'"') => 1,
            _ => 0,
        };
        Self {
            level,
            prefix: value[..length].to_vec(),
            typical_bytes,
        }
    }

    /// Containers within the children may look just like them. So with more care, of the last few likely places this takes the one
    /// with the fewest brackets open.
    fn before_last_child(&self, text: &[u8]) -> Option<usize> {
        let is_likely = |&start: &usize| {
            value_of_child(self.level, &text[start..])
                .is_some_and(|value| value.starts_with(&self.prefix))
        };
        let after_commas = |end: usize, start: usize| {
            memrchr_iter(b',', &text[start..end]).map(move |comma| start + comma + 1)
        };
        let last = after_commas(text.len(), 0).find(is_likely)?;
        let Some(typical_bytes) = self.typical_bytes else {
            return Some(last);
        };
        let compared = COMPARED_CHILDREN * typical_bytes;
        let compared = compared.clamp(MIN_COMPARED_BYTES, MAX_COMPARED_BYTES);

        let mut best = last;
        let mut best_depth = 0;
        let mut later = last;
        let mut depth = 0;
        for start in after_commas(last - 1, last.saturating_sub(compared)).filter(is_likely) {
            depth -= brackets_opened(&text[start..later]);
            later = start;
            if depth < best_depth {
                best = start;
                best_depth = depth;
            }
        }
        Some(best)
    }
}

/// The first bytes of an element, or of a member's value.
fn value_of_child(level: Level, text: &[u8]) -> Option<&[u8]> {
    let text = text[..text.len().min(MAX_PREFIX_BYTES)].trim_ascii_start();
    if level != Level::Object {
        return Some(text);
    }
    let key = text.strip_prefix(b"\"")?;
    let after_key = key[memchr(b'"', key)? + 1..].trim_ascii_start();
    Some(after_key.strip_prefix(b":")?.trim_ascii_start())
}

/// Opening brackets less closing ones. Those in strings count too, but tend to come in pairs.
fn brackets_opened(text: &[u8]) -> i32 {
    // Setting this bit turns a square bracket into the curly one.
    const CURLY: u8 = 0x20;
    let change = |&byte: &u8| i32::from(byte | CURLY == b'{') - i32::from(byte | CURLY == b'}');
    text.iter().map(change).sum()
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
    }

    #[test]
    fn children_start_as_the_sample_does() {
        let find = |level, sample: &str, text: &str| {
            Sample::new(level, sample.as_bytes(), None).before_last_child(text.as_bytes())
        };
        let object = "\n{\"a\":0}";
        assert_eq!(
            find(Level::Array, object, r#"{"a":1}, {"a":[{},{"b":2"#),
            Some(8)
        );
        assert_eq!(find(Level::Array, object, r#"{"a":[1,2"#), None);
        assert_eq!(find(Level::Array, "[0]", "[1,2],[3,4"), Some(6));
        assert_eq!(find(Level::Array, "0,", "1,-2,3"), Some(5));
        assert_eq!(
            find(Level::Object, r#""k":[0]"#, r#""x":[1],"y":[2,3"#),
            Some(8)
        );
    }

    #[test]
    fn look_alikes_within_a_child_are_passed_over() {
        let text = br#"{"id":1},{"id":2,"tags":[{"id":3},{"id":4},{"id":5"#;
        let sample = Sample::new(Level::Array, text, Some(20));
        assert_eq!(sample.before_last_child(text), Some(9));
    }
}
