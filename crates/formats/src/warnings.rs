//! What readers and writers have to say that does not stop a run.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use forq_value::Value;

/// How many spellings are remembered, so that a stream takes constant memory.
const MAX_SPELLINGS: usize = 4096;

/// Collects one warning of each kind, from any thread.
#[derive(Debug, Default)]
pub struct Warnings {
    state: Mutex<State>,
    /// Whether the YAML writer has spellings to look out for.
    has_spellings: AtomicBool,
    /// Whether YAML is to be written afresh, so that spellings matter.
    pub rewrites_yaml: bool,
}

#[derive(Debug, Default)]
struct State {
    kinds: Vec<&'static str>,
    messages: Vec<String>,
    /// For the JSON text of a value, what writing it afresh as YAML would lose.
    losses: HashMap<String, String>,
}

impl Warnings {
    const LOST_SPELLING: &str = "lost spelling";

    /// None yet.
    pub fn new(rewrites_yaml: bool) -> Self {
        Self {
            rewrites_yaml,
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
            state.messages.push(message());
        }
    }

    /// The warnings that have not been taken yet.
    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.state().messages)
    }

    /// Notes what would be lost if `value` were written as YAML.
    pub(crate) fn note_spelling(&self, value: &Value, loss: impl FnOnce() -> String) {
        let mut state = self.state();
        if state.losses.len() < MAX_SPELLINGS && !state.kinds.contains(&Self::LOST_SPELLING) {
            state.losses.entry(summary(value)).or_insert_with(loss);
            self.has_spellings.store(true, Ordering::Release);
        }
    }

    /// Warns if `value`, which is being written as YAML, loses its spelling.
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
                format!("--to yaml {loss}; --keep-layout keeps what the filter leaves alone")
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
