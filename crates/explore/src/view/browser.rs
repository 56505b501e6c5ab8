//! A cursor in the results of one run.

use std::rc::Rc;

use forq::unstable::runtime::Printing;
use forq::unstable::value::{Shared, Value};

use super::row::Row;
use super::search::{Direction, Progress, Search, is_match};
use super::tree::{Folds, Node, Position, Tree};

/// So many screens of results are made beyond the cursor, at one row for each.
const SCREENS_AHEAD: usize = 2;
/// A search asks for this many more results at a time.
const RESULTS_PER_SEARCH: usize = 2000;

pub enum Motion {
    Up,
    Down,
    PageUp,
    PageDown,
    First,
    Last,
    /// Folds or unfolds the container at the cursor.
    Fold,
    /// The same, for all at its depth.
    FoldLevel,
    /// To the first match from the cursor on.
    Find(String),
    FindNext(String, Direction),
    /// Gives up on a search.
    Stop,
}

/// A motion that has not arrived yet.
enum Goal {
    Down { rows: usize, is_paging: bool },
    Last,
    Match(Search),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Activity {
    #[default]
    Idle,
    /// The screen or a motion needs results that have not been made yet.
    Waiting,
    Searching,
    /// The last search has found nothing.
    NotFound,
}

pub struct Browser {
    tree: Tree,
    printing: Printing,
    folds: Folds,
    /// `None` while there are no results.
    cursor: Option<Position>,
    /// How many rows should be above the cursor on the screen.
    rows_above: usize,
    pub height: usize,
    /// Whether no more results will come.
    pub has_all_results: bool,
    goal: Option<Goal>,
    has_search_failed: bool,
}

pub fn results_for_screen(height: usize) -> usize {
    SCREENS_AHEAD * height + 1
}

impl Browser {
    pub fn new(printing: &Printing, height: usize) -> Self {
        Self {
            tree: Tree {
                results: Vec::new(),
                sorts_keys: printing.style.sort_keys,
            },
            printing: printing.clone(),
            folds: Folds::default(),
            cursor: None,
            rows_above: 0,
            height,
            has_all_results: false,
            goal: None,
            has_search_failed: false,
        }
    }

    pub fn add(&mut self, result: Shared) {
        self.tree.results.push(result);
        if self.cursor.is_none() {
            self.cursor = self.tree.first();
        }
    }

    pub fn result_count(&self) -> usize {
        self.tree.results.len()
    }

    /// The index of the result that has the cursor.
    pub fn current_result(&self) -> usize {
        self.cursor.as_ref().map_or(0, Position::result)
    }

    /// The path of the cursor within its result.
    pub fn path(&self) -> Option<Vec<Value>> {
        self.cursor.as_ref().map(Position::path)
    }

    fn results_wanted(&self) -> usize {
        let for_screen = self.current_result() + results_for_screen(self.height);
        match self.goal {
            None | Some(Goal::Match(_)) => for_screen,
            Some(Goal::Down { rows, .. }) => for_screen + rows,
            Some(Goal::Last) => usize::MAX,
        }
    }

    pub fn activity(&self) -> Activity {
        match self.goal {
            Some(Goal::Match(_)) => Activity::Searching,
            _ if self.has_search_failed => Activity::NotFound,
            _ if !self.has_all_results && self.result_count() < self.results_wanted() => {
                Activity::Waiting
            }
            _ => Activity::Idle,
        }
    }

    pub fn start(&mut self, motion: Motion) {
        let rows_to_go = match self.goal.take() {
            Some(Goal::Down { rows, .. }) => rows,
            _ => 0,
        };
        let down = |rows: usize, is_paging| {
            Some(Goal::Down {
                rows: rows + rows_to_go,
                is_paging,
            })
        };
        self.has_search_failed = false;
        let Some(cursor) = self.cursor.clone() else {
            return;
        };
        match motion {
            Motion::Up => {
                self.go_up(1);
                self.rows_above = self.rows_above.saturating_sub(1);
            }
            Motion::PageUp => self.go_up(self.height),
            Motion::Down => self.goal = down(1, false),
            Motion::PageDown => self.goal = down(self.height, true),
            Motion::First => self.cursor = self.tree.first(),
            Motion::Last => self.goal = Some(Goal::Last),
            Motion::Fold => {
                let container = self.go_to_container(&cursor);
                self.folds.toggle(&container);
            }
            Motion::FoldLevel => {
                let depth = self.go_to_container(&cursor).depth;
                // To fold the only result would hide everything.
                let min_depth = usize::from(self.result_count() == 1);
                self.folds.toggle_depth(depth.max(min_depth));
            }
            Motion::Find(wanted) if is_match(&cursor, &wanted, &self.printing) => {}
            Motion::Find(wanted) => {
                self.goal = Some(Goal::Match(Search::new(wanted, Direction::Forward, cursor)))
            }
            Motion::FindNext(wanted, direction) => {
                self.goal = Some(Goal::Match(Search::new(wanted, direction, cursor)))
            }
            Motion::Stop => {}
        }
    }

    /// Gets nearer to the goal.
    pub fn advance(&mut self) -> Work {
        match self.goal.take() {
            None => {}
            Some(Goal::Down { rows, is_paging }) => {
                let rows = rows - self.go_down(rows, is_paging);
                if rows > 0 && !self.has_all_results {
                    self.goal = Some(Goal::Down { rows, is_paging });
                }
            }
            Some(Goal::Last) => {
                self.cursor = self.tree.last(&self.folds);
                self.rows_above = self.height;
                if !self.has_all_results {
                    self.goal = Some(Goal::Last);
                }
            }
            Some(Goal::Match(search)) => return self.search(search),
        }
        Work::Needs(self.results_wanted())
    }

    fn search(&mut self, mut search: Search) -> Work {
        let work = match search.advance(&self.tree, &self.printing, self.has_all_results) {
            Progress::Found(position) => {
                self.folds.reveal(&position.node);
                self.jump_to(position);
                return Work::Needs(self.results_wanted());
            }
            Progress::NotFound => {
                self.has_search_failed = true;
                return Work::Needs(self.results_wanted());
            }
            Progress::Unfinished => Work::Unfinished,
            Progress::NeedsResults => Work::Needs(self.result_count() + RESULTS_PER_SEARCH),
        };
        self.goal = Some(Goal::Match(search));
        work
    }

    fn go_up(&mut self, rows: usize) {
        self.cursor = self.upward().take(rows + 1).last();
    }

    /// Says how many rows it has gone.
    fn go_down(&mut self, rows: usize, is_paging: bool) -> usize {
        let Some((gone, cursor)) = self.downward().take(rows + 1).enumerate().last() else {
            return 0;
        };
        self.cursor = Some(cursor);
        if !is_paging {
            self.rows_above += gone;
        }
        gone
    }

    /// Goes to the opening row of the container that the cursor is on, or else in.
    fn go_to_container(&mut self, cursor: &Position) -> Rc<Node> {
        let container = match &cursor.node.parent {
            Some(parent) if cursor.node.child_count() == 0 => parent.clone(),
            _ => cursor.node.clone(),
        };
        self.jump_to(Position::opening(container.clone()));
        container
    }

    /// Moves the cursor, and scrolls only if the row is not on the screen.
    fn jump_to(&mut self, target: Position) {
        let (visible, _) = self.visible();
        let row = visible
            .iter()
            .position(|position| position.is_same(&target));
        self.rows_above = row.unwrap_or(self.height / 3);
        self.cursor = Some(target);
    }

    fn upward(&self) -> impl Iterator<Item = Position> {
        std::iter::successors(self.cursor.clone(), |row| {
            self.tree.previous(row, &self.folds)
        })
    }

    fn downward(&self) -> impl Iterator<Item = Position> {
        std::iter::successors(self.cursor.clone(), |row| self.tree.next(row, &self.folds))
    }

    /// The rows of the screen, and the index of the cursor among them.
    fn visible(&self) -> (Vec<Position>, usize) {
        let rows_above = self.rows_above.min(self.height - 1);
        let mut below: Vec<_> = self.downward().take(self.height).collect();
        // At the end of the results, earlier rows fill the screen.
        let rows_above = rows_above.max(self.height - below.len());
        let mut rows: Vec<_> = self.upward().skip(1).take(rows_above).collect();
        rows.reverse();
        let cursor = rows.len();
        below.truncate(self.height - cursor);
        rows.append(&mut below);
        (rows, cursor)
    }

    /// Like [`Self::visible`], as text.
    pub fn rows(&mut self) -> (Vec<Row>, usize) {
        let (positions, cursor) = self.visible();
        self.rows_above = cursor;
        let row = |position: &Position| {
            Row::new(
                position,
                self.folds.is_folded(&position.node),
                &self.printing,
            )
        };
        (positions.iter().map(row).collect(), cursor)
    }
}

/// What is left to do.
pub enum Work {
    /// Nothing, until there are this many results.
    Needs(usize),
    /// It should be advanced again.
    Unfinished,
}
