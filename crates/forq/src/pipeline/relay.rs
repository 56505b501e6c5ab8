//! Puts the output of numbered chunks, made on several threads, back in order.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Condvar, Mutex, MutexGuard};

use super::Job;
use super::output::{Held, Output, Report, Sink};
use super::runner::{Outcome, Runner, Summary};
use crate::threads::{lock, wait};

/// A chunk holds this much output before it waits for its turn.
const MOST_HELD_BYTES: usize = 1 << 20;

pub struct Relay<'a> {
    job: Job<'a>,
    state: Mutex<State<'a>>,
    turned: Condvar,
    /// How many finished chunks may wait. It bounds memory when the consumer or one chunk is slow.
    window: usize,
    /// Whether an error in one chunk cancels the later ones.
    stops_at_error: bool,
}

struct State<'a> {
    sink: &'a mut dyn Sink,
    /// The chunk that may write.
    turn: usize,
    finished: BTreeMap<usize, (Held, Summary)>,
    summary: Summary,
    failure: Option<io::Error>,
    is_stopped: bool,
}

impl State<'_> {
    fn release(&mut self, held: &mut Held, more: &[u8]) {
        if !self.is_stopped {
            self.failure = held
                .release(self.sink)
                .and_then(|()| self.sink.write(more))
                .err();
            self.is_stopped = self.failure.is_some();
        }
    }
}

impl<'a> Relay<'a> {
    pub fn new(job: Job<'a>, sink: &'a mut dyn Sink, threads: usize, stops_at_error: bool) -> Self {
        let (finished, summary) = Default::default();
        let state = Mutex::new(State {
            sink,
            turn: 0,
            finished,
            summary,
            failure: None,
            is_stopped: false,
        });
        Self {
            job,
            state,
            turned: Condvar::new(),
            window: 4 * threads,
            stops_at_error,
        }
    }

    /// Runs chunk `number`, which `work` does. False if no later chunk is wanted.
    pub fn run(
        &self,
        number: usize,
        runner: &mut Runner,
        work: impl FnOnce(&mut Runner, &mut Output),
    ) -> bool {
        let mut lane = Lane {
            relay: self,
            number,
            held: Held::default(),
        };
        let mut output = Output::new(&mut lane, &self.job.settings.printing);
        work(runner, &mut output);
        output.flush();

        let mut state = self.wait_for_turn(number.saturating_sub(self.window));
        state
            .finished
            .insert(number, (lane.held, std::mem::take(&mut runner.summary)));
        while let (turn, false) = (state.turn, state.is_stopped)
            && let Some((mut held, summary)) = state.finished.remove(&turn)
        {
            state.release(&mut held, &[]);
            state.summary.add(summary);
            state.is_stopped |=
                summary.ends_run() || self.stops_at_error && summary.last == Outcome::Failed;
            state.turn += 1;
        }
        self.turned.notify_all();
        !state.is_stopped
    }

    pub fn stop(&self) {
        lock(&self.state).is_stopped = true;
        self.turned.notify_all();
    }

    /// The summary of all the chunks that were written.
    pub fn finish(self) -> io::Result<Summary> {
        let mut state = lock(&self.state);
        state.failure.take().map_or(Ok(state.summary), Err)
    }

    fn wait_for_turn(&self, number: usize) -> MutexGuard<'_, State<'a>> {
        let mut state = lock(&self.state);
        while state.turn < number && !state.is_stopped {
            state = wait(&self.turned, state);
        }
        state
    }
}

/// The sink of one chunk.
struct Lane<'a, 'b> {
    relay: &'a Relay<'b>,
    number: usize,
    held: Held,
}

impl Lane<'_, '_> {
    fn pass_on(&mut self, bytes: &[u8]) -> io::Result<()> {
        let must_wait = self.held.size + bytes.len() > MOST_HELD_BYTES;
        let mut state = self
            .relay
            .wait_for_turn(if must_wait { self.number } else { 0 });
        if state.turn == self.number {
            state.release(&mut self.held, bytes);
        } else if !state.is_stopped {
            drop(state);
            return self.held.write(bytes);
        }
        if state.is_stopped {
            self.relay.turned.notify_all();
            return Err(io::Error::other("the run has stopped"));
        }
        Ok(())
    }
}

impl Sink for Lane<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.pass_on(bytes)
    }

    fn report(&mut self, report: Report) {
        self.held.report(report);
        // If the run has stopped, the next write says so.
        let _ = self.pass_on(&[]);
    }
}
