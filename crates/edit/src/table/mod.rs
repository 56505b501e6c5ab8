//! Edits CSV and TSV one row at a time.

mod cells;
mod spots;
mod write;

use std::io::{self, Read};

use foldhash::HashMap;
use forq_formats::malformed;
use forq_formats::table::{Row, Table, rows_of};
use forq_value::{Value, json};

use crate::Options;
use crate::holding::as_held;
use crate::lines::line_end_of;
use crate::matching::Plan;
use crate::tree::{ROOT, Tree};
use cells::OldRow;
pub use spots::spots;
use write::RowWriter;

pub struct Stream<R> {
    table: Table<R>,
    writer: RowWriter,
    options: Options,
}

/// A result is a row, or an array of rows.
fn rows_in(results: &[Value], options: &Options) -> Vec<Value> {
    let mut rows = Vec::new();
    for result in as_held(results, options) {
        match rows_of(&result) {
            Some(table) => rows.extend(table.iter()),
            None => rows.push(result),
        }
    }
    rows
}

impl<R: Read> Stream<R> {
    pub fn new(text: R, options: &Options) -> io::Result<Self> {
        if options.reading.flatten {
            let cause = "an edit cannot follow --flatten; name a column as it is, such as .\"a.b\"";
            return Err(malformed(None, cause));
        }
        let table = Table::open(text, &options.reading)?;
        let text = table.text();
        let row = &table.row;
        let has_header = row.width() > 0;
        let start = if has_header {
            row.span.start
        } else {
            table.offset()
        };
        let writer = RowWriter {
            layout: table.layout.clone(),
            raw_cells: options.raw_cells,
            header: has_header.then(|| text[row.span.clone()].to_vec()),
            waiting: if has_header {
                text[row.span.end..row.end].to_vec()
            } else {
                Vec::new()
            },
            columns: None,
            line_end: line_end_of(&text[if has_header { row.span.end } else { start }..]),
            pending: text[..start].to_vec(),
            has_changed: false,
            scratch: Vec::new(),
        };
        Ok(Self {
            table,
            writer,
            options: *options,
        })
    }

    /// Moves to the next row, and keeps the empty ones before it. False at the end.
    fn next_row(&mut self) -> io::Result<bool> {
        let (start, is_row) = self.table.next_row()?;
        let text = self.table.text();
        let end = if is_row {
            self.table.row.span.start
        } else {
            text.len()
        };
        self.writer.keep(&text[start..end]);
        Ok(is_row)
    }

    /// Replaces the next row by these results.
    pub fn replace(&mut self, results: &[Value], out: &mut Vec<u8>) -> io::Result<()> {
        if !self.next_row()? {
            return Err(malformed(
                None,
                "the filter was given more rows than the editor finds",
            ));
        }
        let old = OldRow {
            text: self.table.text(),
            row: &self.table.row,
        };
        let line_end = &old.text[old.row.span.end..old.row.end];
        let writer = &mut self.writer;
        if writer.is_same(old, results, &self.options.style()) {
            writer.start_line(out);
            out.extend_from_slice(&old.text[old.row.span.clone()]);
            writer.pending.extend_from_slice(line_end);
            return Ok(());
        }
        let rows = rows_in(results, &self.options);
        writer.has_changed |= rows.len() != 1;
        writer.settle_columns(&rows, Some(old), out)?;
        for row in &rows {
            writer.write(row, Some(old), Some(old), out)?;
            writer.end_line(line_end);
        }
        if line_end.is_empty() {
            writer.drop_last_line_end();
        }
        Ok(())
    }

    /// Replaces all remaining rows by these results, and says whether anything has changed.
    pub fn finish(mut self, results: &[Value], out: &mut Vec<u8>) -> io::Result<bool> {
        let rows = rows_in(results, &self.options);
        // Each old row's text and line end, and the empty rows before it, which stay at their position.
        let mut olds = Vec::new();
        let mut values = Vec::new();
        let mut lacks_line_end = false;
        let tail = loop {
            let (start, is_row) = self.table.next_row()?;
            let text = self.table.text();
            let row = &self.table.row;
            if !is_row {
                break text[start..].to_vec();
            }
            let mut json = Vec::new();
            self.table.layout.write_row(&mut json, text, row);
            values.push(json::parse(&json).unwrap_or_default());
            let parts = [
                start..row.span.start,
                row.span.clone(),
                row.span.end..row.end,
            ];
            olds.push(parts.map(|part| text[part].to_vec()));
            lacks_line_end = row.span.end == row.end;
        };
        let old = Tree::new(&values);
        let new = Tree::new(&rows);
        let plan = Plan::new(&old, &new);
        let indices: HashMap<_, _> = old.children(ROOT).zip(0..).collect();
        let index_of = |id| plan.local_member(id).map(|member| indices[&member]);
        let mut survivors: Vec<usize> = new.children(ROOT).filter_map(index_of).collect();
        survivors.sort_unstable();
        let writer = &mut self.writer;
        writer.has_changed |= olds.len() != rows.len();
        let mut positions = survivors.into_iter();
        let mut kept_gaps = 0;
        let mut model = 0;
        let mut cells = Row::default();
        for (number, id) in new.children(ROOT).enumerate() {
            let index = index_of(id);
            writer.has_changed |= index != Some(number);
            if let Some(position) = index.and_then(|_| positions.next()) {
                for [gap, ..] in &olds[kept_gaps..=position] {
                    writer.keep(gap);
                }
                kept_gaps = position + 1;
            }
            model = index.unwrap_or(model);
            let like = olds.get(model).map(|[_, text, _]| {
                writer.layout.syntax.cut_whole(text, &mut cells);
                OldRow { text, row: &cells }
            });
            let old = like.filter(|_| index.is_some());
            writer.settle_columns(&rows, old, out)?;
            writer.write(&new[id].value, old, like, out)?;
            writer.end_line(index.map_or(&[], |index| &olds[index][2]));
        }
        if let Some(header) = writer.header.take() {
            writer.write_header(&header, out);
        }
        for [gap, ..] in &olds[kept_gaps..] {
            writer.keep(gap);
        }
        writer.keep(&tail);
        writer.pending.append(&mut writer.waiting);
        if lacks_line_end {
            writer.drop_last_line_end();
        }
        out.append(&mut writer.pending);
        Ok(writer.has_changed)
    }
}
