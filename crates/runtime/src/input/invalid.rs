//! `--skip-invalid`: blanks out the lines that are not JSON before a chunk is scanned, and notes where they were.
//!
//! Nearly all lines of a log are `{…}` and valid. Those are left to the scan, which is made anyway, and are only looked
//! at one by one if it fails. No value can span two such lines, since `}` and `{` would meet.

use std::ops::Range;
use std::sync::Arc;

use forq_value::json;

use super::chunk::Chunk;
use super::scan::Scan;

const BYTE_ORDER_MARK: &[u8] = "\u{FEFF}".as_bytes();

/// Gives the scan of a chunk of whole lines once it has only valid ones.
pub fn scan_valid_lines(chunk: &mut Chunk, scan: impl Fn(&Chunk) -> Scan) -> Scan {
    let is_likely = |line: &[u8]| matches!(line, [b'{', .., b'}']);
    let kept = blank_out(chunk, |line| is_likely(line) || is_json(line));
    let outcome = scan(chunk);
    if let Scan::Values(scanned, None) = &outcome
        && scanned.is_valid
        && scanned
            .values
            .as_ref()
            .map_or(0, |values| values.ends.len())
            == kept
    {
        return outcome;
    }
    drop(outcome);
    blank_out(chunk, is_json);
    scan(chunk)
}

fn is_json(line: &[u8]) -> bool {
    // The parser would pass over a byte-order mark here, but not in the middle of an input.
    if line.starts_with(BYTE_ORDER_MARK) {
        return false;
    }
    let mut values = json::parse_all(line);
    values.next().is_some_and(|value| value.is_ok()) && values.next().is_none()
}

/// A line without JSON's white space around it, which a form feed is not.
fn trim(mut line: &[u8]) -> &[u8] {
    while let [b' ' | b'\t' | b'\r', rest @ ..] | [rest @ .., b' ' | b'\t' | b'\r'] = line {
        line = rest;
    }
    line
}

/// Gives the number of lines that it keeps, apart from blank ones.
fn blank_out(chunk: &mut Chunk, keeps: impl Fn(&[u8]) -> bool) -> usize {
    let text = chunk.text();
    let mut invalid: Vec<Range<usize>> = Vec::new();
    let mut kept = 0;
    let has_mark = chunk.is_first && text.starts_with(BYTE_ORDER_MARK);
    let mut start = if has_mark { BYTE_ORDER_MARK.len() } else { 0 };
    for end in memchr::memchr_iter(b'\n', text).chain([text.len()]) {
        match trim(&text[start..end]) {
            [] => {}
            line if keeps(line) => kept += 1,
            _ => invalid.push(chunk.start + start..chunk.start + end),
        }
        start = end + 1;
    }
    if !invalid.is_empty() {
        let mut starts = chunk.skipped_lines.as_deref().unwrap_or_default().to_vec();
        starts.extend(invalid.iter().map(|line| chunk.offset + line.start as u64));
        starts.sort_unstable();
        chunk.skipped_lines = Some(starts.into());
    }
    for line in invalid {
        Arc::make_mut(&mut chunk.buffer)[line].fill(b' ');
    }
    kept
}
