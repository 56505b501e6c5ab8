//! A search through the rows, folded or not, that can be put down and taken up again.

use forq::unstable::runtime::Printing;

use super::row::{MAX_SCALAR_BYTES, Row};
use super::tree::{Folds, Position, Tree};
use crate::text;

/// After this many rows, a search lets the view look at its commands.
const ROWS_PER_TURN: usize = 5000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Forward,
    Backward,
}

pub enum Progress {
    Found(Position),
    NotFound,
    Unfinished,
    /// It has come to the last of the results so far.
    NeedsResults,
}

pub struct Search {
    wanted: String,
    direction: Direction,
    /// It goes round the end, and stops after this row.
    start: Position,
    /// The last row that has been looked at.
    latest: Position,
}

impl Search {
    /// A search that starts with the row next to `start`.
    pub fn new(wanted: String, direction: Direction, start: Position) -> Self {
        Self {
            wanted,
            direction,
            latest: start.clone(),
            start,
        }
    }

    pub fn advance(&mut self, tree: &Tree, printing: &Printing, has_all_results: bool) -> Progress {
        let unfolded = Folds::default();
        for _ in 0..ROWS_PER_TURN {
            let next = match self.direction {
                Direction::Forward => match tree.next(&self.latest, &unfolded) {
                    None if !has_all_results => return Progress::NeedsResults,
                    next => next.or_else(|| tree.first()),
                },
                Direction::Backward => {
                    let previous = tree.previous(&self.latest, &unfolded);
                    previous.or_else(|| tree.last(&unfolded))
                }
            };
            let Some(next) = next else {
                return Progress::NotFound;
            };
            if is_match(&next, &self.wanted, printing) {
                return Progress::Found(next);
            }
            if next.is_same(&self.start) {
                return Progress::NotFound;
            }
            self.latest = next;
        }
        Progress::Unfinished
    }
}

pub fn is_match(position: &Position, wanted: &str, printing: &Printing) -> bool {
    let has_match = |text: &str| text::find(text, wanted).is_some();
    let string = position.node.value.as_string();
    let cut_string = string.filter(|string| string.len() > MAX_SCALAR_BYTES);
    !position.is_closing
        && (has_match(&Row::new(position, false, printing).text)
            || cut_string.is_some_and(|string| has_match(&string.to_str())))
}
