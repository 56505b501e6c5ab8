//! Works out from the start of a table what comes before it, and how it is cut.
//!
//! The answer must not depend on how much of a pipe has arrived, and a row must not wait longer than it has to. So
//! rows are weighed one by one, and the first that settles the matter ends the guess. Until then the answer is `None`.

use std::io;

use super::rows::{Row, Syntax, line_ends};
use super::{SEPARATORS, TITLE_ADVICE, usual_separator};
use crate::numbers::is_json_number;
use crate::{Format, Reading, malformed};

/// The most rows that are looked at to choose the separator.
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

/// The start of a table, after its preamble.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    pub text: &'a [u8],
    /// Whether no more is to be had.
    pub is_last: bool,
    /// The line on which it starts.
    pub line: u64,
    pub reading: &'a Reading,
}

/// How the table is cut, unless that depends on text that has not come yet.
pub fn syntax(sample: Sample, declared: Option<u8>) -> io::Result<Option<Syntax>> {
    let Sample { text, reading, .. } = sample;
    let given = reading.separator.or(declared);
    if !reading.no_header && !sample.check_comments(given)? {
        return Ok(None);
    }
    let separator = match given {
        Some(separator) => Some(separator),
        None => sample.separator()?,
    };
    let Some(separator) = separator else {
        return Ok(None);
    };
    let mut syntax = unspaced(separator, reading);
    let Some(header) = syntax.rows(text).next() else {
        return Ok(sample.is_last.then_some(syntax));
    };
    // People type a space after each separator.
    syntax.is_spaced = header.width() > 1
        && (1..header.width()).all(|column| text[header.source(column)].starts_with(b" "));
    Ok(Some(syntax))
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

/// A separator, and what it makes of the first rows.
struct Candidate {
    separator: u8,
    widths: Vec<usize>,
    /// What speaks for it in the header alone: that it is a tab in TSV, and then that it respects the quotes.
    merit: (bool, bool),
}

impl Candidate {
    fn columns(&self) -> usize {
        self.widths.first().copied().unwrap_or_default()
    }

    /// How many of the first `count` rows are as wide as the header.
    fn rows_like_header(&self, count: usize) -> usize {
        let widths = self.widths.iter().take(count);
        widths.filter(|&&width| width == self.columns()).count()
    }
}

impl Sample<'_> {
    fn format(&self) -> Format {
        self.reading.format.unwrap_or_default()
    }

    /// Fails if the first lines are comments rather than a header such as `#,name`. False if it is too early to say.
    fn check_comments(&self, given: Option<u8>) -> io::Result<bool> {
        let text = self.text;
        if !text.trim_ascii_start().starts_with(b"#") {
            return Ok(true);
        }
        let mut comments = Vec::new();
        let mut length = 0;
        for line in text.split_inclusive(|byte| b"\r\n".contains(byte)) {
            match line.trim_ascii() {
                [] => {}
                // A cell in quotes goes on over the next line.
                [b'#', ..] if memchr::memchr_iter(b'"', line).count() % 2 == 1 => return Ok(true),
                [b'#', ..] => comments.push(line),
                _ => break,
            }
            length += line.len();
        }
        let body = &text[length..];
        let separators = given.map_or(SEPARATORS.to_vec(), |separator| vec![separator]);
        let mut is_header = false;
        let mut is_one_column = true;
        for separator in separators {
            let syntax = unspaced(separator, self.reading);
            let Some(row) = syntax.rows(body).next() else {
                return Ok(self.is_last);
            };
            let is_like_row = |line: &&[u8]| {
                let is_prose = line.starts_with(b"# ")
                    && has_spaced_comma(line)
                    && !has_spaced_comma(&body[row.span.clone()]);
                widths(line, syntax) == [row.width()] && !(is_prose && separator == b',')
            };
            is_header |= row.width() > 1 && comments.iter().all(is_like_row);
            is_one_column &= row.width() == 1;
        }
        // `# of items` can head a column of numbers.
        let has_sentence = comments.iter().any(|line| line.starts_with(b"# "));
        let heads_numbers = comments.len() == 1 && body.first().is_some_and(u8::is_ascii_digit);
        if is_header || is_one_column && (heads_numbers || !has_sentence) {
            return Ok(true);
        }
        let skipped = self.line - 1 + line_ends(&text[..length]);
        let cause =
            format!("comments come before the header; skip them with --skip-lines {skipped}");
        Err(malformed(self.line, cause))
    }

    fn separator(&self) -> io::Result<Option<u8>> {
        let usual = usual_separator(self.format());
        let all = SEPARATORS.map(|separator| {
            let syntax = unspaced(separator, self.reading);
            Candidate {
                separator,
                widths: widths(self.text, syntax),
                merit: (
                    separator == b'\t' && usual == b'\t',
                    !cuts_quotes(self.text, syntax),
                ),
            }
        });
        if !self.is_last && all.iter().any(|candidate| candidate.widths.is_empty()) {
            return Ok(None);
        }
        let mut rivals: Vec<_> = all
            .iter()
            .filter(|candidate| candidate.columns() > 1)
            .collect();
        let Some(merit) = rivals.iter().map(|candidate| candidate.merit).max() else {
            return self.separator_under_one_cell(&all);
        };
        rivals.retain(|candidate| candidate.merit == merit);
        for count in 1..=SAMPLE_ROWS {
            if !self.is_last && rivals.iter().any(|rival| rival.widths.len() < count) {
                return Ok(None);
            }
            let fitting: Vec<_> = rivals
                .iter()
                .filter(|rival| rival.rows_like_header(count) == count)
                .collect();
            if let [only] = fitting[..] {
                return Ok(Some(only.separator));
            }
        }
        self.best_of(rivals).map(Some)
    }

    /// Chooses among separators that the sample has not told apart: by even rows, and then by the most columns.
    fn best_of(&self, mut rivals: Vec<&Candidate>) -> io::Result<u8> {
        let evenness = |rival: &Candidate| rival.rows_like_header(SAMPLE_ROWS);
        rivals.sort_by_key(|rival| (evenness(rival), rival.columns()));
        let best = rivals[rivals.len() - 1];
        let second = match rivals[..] {
            [.., second, _] if evenness(second) == evenness(best) => second,
            _ => return Ok(best.separator),
        };
        let one = char::from(best.separator);
        let other = char::from(second.separator);
        let doubt = format!("the separator may be {one:?} or {other:?}");
        let advice = format!("say which with --separator, or in a first line sep={one}");
        if second.columns() == best.columns() {
            return Err(malformed(self.line, format!("{doubt}; {advice}")));
        }
        if let Some(warnings) = self.reading.warnings {
            warnings.once("two separators", || {
                format!("{doubt}, and {one:?} was taken; {advice}")
            });
        }
        Ok(best.separator)
    }

    /// The first row has one cell, so it starts a single column or is a title.
    fn separator_under_one_cell(&self, all: &[Candidate]) -> io::Result<Option<u8>> {
        let usual = usual_separator(self.format());
        if self.format() != Format::Csv {
            return Ok(Some(usual));
        }
        // A column of bare words or numbers is answered at once. Anything else may be the lines of a title.
        let rows = unspaced(usual, self.reading).rows(self.text);
        let first_lines: Vec<_> = rows.take(2).map(|row| &self.text[row.span]).collect();
        let is_bare = |line: &[u8]| {
            !line
                .iter()
                .any(|byte| *byte == b' ' || SEPARATORS.contains(byte))
        };
        match first_lines[..] {
            [first, ..] if is_json_number(first) => return Ok(Some(usual)),
            [first, second] if is_bare(first) && is_bare(second) => return Ok(Some(usual)),
            _ => {}
        }
        if !self.is_last
            && all
                .iter()
                .any(|candidate| candidate.widths.len() < SAMPLE_ROWS)
        {
            return Ok(None);
        }
        let under_title = all.iter().find(|candidate| {
            let table: Vec<_> = candidate
                .widths
                .iter()
                .skip_while(|&&width| width <= 1)
                .collect();
            candidate.separator != usual
                && table.len() > 1
                && table.iter().all(|width| *width == table[0])
        });
        match under_title {
            None => Ok(Some(usual)),
            Some(candidate) if self.reading.no_header => Ok(Some(candidate.separator)),
            Some(_) => {
                let cause = format!(
                    "this line has one cell, and the rows below have more; {TITLE_ADVICE}, or name the separator with --separator"
                );
                Err(malformed(self.line, cause))
            }
        }
    }
}

fn has_spaced_comma(line: &[u8]) -> bool {
    memchr::memmem::find(line, b", ").is_some()
}
