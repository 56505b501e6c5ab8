//! Works out from the start of a table what comes before it, and how it is cut.

use std::io;

use super::rows::{Row, Syntax};
use super::{SEPARATORS, TITLE_ADVICE, usual_separator};
use crate::{Format, Reading, malformed};

/// How many rows are looked at to choose the separator.
const SAMPLE_ROWS: usize = 50;

/// The length of the skipped lines and of a `sep=` line before or after them, and the separator that it declares.
pub fn preamble(text: &[u8], skipped: u64) -> (usize, Option<u8>) {
    let mut length = 0;
    let mut declared = None;
    for number in 0.. {
        let rest = &text[length..];
        let end = memchr::memchr2(b'\r', b'\n', rest).unwrap_or(rest.len());
        let line = match &rest[..end] {
            [b'"', line @ .., b'"'] => line,
            line => line,
        };
        match line {
            [word @ .., separator] if word.eq_ignore_ascii_case(b"sep=") && *separator != b'"' => {
                declared = Some(*separator)
            }
            _ if number >= skipped || rest.is_empty() => break,
            _ => {}
        }
        length += match rest[end..] {
            [] => end,
            [b'\r', b'\n', ..] => end + 2,
            _ => end + 1,
        };
    }
    (length, declared)
}

/// Whether `text` has the two rows that a guess needs.
pub fn is_enough(text: &[u8], reading: &Reading) -> bool {
    let usual = usual_separator(reading.format.unwrap_or_default());
    let syntax = unspaced(reading.separator.unwrap_or(usual), reading);
    syntax.rows(text).nth(1).is_some()
}

/// How the table in `text`, which starts on `line`, is cut.
pub fn syntax(
    text: &[u8],
    declared: Option<u8>,
    reading: &Reading,
    line: u64,
) -> io::Result<Syntax> {
    let separator = match reading.separator.or(declared) {
        Some(separator) => separator,
        None => separator(text, reading, line)?,
    };
    let mut syntax = unspaced(separator, reading);
    // People type a space after each separator.
    syntax.is_spaced = syntax.rows(text).next().is_some_and(|header| {
        header.width() > 1
            && (1..header.width()).all(|column| text[header.source(column)].starts_with(b" "))
    });
    Ok(syntax)
}

fn unspaced(separator: u8, reading: &Reading) -> Syntax {
    Syntax {
        separator,
        is_spaced: false,
        has_quotes: !reading.no_quotes,
    }
}

/// The widths of the first rows. A row with a misplaced quote has none.
fn widths(text: &[u8], syntax: Syntax) -> Vec<usize> {
    let width = |row: Row| {
        let is_sound = |column| syntax.unquote(&text[row.source(column)]).is_some();
        if (0..row.width()).all(is_sound) {
            row.width()
        } else {
            0
        }
    };
    syntax.rows(text).take(SAMPLE_ROWS).map(width).collect()
}

/// Whether this separator leaves a quote in the middle of one of the header's cells.
fn cuts_quotes(text: &[u8], mut syntax: Syntax) -> bool {
    syntax.is_spaced = true;
    let Some(header) = syntax.rows(text).next() else {
        return false;
    };
    (0..header.width()).any(|column| {
        let source = &text[header.source(column)];
        source.contains(&b'"') && syntax.unquote(source).as_deref() == Some(source)
    })
}

/// What speaks for a separator, from the strongest reason down.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    is_tab_in_tsv: bool,
    respects_quotes: bool,
    rows_like_header: usize,
    columns: usize,
}

/// Of the separators that split the header, the one with the best score.
fn separator(text: &[u8], reading: &Reading, line: u64) -> io::Result<u8> {
    let format = reading.format.unwrap_or_default();
    let usual = usual_separator(format);
    let samples = SEPARATORS.map(|separator| {
        let syntax = unspaced(separator, reading);
        (syntax, widths(text, syntax))
    });
    let mut scores = Vec::new();
    for (syntax, widths) in &samples {
        if let Some(&columns @ 2..) = widths.first() {
            let score = Score {
                is_tab_in_tsv: syntax.separator == b'\t' && usual == b'\t',
                respects_quotes: !cuts_quotes(text, *syntax),
                rows_like_header: widths.iter().filter(|&&width| width == columns).count(),
                columns,
            };
            scores.push((score, syntax.separator));
        }
    }
    scores.sort();
    let table_under_title = samples.iter().find(|(syntax, widths)| {
        let table: Vec<_> = widths.iter().skip_while(|&&width| width <= 1).collect();
        format == Format::Csv
            && syntax.separator != usual
            && table.len() > 1
            && table.iter().all(|width| *width == table[0])
    });
    let cause = match (&scores[..], table_under_title) {
        ([.., (second, other), (best, one)], _) if second == best => {
            let one = char::from(*one);
            let other = char::from(*other);
            format!(
                "the separator may be {one:?} or {other:?}; say which with --separator, or in a first line sep={one}"
            )
        }
        ([.., (_, separator)], _) => return Ok(*separator),
        ([], Some((syntax, _))) if reading.no_header => return Ok(syntax.separator),
        ([], Some(_)) => format!(
            "this line has one cell, and the rows below have more; {TITLE_ADVICE}, or name the separator with --separator"
        ),
        ([], None) => return Ok(usual),
    };
    Err(malformed(line, cause))
}
