//! One run of the filter: its results go to the view as that asks for them, and its first error to the session.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Duration;
use std::{io, thread};

use forq::unstable::explain::of_failure;
use forq::unstable::runtime::{Cause, Uncaught};
use forq::unstable::value::Value;
use forq::unstable::value::large::Large;

use crate::evaluation::{Evaluation, Observer, Step};
use crate::event::Event;
use crate::input::store::{Store, share};
use crate::problem::Problem;
use crate::setup::Setup;
use crate::text;
use crate::view::{Command, Run, Viewer};
use crate::worker::Workers;

const MAX_RESULTS: usize = 1_000_000;
/// A string has to be copied to the view, which shows only its start. The rest is there to be searched.
const MAX_STRING_BYTES: usize = 16 << 20;
const MAX_REMARKS: usize = 3;
const MAX_REMARK_BYTES: usize = 400;
/// A search of a large input for the cause of an error cannot be cancelled, so it waits for a pause in the typing.
const PAUSE: Duration = Duration::from_millis(300);

#[derive(Clone)]
pub struct Preview {
    pub run: Arc<Run>,
    pub viewer: Viewer,
    pub events: Sender<Event>,
}

impl Preview {
    pub fn start(self, workers: &Workers, setup: Arc<Setup>, store: Arc<Store>) -> io::Result<()> {
        self.viewer.send(Command::Start(self.run.clone()));
        let aborted = self.clone();
        let on_abort = move |problem| {
            aborted.report(problem);
            aborted.end(true);
        };
        workers.spawn(move || self.evaluate(&setup, &store), on_abort)
    }

    fn evaluate(&self, setup: &Setup, store: &Arc<Store>) {
        let program = match setup.environment.compile(&self.run.filter) {
            Ok(program) => program,
            Err(diagnostics) => {
                self.report(Problem::of_diagnostics(&diagnostics));
                return self.end(true);
            }
        };
        let control = &self.run.control;
        let remarks = Rc::new(RefCell::new(Remarks {
            preview: self.clone(),
            count: 0,
        }));
        let mut evaluation = Evaluation::new(&program, setup, store, control, remarks);
        let mut count = 0;
        let mut has_failed = false;
        let last_problem = loop {
            match evaluation.step() {
                Step::Output(_) if count == MAX_RESULTS => {
                    break Some(Problem::too_many_results(count));
                }
                Step::Output(value) => {
                    let value = text::start_of_string(&value, MAX_STRING_BYTES).unwrap_or(value);
                    self.viewer.send(Command::Result {
                        run: self.run.number,
                        value: share(&value),
                    });
                    count += 1;
                    control.wait_for_demand(count);
                }
                Step::Error(_) if has_failed => {}
                Step::Error(uncaught) => {
                    has_failed = true;
                    self.report_error(*uncaught);
                }
                Step::Other => {}
                Step::End(problem) => break problem,
            }
        };
        if let Some(problem) = last_problem.filter(|_| !has_failed) {
            self.report(problem);
        }
        self.end(has_failed || evaluation.is_stopped());
    }

    /// To look into the input for the cause takes about as long as the run did, so the error is first shown without.
    fn report_error(&self, uncaught: Uncaught) {
        let problem = Problem::of_error(&uncaught.error);
        let Some(Cause::Filter(mut failure)) = uncaught.cause else {
            return self.report(problem);
        };
        let input = failure.input.take();
        self.report(problem.clone().explained(of_failure(&failure)));
        if input.and_then(Large::of).is_some() {
            thread::sleep(PAUSE);
        }
        if !self.run.control.is_cancelled() {
            failure.input = input;
            self.report(problem.explained(of_failure(&failure)));
        }
    }

    fn report(&self, problem: Problem) {
        let run = self.run.number;
        // Nobody listens once the session is over.
        let _ = self.events.send(Event::Problem { run, problem });
    }

    fn end(&self, has_failed: bool) {
        let run = self.run.number;
        self.viewer.send(Command::End { run, has_failed });
    }
}

/// Passes on the first lines that the filter would write to standard error.
struct Remarks {
    preview: Preview,
    count: usize,
}

impl Remarks {
    fn add(&mut self, text: impl FnOnce() -> String) {
        if self.count < MAX_REMARKS {
            self.count += 1;
            let run = self.preview.run.number;
            let _ = self
                .preview
                .events
                .send(Event::Remark { run, text: text() });
        }
    }
}

impl Observer for Remarks {
    fn debug(&mut self, value: &Value) {
        self.add(|| format!(r#"["DEBUG:",{}]"#, text::brief(value, MAX_REMARK_BYTES)));
    }

    fn stderr(&mut self, value: &Value) {
        self.add(|| text::bare(value, MAX_REMARK_BYTES));
    }
}
