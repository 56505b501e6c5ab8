//! Writes the lines of the new table: its header, its rows, and the empty rows between them.

use std::io;

use foldhash::HashMap;
use forq_formats::malformed;
use forq_formats::table::{Layout, Row, union_of_keys};
use forq_value::json::{self, Style};
use forq_value::{Str, Value, View};

use super::cells::{Line, OldRow, push_empty_rows};

/// The columns of the new table, which its first results settle.
pub struct Columns {
    names: Vec<Vec<u8>>,
    /// The old column that each one is.
    sources: Vec<Option<usize>>,
    is_unchanged: bool,
    /// How many more there are than before. Empty rows follow that.
    growth: isize,
}

/// Writes a table one row at a time, in constant memory.
///
/// The header comes first in the file, but its columns are known only from the first result. Until then `columns` is
/// `None`, and the old header and the empty rows after it wait. From then on the columns are fixed: a later row with
/// another key is an error, since the header has gone out already.
pub struct RowWriter {
    pub layout: Layout,
    pub raw_cells: bool,
    /// The old header, until the first row is written, and the empty rows that wait with it.
    pub header: Option<Vec<u8>>,
    pub waiting: Vec<u8>,
    pub columns: Option<Columns>,
    pub line_end: &'static str,
    /// The end of the last line. It is held back, since the file's last line may have none.
    pub pending: Vec<u8>,
    pub has_changed: bool,
    pub scratch: Vec<u8>,
}

impl RowWriter {
    /// Keeps empty rows.
    pub fn keep(&mut self, text: &[u8]) {
        match &self.columns {
            None => self.waiting.extend_from_slice(text),
            Some(columns) => push_empty_rows(
                &mut self.pending,
                text,
                self.layout.syntax.separator,
                columns.growth,
            ),
        }
    }

    pub fn start_line(&mut self, out: &mut Vec<u8>) {
        out.append(&mut self.pending);
    }

    pub fn end_line(&mut self, own: &[u8]) {
        let line_end = if own.is_empty() {
            self.line_end.as_bytes()
        } else {
            own
        };
        self.pending.extend_from_slice(line_end);
    }

    pub fn drop_last_line_end(&mut self) {
        if self.pending.ends_with(self.line_end.as_bytes()) {
            self.pending
                .truncate(self.pending.len() - self.line_end.len());
        }
    }

    /// Whether the one result for a row is the row itself, in a table that keeps its columns.
    pub fn is_same(&mut self, old: OldRow, results: &[Value], style: &Style) -> bool {
        let [result] = results else {
            return false;
        };
        if !self
            .columns
            .as_ref()
            .is_some_and(|columns| columns.is_unchanged)
        {
            return false;
        }
        self.scratch.clear();
        self.layout.write_row(&mut self.scratch, old.text, old.row);
        let length = self.scratch.len();
        json::write(&mut self.scratch, result, style);
        self.scratch[..length] == self.scratch[length..]
    }

    pub fn write_header(&mut self, header: &[u8], out: &mut Vec<u8>) {
        self.start_line(out);
        out.extend_from_slice(header);
    }

    /// Decides on the columns and writes the header, if these are the first rows. `old` goes with the first of them.
    pub fn settle_columns(
        &mut self,
        rows: &[Value],
        old: Option<OldRow>,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        let Some(first) = rows.first().filter(|_| self.columns.is_none()) else {
            return Ok(());
        };
        let keys = union_of_keys(rows.iter().cloned());
        if first.as_object().is_some() && keys.is_empty() {
            return Err(malformed(
                None,
                "the first object gives the header, and it has no keys",
            ));
        }
        let names: Vec<_> = keys
            .iter()
            .map(|key| key.as_bytes().unwrap_or_default().to_vec())
            .collect();
        let old_names = &self.layout.names;
        let places: HashMap<_, _> = old_names.iter().zip(0..).collect();
        let mut sources: Vec<_> = names.iter().map(|name| places.get(name).copied()).collect();
        let mut free: Vec<_> = (0..old_names.len()).collect();
        let kept: foldhash::HashSet<_> = sources.iter().flatten().copied().collect();
        free.retain(|column| !kept.contains(column));
        for (column, key) in keys.iter().enumerate() {
            // A renamed column has the same cell, best in the same place.
            let cell = first
                .as_object()
                .and_then(|object| object.get(key))
                .unwrap_or_default();
            let is_same =
                |&from: &usize| old.is_some_and(|old| old.holds(&self.layout, from, &cell));
            let in_place = || {
                free.iter()
                    .position(|from| *from == column && is_same(from))
            };
            if sources[column].is_none()
                && let Some(found) = in_place().or_else(|| free.iter().position(is_same))
            {
                sources[column] = Some(free.remove(found));
            }
        }
        let is_unchanged = names == *old_names;
        self.has_changed |= !is_unchanged;
        let header = self.header.take().unwrap_or_default();
        let mut line = Vec::new();
        if is_unchanged {
            line = header;
        } else {
            let mut row = Row::default();
            self.layout.syntax.cut_whole(&header, &mut row);
            let old = Some(OldRow {
                text: &header,
                row: &row,
            })
            .filter(|_| !header.is_empty());
            self.line(&keys, &sources, old, old)
                .write(true, &mut line)?;
        }
        if !line.is_empty() {
            if self.waiting.is_empty() || self.layout.names.is_empty() {
                self.waiting.splice(..0, self.line_end.bytes());
            }
            self.write_header(&line, out);
        }
        let width = first.as_array().map_or(names.len(), |cells| cells.len());
        let old_width = match old {
            Some(old) => old.width(&self.layout),
            None if self.layout.names.is_empty() => width,
            None => self.layout.names.len(),
        };
        self.columns = Some(Columns {
            names,
            sources,
            is_unchanged,
            growth: width as isize - old_width as isize,
        });
        let waiting = std::mem::take(&mut self.waiting);
        self.keep(&waiting);
        Ok(())
    }

    /// Writes a row without its line end. It keeps the cells of `old`, and quotes new ones as `like` does.
    pub fn write(
        &mut self,
        row: &Value,
        old: Option<OldRow>,
        like: Option<OldRow>,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        self.start_line(out);
        let start = out.len();
        match (row.view(), &self.columns) {
            (View::Array(cells), _) => {
                let sources: Vec<_> = (0..cells.len()).map(Some).collect();
                self.line(&cells.items(), &sources, old, like)
                    .write(false, out)?;
            }
            (View::Object(object), Some(columns)) => {
                let key = |name: &Vec<u8>| Value::from(Str::from_bytes(name));
                let cells: Vec<_> = columns
                    .names
                    .iter()
                    .map(|name| object.get(&key(name)))
                    .collect();
                if cells.iter().flatten().count() < object.len() {
                    let is_known =
                        |name: &Value| columns.names.iter().any(|known| key(known) == *name);
                    let unknown = object.keys(false).iter().find(|name| !is_known(name));
                    let cause = format!(
                        "the key {} is not in the header, which comes from the first row; with -s, the header has the keys of all rows",
                        unknown.unwrap_or_default()
                    );
                    return Err(malformed(None, cause));
                }
                let cells: Vec<_> = cells.into_iter().map(Option::unwrap_or_default).collect();
                self.line(&cells, &columns.sources, old, like)
                    .write(false, out)?;
            }
            _ => {
                let cause = format!("a row is an object or an array, not {}", row.type_name());
                return Err(malformed(None, cause));
            }
        }
        self.has_changed |= old.is_none_or(|old| out[start..] != old.text[old.row.span.clone()]);
        Ok(())
    }

    fn line<'a>(
        &'a self,
        cells: &'a [Value],
        sources: &'a [Option<usize>],
        old: Option<OldRow<'a>>,
        like: Option<OldRow<'a>>,
    ) -> Line<'a> {
        Line {
            layout: &self.layout,
            raw_cells: self.raw_cells,
            names: self.columns.as_ref().map_or(&[], |columns| &columns.names),
            cells,
            sources,
            old,
            like,
        }
    }
}
