//! The values of the inputs, read once and shared by every run.
//!
//! One thread reads, and stays a few batches ahead of the furthest that any run has asked for. A large container is
//! kept as the runtime's index of it, and not in memory.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use std::{io, thread};

use forq_runtime::{Batches, Input, Place, Settings};
use forq_value::large::Large;
use forq_value::{Shared, Value};

use crate::problem::Problem;
use crate::worker::STACK_BYTES;

const BATCHES_AHEAD: usize = 4;
/// No more is kept than this much text, or this many values. A large container does not count.
const MAX_KEPT_BYTES: u64 = 256_000_000;
const MAX_KEPT_VALUES: usize = 2_000_000;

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

impl Store {
    /// Starts the thread that reads.
    pub fn fill_from(self: &Arc<Self>, inputs: Vec<Input>, settings: &Settings) -> io::Result<()> {
        let mut settings = settings.clone();
        // The final run has its own count of these.
        settings.reading.warnings = None;
        settings.skipped = settings.skipped.map(|_| Arc::default());
        let store = self.clone();
        let thread = thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn(move || store.end(store.fill(Batches::new(inputs, &settings))))?;
        Ok(())
    }

    fn fill(&self, mut batches: Batches) -> End {
        let mut kept_bytes = 0;
        let mut kept_values = 0;
        loop {
            let has_enough =
                |state: &mut State| state.batches.len() >= state.wanted + BATCHES_AHEAD;
            drop(self.changed.wait_while(self.lock(), has_enough));
            let Some(batch) = batches.next() else {
                return End::Complete;
            };
            if !batch.values.is_empty()
                && (kept_bytes > MAX_KEPT_BYTES || kept_values > MAX_KEPT_VALUES)
            {
                return End::TooLong;
            }
            let is_large = batch
                .values
                .iter()
                .any(|(value, _)| Large::of(value).is_some());
            let large_bytes = if is_large { batch.text_bytes } else { 0 };
            kept_bytes += batch.text_bytes - large_bytes;
            kept_values += batch.values.len();
            let values = batch.values.into_iter();
            let values = values
                .map(|(value, place)| (share(&value), place))
                .collect();
            self.lock().batches.push(Arc::new(Batch {
                values,
                large_bytes,
            }));
            self.changed.notify_all();
            if let Some(report) = batch.fault {
                return End::Fault(Problem::of_report(&report));
            }
        }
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
