//! Lines and their indentation.

use std::ops::Range;

pub const BREAKS: [char; 2] = ['\r', '\n'];
pub const BLANKS: [char; 2] = [' ', '\t'];

/// What the first line ends with.
pub fn line_end_of(text: &[u8]) -> &'static str {
    match &text[memchr::memchr2(b'\r', b'\n', text).unwrap_or(text.len())..] {
        [b'\r', b'\n', ..] => "\r\n",
        [b'\r', ..] => "\r",
        _ => "\n",
    }
}

pub fn has_break(text: &str) -> bool {
    memchr::memchr2(b'\r', b'\n', text.as_bytes()).is_some()
}

/// Where the line that `at` is on ends, before its line break.
pub fn end_of_line(text: &str, at: usize) -> usize {
    let length = memchr::memchr2(b'\r', b'\n', &text.as_bytes()[at..]);
    length.map_or(text.len(), |length| at + length)
}

pub fn start_of_line(text: &str, at: usize) -> usize {
    memchr::memrchr2(b'\r', b'\n', &text.as_bytes()[..at]).map_or(0, |found| found + 1)
}

/// The line after the one that ends at `end`.
pub fn next_line(text: &str, end: usize) -> Option<Range<usize>> {
    let start = match text.as_bytes()[end..] {
        [] => return None,
        [b'\r', b'\n', ..] => end + 2,
        _ => end + 1,
    };
    Some(start..end_of_line(text, start))
}

/// The blanks that a text starts with.
pub fn indentation(text: &str) -> &str {
    &text[..text.len() - text.trim_start_matches(BLANKS).len()]
}

/// The indentation of the line that `at` is on.
pub fn indentation_at(text: &str, at: usize) -> &str {
    indentation(&text[start_of_line(text, at)..at])
}

pub fn is_blank(text: &str) -> bool {
    text.trim_ascii_start().is_empty()
}

/// The text that one of the formats' writers makes.
pub fn text_of(write: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut bytes = Vec::new();
    write(&mut bytes);
    String::from_utf8_lossy(&bytes).into_owned()
}

/// A change of indentation, for text that moves.
#[derive(Clone, Default)]
pub struct Shift {
    /// How many blanks are taken from each line.
    from: usize,
    /// What is put in their place.
    to: String,
}

impl Shift {
    pub fn new(from: &str, to: &str) -> Self {
        if from == to {
            return Self::default();
        }
        Self {
            from: from.len(),
            to: to.to_owned(),
        }
    }

    pub fn between_columns(from: usize, to: usize) -> Self {
        Self {
            from: from.saturating_sub(to),
            to: " ".repeat(to.saturating_sub(from)),
        }
    }

    pub fn is_none(&self) -> bool {
        self.from == 0 && self.to.is_empty()
    }

    /// Appends `text`, with each line after its first shifted. Empty lines stay empty.
    pub fn push(&self, out: &mut String, mut text: &str) {
        if !self.is_none() {
            while let Some(end) = text.find(BREAKS) {
                out.push_str(&text[..=end]);
                text = &text[end + 1..];
                if !text.starts_with(BREAKS) {
                    out.push_str(&self.to);
                    text = &text[indentation(text).len().min(self.from)..];
                }
            }
        }
        out.push_str(text);
    }
}
