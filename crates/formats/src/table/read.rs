//! Finds a table's separator and header, and makes an object of each row.

use std::borrow::Cow;
use std::collections::HashSet;
use std::io::{self, Read};

use forq_value::{Str, Value, json};

use super::rows::{Rows, line_ends};
use super::write::{is_formula, spell};
use super::{Layout, SEPARATORS, usual_separator};
use crate::numbers::is_json_number;
use crate::read::{Lines, refuse_unmarked_utf16};
use crate::spellings::{Spellings, Spot};
use crate::{CHUNK_BYTES, Format, Reading, malformed};

/// How many rows are looked at to choose the separator.
const SAMPLE_ROWS: usize = 50;
const TITLE_ADVICE: &str = "if a title comes before the header, skip it with --skip-lines";

pub fn read(text: &mut dyn Read, reading: &Reading, lines: &mut Lines) -> io::Result<()> {
    let mut keys = Vec::new();
    walk(text, reading, &mut |table| {
        let Some(table) = table else {
            return lines.flush();
        };
        if keys.is_empty() {
            keys.extend(table.names.iter().map(|name| format!("{name}:")));
            return Ok(());
        }
        lines.push_with(table.rows.line, |out| {
            for (column, key) in keys.iter().enumerate() {
                out.push(if column == 0 { b'{' } else { b',' });
                out.extend_from_slice(key.as_bytes());
                write_cell(out, &table.cell(column), reading.infer_numbers);
            }
            out.push(b'}');
        })
    })
    .map(drop)
}

fn write_cell(out: &mut Vec<u8>, text: &[u8], infer_numbers: bool) {
    if infer_numbers && is_json_number(text) {
        out.extend_from_slice(text);
    } else if text.iter().fold(true, |is_plain, &byte| {
        is_plain & (byte >= b' ' && byte != b'"' && byte != b'\\')
    }) {
        out.push(b'"');
        out.extend_from_slice(text);
        out.push(b'"');
    } else {
        json::write(out, &Str::from_bytes(text).into(), &json::Style::COMPACT);
    }
}

/// Finds a table's layout, and records the cells that the writer would spell otherwise.
pub fn survey(text: &[u8], reading: &Reading, spellings: &mut Spellings) -> io::Result<Layout> {
    // The header is row 0, and counts as one more column.
    let spot_of = |spellings: &Spellings, table: &Table, column: usize| match table.count {
        0 => spellings.inside(Spot::default()),
        _ => spellings.under(Spot::default(), &table.names[column]),
    };
    let (mut quoted, mut bare) = (HashSet::new(), HashSet::new());
    let (preamble, separator) = walk(&mut &*text, reading, &mut |table| {
        for (table, column) in table
            .into_iter()
            .flat_map(|table| (0..table.names.len()).map(move |at| (table, at)))
        {
            let spot = spot_of(spellings, table, column);
            if !table.rows.is_quoted(column) {
                bare.insert(spot);
            } else if !spell(&table.cell(column), table.separator, false).starts_with(b"\"") {
                // Only a quote that is not needed shows a habit.
                quoted.insert(spot);
            }
        }
        Ok(())
    })?;
    quoted.retain(|spot| !bare.contains(spot));
    walk(&mut &*text, reading, &mut |table| {
        for (table, column) in table
            .into_iter()
            .flat_map(|table| (0..table.names.len()).map(move |at| (table, at)))
        {
            let (spot, cell, source) = (
                spot_of(spellings, table, column),
                table.cell(column),
                table.rows.source(column),
            );
            if table.count == 0
                || is_formula(&cell)
                || *spell(&cell, separator, quoted.contains(&spot)) != *source
            {
                spellings.record(spot, &Str::from_bytes(&cell).into(), source);
            }
        }
        Ok(())
    })?;
    let (mut header, mut rest) = (Rows::new(separator, 1), &text[preamble..]);
    let line_end = match header.advance(&mut rest) && header.line_end() == b'\r' {
        true if rest.starts_with(b"\n") => "\r\n",
        true => "\r",
        false => "\n",
    };
    let is_spaced = is_spaced(&text[preamble..], separator);
    Ok(Layout {
        preamble: text[..preamble].to_vec(),
        separator,
        is_spaced,
        line_end,
        quoted,
    })
}

/// A table, at one of its rows.
struct Table {
    rows: Rows,
    separator: u8,
    names: Vec<Value>,
    /// The header's width, with any columns at its end that have no name.
    width: usize,
    header_line: u64,
    has_returns: bool,
    /// How many rows have followed the header.
    count: u64,
}

impl Table {
    /// The text of a cell in a row that has been checked.
    fn cell(&self, column: usize) -> Cow<'_, [u8]> {
        let text = self.rows.text(column).unwrap_or_default();
        // Whatever changed the file's line ends changed those in cells too.
        if self.has_returns && text.contains(&b'\r') {
            return String::from_utf8_lossy(text)
                .replace("\r\n", "\n")
                .replace('\r', "\n")
                .into_bytes()
                .into();
        }
        text.into()
    }

    fn take_header(&mut self) -> io::Result<()> {
        (self.width, self.header_line) = (self.rows.width(), self.rows.first_line);
        self.has_returns = self.rows.line_end() == b'\r';
        let named = (0..self.width)
            .rfind(|&column| !self.rows.source(column).is_empty())
            .map_or(0, |last| last + 1);
        let mut seen = HashSet::new();
        for column in 0..named {
            let name = self.rows.text(column)?;
            if !seen.insert(name) {
                let advice = if name.is_empty() {
                    format!("; {TITLE_ADVICE}")
                } else {
                    String::new()
                };
                let name = Value::from(Str::from_bytes(name));
                return Err(malformed(
                    self.header_line,
                    format!("the column name {name} is repeated{advice}"),
                ));
            }
            self.names.push(Str::from_bytes(&self.cell(column)).into());
        }
        Ok(())
    }

    fn check_row(&mut self) -> io::Result<()> {
        self.count += 1;
        let (rows, named) = (&self.rows, self.names.len());
        (0..rows.width()).try_for_each(|column| rows.text(column).map(drop))?;
        let is_ragged = rows.width() < named || rows.width() > self.width;
        let cause = match (named..rows.width()).find(|&column| !rows.source(column).is_empty()) {
            _ if is_ragged => {
                let cells = if rows.width() == 1 { "cell" } else { "cells" };
                format!(
                    "this row has {} {cells}, and the header on line {} has {named}",
                    rows.width(),
                    self.header_line
                )
            }
            Some(column) => format!(
                "column {} has no name in the header on line {}",
                column + 1,
                self.header_line
            ),
            None => return Ok(()),
        };
        let suggests_title = self.count == 1 || self.count <= 10 && rows.width() > self.width;
        Err(malformed(
            rows.first_line,
            if suggests_title {
                format!("{cause}; {TITLE_ADVICE}")
            } else {
                cause
            },
        ))
    }
}

/// Calls `visit` at the header and at each row, and with `None` before it waits for more text. Gives the length of
/// what comes before the table, and the separator.
fn walk(
    text: &mut dyn Read,
    reading: &Reading,
    visit: &mut dyn FnMut(Option<&Table>) -> io::Result<()>,
) -> io::Result<(usize, u8)> {
    let format = reading.format.unwrap_or_default();
    let (mut chunk, mut start) = (vec![0; CHUNK_BYTES], Vec::new());
    let mut fault = None;
    // The separator is chosen from the first rows: at least two, and more if they are there.
    let (preamble, declared) = loop {
        let length = text
            .read(&mut chunk)
            .map_err(|error| fault = Some(error))
            .unwrap_or(0);
        start.extend_from_slice(&chunk[..length]);
        let (preamble, declared) = preamble(&start, reading.skip_lines);
        if length == 0
            || widths(&start[preamble..], usual_separator(format)).len() >= 2
            || start.len() > 16 * CHUNK_BYTES
        {
            start.extend((length == 0 && fault.is_none()).then_some(b'\n'));
            break (preamble, declared);
        }
    };
    refuse_unmarked_utf16(&start)?;
    let line = 1 + line_ends(&start[..preamble]);
    let separator =
        declared.map_or_else(|| choose_separator(&start[preamble..], format, line), Ok)?;
    let mut rows = Rows::new(separator, line);
    rows.is_spaced = is_spaced(&start[preamble..], separator);
    let mut table = Table {
        rows,
        separator,
        names: Vec::new(),
        width: 0,
        header_line: 0,
        has_returns: false,
        count: 0,
    };
    let mut feed = |mut piece: &[u8]| {
        while table.rows.advance(&mut piece) {
            if table.width == 0 {
                table.take_header()?
            } else {
                table.check_row()?
            }
            visit(Some(&table))?;
        }
        visit(None)
    };
    feed(&start[preamble..])?;
    fault.map_or(Ok(()), Err)?;
    while let length @ 1.. = text.read(&mut chunk)? {
        feed(&chunk[..length])?;
    }
    feed(b"\n")?;
    table.rows.finish().map(|()| (preamble, separator))
}

/// The length of the skipped lines and of a `sep=` line before or after them, and the separator that it declares.
fn preamble(text: &[u8], skipped: u64) -> (usize, Option<u8>) {
    let (mut length, mut declared) = (0, None);
    for line in 0.. {
        let rest = &text[length..];
        let end = memchr::memchr2(b'\r', b'\n', rest).unwrap_or(rest.len());
        match rest[..end]
            .strip_prefix(b"\"")
            .and_then(|line| line.strip_suffix(b"\""))
            .unwrap_or(&rest[..end])
        {
            [word @ .., separator] if word.eq_ignore_ascii_case(b"sep=") && *separator != b'"' => {
                declared = Some(*separator)
            }
            _ if line >= skipped || rest.is_empty() => break,
            _ => {}
        }
        length += rest.len().min(
            end + if rest[end..].starts_with(b"\r\n") {
                2
            } else {
                1
            },
        );
    }
    (length, declared)
}

/// Whether the header has a space after each separator, as people type it.
fn is_spaced(mut text: &[u8], separator: u8) -> bool {
    let mut header = Rows::new(separator, 1);
    header.advance(&mut text)
        && header.width() > 1
        && (1..header.width()).all(|at| header.source(at).starts_with(b" "))
}

/// The widths of the first rows, with this separator. A row with a misplaced quote has none.
fn widths(mut text: &[u8], separator: u8) -> Vec<usize> {
    let mut rows = Rows::new(separator, 1);
    let width = |rows: &Rows| {
        if (0..rows.width()).all(|column| rows.text(column).is_ok()) {
            rows.width()
        } else {
            0
        }
    };
    std::iter::from_fn(|| rows.advance(&mut text).then(|| width(&rows)))
        .take(SAMPLE_ROWS)
        .collect()
}

/// Whether this separator leaves a quote in the middle of one of the header's cells.
fn cuts_quotes(mut text: &[u8], separator: u8) -> bool {
    let mut header = Rows::new(separator, 1);
    header.is_spaced = true;
    header.advance(&mut text)
        && (0..header.width()).any(|at| {
            header.text(at).is_ok_and(|text| text == header.source(at))
                && header.source(at).contains(&b'"')
        })
}

/// Of the separators that split the header, the one that splits the most rows alike, and then into the most columns.
fn choose_separator(text: &[u8], format: Format, line: u64) -> io::Result<u8> {
    let usual = usual_separator(format);
    let samples = SEPARATORS.map(|separator| (separator, widths(text, separator)));
    let mut scores: Vec<_> = (samples.iter())
        .filter(|(_, widths)| widths.first() > Some(&1))
        .map(|(separator, widths)| {
            let alike = widths.iter().filter(|&&width| width == widths[0]).count();
            (
                (
                    *separator == b'\t' && usual == b'\t',
                    !cuts_quotes(text, *separator),
                    alike,
                    widths[0],
                ),
                *separator,
            )
        })
        .collect();
    scores.sort();
    let is_table_under_title = |(separator, widths): &(u8, Vec<usize>)| {
        let table: Vec<_> = widths.iter().skip_while(|&&width| width <= 1).collect();
        format == Format::Csv
            && *separator != usual
            && table.len() > 1
            && table.iter().all(|width| *width == table[0])
    };
    match scores[..] {
        [.., (second, other), (best, separator)] if second == best => {
            let (one, other) = (char::from(separator), char::from(other));
            Err(malformed(
                line,
                format!(
                    "the separator may be {one:?} or {other:?}; say which in a first line sep={one}"
                ),
            ))
        }
        [.., (_, separator)] => Ok(separator),
        [] if samples.iter().any(is_table_under_title) => Err(malformed(
            line,
            format!("this line has one cell, and the rows below have more; {TITLE_ADVICE}"),
        )),
        [] => Ok(usual),
    }
}
