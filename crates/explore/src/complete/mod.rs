//! What may follow at the cursor.
//!
//! Nothing here guesses at what a filter means. `word` finds what is being typed, and `outline` makes a whole program
//! of the text before it, with a hole in its place. `keys` puts a probe in the hole and runs that on the input, and
//! `names` puts an undefined name there and asks the compiler what it knows.

mod keys;
mod names;
mod outline;
#[cfg(test)]
mod tests;
mod word;

use std::ops::Range;
use std::sync::Arc;

use crate::input::store::Store;
use crate::setup::Setup;
use crate::worker::Control;
use word::{Kind, Word};

pub use names::describe_builtin_at;

#[derive(Clone, Debug)]
pub struct Candidate {
    /// What goes into the filter.
    pub text: String,
    /// What the menu calls it.
    pub label: String,
    /// The types of a key's values, or else nothing.
    pub types: String,
    /// A sample of its values, or its line from the manual.
    pub detail: String,
}

#[derive(Default)]
pub struct Completions {
    /// The bytes of the filter that a candidate replaces.
    pub range: Range<usize>,
    pub candidates: Vec<Candidate>,
}

pub fn complete(
    filter: &str,
    cursor: usize,
    setup: &Setup,
    store: &Arc<Store>,
    control: &Arc<Control>,
) -> Completions {
    let Some(word) = Word::at(filter, cursor) else {
        return Completions::default();
    };
    let candidates = match word.kind {
        Kind::Field | Kind::ObjectKey => keys::candidates(&word, setup, store, control),
        Kind::Function | Kind::Variable | Kind::Format => names::candidates(&word, setup),
    };
    Completions {
        range: word.range,
        candidates,
    }
}

/// How well a name fits what has been typed. Only the candidates with the best fit are offered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Inside,
    Start,
}

fn fit(name: &str, typed: &str) -> Option<Fit> {
    if name.starts_with(typed) {
        return Some(Fit::Start);
    }
    match crate::text::find(name, typed)?.start {
        0 => Some(Fit::Start),
        _ => Some(Fit::Inside),
    }
}
