//! What other threads tell the session.

use crate::complete::Completions;
use crate::editor::Edit;
use crate::problem::Problem;
use crate::view::{Motion, Page};

/// Something that may change the screen. `run` is the number of the run that it comes from.
pub enum Event {
    Key(Action),
    /// The terminal has changed its size, or something else has written on it.
    Redraw,
    /// Ctrl-Z.
    Suspend,
    Page(Page),
    Problem {
        run: u64,
        problem: Problem,
    },
    /// A line from `debug` or `stderr`.
    Remark {
        run: u64,
        text: String,
    },
    /// The answer to [`Action::PickPath`]: a filter that gives the value under the cursor.
    Picked(Option<String>),
    Completions {
        request: u64,
        completions: Completions,
    },
}

/// What a key asks for.
pub enum Action {
    Edit(Edit),
    Move(Motion),
    /// Scrolls the results by this many columns.
    Pan(isize),
    Complete,
    CompleteBackward,
    Search,
    PickPath,
    /// Enter.
    Accept,
    /// Escape.
    Dismiss,
    Quit,
}
