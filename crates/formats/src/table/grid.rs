//! Rows in columns that line up, for people to read.
//!
//! Widths are known only once rows have been seen, so the first rows of a stream wait. After that each result is
//! written at once, and a wider cell widens its column from there on. What waits is counted in rows and bytes, never
//! in time, so the text does not depend on the pace of the input.

use std::fmt::Write;

use forq_value::Value;
use unicode_width::UnicodeWidthStr;

use super::cell_text;
use crate::is_unprintable;

const MAX_WAITING_ROWS: usize = 1000;
const MAX_WAITING_BYTES: usize = 1 << 20;

/// A wider cell sticks out, so that one long text does not pad every row.
const MAX_COLUMN_WIDTH: usize = 200;
const GAP: usize = 2;

#[derive(Default)]
pub struct Grid {
    columns: Vec<Column>,
    /// The rows that wait, and the text of all their cells.
    rows: Vec<Vec<Cell>>,
    text: String,
    has_begun: bool,
}

#[derive(Clone, Default)]
struct Column {
    width: usize,
    has_number: bool,
    has_text: bool,
}

struct Cell {
    /// Its length in bytes, and on the screen.
    length: usize,
    width: usize,
    role: Role,
}

#[derive(Clone, Copy)]
enum Role {
    Heading,
    Number,
    Text,
}

/// Appends text with an escape for each character that a terminal would obey, or that would reorder the line.
pub fn push_visible(out: &mut String, c: char) {
    let is_bidirectional = matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    match c {
        '\n' | '\r' | '\t' => out.extend(c.escape_default()),
        _ if is_unprintable(c) || is_bidirectional => _ = write!(out, "\\u{:04x}", c as u32),
        _ => out.push(c),
    }
}

impl Grid {
    pub fn add<'a>(&mut self, values: impl Iterator<Item = &'a Value>, is_header: bool) {
        let mut row = Vec::new();
        for value in values {
            let start = self.text.len();
            for c in cell_text(value).to_str().chars() {
                push_visible(&mut self.text, c);
            }
            let text = &self.text[start..];
            row.push(Cell {
                length: text.len(),
                width: text.width(),
                role: match value.as_number() {
                    _ if is_header => Role::Heading,
                    Some(_) => Role::Number,
                    None => Role::Text,
                },
            });
        }
        self.rows.push(row);
    }

    /// How many rows wait.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Forgets all but the first rows that wait.
    pub fn truncate(&mut self, count: usize) {
        let dropped = self.rows.drain(count..).flatten();
        let bytes: usize = dropped.map(|cell| cell.length).sum();
        self.text.truncate(self.text.len() - bytes);
    }

    /// Whether enough has been seen to write what waits.
    pub fn is_due(&self) -> bool {
        self.has_begun
            || self.rows.len() >= MAX_WAITING_ROWS
            || self.text.len() >= MAX_WAITING_BYTES
    }

    /// Writes the rows that wait.
    pub fn flush(&mut self, out: &mut Vec<u8>) {
        self.has_begun |= !self.rows.is_empty();
        self.measure();
        let mut text = self.text.as_bytes();
        for row in self.rows.drain(..) {
            // Spaces are written only before a cell, so that no line ends in them.
            let mut spaces = 0;
            for (cell, column) in row.iter().zip(&self.columns) {
                let padding = column.width.saturating_sub(cell.width);
                let stands_right = match cell.role {
                    Role::Heading => column.has_number && !column.has_text,
                    Role::Number => true,
                    Role::Text => false,
                };
                let before = if stands_right { padding } else { 0 };
                spaces += before;
                if cell.length > 0 {
                    out.resize(out.len() + std::mem::take(&mut spaces), b' ');
                    out.extend_from_slice(&text[..cell.length]);
                    text = &text[cell.length..];
                }
                spaces += padding - before + GAP;
            }
            out.push(b'\n');
        }
        self.text.clear();
    }

    fn measure(&mut self) {
        for row in &self.rows {
            if self.columns.len() < row.len() {
                self.columns.resize(row.len(), Column::default());
            }
            for (cell, column) in row.iter().zip(&mut self.columns) {
                if cell.width <= MAX_COLUMN_WIDTH {
                    column.width = column.width.max(cell.width);
                }
                match cell.role {
                    Role::Heading => {}
                    Role::Number => column.has_number = true,
                    Role::Text => column.has_text |= cell.length > 0,
                }
            }
        }
    }
}
