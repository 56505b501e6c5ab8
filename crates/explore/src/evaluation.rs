//! Runs a program on the values of the store, as a plain run would, but an output at a time and ready to stop.

use std::panic;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use forq_explain::{Explanation, of_failure};
use forq_runtime::{Failure, Place, Program};
use forq_value::large::{Access, Formatter, Large, Loaded, Loader, Segment};
use forq_value::{Error, ErrorKind, Kind, Result, Value};
use forq_vm::{Host, Machine, Polling};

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

pub enum Step {
    Output(Value),
    /// An error has ended the run on one input.
    Error(Error),
    /// The run is over, and this is why if that is worth saying.
    End(Option<Problem>),
}

pub struct Evaluation<'a> {
    program: &'a Program,
    setup: &'a Setup,
    globals: Vec<Value>,
    machine: Machine,
    /// What the machine is running on, or last ran on.
    input: Option<Value>,
    is_running: bool,
    is_halted: bool,
    world: World<'a>,
}

/// The machine's host.
struct World<'a> {
    store: &'a Store,
    control: &'a Arc<Control>,
    observer: &'a mut dyn Observer,
    batch: Option<Arc<Batch>>,
    next_batch: usize,
    next_in_batch: usize,
    inputs_read: usize,
    place: Place,
    steps: u32,
    is_stopped: bool,
    problem: Option<Problem>,
}

impl<'a> Evaluation<'a> {
    pub fn new(
        program: &'a Program,
        setup: &'a Setup,
        store: &'a Store,
        control: &'a Arc<Control>,
        observer: &'a mut dyn Observer,
    ) -> Self {
        let globals = program.globals();
        let mut machine = Machine::new(program.compiled().bytecode.clone(), globals.clone());
        // A value can double with each instruction.
        machine.set_polling(Polling::Instructions(1));
        Self {
            program,
            setup,
            globals,
            machine,
            input: None,
            is_running: false,
            is_halted: false,
            world: World {
                store,
                control,
                observer,
                batch: None,
                next_batch: 0,
                next_in_batch: 0,
                inputs_read: 0,
                place: Place::default(),
                steps: 0,
                is_stopped: false,
                problem: None,
            },
        }
    }

    pub fn step(&mut self) -> Step {
        while !self.is_halted
            && !self.world.is_stopped
            && (self.is_running || self.start_on_next_input())
        {
            match self.machine.next(&mut self.world) {
                Some(Ok(output)) => return Step::Output(output),
                Some(Err(_)) if self.world.is_stopped => {}
                Some(Err(error)) if error.kind() == ErrorKind::Halt => self.is_halted = true,
                Some(Err(error)) => {
                    let is_last =
                        matches!(error.kind(), ErrorKind::HaltError(_) | ErrorKind::Fatal);
                    self.is_halted = is_last || self.setup.settings.fail_fast;
                    self.is_running = false;
                    return Step::Error(error);
                }
                None => self.is_running = false,
            }
        }
        Step::End(self.world.problem.take())
    }

    fn start_on_next_input(&mut self) -> bool {
        let input = if self.setup.settings.null_input {
            self.input.is_none().then_some(Value::NULL)
        } else {
            self.world.next_input().ok().flatten()
        };
        let Some(input) = input else {
            return false;
        };
        self.input = Some(input.clone());
        self.machine.start(input);
        self.is_running = true;
        true
    }

    /// Whether the run has been ended early, rather than by the end of the inputs or by `halt`.
    pub fn is_stopped(&self) -> bool {
        self.world.is_stopped
    }

    pub fn is_input_large(&self) -> bool {
        self.input.as_ref().and_then(Large::of).is_some()
    }

    /// Explains the error of the last step. To look into the input takes about as long as the run did.
    pub fn explain(&self, error: &Error, looks_into_input: bool) -> Explanation {
        let input = self
            .input
            .as_ref()
            .filter(|input| input.kind() >= Kind::Array);
        of_failure(&Failure {
            compiled: self.program.compiled(),
            options: self.program.options(),
            globals: &self.globals,
            error,
            sites: self.machine.error_sites(),
            input: input.filter(|_| looks_into_input),
        })
    }
}

impl World<'_> {
    /// Ends the run, with an error that the program cannot catch.
    fn stop(&mut self, problem: Option<Problem>) -> Error {
        self.is_stopped = true;
        self.problem = problem;
        Error::with_kind(ErrorKind::Fatal, Value::NULL)
    }

    /// False at the end of the inputs.
    fn load_next_batch(&mut self) -> Result<bool> {
        while !self.control.is_cancelled() {
            match self.store.fetch(self.next_batch, WAIT_TIME) {
                Fetched::Batch(batch) => {
                    budget::extend((batch.large_bytes * BUDGET_PER_LARGE_BYTE) as usize);
                    self.batch = Some(batch);
                    self.next_batch += 1;
                    self.next_in_batch = 0;
                    return Ok(true);
                }
                Fetched::NotYet if self.observer.has_enough(true) => break,
                Fetched::NotYet => {}
                Fetched::End(End::Complete) => return Ok(false),
                Fetched::End(End::TooLong) => {
                    self.problem = Some(Problem::too_much_input(self.inputs_read));
                    return Ok(false);
                }
                Fetched::End(End::Fault(problem)) => return Err(self.stop(Some(problem))),
            }
        }
        Err(self.stop(None))
    }
}

impl Host for World<'_> {
    fn next_input(&mut self) -> Result<Option<Value>> {
        loop {
            if let Some(batch) = &self.batch
                && let Some((value, place)) = batch.values.get(self.next_in_batch)
            {
                self.next_in_batch += 1;
                self.inputs_read += 1;
                self.place = place.clone();
                let loader = || Rc::new(StoppingLoader(self.control.clone())) as Rc<dyn Loader>;
                return Ok(Some(value.to_value_with(&loader)));
            }
            if !self.load_next_batch()? {
                return Ok(None);
            }
        }
    }

    fn input_filename(&mut self) -> Value {
        self.place.name.as_deref().map_or(Value::NULL, Value::from)
    }

    fn input_line_number(&mut self) -> Result {
        Ok((self.place.line as i64).into())
    }

    fn debug(&mut self, value: &Value) {
        self.observer.debug(value);
    }

    fn stderr(&mut self, value: &Value) {
        self.observer.stderr(value);
    }

    fn step(&mut self) -> Result<()> {
        if budget::is_spent() {
            return Err(self.stop(Some(Problem::too_greedy(budget::limit()))));
        }
        self.steps = self.steps.wrapping_add(1);
        let is_due = self.steps.is_multiple_of(STEPS_PER_LOOK);
        if self.control.is_cancelled() || is_due && self.observer.has_enough(false) {
            return Err(self.stop(None));
        }
        Ok(())
    }
}

/// Stops a run in the middle of a builtin that goes over a whole large container, such as `sort`. Loading cannot return
/// an error, so this unwinds to the worker with a [`Problem`], which nobody looks at if the run was cancelled.
struct StoppingLoader(Arc<Control>);

impl Loader for StoppingLoader {
    fn load(
        &self,
        segments: Vec<Arc<Segment>>,
        access: Access,
        _: Option<Formatter>,
    ) -> Box<dyn Iterator<Item = Loaded>> {
        let control = self.0.clone();
        Box::new(segments.into_iter().map(move |segment| {
            if control.is_cancelled() || budget::is_spent() {
                panic::resume_unwind(Box::new(Problem::too_greedy(budget::limit())));
            }
            (segment.load(access), None)
        }))
    }
}
