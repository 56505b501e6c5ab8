//! Writes objects under a header, and arrays as they come.

use std::collections::HashSet;

use forq_value::{Array, Kind, Str, Value, View, json, specials_in_table};

use super::grid::Grid;
use super::markdown::Markdown;
use super::rows::BLOCK;
use super::{SEPARATORS, flattened, is_formula, usual_separator, warn_of_guard};
use crate::{Format, Writing, numbers};

/// The header that a table's first objects have settled.
#[derive(Default)]
pub struct Columns {
    pub names: Option<Vec<Value>>,
    pen: Pen,
}

/// Spells rows in the format that is asked for.
#[derive(Default)]
struct Pen {
    grid: Grid,
    markdown: Markdown,
}

impl Pen {
    #[inline]
    fn line<'a>(
        &mut self,
        out: &mut Vec<u8>,
        cells: impl Iterator<Item = &'a Value> + Clone,
        width: usize,
        is_header: bool,
        writing: &Writing,
    ) -> Result<(), String> {
        match writing.format {
            Format::Table => self.grid.add(cells, is_header),
            Format::Markdown => self.markdown.add(out, cells, width, is_header)?,
            _ => write_line(out, cells, width, is_header, writing),
        }
        Ok(())
    }
}

/// The rows of a value that is a whole table: an array of objects, or of arrays.
pub fn rows_of(value: &Value) -> Option<&Array> {
    let array = value.as_array()?;
    let all = |kind| array.iter().all(|item| item.kind() == kind);
    (all(Kind::Object) || all(Kind::Array)).then_some(array)
}

/// The keys of these objects, in the order in which they first occur.
pub fn union_of_keys(rows: impl Iterator<Item = Value>) -> Vec<Value> {
    let mut names = Vec::new();
    let mut seen = HashSet::new();
    for row in rows {
        let Some(object) = row.as_object() else {
            continue;
        };
        for (column, key) in object.keys(false).iter().enumerate() {
            if names.get(column) != Some(&key) && seen.insert(key.to_string()) {
                names.push(key);
            }
        }
    }
    names
}

impl Columns {
    /// Writes a row, or a whole table.
    pub fn write(
        &mut self,
        out: &mut Vec<u8>,
        value: &Value,
        writing: &Writing,
    ) -> Result<(), String> {
        let waiting = self.pen.grid.len();
        let written = match writing.flatten {
            true => self.write_flat(out, &flattened(value)?, writing),
            false => self.write_flat(out, value, writing),
        };
        if written.is_err() {
            self.pen.grid.truncate(waiting);
        } else if writing.is_eager || self.pen.grid.is_due() {
            self.flush(out);
        }
        written
    }

    /// Writes the rows that wait for their columns' widths.
    pub fn flush(&mut self, out: &mut Vec<u8>) {
        self.pen.grid.flush(out);
    }

    fn write_flat(
        &mut self,
        out: &mut Vec<u8>,
        value: &Value,
        writing: &Writing,
    ) -> Result<(), String> {
        let Some(rows) = rows_of(value) else {
            if self.names.is_none() && value.kind() == Kind::Object {
                self.start(out, union_of_keys([value.clone()].into_iter()), writing)?;
            }
            return self.row(out, value, writing);
        };
        if self.names.is_none() && rows.get(0).is_some_and(|row| row.kind() == Kind::Object) {
            self.start(out, union_of_keys(rows.iter()), writing)?;
        }
        rows.iter().try_for_each(|row| self.row(out, &row, writing))
    }

    fn start(
        &mut self,
        out: &mut Vec<u8>,
        mut names: Vec<Value>,
        writing: &Writing,
    ) -> Result<(), String> {
        if names.is_empty() {
            return Err("the first object gives the header, and it has no keys".to_owned());
        }
        if writing.sort_keys {
            names.sort_by(|one, other| one.as_bytes().cmp(&other.as_bytes()));
        }
        if !writing.no_header {
            self.pen
                .line(out, names.iter(), names.len(), true, writing)?;
        }
        self.names = Some(names);
        Ok(())
    }

    fn row(&mut self, out: &mut Vec<u8>, row: &Value, writing: &Writing) -> Result<(), String> {
        match (row.view(), &self.names) {
            (View::Array(cells), _) => {
                self.pen
                    .line(out, cells.items().iter(), cells.len(), false, writing)?
            }
            (View::Object(object), Some(names)) => {
                let entries = object.entries();
                let is_named =
                    |((key, _), name): ((&Value, _), _)| key.is_same(name) || key == name;
                if entries.count() == names.len() && entries.iter().zip(names).all(is_named) {
                    let cells = entries.iter().map(|(_, cell)| cell);
                    return self.pen.line(out, cells, names.len(), false, writing);
                }
                let cells: Vec<_> = names.iter().map(|name| entries.get(name)).collect();
                if cells.iter().flatten().count() < entries.count()
                    && let Some((key, _)) = entries.iter().find(|(key, _)| !names.contains(key))
                {
                    return Err(format!(
                        "the key {key} is not in the header, which comes from the first object; give all rows as one array, as -s does, for a header with all their keys"
                    ));
                }
                let null = Value::NULL;
                let cells = cells.iter().map(|cell| cell.unwrap_or(&null));
                self.pen.line(out, cells, names.len(), false, writing)?;
            }
            _ => {
                return Err(format!(
                    "a row is an object or an array, not {}; put it in one, as in [.]",
                    row.type_name()
                ));
            }
        }
        Ok(())
    }
}

fn write_line<'a>(
    out: &mut Vec<u8>,
    cells: impl Iterator<Item = &'a Value> + Clone,
    width: usize,
    is_header: bool,
    writing: &Writing,
) {
    let start = out.len();
    let separator = writing.separator.unwrap_or(usual_separator(writing.format));
    if !is_header && width > 1 && write_plain_line(out, cells.clone(), width, separator, writing) {
        return;
    }
    // Where a reader looks for the separator, it must find no other.
    let is_sampled =
        is_header && (width == 1 || separator != b'\t') || width == 1 && separator == b',';
    for (column, cell) in cells.enumerate() {
        if column > 0 {
            out.push(separator);
        }
        let cell_start = out.len();
        write_text(out, cell, writing.sort_keys);
        if !writing.raw_cells && is_formula(&out[cell_start..]) {
            out.insert(cell_start, b'\'');
            warn_of_guard(writing.warnings);
        }
        let text = &out[cell_start..];
        let misleads_reader = is_header
            && (column + 1 == width && text.is_empty()
                || text.starts_with("\u{FEFF}".as_bytes())
                || text.starts_with(b" ")
                || width == 1 && text.starts_with(b"# "));
        if needs_quotes(text, separator)
            || misleads_reader
            || is_sampled && text.iter().any(|byte| SEPARATORS.contains(byte))
        {
            let text = out.split_off(cell_start);
            write_quoted(out, &text);
        }
    }
    // Without a quote, a row of blank cells would pass for an empty line.
    let line = &out[start..];
    let is_blank = |&byte: &u8| byte == separator || byte.is_ascii_whitespace();
    if width > 0 && line.iter().all(is_blank) {
        let first = line.iter().take_while(|&&byte| byte != separator).count();
        out.insert(start + first, b'"');
        out.insert(start, b'"');
    }
    out.push(b'\n');
}

/// Writes a row on the guess that no cell needs care, and checks that in one pass. If one does, it writes nothing.
fn write_plain_line<'a>(
    out: &mut Vec<u8>,
    cells: impl Iterator<Item = &'a Value>,
    width: usize,
    separator: u8,
    writing: &Writing,
) -> bool {
    let start = out.len();
    let mut has_formula = false;
    for cell in cells {
        let cell_start = out.len();
        write_text(out, cell, writing.sort_keys);
        has_formula |= is_formula(&out[cell_start..]);
        out.push(separator);
    }
    let end = out.len();
    // Bytes that are never special fill up the last block.
    out.extend_from_slice(&[0xFF; BLOCK]);
    let (blocks, _) = out[start..].as_chunks();
    let count = |block| specials_in_table(block, separator).count_ones() as usize;
    let is_plain = !has_formula
        && out[start] != separator
        && !out[start].is_ascii_whitespace()
        && blocks.iter().map(count).sum::<usize>() == width;
    if is_plain {
        out[end - 1] = b'\n';
    }
    out.truncate(if is_plain { end } else { start });
    is_plain
}

#[inline]
fn write_text(out: &mut Vec<u8>, cell: &Value, sort_keys: bool) {
    match cell.view() {
        View::Null => {}
        View::String(text) => out.extend_from_slice(text.as_bytes()),
        View::Number(number) => numbers::write(out, number, ["", "Infinity", "-Infinity"]),
        _ => {
            let style = json::Style {
                sort_keys,
                ..json::Style::COMPACT
            };
            json::write(out, cell, &style);
        }
    }
}

/// The text that stands for a value in a cell.
pub fn cell_text(cell: &Value) -> Str {
    match cell.as_string() {
        Some(text) => text.clone(),
        None => Str::build(|text| write_text(text, cell, false)),
    }
}

/// Whether this text can only be a cell in quotes.
pub fn needs_quotes(text: &[u8], separator: u8) -> bool {
    // TSV takes a quote as it is, unless it comes first.
    let quote = if separator == b'\t' { b'\t' } else { b'"' };
    let is_special =
        |byte: u8| (byte == separator) | (byte == quote) | (byte == b'\r') | (byte == b'\n');
    // A fold has no early exit, so it is vectorised.
    text.starts_with(b"\"") || text.iter().fold(false, |any, &byte| any | is_special(byte))
}

/// Appends a cell in quotes.
pub fn write_quoted(out: &mut Vec<u8>, text: &[u8]) {
    out.push(b'"');
    for piece in text.split_inclusive(|&byte| byte == b'"') {
        out.extend_from_slice(piece);
        if piece.ends_with(b"\"") {
            out.push(b'"');
        }
    }
    out.push(b'"');
}
