//! Places in a program's text, and how jq points at them.

/// A range of bytes in a program's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    /// The offset of the first byte.
    pub start: usize,
    /// The offset just past the last byte.
    pub end: usize,
}

/// Where a span starts, for people.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position<'a> {
    /// The line, from 1.
    pub line: usize,
    /// The column, from 1. Like jq's, it counts bytes.
    pub column: usize,
    /// The whole line, without its line feed.
    pub line_text: &'a str,
}

impl Span {
    /// The span from the start of this one to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span {
            start: self.start,
            end: last.end,
        }
    }

    /// Where this span starts in `text`.
    pub fn position(self, text: &str) -> Position<'_> {
        let before = &text.as_bytes()[..self.start.min(text.len())];
        let line_start = before
            .iter()
            .rposition(|&byte| byte == b'\n')
            .map_or(0, |newline| newline + 1);
        Position {
            line: before.iter().filter(|&&byte| byte == b'\n').count() + 1,
            column: before.len() - line_start + 1,
            line_text: text[line_start..].split('\n').next().unwrap_or_default(),
        }
    }
}

/// Formats a compile error as jq does after `jq: error: `: the message, its place, and the line with the span
/// underlined. `file` is a module's path, or `<top-level>`. There is no final line feed.
pub fn locate(message: &str, span: Span, file: &str, text: &str) -> String {
    let Position {
        line,
        column,
        line_text,
    } = span.position(text);
    let indent = " ".repeat(column - 1);
    let rest_of_line = line_text.len() - indent.len();
    let carets = "^".repeat(span.end.saturating_sub(span.start).min(rest_of_line.max(1)));
    format!(
        "{message} at {file}, line {line}, column {column}:\n    {line_text}\n    {indent}{carets}"
    )
}
