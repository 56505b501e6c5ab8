//! Cuts a stream of YAML between its documents, and converts the pieces.
//!
//! `---` at the start of a line always starts a document, even within a scalar, so a cut needs no parsing. Only the
//! directives before it must stay with it.

use std::io;

use memchr::memmem;

use super::{read, simple};
use crate::json_text::Lines;
use crate::{Malformed, Reading, causes, newlines};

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

/// The length of the documents in `text` that are known to be complete.
pub fn complete_length(text: &[u8]) -> usize {
    let mut starts = memmem::rfind_iter(text, b"\n---").map(|at| at + 1);
    starts
        .find(|&start| starts_document(text, start))
        .unwrap_or(0)
}

/// Converts whole documents, which start on `line`.
pub fn convert(text: &str, mut line: u64, reading: &Reading, lines: &mut Lines) -> io::Result<()> {
    let bytes = text.as_bytes();
    warn_of_no_break_spaces(text, line, reading);
    // Only the full parser notes spellings, and keeps the types of keys.
    let needs_parser = reading.is_jaq
        || reading
            .warnings
            .is_some_and(|warnings| warnings.rewrites_yaml);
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
    let result = read(&text[unparsed], reading, &mut |own_line, value| {
        lines.push(line + own_line - 1, &value)
    });
    result.map_err(|error| Malformed::moved_down(error, line - 1))
}

/// A no-break space is a letter to YAML, so in the place of a space it may change the values without an error.
fn warn_of_no_break_spaces(text: &str, first_line: u64, reading: &Reading) {
    if let Some(warnings) = reading.warnings
        && memmem::find(text.as_bytes(), "\u{A0}".as_bytes()).is_some()
        && let Some(index) = text.lines().position(causes::has_misplaced_no_break)
    {
        let line = first_line + index as u64;
        warnings.once("no-break space", || {
            format!("line {line}: {}", causes::NO_BREAK)
        });
    }
}
