//! The one run: take the next value, run the program on it, give the results. Its caller pulls from it.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, PoisonError};

use forq_value::large::{self, Large};
use forq_value::{Error, ErrorKind, Kind, Result, Value};
use forq_vm::{Machine, Polling};

use crate::ahead::{Ahead, Item};
use crate::context::Context;
use crate::host::{Call, World};
use crate::input::chunker::Input;
use crate::inputs::{Inputs, Sources};
use crate::job::{Job, POLLING, first_site};
use crate::large::store::Storage;
use crate::output::Output;
use crate::program::{Program, Variant};
use crate::records::Found;
use crate::report::{
    Cause, Event, Failure, Invalid, Outcome, Place, Sink, Skipped, Summary, Uncaught, Watcher,
};
use crate::settings::{Gives, Printing, Settings};

/// A program at work on its sources.
///
/// Each call of [`Run::next`] works until there is an [`Event`] for the caller. What cannot wait for that goes to the
/// [`Sink`] meanwhile: printed text, since one result may be gigabytes long, and the filter's remarks.
///
/// Nothing unwinds through a run but a bug, and nothing that it gives out depends on threads or on timing.
pub struct Run {
    world: World,
    globals: Vec<Value>,
    plain: Option<Machine>,
    parallel: Option<Machine>,
    /// The machine that has an input, if one has, and otherwise the one that had the last.
    variant: Variant,
    is_running: bool,
    /// The variant for an input that is not large.
    usual_variant: Variant,
    /// That input, if it may be needed again: to start over on it, or to explain an error.
    input: Option<Value>,
    /// What workers do with records, and what they have done.
    job: Option<Arc<Job>>,
    ahead: Option<Ahead>,
    /// The polling that a watcher has asked for.
    polling: Option<Polling>,
    /// See [`Context::may_start_early`].
    may_start_early: bool,
    stage: Stage,
    /// jaq takes one file at a time, also for `-s`, `-n` and `inputs`. These have yet to come.
    later_files: VecDeque<Input>,
    skipped: Skipped,
}

/// How far the current sources have been read.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Start,
    Reading,
    Over,
}

/// An [`Event`], before it borrows from the run.
enum Step {
    Plain(Event<'static>),
    /// The machine has raised this.
    Raised(Error),
    /// An error of which no more is known than its place, and its site in the plain code.
    Failed(Error, Place, Option<u32>),
}

impl Run {
    /// Nothing is read or run before the first call of [`Self::next`].
    pub fn new(program: &Program, sources: Sources, settings: Settings) -> Self {
        Self::with_globals(program, program.globals(), sources, settings)
    }

    /// A new run of the same program. It takes over this one's variables, machine and watcher, which is cheaper than
    /// making them again.
    pub fn reuse(&mut self, sources: Sources, settings: Settings) {
        let globals = std::mem::take(&mut self.globals);
        let mut run = Self::with_globals(&self.world.context.program, globals, sources, settings);
        run.world.watcher = self.world.watcher.take();
        run.polling = self.polling;
        run.plain = self.plain.take();
        if let Some(machine) = &mut run.plain {
            machine.start(Value::NULL);
        }
        *self = run;
    }

    fn with_globals(
        program: &Program,
        globals: Vec<Value>,
        mut sources: Sources,
        settings: Settings,
    ) -> Self {
        let context = Arc::new(Context::new(program.clone(), settings));
        let settings = &context.settings;
        let compiled = program.compiled();
        let mut later_files = VecDeque::new();
        let mut usual_variant = Variant::Plain;
        let mut files = None;
        if let Sources::Streams(inputs) = &mut sources {
            let path = |input: &Input| match input {
                Input::File(path) | Input::Open(path, _) => Some(path.clone()),
                _ => None,
            };
            files = inputs.iter().map(path).collect();
            if compiled.reads_inputs && settings.runs_ahead && may_be_large(inputs, settings) {
                usual_variant = Variant::Parallel;
            }
            if context.is_jaq_command() && inputs.len() > 1 {
                later_files = inputs.split_off(1).into();
            }
        }
        let mut world = World::new(context.clone(), Inputs::new(sources, &context));
        world.files = files;
        Self {
            job: Job::for_program(&context),
            world,
            globals,
            plain: None,
            parallel: None,
            variant: Variant::Plain,
            is_running: false,
            usual_variant,
            input: None,
            ahead: None,
            polling: None,
            may_start_early: context.may_start_early(),
            stage: Stage::Start,
            later_files,
            skipped: Skipped::default(),
        }
    }

    /// The value of `$name`, which may be changed before the first call of [`Self::next`]. Workers do not see that.
    pub fn variable_mut(&mut self, name: &str) -> Option<&mut Value> {
        let names = &self.world.context.program.options().variables;
        let index = names.iter().rposition(|each| each == name)?;
        self.globals.get_mut(index)
    }

    /// Has `watcher` asked whether to go on: by the machine as `polling` says, and for each chunk.
    pub fn watch(&mut self, polling: Polling, watcher: Box<dyn Watcher>) {
        self.world.watcher = Some(watcher);
        self.polling = Some(polling);
        for machine in self.plain.iter_mut().chain(&mut self.parallel) {
            machine.set_polling(polling);
        }
    }

    /// Has a run that gives values print the rest of them instead.
    pub fn print(&mut self, printing: Printing) {
        self.cancel_job();
        let context = Arc::new(self.world.context.printing(printing));
        self.job = Job::for_program(&context);
        self.may_start_early = context.may_start_early();
        self.world.output = Output::new(&context);
        self.world.context = context;
    }

    /// Drops what is left of the results for the current input, and starts on another.
    pub fn restart(&mut self, input: Value) {
        self.world.output.discard_held();
        self.start(input, self.usual_variant);
    }

    /// How far jq would have read by now. In a run with threads, that may be the end of a chunk.
    pub fn place(&mut self) -> Place {
        self.world.inputs.place()
    }

    /// How many bytes of the current source that is.
    pub fn offset(&mut self) -> u64 {
        self.world.inputs.decoder().offset()
    }

    /// Where a failure to read a large value again is noted.
    pub fn storage(&self) -> Arc<Storage> {
        self.world.context.storage.clone()
    }

    /// Works until there is something to say. `None` at the end, or if the sink has failed.
    #[inline]
    pub fn next(&mut self, sink: &mut dyn Sink) -> Option<Event<'_>> {
        self.world.output.previewer = sink.previewer();
        let step = self.advance(sink)?;
        if let Step::Plain(event @ (Event::Value(_) | Event::InputEnd)) = step {
            return Some(event);
        }
        self.world.output.flush(sink);
        if self.world.output.has_failed() {
            return None;
        }
        Some(match step {
            Step::Plain(event) => event,
            Step::Raised(error) => Event::Error(Box::new(self.explain(error))),
            Step::Failed(error, place, site) => Event::Error(Box::new(Uncaught {
                error,
                place,
                site: self.world.context.program.site(Variant::Plain, site),
                cause: None,
            })),
        })
    }

    /// Writes all the text that waits, with the rows of a table that wait for its widths.
    pub fn flush(&mut self, sink: &mut dyn Sink) {
        self.world.output.flush_all(sink);
    }

    /// Writes the last of the text, and says how the run has gone. Fails only if the sink has.
    pub fn finish(mut self, sink: &mut dyn Sink) -> io::Result<(Summary, Skipped)> {
        self.leave_sources();
        self.world.output.discard_held();
        let written = self.world.output.finish(sink);
        let outcome = (self.world.summary, std::mem::take(&mut self.skipped));
        self.cancel_job();
        if self.world.context.settings.leak {
            std::mem::forget(self);
        }
        written.map(|()| outcome)
    }

    #[inline]
    fn advance(&mut self, sink: &mut dyn Sink) -> Option<Step> {
        while !self.world.output.has_failed() {
            let step = if self.is_running {
                self.resume(sink)
            } else if self.ahead.is_some() {
                self.use_ahead(sink)
            } else if self.stage != Stage::Over {
                self.read(sink)
            } else if self.open_next_file() {
                None
            } else {
                break;
            };
            if step.is_some() {
                return step;
            }
        }
        None
    }

    /// Gives the next thing that workers have made.
    #[inline]
    fn use_ahead(&mut self, sink: &mut dyn Sink) -> Option<Step> {
        let world = &mut self.world;
        let Some(item) = self.ahead.as_mut()?.next(world, sink) else {
            self.ahead = None;
            return None;
        };
        match (item, world.context.settings.gives) {
            (Item::Error(error, place, site), _) => Some(Step::Failed(error, place, site)),
            (Item::Value(value), Gives::Values) => Some(Step::Plain(Event::Value(value))),
            (Item::InputEnd, Gives::Values) => Some(Step::Plain(Event::InputEnd)),
            // These were made before the caller asked for text.
            (Item::Value(value), Gives::Text) => {
                let error = world.output.print(&value, sink).err()?;
                self.ahead = None;
                self.stop(error)
            }
            (Item::InputEnd, Gives::Text) => None,
        }
    }

    fn cancel_job(&self) {
        if let Some(job) = &self.job {
            job.cancel();
        }
    }

    fn open_next_file(&mut self) -> bool {
        let summary = self.world.summary;
        if summary.ends_run() || summary.last == Outcome::Failed || summary.has_unreadable_input {
            return false;
        }
        let Some(file) = self.later_files.pop_front() else {
            return false;
        };
        self.leave_sources();
        self.world.inputs = Inputs::new(Sources::Streams(vec![file]), &self.world.context);
        self.stage = Stage::Start;
        true
    }

    fn leave_sources(&mut self) {
        let records = &mut self.world.inputs.records;
        records.leave_stdin();
        self.world.summary.has_bad_bytes |= records.has_bad_bytes();
        self.skipped.add(records.skipped());
    }

    /// Reads on, and starts the machine if that gives it an input.
    #[inline]
    fn read(&mut self, sink: &mut dyn Sink) -> Option<Step> {
        let world = &mut self.world;
        let settings = &world.context.settings;
        if self.stage == Stage::Start {
            self.stage = Stage::Reading;
            if settings.null_input {
                self.stage = Stage::Over;
                self.start(Value::NULL, self.usual_variant);
                return None;
            }
        }
        // jq looks for an unreadable file only after the value that follows it.
        let job = self
            .job
            .as_ref()
            .filter(|_| !world.summary.has_unreadable_input);
        let is_slurping = settings.slurp;
        let gives = settings.gives;
        let found = match gives {
            Gives::Text => world.inputs.next(job),
            Gives::Values => world.inputs.next_to_keep(job),
        };
        match found {
            Found::Value(value) if is_slurping && Large::of(&value).is_some() => {
                world.begin_large_value();
                self.start(value, Variant::Parallel);
            }
            Found::Value(value) => self.start(value, self.usual_variant),
            Found::Large(value) => {
                world.begin_large_value();
                return self.start_large(value, self.may_start_early, sink);
            }
            Found::ChunkStart(results) => {
                self.ahead = results.map(|results| Ahead::new(*results, world));
            }
            Found::ChunkEnd => {
                world.output.flush(sink);
                return match world.check_watcher() {
                    Ok(()) if world.context.storage.fault().is_some() => self.give_up(sink),
                    Ok(()) => (gives == Gives::Values).then_some(Step::Plain(Event::Pause)),
                    Err(error) => self.stop(error),
                };
            }
            Found::ParseError(error) => return Some(self.invalid(&error, true)),
            Found::ConversionError(error) => return Some(self.invalid(&error, false)),
            Found::Unreadable(fault) => world.report_unreadable(&fault, sink),
            Found::Stopped(error) => return self.stop(error),
            Found::End => self.stage = Stage::Over,
        }
        None
    }

    /// Starts on a value that may be open: at once if `is_early`, and otherwise when it has proved valid.
    fn start_large(&mut self, value: Value, is_early: bool, sink: &mut dyn Sink) -> Option<Step> {
        let world = &mut self.world;
        if is_early && world.inputs.open_bytes().is_some() {
            world.output.hold(&world.context, sink);
        } else if let Err(error) = world.complete() {
            return self.stop(error);
        }
        if self.world.is_rejected {
            // The array of `-s` is offered again after each file that cannot be read.
            self.may_start_early &= !self.world.context.settings.slurp;
        } else {
            self.start(value, Variant::Parallel);
        }
        None
    }

    #[inline]
    fn start(&mut self, input: Value, variant: Variant) {
        let world = &mut self.world;
        let context = &world.context;
        let slot = match variant {
            Variant::Plain => &mut self.plain,
            Variant::Parallel => &mut self.parallel,
        };
        let machine = slot.get_or_insert_with(|| {
            let mut machine = context.machine(variant, &self.globals);
            machine.set_trace(context.settings.trace);
            machine.set_polling(self.polling.unwrap_or(Polling::Never));
            machine
        });
        // The filter may be running on answers that are void, and so for ever.
        if world.has_large_input && self.polling.is_none() && variant == Variant::Parallel {
            machine.set_polling(POLLING);
        }
        let is_needed = context.settings.explain || world.output.is_holding();
        self.input = (is_needed && input.kind() >= Kind::Array).then(|| input.clone());
        machine.start(input);
        world.truth = world.summary.truth;
        self.variant = variant;
        self.is_running = true;
    }

    /// Runs the machine until it gives a value that the caller wants, or is done with its input.
    #[inline]
    fn resume(&mut self, sink: &mut dyn Sink) -> Option<Step> {
        let machine = match self.variant {
            Variant::Plain => self.plain.as_mut()?,
            Variant::Parallel => self.parallel.as_mut()?,
        };
        let gives = self.world.context.settings.gives;
        let world = &mut self.world;
        let mut call = Call { world, sink };
        let mut is_from_machine = true;
        let end = loop {
            let output = match machine.next(&mut call) {
                Some(Ok(output)) => output,
                Some(Err(error)) => break Err(error),
                None => break Ok(()),
            };
            let world = &mut *call.world;
            world.truth = Some(output.is_truthy());
            let given = match gives {
                Gives::Text => world.output.print(&output, call.sink),
                Gives::Values => {
                    make_whole(&output, world);
                    Ok(())
                }
            };
            if let Err(error) = given.and_then(|()| world.check(call.sink)) {
                is_from_machine = false;
                break Err(error);
            }
            if gives == Gives::Values {
                return Some(Step::Plain(Event::Value(output)));
            }
            if world.output.has_failed() {
                break Ok(());
            }
        };
        self.is_running = false;
        if end.is_err() || self.world.has_large_input {
            return match self.end_with_care(end, sink)? {
                Step::Raised(error) if !is_from_machine => {
                    Some(Step::Failed(error, self.place(), None))
                }
                step => Some(step),
            };
        }
        self.end_input()
    }

    /// Ends an input for which the machine has given all its results.
    #[inline]
    fn end_input(&mut self) -> Option<Step> {
        let world = &mut self.world;
        self.input = None;
        world.summary.last = Outcome::Finished;
        world.summary.truth = world.truth;
        if world.summary.has_unreadable_input {
            self.stage = Stage::Over;
        }
        if world.context.settings.gives == Gives::Values {
            return Some(Step::Plain(Event::InputEnd));
        }
        None
    }

    /// The same, where there has been an error, or where the results may be void.
    #[cold]
    fn end_with_care(&mut self, mut end: Result<()>, sink: &mut dyn Sink) -> Option<Step> {
        let world = &mut self.world;
        if world.output.is_holding() {
            let settled = world.settle(sink);
            let has_lost = world.has_lost_bet();
            world.output.discard_held();
            if has_lost && let Some(input) = self.input.take() {
                self.parallel = None;
                return self.start_large(input, false, sink);
            }
            end = settled.and(end);
        }
        if let Err(error) = &end {
            make_whole(error.value(), world);
        }
        if world.context.storage.fault().is_some() {
            return self.give_up(sink);
        }
        let Err(error) = end else {
            return self.end_input();
        };
        let is_halt = matches!(error.kind(), ErrorKind::Halt | ErrorKind::HaltError(_));
        if is_halt && world.context.settings.isolates_inputs {
            return self.end_input();
        }
        world.summary.last = match error.kind() {
            ErrorKind::Halt => Outcome::Halted(None),
            ErrorKind::HaltError(status) => Outcome::Halted(Some(status)),
            ErrorKind::Raised if !world.context.fails_fast() => Outcome::Failed,
            _ => Outcome::Aborted,
        };
        if world.summary.ends_run() || world.summary.has_unreadable_input {
            self.stage = Stage::Over;
        }
        (error.kind() != ErrorKind::Halt).then_some(Step::Raised(error))
    }

    /// Ends the run, since text that it has read once cannot be read again.
    fn give_up(&mut self, sink: &mut dyn Sink) -> Option<Step> {
        let fault = self.world.context.storage.fault()?.clone();
        if self.world.context.settings.is_embedded {
            return self.stop(Error::fatal(fault.cause.to_string()));
        }
        self.world.report_unreadable(&fault, sink);
        self.world.summary.last = Outcome::Aborted;
        self.stage = Stage::Over;
        None
    }

    /// Ends the run with an error that does not come from the filter.
    fn stop(&mut self, error: Error) -> Option<Step> {
        self.world.summary.last = Outcome::Aborted;
        self.stage = Stage::Over;
        Some(Step::Failed(error, self.place(), None))
    }

    /// Reports malformed input. Only a parse error under `--seq` lets the run go on.
    fn invalid(&mut self, error: &Error, is_parse_error: bool) -> Step {
        let world = &mut self.world;
        let settings = &world.context.settings;
        let mut invalid = Invalid {
            message: error.to_string(),
            is_skipped: is_parse_error && settings.framing.syntax().sequence,
            excerpt: None,
        };
        if !invalid.is_skipped {
            world.summary.last = Outcome::Failed;
        }
        if !invalid.is_skipped || world.summary.has_unreadable_input {
            self.stage = Stage::Over;
        }
        if is_parse_error && !invalid.is_skipped {
            let records = &mut world.inputs.records;
            if let Some(cause) = records.deeper_cause() {
                invalid.message = cause.to_string();
            } else if settings.explain {
                invalid.excerpt = Some(records.last_excerpt(error));
            }
        }
        Step::Plain(Event::Invalid(Box::new(invalid)))
    }

    /// All that is known of the machine's last error. Its cause is given if that is wanted, once for each site.
    fn explain(&mut self, error: Error) -> Uncaught<'_> {
        let world = &mut self.world;
        let machine = match self.variant {
            Variant::Plain => self.plain.as_ref(),
            Variant::Parallel => self.parallel.as_ref(),
        };
        let machine = machine.filter(|_| error.kind() == ErrorKind::Raised);
        let site = machine.and_then(first_site);
        let place = world.inputs.place();
        let context = &world.context;
        let is_new = |site| {
            let explained = context.explained.lock();
            let mut explained = explained.unwrap_or_else(PoisonError::into_inner);
            explained.insert(site)
        };
        let mut cause = None;
        if context.settings.explain
            && site.is_some_and(is_new)
            && let Some(machine) = machine
        {
            let parse_error = world.parse_error.take();
            cause = Some(match parse_error {
                Some(parse_error) if parse_error.value().is_same(error.value()) => {
                    Cause::Input(world.inputs.records.decoder.excerpt(&error))
                }
                _ => Cause::Filter(Failure {
                    compiled: context.program.variant(self.variant),
                    options: context.program.options(),
                    globals: &self.globals,
                    error: error.clone(),
                    sites: machine.error_sites(),
                    input: self.input.as_ref(),
                }),
            });
        }
        Uncaught {
            error,
            place,
            site: context.program.site(self.variant, site),
            cause,
        }
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.cancel_job();
    }
}

/// Sees to it that a value which is about to leave the run needs none of its inputs.
#[inline]
fn make_whole(value: &Value, world: &World) {
    if world.has_large_input && world.context.settings.holds_results {
        large::hold(value);
    }
}

/// Whether the inputs may be long enough for parallel loops to be worth compiling.
fn may_be_large(inputs: &[Input], settings: &Settings) -> bool {
    let mut total = 0;
    for input in inputs {
        let Input::File(path) = input else {
            return true;
        };
        match path.metadata() {
            Ok(metadata) if metadata.is_file() => total += metadata.len(),
            Ok(_) => return true,
            Err(_) => {}
        }
        if total > settings.chunk_bytes as u64 {
            return true;
        }
    }
    false
}
