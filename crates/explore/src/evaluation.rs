//! A run on the values of the store, which is ready to stop at any moment.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use forq::unstable::runtime::{
    Event, Gives, Place, Program, Remark, Run, Settings, Sink, Sources, Supply, Uncaught, Watcher,
};
use forq::unstable::value::large::{Access, Formatter, Loaded, Loader, Segment};
use forq::unstable::value::{Error, Result, Value};
use forq::unstable::vm::Polling;

use crate::budget;
use crate::input::store::{Batch, End, Fetched, Store};
use crate::problem::Problem;
use crate::setup::Setup;
use crate::worker::Control;

/// While it waits for input, a run looks this often whether it is still wanted.
const WAIT_TIME: Duration = Duration::from_millis(20);
const STEPS_PER_LOOK: u32 = 256;
/// A filter that goes over a large container may leave it in memory, text and index.
const BUDGET_PER_LARGE_BYTE: u64 = 2;

/// Hears what a program says besides its outputs.
pub trait Observer {
    fn debug(&mut self, value: &Value);

    fn stderr(&mut self, _value: &Value) {}

    /// Whether the run should stop. `is_starved` says that it is waiting for input.
    fn has_enough(&self, _is_starved: bool) -> bool {
        false
    }
}

pub enum Step<'a> {
    Output(Value),
    /// An error has ended the run on one input.
    Error(Box<Uncaught<'a>>),
    /// One input is done with.
    Other,
    /// The run is over, and this is why if that is worth saying.
    End(Option<Problem>),
}

pub struct Evaluation {
    run: Run,
    state: Handle,
}

/// What the run's supply, watcher, sink and loader have in common.
struct State {
    store: Arc<Store>,
    control: Arc<Control>,
    observer: Rc<RefCell<dyn Observer>>,
    steps: Cell<u32>,
    is_stopped: Cell<bool>,
    problem: Cell<Option<Problem>>,
}

#[derive(Clone)]
struct Handle(Rc<State>);

impl Evaluation {
    pub fn new(
        program: &Program,
        setup: &Setup,
        store: &Arc<Store>,
        control: &Arc<Control>,
        observer: Rc<RefCell<dyn Observer>>,
    ) -> Self {
        let state = Rc::new(State {
            store: store.clone(),
            control: control.clone(),
            observer,
            steps: Cell::new(0),
            is_stopped: Cell::new(false),
            problem: Cell::new(None),
        });
        let supply = StoredValues {
            state: state.clone(),
            loader: state.clone(),
            batch: None,
            next_batch: 0,
            next_in_batch: 0,
            count: 0,
        };
        let settings = Settings {
            null_input: setup.settings.null_input,
            fail_fast: setup.settings.fail_fast,
            gives: Gives::Values,
            explain: true,
            runs_ahead: false,
            ..Settings::default()
        };
        let state = Handle(state);
        let mut run = Run::new(program, Sources::Values(Box::new(supply)), settings);
        // A value can double with each instruction.
        run.watch(Polling::Instructions(1), Box::new(state.clone()));
        Self { run, state }
    }

    pub fn step(&mut self) -> Step<'_> {
        let event = self.run.next(&mut self.state);
        let state = &self.state.0;
        match event {
            Some(_) if state.is_stopped.get() => Step::End(state.problem.take()),
            Some(Event::Value(output)) => Step::Output(output),
            Some(Event::Error(uncaught)) => Step::Error(uncaught),
            Some(_) => Step::Other,
            None => Step::End(state.problem.take()),
        }
    }

    /// Whether the run has been ended early, rather than by the end of the inputs or by `halt`.
    pub fn is_stopped(&self) -> bool {
        self.state.0.is_stopped.get()
    }
}

impl State {
    /// Ends the run, with an error that the program cannot catch.
    fn stop(&self, problem: Option<Problem>) -> Error {
        if !self.is_stopped.replace(true) {
            self.problem.set(problem);
        }
        Error::fatal(Value::NULL)
    }

    fn check(&self) -> Result<()> {
        if budget::is_spent() {
            return Err(self.stop(Some(Problem::too_greedy(budget::limit()))));
        }
        let fault = self.store.fault();
        if fault.is_some() || self.is_stopped.get() || self.control.is_cancelled() {
            return Err(self.stop(fault));
        }
        Ok(())
    }
}

impl Watcher for Handle {
    fn step(&mut self) -> Result<()> {
        let state = &self.0;
        state.steps.set(state.steps.get().wrapping_add(1));
        let is_due = state.steps.get().is_multiple_of(STEPS_PER_LOOK);
        if is_due && state.observer.borrow().has_enough(false) {
            return Err(state.stop(None));
        }
        state.check()
    }

    fn progress(&mut self) -> Result<()> {
        self.0.check()
    }
}

impl Sink for Handle {
    fn remark(&mut self, remark: Remark) {
        let mut observer = self.0.observer.borrow_mut();
        match remark {
            Remark::Debug(value) => observer.debug(value),
            Remark::Stderr(value) => observer.stderr(value),
            Remark::Unreadable(_) => {}
        }
    }
}

/// Hurries a stopped run out of a builtin that goes over a whole large container, such as `sort`. The next instruction
/// ends the run, so nothing that was made from the stand-ins is shown.
impl Loader for State {
    fn load(
        self: Rc<Self>,
        segments: Vec<Arc<Segment>>,
        access: Access,
        _: Option<Formatter>,
    ) -> Box<dyn Iterator<Item = Loaded>> {
        Box::new(segments.into_iter().map(move |segment| match self.check() {
            Ok(()) => (segment.load(access), None),
            Err(_) => (segment.stand_in(), None),
        }))
    }
}

/// How far one run has come in the store.
struct StoredValues {
    state: Rc<State>,
    loader: Rc<dyn Loader>,
    batch: Option<Arc<Batch>>,
    next_batch: usize,
    next_in_batch: usize,
    count: usize,
}

impl StoredValues {
    /// False at the end of the inputs.
    fn load_next_batch(&mut self) -> Result<bool> {
        let state = &self.state;
        while !state.control.is_cancelled() {
            match state.store.fetch(self.next_batch, WAIT_TIME) {
                Fetched::Batch(batch) => {
                    budget::extend((batch.large_bytes * BUDGET_PER_LARGE_BYTE) as usize);
                    self.batch = Some(batch);
                    self.next_batch += 1;
                    self.next_in_batch = 0;
                    return Ok(true);
                }
                Fetched::NotYet if state.observer.borrow().has_enough(true) => break,
                Fetched::NotYet => {}
                Fetched::End(End::Complete) => return Ok(false),
                Fetched::End(End::TooLong) => {
                    state.problem.set(Some(Problem::too_much_input(self.count)));
                    return Ok(false);
                }
                Fetched::End(End::Fault(problem)) => return Err(state.stop(Some(problem))),
            }
        }
        Err(state.stop(None))
    }
}

impl Supply for StoredValues {
    fn next(&mut self) -> Result<Option<Value>> {
        loop {
            if let Some(batch) = &self.batch
                && let Some((value, _)) = batch.values.get(self.next_in_batch)
            {
                self.next_in_batch += 1;
                self.count += 1;
                return Ok(Some(value.to_value_with(&self.loader)));
            }
            if !self.load_next_batch()? {
                return Ok(None);
            }
        }
    }

    fn place(&self) -> Place {
        let last = self.next_in_batch.checked_sub(1);
        match self.batch.as_ref().zip(last) {
            Some((batch, last)) => batch.values[last].1.clone(),
            None => Place::default(),
        }
    }
}
