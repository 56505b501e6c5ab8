//! Runs the program on one input, and keeps what the exit status depends on.

use std::collections::HashSet;

use forq_value::json::{self, Indent, Style};
use forq_value::{Array, Error, ErrorKind, Kind, Result, Value};
use forq_vm::{Host, Machine};

use super::Job;
use super::output::{Output, Report};
use crate::Dialect;
use crate::explain::{self, Explanation, Failure};
use crate::input::Place;

/// How the run on one input ended.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Outcome {
    /// There was no input.
    #[default]
    NotRun,
    /// It ran to its end.
    Finished,
    /// It raised an error, or the input was malformed.
    Failed,
    /// It reached a limit, which ends the whole run.
    Aborted,
    /// It ended the whole run, with this status if by `halt_error`.
    Halted(Option<i32>),
}

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Summary {
    /// What became of the last input. Errors on earlier ones do not count for jq's exit status.
    pub last: Outcome,
    /// Whether the last result of any input that finished was true; `None` if there was none.
    pub truth: Option<bool>,
    /// Whether an input could not be read.
    pub has_unreadable_input: bool,
    /// Whether JSON text had bytes that are not UTF-8, which jq replaces.
    pub has_bad_bytes: bool,
}

impl Summary {
    pub(super) fn ends_run(&self) -> bool {
        matches!(self.last, Outcome::Halted(_) | Outcome::Aborted)
    }

    /// Takes in the summary of the inputs that came next.
    pub(super) fn add(&mut self, later: Self) {
        self.has_bad_bytes |= later.has_bad_bytes;
        if later.last != Outcome::NotRun {
            (self.last, self.truth) = (later.last, later.truth.or(self.truth));
        }
    }
}

/// What a filter sees of the inputs other than its own.
pub trait Inputs {
    fn next(&mut self, _output: &mut Output) -> Result<Option<Value>> {
        Ok(None)
    }

    fn place(&mut self) -> Place;

    /// Help for an error, if it is the one that [`Self::next`] has just given.
    fn explain(&mut self, _error: &Error) -> Option<Explanation> {
        None
    }

    /// If the filter's input is a run of a giant array's elements, the index of the first.
    fn first_index(&self) -> usize {
        0
    }
}

pub struct Runner<'a> {
    job: Job<'a>,
    machine: Machine,
    /// The sites of the errors that have had their help.
    explained: HashSet<u32>,
    pub summary: Summary,
}

impl<'a> Runner<'a> {
    pub fn new(job: Job<'a>) -> Self {
        let mut machine = job.program.machine();
        machine.set_trace(job.settings.trace);
        Self {
            job,
            machine,
            explained: HashSet::new(),
            summary: Summary::default(),
        }
    }

    #[inline]
    pub fn run(&mut self, input: Value, inputs: &mut dyn Inputs, output: &mut Output) {
        let mut world = World {
            inputs,
            output,
            style: &self.job.settings.printing.style,
        };
        let mut truth = self.summary.truth;
        let kept =
            (self.job.settings.explain && input.kind() >= Kind::Array).then(|| input.clone());
        self.machine.start(input);
        while let Some(result) = self.machine.next(&mut world) {
            let is_raised = result.is_err();
            let printed =
                result.and_then(|value| world.output.print(&value).map(|()| value.is_truthy()));
            match printed {
                Ok(_) if world.output.has_failed() => break,
                Ok(is_true) => truth = Some(is_true),
                Err(error) => {
                    let explanation = is_raised
                        .then(|| self.explain(&error, kept.as_ref(), world.inputs))
                        .flatten();
                    // In jaq, any error ends the whole run.
                    let ends_run = self.job.program.compiled.dialect == Dialect::Jaq;
                    return self.summary.last = world.stop(error, explanation, ends_run);
                }
            }
        }
        (self.summary.last, self.summary.truth) = (Outcome::Finished, truth);
        let Job { program, settings } = self.job;
        if let Some(mark) = settings.printing.input_mark
            && !(settings.slurp || settings.null_input || program.compiled.is_ordered)
        {
            output.mark_input(mark);
        }
    }

    #[cold]
    fn explain(
        &mut self,
        error: &Error,
        input: Option<&Value>,
        inputs: &mut dyn Inputs,
    ) -> Option<Box<Explanation>> {
        let (program, sites) = (self.job.program, self.machine.error_sites());
        let is_wanted = self.job.settings.explain && error.kind() == ErrorKind::Raised;
        if !is_wanted
            || !self
                .explained
                .insert(*sites.iter().find(|&&site| site != 0)?)
        {
            return None;
        }
        let failure = Failure {
            program,
            error,
            sites,
            input,
            first_index: inputs.first_index(),
        };
        Some(
            inputs
                .explain(error)
                .unwrap_or_else(|| explain::of_failure(&failure))
                .into(),
        )
    }
}

struct World<'a, 'b> {
    inputs: &'a mut dyn Inputs,
    output: &'a mut Output<'b>,
    style: &'a Style,
}

impl World<'_, '_> {
    #[cold]
    fn stop(
        &mut self,
        error: Error,
        explanation: Option<Box<Explanation>>,
        ends_run: bool,
    ) -> Outcome {
        let (value, is_string) = (error.value(), error.value().as_string().is_some());
        let mut message = value.clone().into_text().as_bytes().to_vec();
        match error.kind() {
            ErrorKind::Halt => Outcome::Halted(None),
            ErrorKind::HaltError(status) => {
                if !value.is_null() {
                    message.extend((!is_string).then_some(b'\n'));
                    self.output.report(Report::Remark(message));
                }
                Outcome::Halted(Some(status))
            }
            kind => {
                self.output.report(Report::Uncaught {
                    place: self.inputs.place(),
                    message,
                    is_string,
                    explanation,
                });
                if ends_run || kind == ErrorKind::Fatal {
                    Outcome::Aborted
                } else {
                    Outcome::Failed
                }
            }
        }
    }
}

impl Host for World<'_, '_> {
    fn next_input(&mut self) -> Result<Option<Value>> {
        self.inputs.next(self.output)
    }

    fn input_filename(&mut self) -> Value {
        self.inputs
            .place()
            .name
            .map_or(Value::NULL, |name| Value::from(&*name))
    }

    fn input_line_number(&mut self) -> Result {
        Ok((self.inputs.place().line as i64).into())
    }

    fn debug(&mut self, value: &Value) {
        let (mut line, style) = (
            Vec::new(),
            Style {
                indent: Indent::None,
                ..self.style.clone()
            },
        );
        json::write(
            &mut line,
            &Array::from(["DEBUG:".into(), value.clone()]).into(),
            &style,
        );
        line.push(b'\n');
        self.output.report(Report::Remark(line));
    }

    fn stderr(&mut self, value: &Value) {
        self.output.report(Report::Remark(
            value.clone().into_text().as_bytes().to_vec(),
        ));
    }

    fn trace(&mut self, line: &str) {
        self.output.print_line(line);
    }
}
