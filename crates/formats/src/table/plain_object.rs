//! Writes a row as a JSON object, if each of its cells is a string as it stands.

use std::ops::Range;

use forq_value::Cursor;

use super::rows::Row;

/// Room after the last range, so that a cursor can copy that as quickly as the others.
const PADDING: usize = 32;

/// The text around the cells.
#[derive(Clone, Debug, Default)]
pub(super) struct PlainObject {
    text: Vec<u8>,
    /// What comes before each cell: `{"a":"`, `","b":"`.
    before_cells: Vec<Range<usize>>,
}

impl PlainObject {
    /// The keys are given with their punctuation: `{"a":`, `,"b":`.
    pub fn new(keys: &[Vec<u8>]) -> Self {
        let mut text = Vec::new();
        let mut before_cells = Vec::new();
        for key in keys {
            let start = text.len();
            if start > 0 {
                text.push(b'"');
            }
            text.extend_from_slice(key);
            text.push(b'"');
            before_cells.push(start..text.len());
        }
        text.resize(text.len() + PADDING, b' ');
        Self { text, before_cells }
    }

    /// There is at least one key, and the row has a cell for each.
    pub fn write(&self, out: &mut Vec<u8>, text: &[u8], row: &Row) {
        let mut cursor = Cursor::new(out);
        for (before, cell) in self.before_cells.iter().zip(&row.cells) {
            cursor.push_range(&self.text, before.clone());
            cursor.push_range(text, cell.source.clone());
        }
        cursor.push(b"\"}", 2);
        cursor.finish();
    }
}
