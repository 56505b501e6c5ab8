//! What may follow at the cursor.
//!
//! Nothing here guesses at what a filter means. `word` finds what is being typed, and `outline` makes a whole program
//! of the text before it, with a hole in its place. `keys` puts a probe in the hole and runs that on the input, and
//! `names` puts an undefined name there and asks the compiler what it knows.

mod keys;
mod names;
mod outline;
mod word;

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use forq::unstable::runtime::{Environment, Program};

use crate::manual::Builtin;
use word::{Kind, Word};

pub use keys::Sampler;
pub use names::describe_builtin_at;

/// What completion knows, apart from the input.
pub struct Vocabulary<'a> {
    /// What filters are compiled against.
    pub environment: &'a Environment,
    /// What the manual says of each builtin.
    pub manual: &'a [Builtin],
    /// The time since any fixed moment.
    pub clock: fn() -> Duration,
}

/// Something that may follow.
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

/// All that may follow.
#[derive(Default)]
pub struct Completions {
    /// The bytes of the filter that a candidate replaces.
    pub range: Range<usize>,
    /// Only those that fit best.
    pub candidates: Vec<Candidate>,
}

/// `run` runs a probe on the input. It hands each message of `debug` to the sampler, until that has enough.
pub fn complete(
    filter: &str,
    cursor: usize,
    vocabulary: &Vocabulary,
    run: impl FnOnce(&Program, Rc<RefCell<Sampler>>),
) -> Completions {
    let Some(word) = Word::at(filter, cursor) else {
        return Completions::default();
    };
    let candidates = match word.kind {
        Kind::Field | Kind::ObjectKey => keys::candidates(&word, vocabulary, run),
        Kind::Function | Kind::Variable | Kind::Format => names::candidates(&word, vocabulary),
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
