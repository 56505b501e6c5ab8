//! The values of the inputs, read once and shared by every run.
//!
//! One thread reads, and stays a few batches ahead of the furthest that any run has asked for. A large container is
//! kept as the runtime's index of it, and not in memory.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;
use std::{io, thread};

use forq::unstable::runtime::{
    Event, Gives, Input, Place, Program, Remark, Run, Settings, Sink, Sources, Storage,
};
use forq::unstable::value::large::Large;
use forq::unstable::value::{Shared, Value};

use crate::problem::Problem;
use crate::worker::STACK_BYTES;

const BATCHES_AHEAD: usize = 4;
/// No more is kept than this much text, or this many values. A large container does not count.
const MAX_KEPT_BYTES: u64 = 256_000_000;
const MAX_KEPT_VALUES: usize = 2_000_000;

#[derive(Default)]
pub struct Batch {
    pub values: Vec<(Shared, Place)>,
    /// The size of the text of the large containers among them.
    pub large_bytes: u64,
}

/// Why there are no more values.
#[derive(Clone)]
pub enum End {
    Complete,
    TooLong,
    Fault(Problem),
}

pub enum Fetched {
    Batch(Arc<Batch>),
    NotYet,
    End(End),
}

#[derive(Default)]
pub struct Store {
    state: Mutex<State>,
    changed: Condvar,
    piped_bytes: AtomicU64,
    /// That of the large containers.
    storage: OnceLock<Arc<Storage>>,
}

#[derive(Default)]
struct State {
    batches: Vec<Arc<Batch>>,
    /// How many batches have been asked for.
    wanted: usize,
    end: Option<End>,
}

/// The value in a form that any thread can read.
pub fn share(value: &Value) -> Shared {
    Shared::new(value, usize::MAX).unwrap_or_else(|| Shared::copied(value))
}

/// Notes the first input that cannot be read.
struct FirstFault(Option<Problem>);

impl Sink for FirstFault {
    fn remark(&mut self, remark: Remark) {
        if let Remark::Unreadable(fault) = remark {
            self.0.get_or_insert_with(|| Problem::of_unreadable(fault));
        }
    }
}

/// Adds the values that come without waiting. Says whether one of them is large, and why no more follow if none do.
fn read_batch(run: &mut Run, batch: &mut Batch) -> (bool, Option<End>) {
    let mut has_large = false;
    let mut fault = FirstFault(None);
    loop {
        let event = run.next(&mut fault);
        if let Some(problem) = fault.0.take() {
            return (has_large, Some(End::Fault(problem)));
        }
        match event {
            Some(Event::Value(value)) => {
                has_large |= Large::of(&value).is_some();
                batch.values.push((share(&value), run.place()));
            }
            Some(Event::Pause) if !batch.values.is_empty() => return (has_large, None),
            Some(Event::Invalid(invalid)) if !invalid.is_skipped => {
                return (has_large, Some(End::Fault(Problem::of_invalid(&invalid))));
            }
            Some(_) => {}
            None => return (has_large, Some(End::Complete)),
        }
    }
}

impl Store {
    /// Starts the thread that reads.
    pub fn fill_from(self: &Arc<Self>, inputs: Vec<Input>, settings: &Settings) -> io::Result<()> {
        let mut settings = Settings {
            null_input: false,
            gives: Gives::Values,
            holds_results: false,
            runs_ahead: false,
            explain: true,
            trace: false,
            ..settings.clone()
        };
        // The final run gives these.
        settings.reading.warnings = None;
        let store = self.clone();
        let thread = thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn(move || {
            let run = Run::new(&Program::identity(), Sources::Streams(inputs), settings);
            store.storage.get_or_init(|| run.storage());
            store.end(store.fill(run));
        })?;
        Ok(())
    }

    fn fill(&self, mut run: Run) -> End {
        let mut kept_bytes = 0;
        let mut kept_values = 0;
        let mut last_offset = 0;
        loop {
            let has_enough =
                |state: &mut State| state.batches.len() >= state.wanted + BATCHES_AHEAD;
            drop(self.changed.wait_while(self.lock(), has_enough));
            let mut batch = Batch::default();
            let (has_large, end) = read_batch(&mut run, &mut batch);
            if !batch.values.is_empty()
                && (kept_bytes > MAX_KEPT_BYTES || kept_values > MAX_KEPT_VALUES)
            {
                return End::TooLong;
            }
            // An offset starts again with each input.
            let offset = run.offset();
            let text_bytes = offset.checked_sub(last_offset).unwrap_or(offset);
            last_offset = offset;
            if has_large {
                batch.large_bytes = text_bytes;
            } else {
                kept_bytes += text_bytes;
            }
            kept_values += batch.values.len();
            self.lock().batches.push(Arc::new(batch));
            self.changed.notify_all();
            if let Some(end) = end {
                return end;
            }
        }
    }

    /// Why a large container can no longer be read, if that is so. Whatever has been made from it since is void.
    pub fn fault(&self) -> Option<Problem> {
        Some(Problem::of_unreadable(self.storage.get()?.fault()?))
    }

    pub fn end(&self, end: End) {
        self.lock().end.get_or_insert(end);
        self.changed.notify_all();
    }

    /// The batch with this index, if it comes within `timeout`.
    pub fn fetch(&self, index: usize, timeout: Duration) -> Fetched {
        let mut state = self.lock();
        if index >= state.wanted {
            state.wanted = index + 1;
            self.changed.notify_all();
        }
        let must_wait = |state: &mut State| index >= state.batches.len() && state.end.is_none();
        let waited = self.changed.wait_timeout_while(state, timeout, must_wait);
        let (state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        match (state.batches.get(index), &state.end) {
            (Some(batch), _) => Fetched::Batch(batch.clone()),
            (None, Some(end)) => Fetched::End(end.clone()),
            (None, None) => Fetched::NotYet,
        }
    }

    /// Whether a run has asked for values that have not come yet.
    pub fn is_behind(&self) -> bool {
        let state = self.lock();
        state.end.is_none() && state.wanted > state.batches.len()
    }

    pub fn count_piped(&self, bytes: usize) {
        self.piped_bytes.fetch_add(bytes as u64, Relaxed);
    }

    /// How much has come through pipes so far.
    pub fn piped_bytes(&self) -> u64 {
        self.piped_bytes.load(Relaxed)
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
