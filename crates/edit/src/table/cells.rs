//! Spells the cells of one row.

use std::io;

use forq_formats::numbers::is_json_number;
use forq_formats::path_text;
use forq_formats::table::{
    Layout, Row, cell_text, is_formula, needs_quotes, warn_of_guard, write_inferred, write_quoted,
};
use forq_value::{Str, Value};

use crate::verify::mismatch;

/// An old row, cut into cells.
#[derive(Clone, Copy)]
pub struct OldRow<'a> {
    pub text: &'a [u8],
    pub row: &'a Row,
}

impl<'a> OldRow<'a> {
    fn source(self, column: usize) -> Option<&'a [u8]> {
        (column < self.row.width()).then(|| &self.text[self.row.source(column)])
    }

    /// How many cells a filter sees in it.
    pub fn width(self, layout: &Layout) -> usize {
        match layout.names.len() {
            0 => self.row.width(),
            named => named,
        }
    }

    /// Whether a cell reads as this value.
    pub fn holds(self, layout: &Layout, column: usize, value: &Value) -> bool {
        if column >= self.row.width() {
            return false;
        }
        let cell = layout.cell(self.text, self.row, column);
        // A run prints `1e3` as `1E+3`.
        let is_same_number = || {
            value.as_number().is_some()
                && is_json_number(&cell)
                && Value::parse_number(&cell)
                    .is_some_and(|old| old.to_string() == value.to_string())
        };
        // `FALSE` reads as `false`, and `'=1` as `=1`.
        let is_inferred = || {
            let mut json = Vec::new();
            write_inferred(&mut json, &cell, layout.reading());
            json == value.to_json().as_bytes()
        };
        *cell == *cell_text(value).as_bytes()
            || is_same_number()
            || layout.reading().infer_types && is_inferred()
    }
}

/// A row of the new table.
pub struct Line<'a> {
    pub layout: &'a Layout,
    pub raw_cells: bool,
    pub names: &'a [Vec<u8>],
    pub cells: &'a [Value],
    /// The old column of each cell.
    pub sources: &'a [Option<usize>],
    /// The row whose cells it keeps, and the one whose quotes it follows.
    pub old: Option<OldRow<'a>>,
    pub like: Option<OldRow<'a>>,
}

/// Where a reader looks for the separator, it must find no other.
fn has_separator(text: &[u8]) -> bool {
    text.iter().any(|byte| b",;\t|".contains(byte))
}

/// Appends empty rows, with so many more cells in each. Blank lines stay as they are.
pub fn push_empty_rows(out: &mut Vec<u8>, text: &[u8], separator: u8, growth: isize) {
    for line in text.split_inclusive(|byte| b"\r\n".contains(byte)) {
        let count = line.iter().filter(|&&byte| byte == separator).count();
        if count == 0 || growth == 0 {
            out.extend_from_slice(line);
        } else {
            out.resize(out.len() + count.saturating_add_signed(growth), separator);
            out.extend(line.last().filter(|byte| b"\r\n".contains(byte)));
        }
    }
}

impl<'a> Line<'a> {
    /// Appends the row without its line end, and reads it back.
    pub fn write(&self, is_header: bool, out: &mut Vec<u8>) -> io::Result<()> {
        let syntax = self.layout.syntax;
        let start = out.len();
        // Without a quote, a row of blank cells would pass for an empty line.
        let is_blank = |cell| cell_text(cell).as_bytes().trim_ascii().is_empty();
        let is_blank = self.cells.iter().all(is_blank);
        if let Some(old) = self
            .old
            .filter(|old| is_blank && old.row.is_blank(old.text))
        {
            // It was read by `--keep-empty-rows`, and stays as empty as it was.
            let text = &old.text[old.row.span.clone()];
            let growth = self.cells.len() as isize - old.width(self.layout) as isize;
            push_empty_rows(out, text, syntax.separator, growth);
            return Ok(());
        }
        let mut wanted = Vec::with_capacity(self.cells.len());
        for (column, cell) in self.cells.iter().enumerate() {
            if column > 0 {
                self.separate(column, out);
            }
            let must_quote = is_blank && column == 0;
            if let Some(text) = self
                .kept(column)
                .filter(|text| !must_quote || text.starts_with(b"\""))
            {
                out.extend_from_slice(text);
                wanted.push(syntax.unquote(text).unwrap_or_default());
                continue;
            }
            let mut text = cell_text(cell).as_bytes().to_vec();
            if is_formula(&text) && !self.raw_cells {
                text.insert(0, b'\'');
                warn_of_guard(self.layout.reading().warnings);
            }
            let is_quoted = must_quote
                || self.is_quoted_by_habit(column)
                || needs_quotes(&text, syntax.separator)
                || (syntax.is_spaced || is_header) && text.starts_with(b" ")
                || is_header && text.is_empty()
                || (is_header || self.cells.len() == 1) && has_separator(&text);
            if is_quoted && syntax.has_quotes {
                write_quoted(out, &text);
            } else {
                out.extend_from_slice(&text);
            }
            wanted.push(text.into());
        }
        let written = &out[start..];
        let mut row = Row::default();
        let is_one_row = syntax.cut_whole(written, &mut row) && row.width() == wanted.len();
        for (column, wanted) in wanted.into_iter().enumerate() {
            if !is_one_row || syntax.unquote(&written[row.source(column)]) != Some(wanted) {
                let name = self.names.get(column);
                let step = name.map_or(column.into(), |name| Str::from_bytes(name).into());
                return Err(mismatch(&path_text(&[step])));
            }
        }
        // Columns at the end that have no name.
        if let (Some(old), Some(last)) = (self.old, self.layout.names.len().checked_sub(1)) {
            out.extend_from_slice(&old.text[old.row.source(last).end..old.row.span.end]);
        }
        Ok(())
    }

    /// The old text that a cell keeps: that in its column, or that of a formula that has moved.
    fn kept(&self, column: usize) -> Option<&'a [u8]> {
        let old = self.old?;
        let cell = &self.cells[column];
        let holds = |&from: &usize| old.holds(self.layout, from, cell);
        let stays = |&from: &usize| {
            let mut pairs = self.cells.iter().zip(self.sources);
            pairs.any(|(other, source)| *source == Some(from) && other == cell)
        };
        let from = match self.sources[column].filter(holds) {
            Some(from) => from,
            None if cell.as_bytes().is_some_and(is_formula) => {
                (0..old.row.width()).find(|from| holds(from) && !stays(from))?
            }
            None => return None,
        };
        let text = old.source(from)?;
        let is_now_alone = self.cells.len() == 1 && old.row.width() > 1;
        (text.starts_with(b"\"") || !(is_now_alone && has_separator(text))).then_some(text)
    }

    /// Whether the model has a quote in this column, or in its last, that it does not need.
    fn is_quoted_by_habit(&self, column: usize) -> bool {
        let syntax = self.layout.syntax;
        let source = self.sources[column];
        let model = self
            .like
            .and_then(|like| like.source(source.unwrap_or(like.row.width() - 1)));
        model.is_some_and(|model| {
            let text = syntax.unquote(model).unwrap_or_default();
            text.len() < model.len() && !needs_quotes(&text, syntax.separator)
        })
    }

    /// Writes the separator before a cell.
    fn separate(&self, column: usize, out: &mut Vec<u8>) {
        if let (Some(old), Some(before), Some(after)) =
            (self.old, self.sources[column - 1], self.sources[column])
            && before + 1 == after
            && after < old.row.width()
            && old.row.source(before).end < old.row.source(after).start
        {
            let between = old.row.source(before).end..old.row.source(after).start;
            return out.extend_from_slice(&old.text[between]);
        }
        out.push(self.layout.syntax.separator);
        if self.layout.syntax.is_spaced {
            out.push(b' ');
        }
    }
}
