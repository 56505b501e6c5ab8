//! What readers and writers have to say that does not stop a run.

use std::collections::{BTreeMap, HashMap};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use forq_value::Value;

use crate::Format;
use crate::table::Tally;

/// How many spellings are remembered, so that a stream takes constant memory.
const MAX_SPELLINGS: usize = 4096;

/// Collects one warning of each kind, from any thread.
#[derive(Debug, Default)]
pub struct Warnings {
    state: Mutex<State>,
    /// Whether a writer has spellings to look out for.
    has_spellings: AtomicBool,
    /// The format that is written afresh. A reader of that format notes the spellings that would be lost.
    pub written: Option<Format>,
}

#[derive(Debug, Default)]
struct State {
    kinds: Vec<&'static str>,
    messages: Vec<Message>,
    /// For the JSON text of a value, what writing it afresh would lose.
    losses: HashMap<String, String>,
    /// By the name of a column. Only all its cells can tell whether it is one of numbers.
    tallies: BTreeMap<String, Tally>,
}

#[derive(Debug)]
struct Message {
    kind: &'static str,
    line: Option<u64>,
    text: String,
}

impl Warnings {
    const LOST_SPELLING: &str = "lost spelling";

    /// None yet.
    pub fn new(written: Option<Format>) -> Self {
        Self {
            written,
            ..Self::default()
        }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds a warning, unless there has been one of its kind.
    pub fn once(&self, kind: &'static str, message: impl FnOnce() -> String) {
        let mut state = self.state();
        if !state.kinds.contains(&kind) {
            state.kinds.push(kind);
            state.messages.push(Message {
                kind,
                line: None,
                text: message(),
            });
        }
    }

    /// Adds a warning about a line. The earliest of its kind is kept, whichever thread comes to it first.
    pub(crate) fn at_line(&self, kind: &'static str, line: u64, message: impl FnOnce() -> String) {
        let mut state = self.state();
        let message = || Message {
            kind,
            line: Some(line),
            text: format!("line {line}: {}", message()),
        };
        if !state.kinds.contains(&kind) {
            state.kinds.push(kind);
            state.messages.push(message());
        } else if let Some(known) = state.messages.iter_mut().find(|known| known.kind == kind)
            && known.line > Some(line)
        {
            *known = message();
        }
    }

    /// Takes in what some more cells of these columns have been.
    pub(crate) fn add_tallies(&self, tallies: impl Iterator<Item = (String, Tally)>) {
        let mut state = self.state();
        for (name, tally) in tallies {
            state.tallies.entry(name).or_default().add(tally);
        }
    }

    /// The warnings that have not been taken yet.
    pub fn take(&self) -> Vec<String> {
        let tallies = std::mem::take(&mut self.state().tallies);
        let suspects = tallies
            .iter()
            .filter_map(|(name, tally)| Some((tally.suspect_line()?, name)));
        if let Some((line, name)) = suspects.min() {
            self.at_line("empty cell", line, || {
                format!("an empty cell among the numbers of column {name} is \"\", which is greater than any number; --infer-types reads it as null")
            });
        }
        let messages = std::mem::take(&mut self.state().messages);
        messages.into_iter().map(|message| message.text).collect()
    }

    /// Notes what would be lost if `value` were written afresh.
    pub(crate) fn note_spelling(&self, value: &Value, loss: impl FnOnce() -> String) {
        let mut state = self.state();
        if state.losses.len() < MAX_SPELLINGS && !state.kinds.contains(&Self::LOST_SPELLING) {
            state.losses.entry(summary(value)).or_insert_with(loss);
            self.has_spellings.store(true, Ordering::Release);
        }
    }

    /// Warns if `value`, which is being written afresh, loses its spelling.
    #[inline]
    pub(crate) fn check_spelling(&self, value: &Value) {
        if self.has_spellings.load(Ordering::Acquire) {
            self.look_up_spelling(value);
        }
    }

    fn look_up_spelling(&self, value: &Value) {
        let loss = self.state().losses.get(&summary(value)).cloned();
        if let Some(loss) = loss {
            self.has_spellings.store(false, Ordering::Release);
            self.once(Self::LOST_SPELLING, || {
                format!("{loss}; --keep-layout keeps what the filter leaves alone")
            });
        }
    }
}

/// A scalar's JSON. Containers of one type and length count as alike, which keeps the check linear.
fn summary(value: &Value) -> String {
    match (value.as_array(), value.as_object()) {
        (Some(array), _) => format!("[{}", array.len()),
        (_, Some(object)) => format!("{{{}", object.len()),
        _ => value.to_string(),
    }
}
