//! The loop that defines a run: take the next value, run the program on it, print the results.

use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, PoisonError};

use forq_compiler::Dialect;
use forq_value::large::Large;
use forq_value::{Error, ErrorKind, Kind, Value};
use forq_vm::{Effect, Machine, Polling};

use crate::host::World;
use crate::input::chunker::Input;
use crate::inputs::{Inputs, Rejected};
use crate::job::{Context, Job, Outputs, POLLING, Results, first_site};
use crate::output::Output;
use crate::printer::Printer;
use crate::program::{Program, Variant};
use crate::records::Event;
use crate::report::{Cause, Failure, Message, Outcome, Report, Sink, Summary, Unreadable};
use crate::settings::Settings;

/// Runs `program` on `inputs`, as jq's command line does. Fails only if `sink` does.
pub fn run(
    program: &Program,
    inputs: Vec<Input>,
    settings: &Settings,
    sink: &mut dyn Sink,
) -> io::Result<Summary> {
    let mut settings = settings.clone();
    // A child that is scanned again is another copy, which `path(…)` can tell from the first.
    if program.compiled().compares_identity || settings.trace {
        settings.large_bytes = None;
    }
    settings.runs_ahead &= !settings.trace;
    let context = Arc::new(Context {
        program: program.clone(),
        settings,
        progress: Arc::default(),
        explained: Default::default(),
    });
    if program.compiled().dialect != Dialect::Jaq {
        return run_stream(&context, inputs, sink);
    }
    // jaq takes one file at a time, also for `-s`, `-n` and `inputs`.
    let mut summary = Summary::default();
    for input in inputs {
        let later = run_stream(&context, vec![input], sink)?;
        summary.add(later);
        if later.ends_run() || later.last == Outcome::Failed || later.has_unreadable_input {
            break;
        }
    }
    Ok(summary)
}

fn run_stream(
    context: &Arc<Context>,
    inputs: Vec<Input>,
    sink: &mut dyn Sink,
) -> io::Result<Summary> {
    let settings = &context.settings;
    let compiled = context.program.compiled();
    let usual_variant = if compiled.reads_inputs && may_be_large(&inputs, settings) {
        Variant::Parallel
    } else {
        Variant::Plain
    };
    let inputs = Inputs::new(inputs, settings, compiled.effect == Effect::Placed);
    let mut runner = Runner {
        world: World::new(context, inputs, Output::new(sink, context)),
        globals: context.program.globals(),
        plain: None,
        parallel: None,
        usual_variant,
        may_speculate: compiled.effect == Effect::Pure && Printer::is_stateless(&settings.printing),
    };
    let ended = catch::<Unreadable>(|| {
        if settings.null_input {
            runner.run(Value::NULL, usual_variant);
        } else {
            runner.run_each();
        }
    });
    let mut world = runner.world;
    if let Err(fault) = ended {
        world.output.discard_held();
        world.report_unreadable(Arc::new(fault));
        world.summary.last = Outcome::Aborted;
    }
    world.inputs.leave_stdin();
    world.summary.has_bad_bytes |= world.inputs.with_decoder(|decoder| decoder.has_bad_bytes());
    if settings.leak {
        std::mem::forget((runner.plain, runner.parallel, runner.globals, world.inputs));
    }
    world.output.finish().map(|()| world.summary)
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

/// Runs `work`, and catches it if it unwinds with a `T`. Large values do that, since reading one returns no error.
fn catch<T: 'static>(work: impl FnOnce()) -> Result<(), T> {
    match panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| payload.downcast()) {
        Ok(()) => Ok(()),
        Err(Ok(caught)) => Err(*caught),
        Err(Err(panic)) => panic::resume_unwind(panic),
    }
}

struct Runner<'a> {
    world: World<'a>,
    globals: Vec<Value>,
    plain: Option<Machine>,
    parallel: Option<Machine>,
    /// The variant for an input that is not large.
    usual_variant: Variant,
    /// Whether the program may start on a value that is still open, since all that it does can be held back.
    may_speculate: bool,
}

impl Runner<'_> {
    fn run_each(&mut self) {
        let context = self.world.context;
        let settings = &context.settings;
        let is_independent = context.program.compiled().effect != Effect::Ordered
            && settings.runs_ahead
            && !settings.slurp;
        let job = is_independent.then(|| Job::for_program(context.clone()));
        while !self.world.output.has_failed() && !self.world.summary.ends_run() {
            // jq looks for an unreadable file only after the value that follows it.
            let is_last = self.world.summary.has_unreadable_input;
            let has_run = match self.world.inputs.next(job.as_ref().filter(|_| !is_last)) {
                Event::Value(value) => {
                    let is_large = settings.slurp && Large::of(&value).is_some();
                    self.run(
                        value,
                        if is_large {
                            Variant::Parallel
                        } else {
                            self.usual_variant
                        },
                    );
                    true
                }
                Event::Large(value) => self.run_large(value),
                Event::ChunkStart(results) => {
                    self.use_results(results.map(|boxed| *boxed));
                    false
                }
                Event::ChunkEnd => {
                    self.world.output.flush();
                    false
                }
                Event::ParseError(error) => {
                    if !self.report_parse_error(&error) {
                        break;
                    }
                    true
                }
                Event::ConversionError(error) => {
                    self.world.output.report(Report::Invalid {
                        message: error.to_string(),
                        is_skipped: false,
                        excerpt: None,
                    });
                    self.world.summary.last = Outcome::Failed;
                    break;
                }
                Event::Unreadable(fault) => {
                    self.world.report_unreadable(fault);
                    false
                }
                Event::End => break,
            };
            if has_run && self.world.summary.has_unreadable_input {
                break;
            }
        }
        if let Some(job) = job {
            job.cancel();
        }
    }

    fn use_results(&mut self, results: Option<Results>) {
        if let Some(Results {
            outputs: Outputs::Printed(printed),
            count,
            is_whole,
            ..
        }) = results
        {
            let summary = self.world.print_ahead(printed, count, is_whole);
            self.world.summary.add(summary);
        }
    }

    /// Says whether the run goes on, as it does with `--seq`.
    fn report_parse_error(&mut self, error: &Error) -> bool {
        let world = &mut self.world;
        let settings = &world.context.settings;
        let is_skipped = settings.framing.syntax().sequence;
        let mut message = error.to_string();
        let mut excerpt = None;
        if !is_skipped {
            world.summary.last = Outcome::Failed;
            if let Some(cause) = world.inputs.deeper_cause() {
                message = cause.to_string();
            } else if settings.explain {
                excerpt = Some(world.inputs.with_decoder(|decoder| decoder.excerpt(error)));
            }
        }
        world.output.report(Report::Invalid {
            message,
            is_skipped,
            excerpt,
        });
        is_skipped
    }

    /// Runs the program on a value that may still be open. False if that is rejected.
    fn run_large(&mut self, value: Value) -> bool {
        if !self.may_speculate {
            let is_valid = self.world.inputs.try_complete().is_ok();
            if is_valid {
                self.run(value, Variant::Parallel);
            }
            return is_valid;
        }
        let summary = self.world.summary;
        self.world.output.hold(self.world.inputs.clone());
        let ended = catch::<Rejected>(|| {
            self.run(value, Variant::Parallel);
            self.world.output.release();
        });
        if ended.is_err() {
            self.world.output.discard_held();
            self.world.summary = summary;
            self.parallel = None;
            // The array of `-s` is offered again after each file that cannot be read.
            self.may_speculate = !self.world.context.settings.slurp;
        }
        ended.is_ok()
    }

    #[inline]
    fn run(&mut self, input: Value, variant: Variant) {
        let world = &mut self.world;
        let context = world.context;
        let slot = match variant {
            Variant::Plain => &mut self.plain,
            Variant::Parallel => &mut self.parallel,
        };
        let machine = slot.get_or_insert_with(|| {
            let bytecode = context.program.variant(variant).bytecode.clone();
            let mut machine = Machine::new(bytecode, self.globals.clone());
            machine.set_trace(context.settings.trace);
            machine
        });
        if variant == Variant::Parallel {
            let is_open = world.inputs.open_bytes().is_some();
            machine.set_polling(if is_open { POLLING } else { Polling::Never });
        }
        let is_container = input.kind() >= Kind::Array;
        let kept = (context.settings.explain && is_container).then(|| input.clone());
        machine.start(input);
        world.truth = world.summary.truth;
        while let Some(output) = machine.next(world) {
            let output = match output {
                Ok(output) => output,
                Err(error) => {
                    let failure = Raised {
                        machine,
                        variant,
                        globals: &self.globals,
                        input: kept,
                    };
                    world.summary.last = stop(world, &error, Some(failure));
                    return;
                }
            };
            if let Err(error) = world.output.print(&output) {
                world.summary.last = stop(world, &error, None);
                return;
            }
            if world.output.has_failed() {
                break;
            }
            world.truth = Some(output.is_truthy());
        }
        world.summary.last = Outcome::Finished;
        world.summary.truth = world.truth;
        if let Some(mark) = context.input_mark() {
            world.output.write(&[mark]);
        }
    }
}

/// What is known of an error that the machine has raised.
struct Raised<'a> {
    machine: &'a Machine,
    variant: Variant,
    globals: &'a [Value],
    input: Option<Value>,
}

/// Reports what has ended the run on one input.
#[cold]
fn stop(world: &mut World, error: &Error, failure: Option<Raised>) -> Outcome {
    // The place of an error is the end of its input.
    world.output.release();
    let mut message = Message::of(error);
    match error.kind() {
        ErrorKind::Halt => return Outcome::Halted(None),
        ErrorKind::HaltError(status) => {
            if !message.is_string {
                message.text.push(b'\n');
            }
            if !error.value().is_null() {
                world.output.report(Report::Remark(message.text));
            }
            return Outcome::Halted(Some(status));
        }
        _ => {}
    }
    let context = world.context;
    let cause = failure
        .as_ref()
        .and_then(|failure| cause(world, error, failure));
    let place = world.place();
    world.output.report(Report::Uncaught {
        place,
        message,
        cause,
    });
    if context.fails_fast() || error.kind() == ErrorKind::Fatal {
        Outcome::Aborted
    } else {
        Outcome::Failed
    }
}

/// The cause of an error, if that is wanted and it is the first from its site.
fn cause<'a, 'w: 'a>(
    world: &mut World<'w>,
    error: &'a Error,
    failure: &'a Raised,
) -> Option<Cause<'a>> {
    let context = world.context;
    if !context.settings.explain || error.kind() != ErrorKind::Raised {
        return None;
    }
    let site = first_site(failure.machine)?;
    let explained = context.explained.lock();
    if !explained
        .unwrap_or_else(PoisonError::into_inner)
        .insert(site)
    {
        return None;
    }
    let parse_error = world.parse_error.take();
    if parse_error.is_some_and(|parse_error| parse_error.value().is_same(error.value())) {
        return Some(Cause::Input(
            world.inputs.with_decoder(|decoder| decoder.excerpt(error)),
        ));
    }
    Some(Cause::Filter(Failure {
        compiled: context.program.variant(failure.variant),
        options: context.program.options(),
        globals: failure.globals,
        error,
        sites: failure.machine.error_sites(),
        input: failure.input.as_ref(),
    }))
}
