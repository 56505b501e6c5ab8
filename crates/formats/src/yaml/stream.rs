//! Cuts a stream of YAML between its documents, and converts the pieces.
//!
//! `---` at the start of a line always starts a document, even within a scalar, so a cut needs no parsing. Only the
//! directives before it must stay with it. `...` always ends one.

use std::io;
use std::sync::Arc;

use memchr::memmem;

use super::read::read_after;
use super::simple;
use crate::json_text::Lines;
use crate::{Format, Reading, causes, newlines};

fn is_marker(line: &[u8]) -> bool {
    matches!(
        line,
        [b'-', b'-', b'-'] | [b'-', b'-', b'-', b' ' | b'\t' | b'\r' | b'\n', ..]
    )
}

/// Whether a directive comes just before the line at `start`, apart from comments and blank lines.
fn follows_directive(text: &[u8], start: usize) -> bool {
    let mut lines = text[..start].rsplit(|&byte| byte == b'\n');
    let last = lines.find(|line| !matches!(line.trim_ascii_start(), [] | [b'#', ..]));
    last.is_some_and(|line| {
        line.strip_prefix("\u{FEFF}".as_bytes())
            .unwrap_or(line)
            .starts_with(b"%")
    })
}

fn starts_document(text: &[u8], start: usize) -> bool {
    text.len() > start + "---".len() && is_marker(&text[start..]) && !follows_directive(text, start)
}

/// The end of the line at `start`, if that is whole and ends a document.
fn end_of_document(text: &[u8], start: usize) -> Option<usize> {
    let rest = text[start..].strip_prefix(b"...")?;
    let length = memchr::memchr(b'\n', rest)?;
    rest[0]
        .is_ascii_whitespace()
        .then_some(start + "...".len() + length + 1)
}

/// The length of the documents in `text` that are known to be complete. There were none in its first `searched` bytes.
pub fn complete_length(text: &[u8], searched: usize) -> usize {
    let from = searched.saturating_sub("\n...\r".len());
    // Searching forwards is many times quicker than backwards, so that settles whether there are any.
    let first_start = memmem::find(&text[from..], b"\n---").map_or(text.len(), |at| from + at);
    let starts = memmem::rfind_iter(&text[first_start..], b"\n---");
    let last_start = starts
        .map(|at| first_start + at + 1)
        .find(|&start| starts_document(text, start))
        .unwrap_or(0);
    let from = from.max(last_start);
    let ends = memmem::find_iter(&text[from..], b"\n...");
    ends.filter_map(|at| end_of_document(text, from + at + 1))
        .last()
        .unwrap_or(last_start)
}

/// The offsets of the lines that start with `%`.
fn directives(text: &[u8]) -> impl Iterator<Item = usize> {
    let first = text.starts_with(b"%").then_some(0);
    first
        .into_iter()
        .chain(memmem::find_iter(text, b"\n%").map(|at| at + 1))
}

fn is_version_1_1(line: &[u8]) -> bool {
    let mut words = line
        .split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty());
    words.next() == Some(b"%YAML") && words.next() == Some(b"1.1")
}

pub fn declares_1_1(text: &[u8]) -> bool {
    directives(text).any(|at| is_version_1_1(&text[at..]))
}

/// The directives that a piece inherits. In YAML 1.1 they last until a document has some of its own.
#[derive(Clone, Default)]
pub struct Lasting(Option<Arc<str>>);

impl Lasting {
    /// Takes in the directives of the next piece.
    pub fn pass(&mut self, text: &[u8]) {
        let mut last = Vec::new();
        for start in directives(text) {
            if !follows_directive(text, start) {
                last.clear();
            }
            let line = text[start..].split_inclusive(|&byte| byte == b'\n').next();
            last.extend_from_slice(line.unwrap_or_default());
        }
        if !last.is_empty() {
            self.0 = declares_1_1(&last).then(|| String::from_utf8_lossy(&last).into());
        }
    }

    /// What to put before a piece.
    fn before(&self, text: &str) -> Option<&str> {
        let directives = self.0.as_deref()?;
        let mut lines = text.lines();
        let first = lines.find(|line| !matches!(line.trim_start().as_bytes(), [] | [b'#', ..]))?;
        is_marker(first.as_bytes()).then_some(directives)
    }
}

/// Converts whole documents, which start on `line`.
pub fn convert(
    text: &str,
    mut line: u64,
    lasting: &Lasting,
    reading: &Reading,
    lines: &mut Lines,
) -> io::Result<()> {
    let bytes = text.as_bytes();
    warn_of_no_break_spaces(text, line, reading);
    if let Some(directives) = lasting.before(text) {
        let lines_before = line - 1 - newlines(directives.as_bytes());
        return read_after(
            lines_before,
            &[directives, text].concat(),
            reading,
            &mut |line, value| lines.push(line, &value),
        );
    }
    // Only the full parser notes spellings, and keeps the types of keys.
    let written = reading.warnings.and_then(|warnings| warnings.written);
    let needs_parser = reading.keeps_types || written == Some(Format::Yaml);
    let starts = memmem::find_iter(bytes, b"\n---").map(|at| at + 1);
    let ends = starts
        .filter(|&start| starts_document(bytes, start))
        .chain([text.len()]);
    let mut json = Vec::new();
    // Documents for the full parser are gathered, so that they share one limit on aliases.
    let mut unparsed = 0..0;
    for end in ends {
        let document = &text[unparsed.end..end];
        let body = match document.split_once('\n') {
            Some(("---" | "---\r", body)) => body,
            _ => document,
        };
        let is_comment =
            |line: &str| line.trim_start_matches(' ').starts_with('#') || line.is_empty();
        if unparsed.is_empty()
            && document.lines().all(is_comment)
            && simple::has_plain_characters(document)
        {
            line += newlines(document.as_bytes());
            unparsed = end..end;
            continue;
        }
        json.clear();
        let is_eligible =
            !needs_parser && unparsed.is_empty() && simple::has_plain_characters(body);
        let Some(last_node) = is_eligible
            .then(|| simple::convert(body, &mut json))
            .flatten()
        else {
            unparsed.end = end;
            continue;
        };
        let (before, after) = document
            .as_bytes()
            .split_at(document.len() - body.len() + last_node);
        line += newlines(before);
        lines.push_with(line, |out| out.extend_from_slice(&json));
        line += newlines(after);
        unparsed = end..end;
    }
    read_after(line - 1, &text[unparsed], reading, &mut |line, value| {
        lines.push(line, &value)
    })
}

/// A no-break space is a letter to YAML, so in the place of a space it may change the values without an error.
fn warn_of_no_break_spaces(text: &str, first_line: u64, reading: &Reading) {
    if let Some(warnings) = reading.warnings
        && memmem::find(text.as_bytes(), "\u{A0}".as_bytes()).is_some()
        && let Some(index) = text.lines().position(causes::has_misplaced_no_break)
    {
        let line = first_line + index as u64;
        warnings.at_line("no-break space", line, || causes::NO_BREAK.to_owned());
    }
}
