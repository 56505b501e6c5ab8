//! One run of the filter: its results go to the view as that asks for them, and its first error to the session.

use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Duration;
use std::{io, thread};

use forq_value::{Error, Value};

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

    fn evaluate(&self, setup: &Setup, store: &Store) {
        let program = match setup.environment.compile(&self.run.filter) {
            Ok(program) => program,
            Err(diagnostics) => {
                self.report(Problem::of_diagnostics(&diagnostics));
                return self.end(true);
            }
        };
        let control = &self.run.control;
        let mut remarks = Remarks {
            preview: self,
            count: 0,
        };
        let mut evaluation = Evaluation::new(&program, setup, store, control, &mut remarks);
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
                Step::Error(error) => {
                    has_failed = true;
                    self.report_error(&error, &evaluation);
                }
                Step::End(problem) => break problem,
            }
        };
        if let Some(problem) = last_problem.filter(|_| !has_failed) {
            self.report(problem);
        }
        self.end(has_failed || evaluation.is_stopped());
    }

    fn report_error(&self, error: &Error, evaluation: &Evaluation) {
        let problem = Problem::of_error(error);
        self.report(problem.clone().explained(evaluation.explain(error, false)));
        if evaluation.is_input_large() {
            thread::sleep(PAUSE);
        }
        if !self.run.control.is_cancelled() {
            self.report(problem.explained(evaluation.explain(error, true)));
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
struct Remarks<'a> {
    preview: &'a Preview,
    count: usize,
}

impl Remarks<'_> {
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

impl Observer for Remarks<'_> {
    fn debug(&mut self, value: &Value) {
        self.add(|| format!(r#"["DEBUG:",{}]"#, text::brief(value, MAX_REMARK_BYTES)));
    }

    fn stderr(&mut self, value: &Value) {
        self.add(|| text::bare(value, MAX_REMARK_BYTES));
    }
}
