//! Looks out for an empty cell in a column of numbers. Under `--infer-numbers` it stays `""`, which is above any number.

use super::{Layout, Row};
use crate::numbers::is_json_number;

/// What some cells of one column have been. Tallies can be added in any order, so threads do not change the outcome.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    has_number: bool,
    has_word: bool,
    first_empty_line: Option<u64>,
}

impl Tally {
    pub fn add(&mut self, other: Self) {
        self.has_number |= other.has_number;
        self.has_word |= other.has_word;
        let lines = [self.first_empty_line, other.first_empty_line];
        self.first_empty_line = lines.into_iter().flatten().min();
    }

    /// The line of the first empty cell, if the others are numbers.
    pub fn suspect_line(self) -> Option<u64> {
        self.first_empty_line
            .filter(|_| self.has_number && !self.has_word)
    }
}

/// The tallies of one piece of a table, which go to the warnings when this is dropped.
pub struct Tallies<'a> {
    layout: &'a Layout,
    columns: Vec<Tally>,
}

impl<'a> Tallies<'a> {
    /// `None` if there can be no warning.
    pub fn of(layout: &'a Layout) -> Option<Self> {
        let reading = layout.reading();
        let is_wanted = reading.infer_numbers && !reading.infer_types && reading.warnings.is_some();
        is_wanted.then(|| Self {
            layout,
            columns: vec![Tally::default(); layout.names.len()],
        })
    }

    #[inline]
    pub fn count(&mut self, text: &[u8], row: &Row, line: u64) {
        if self.layout.names.is_empty() && self.columns.len() < row.width() {
            self.columns.resize(row.width(), Tally::default());
        }
        for (column, tally) in self.columns.iter_mut().enumerate() {
            if tally.has_word || column >= row.width() {
                continue;
            }
            let cell = match &text[row.source(column)] {
                [b'"', quoted @ .., b'"'] => quoted,
                cell => cell,
            };
            match cell {
                [] => _ = tally.first_empty_line.get_or_insert(line),
                [b'0'..=b'9' | b'-', ..] => {
                    tally.has_number = tally.has_number || is_json_number(cell)
                }
                _ => tally.has_word = true,
            }
        }
    }
}

impl Drop for Tallies<'_> {
    fn drop(&mut self) {
        let name = |column: usize| match self.layout.names.get(column) {
            Some(name) => format!("{:?}", String::from_utf8_lossy(name)),
            None => (column + 1).to_string(),
        };
        if let Some(warnings) = self.layout.reading().warnings {
            let tallies = self.columns.iter().enumerate();
            warnings.add_tallies(tallies.map(|(column, &tally)| (name(column), tally)));
        }
    }
}
