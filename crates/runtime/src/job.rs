//! Running a filter on the values of a chunk, ahead of their turn.
//!
//! A job has no effects, so nothing is lost if its results are never used. It also need not finish: at anything out of
//! the ordinary it stops before the value at hand, and the consumer runs the rest of the chunk itself. So an error
//! that ends a loop, an endless output, or a value that cannot cross threads is dealt with in order, by the one
//! machine that has the loop's surroundings.
//!
//! To run ahead is a bet, since jq may never come to those values. So one value may take only so much time and memory
//! here. That allowance doubles each time that the consumer comes to a value which has passed it.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, PoisonError};
use std::time::Duration;

use forq_value::json::{Document, Level, Packer};
use forq_value::large::Children;
use forq_value::{Error, ErrorKind, Result, Shared, Value, allowance};
use forq_vm::{Host, LoopKind, Machine, Polling};

use crate::clock::Instant;
use crate::context::Context;
use crate::executor::Turn;
use crate::input::decoder::Decoder;
use crate::printer::Printer;
use crate::program::Variant;
use crate::report::{Outcome, Summary};
use crate::settings::Gives;

/// A job stops once one chunk has given this much output.
const MAX_OUTPUT_BYTES: usize = 4 << 20;
/// An error that takes more than this to pack is left to the consumer.
const MAX_ERROR_BYTES: usize = 512;
/// What one value may take at first, and how often that may double.
const ALLOWED_BYTES: usize = 16 << 20;
const ALLOWED_TIME: Duration = Duration::from_millis(20);
const MAX_DOUBLINGS: u32 = 6;
/// A collection that has gone through this many chunks is long enough for its memory to matter more than its time.
const CHUNKS_BEFORE_PACKING_ALL: usize = 400;
/// How often a machine that may have to stop asks.
pub const POLLING: Polling = Polling::Jumps(256);
/// A job numbers its labels from here, so that it takes none for one that it has captured.
const FIRST_LABEL: usize = usize::MAX >> (usize::BITS / 4);

/// A filter to run on each value of a chunk.
pub struct Job {
    context: Arc<Context>,
    filter: Filter,
    /// What the values are, if they are the children of a container.
    children: Children,
    is_cancelled: AtomicBool,
    /// How often the allowance has doubled.
    doublings: AtomicU32,
    /// How many chunks it has been offered.
    chunks: AtomicUsize,
}

enum Filter {
    /// The whole program, on records.
    Program,
    /// The body of a parallel loop, as a closure.
    LoopBody { closure: Shared, kind: LoopKind },
}

/// What a job has made of the first `count` values of a chunk.
pub struct Results {
    pub job: Arc<Job>,
    pub count: usize,
    pub ending: Ending,
    pub outputs: Outputs,
}

/// Why a job has left a chunk.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    /// It has run all the values, and the chunk ends between two.
    Whole,
    /// The next value has passed an allowance that had doubled so often.
    Overrun(u32),
    /// Its outputs cannot cross threads, or are too long.
    Unpackable,
    /// Anything else.
    Stopped,
}

impl Results {
    pub fn is_whole(&self) -> bool {
        self.ending == Ending::Whole
    }

    /// The consumer has come to them.
    pub fn note_use(&self) {
        if let Ending::Overrun(doublings @ ..MAX_DOUBLINGS) = self.ending {
            self.job.doublings.fetch_max(doublings + 1, Relaxed);
        }
    }
}

pub enum Outputs {
    Printed(Printed),
    Packed(Packed),
}

/// Outputs as text, with the errors between them.
#[derive(Default)]
pub struct Printed {
    pub text: Vec<u8>,
    pub errors: Vec<PrintedError>,
    pub summary: Summary,
}

pub struct PrintedError {
    /// How much of the text comes before it.
    pub offset: usize,
    /// How many lines had been read since the start of the chunk.
    pub lines: u64,
    pub value: Shared,
    pub site: Option<u32>,
}

/// Outputs as the root of a document.
pub struct Packed {
    pub document: Document,
    /// For each value that was run, how many outputs there are up to its last.
    pub ends: Vec<u32>,
}

impl Packed {
    /// Which outputs one value gave.
    pub fn outputs_of(&self, index: usize) -> Option<Range<usize>> {
        let end = *self.ends.get(index)?;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        Some(start as usize..end as usize)
    }
}

impl Job {
    /// `None` if records cannot be run apart from each other.
    pub fn for_program(context: &Arc<Context>) -> Option<Arc<Self>> {
        let new = || Self::new(context.clone(), Filter::Program, Children::Elements);
        context.has_independent_records().then(new)
    }

    pub fn for_loop(
        context: Arc<Context>,
        closure: Shared,
        kind: LoopKind,
        children: Children,
    ) -> Arc<Self> {
        Self::new(context, Filter::LoopBody { closure, kind }, children)
    }

    fn new(context: Arc<Context>, filter: Filter, children: Children) -> Arc<Self> {
        Arc::new(Self {
            context,
            filter,
            children,
            is_cancelled: AtomicBool::new(false),
            doublings: AtomicU32::new(0),
            chunks: AtomicUsize::new(0),
        })
    }

    /// Whether it should run on one more chunk. The consumer is quicker without it on a chunk whose turn has come, but
    /// packed outputs are smaller.
    pub fn wants(&self, turn: &Turn) -> bool {
        let collects = matches!(
            self.filter,
            Filter::LoopBody {
                kind: LoopKind::Collect,
                ..
            }
        );
        let is_long = collects && self.chunks.fetch_add(1, Relaxed) >= CHUNKS_BEFORE_PACKING_ALL;
        is_long || !turn.is_now()
    }

    /// Whether children at this level may be those of its loop.
    pub fn takes(&self, level: Level) -> bool {
        (level == Level::Object) == (self.children != Children::Elements)
    }

    fn prints(&self) -> bool {
        match self.filter {
            Filter::Program => self.context.settings.gives == Gives::Text,
            Filter::LoopBody { kind, .. } => kind == LoopKind::Print,
        }
    }

    fn is_update(&self) -> bool {
        matches!(
            self.filter,
            Filter::LoopBody {
                kind: LoopKind::Update,
                ..
            }
        )
    }

    /// Stops it on every thread.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Relaxed);
    }
}

/// The values that a job runs on.
pub enum Items<'a> {
    /// The top-level values of a chunk.
    Records(&'a mut Decoder),
    /// The children in the root of a document.
    Children(&'a Document),
}

/// What one thread keeps from chunk to chunk.
#[derive(Default)]
pub struct Worker {
    globals: Option<Vec<Value>>,
    prepared: Option<Prepared>,
    explained: HashSet<u32>,
    /// How long the last chunk's text was.
    text_bytes: usize,
}

struct Prepared {
    job: Arc<Job>,
    machine: Machine,
    closure: Option<Vec<Value>>,
}

/// Where the outputs go.
enum Collector {
    Text(Printer, Printed),
    Values(Packer, Vec<u32>),
}

impl Worker {
    pub fn run(&mut self, job: &Arc<Job>, items: Items, turn: &Turn) -> Results {
        let mut prepared = match self.prepared.take() {
            Some(prepared) if Arc::ptr_eq(&prepared.job, job) => prepared,
            _ => self.prepare(job),
        };
        let mut collector = if job.prints() {
            let printed = Printed {
                text: Vec::with_capacity(self.text_bytes + self.text_bytes / 8),
                ..Printed::default()
            };
            Collector::Text(Printer::new(&job.context, true), printed)
        } else {
            let has_keys = job.is_update() && job.children == Children::Members;
            Collector::Values(Packer::new(has_keys, MAX_OUTPUT_BYTES), Vec::new())
        };
        let mut run = Run {
            prepared: &mut prepared,
            host: JobHost {
                job,
                turn,
                decoder: None,
                doublings: job.doublings.load(Relaxed),
                first_poll: None,
                has_overrun: false,
            },
            collector: &mut collector,
            explained: &mut self.explained,
            count: 0,
        };
        let ending = match run.all(items) {
            Ok(()) => Ending::Whole,
            Err(_) if run.host.has_overrun || allowance::is_spent() => {
                Ending::Overrun(run.host.doublings)
            }
            Err(ending) => ending,
        };
        allowance::set(None);
        let count = run.count;
        // The machine lets go of the chunk.
        prepared.machine.start(Value::NULL);
        self.prepared = Some(prepared);
        let outputs = match collector {
            Collector::Text(_, printed) => {
                self.text_bytes = printed.text.len();
                Outputs::Printed(printed)
            }
            Collector::Values(packer, ends) => {
                let document = packer.finish();
                Outputs::Packed(Packed { document, ends })
            }
        };
        Results {
            job: job.clone(),
            count,
            ending,
            outputs,
        }
    }

    fn prepare(&mut self, job: &Arc<Job>) -> Prepared {
        let program = &job.context.program;
        let (variant, closure) = match &job.filter {
            Filter::Program => (Variant::Plain, None),
            Filter::LoopBody { closure, .. } => {
                let closure = closure.to_value().into_array().unwrap_or_default();
                (Variant::Parallel, Some(closure.into_iter().collect()))
            }
        };
        let globals = self.globals.get_or_insert_with(|| program.globals());
        let mut machine = job.context.machine(variant, globals);
        machine.set_polling(POLLING);
        if closure.is_some() {
            machine.set_next_label(FIRST_LABEL);
        }
        Prepared {
            job: job.clone(),
            machine,
            closure,
        }
    }
}

/// One job on one chunk.
struct Run<'a> {
    prepared: &'a mut Prepared,
    host: JobHost<'a>,
    collector: &'a mut Collector,
    explained: &'a mut HashSet<u32>,
    count: usize,
}

impl<'a> Run<'a> {
    fn all(&mut self, items: Items<'a>) -> std::result::Result<(), Ending> {
        match items {
            Items::Children(document) => {
                for child in self.host.job.children.of(document.root()) {
                    self.one(child.key, child.value)?;
                }
                Ok(())
            }
            Items::Records(decoder) => {
                self.host.decoder = Some(decoder);
                while let Some(record) = self.host.next_record()? {
                    self.one(None, record)?;
                }
                Ok(())
            }
        }
    }

    /// Runs the filter on one value. If it stops, it leaves no trace of that value.
    #[inline]
    fn one(&mut self, key: Option<Value>, input: Value) -> std::result::Result<(), Ending> {
        self.host.start_value(self.count)?;
        let machine = &mut self.prepared.machine;
        match &self.prepared.closure {
            Some(closure) => machine.start_closure(closure, input),
            None => machine.start(input),
        }
        match self.collector {
            Collector::Text(printer, printed) => {
                let length = printed.text.len();
                let ended = print_outputs(machine, &mut self.host, printer, printed);
                let recorded = match ended {
                    Ok(()) => Ok(()),
                    Err(error) => self.record_error(&error),
                };
                if let (Err(Ending::Stopped), Collector::Text(_, printed)) =
                    (&recorded, &mut self.collector)
                {
                    printed.text.truncate(length);
                }
                recorded?;
            }
            Collector::Values(packer, ends) => {
                let checkpoint = packer.checkpoint();
                let outputs = pack_outputs(machine, &mut self.host, packer, key)
                    .inspect_err(|_| packer.roll_back(checkpoint))?;
                ends.push(ends.last().unwrap_or(&0) + outputs);
            }
        }
        self.count += 1;
        Ok(())
    }

    /// Notes an error that ends the results of one record, and no more.
    #[cold]
    fn record_error(&mut self, error: &Error) -> std::result::Result<(), Ending> {
        let job = self.host.job;
        let is_local = error.kind() == ErrorKind::Raised
            && matches!(job.filter, Filter::Program)
            && !job.context.fails_fast();
        if !is_local || self.needs_cause() {
            return Err(Ending::Stopped);
        }
        let (Collector::Text(_, printed), Some(decoder)) =
            (&mut self.collector, &mut self.host.decoder)
        else {
            return Err(Ending::Stopped);
        };
        let length = error.value().as_bytes().map_or(0, <[u8]>::len);
        if length.max(MAX_ERROR_BYTES / 8) * printed.errors.len() > MAX_OUTPUT_BYTES {
            return Err(Ending::Stopped);
        }
        let value = Shared::new(error.value(), MAX_ERROR_BYTES).ok_or(Ending::Stopped)?;
        printed.errors.push(PrintedError {
            offset: printed.text.len(),
            lines: decoder.place().line,
            value,
            site: first_site(&self.prepared.machine),
        });
        printed.summary.last = Outcome::Failed;
        Ok(())
    }

    /// Whether the last error may be the first from its site. Only the consumer can report its cause.
    fn needs_cause(&mut self) -> bool {
        let context = &self.host.job.context;
        let Some(site) = first_site(&self.prepared.machine) else {
            return false;
        };
        if !context.settings.explain || self.explained.contains(&site) {
            return false;
        }
        let explained = context.explained.lock();
        *self.explained = explained.unwrap_or_else(PoisonError::into_inner).clone();
        !self.explained.contains(&site)
    }
}

/// The innermost place in the user's code that led to a machine's last error.
pub fn first_site(machine: &Machine) -> Option<u32> {
    machine
        .error_sites()
        .iter()
        .copied()
        .find(|&site| site != 0)
}

fn stopped() -> Error {
    Error::with_kind(ErrorKind::Fatal, Value::NULL)
}

#[inline]
fn print_outputs(
    machine: &mut Machine,
    host: &mut JobHost,
    printer: &mut Printer,
    printed: &mut Printed,
) -> Result<()> {
    let mut truth = printed.summary.truth;
    let mut has_room = |text: &mut Vec<u8>| text.len() < MAX_OUTPUT_BYTES;
    while let Some(output) = machine.next(host) {
        let output = output?;
        let is_printed = printer
            .print(&mut printed.text, &output, &mut has_room)
            .is_ok();
        if !is_printed || !has_room(&mut printed.text) {
            return Err(stopped());
        }
        truth = Some(output.is_truthy());
    }
    printed.summary.last = Outcome::Finished;
    printed.summary.truth = truth;
    Ok(())
}

/// Gives the number of outputs.
#[inline]
fn pack_outputs(
    machine: &mut Machine,
    host: &mut JobHost,
    packer: &mut Packer,
    key: Option<Value>,
) -> std::result::Result<u32, Ending> {
    let is_update = host.job.is_update();
    let key = key.filter(|_| is_update);
    let mut count = 0;
    while let Some(output) = machine.next(host) {
        let output = output.map_err(|_| Ending::Stopped)?;
        packer
            .push(key.as_ref(), &output)
            .map_err(|_| Ending::Unpackable)?;
        count += 1;
        if is_update {
            break;
        }
    }
    Ok(count)
}

/// The little that a job's filter sees of the run.
struct JobHost<'a> {
    job: &'a Job,
    turn: &'a Turn<'a>,
    decoder: Option<&'a mut Decoder>,
    doublings: u32,
    /// When the machine first polled for the value at hand. Most values end before that, and never read the clock.
    first_poll: Option<Instant>,
    has_overrun: bool,
}

impl JobHost<'_> {
    /// Gives the next value its allowance. `count` values of the chunk have been run.
    #[inline]
    fn start_value(&mut self, count: usize) -> std::result::Result<(), Ending> {
        self.first_poll = None;
        allowance::set(Some(ALLOWED_BYTES << self.doublings));
        match count > 0 && self.job.context.settings.loses_bets {
            true => Err(Ending::Stopped),
            false => Ok(()),
        }
    }

    /// The next record, unless the chunk proves to be one that only the consumer can read.
    #[inline]
    fn next_record(&mut self) -> std::result::Result<Option<Value>, Ending> {
        let decoder = self.decoder.as_mut().ok_or(Ending::Stopped)?;
        match decoder.next() {
            _ if decoder.has_erred() => Err(Ending::Stopped),
            Some(record) => record.map(Some).map_err(|_| Ending::Stopped),
            None if decoder.is_between_values() && !decoder.has_bad_bytes() => Ok(None),
            None => Err(Ending::Stopped),
        }
    }
}

impl Host for JobHost<'_> {
    fn input_filename(&mut self) -> Value {
        let name = self
            .decoder
            .as_ref()
            .map(|decoder| &decoder.scanned().chunk.origin.name);
        name.map_or(Value::NULL, |name| Value::from(&**name))
    }

    fn input_line_number(&mut self) -> Result {
        let decoder = self.decoder.as_mut().ok_or_else(stopped)?;
        let line = decoder.scanned().chunk.first_line + decoder.place().line;
        Ok((line as i64).into())
    }

    fn step(&mut self) -> Result<()> {
        let time = self.first_poll.get_or_insert_with(Instant::now).elapsed();
        self.has_overrun = time > ALLOWED_TIME * (1 << self.doublings) || allowance::is_spent();
        if self.has_overrun || self.job.is_cancelled.load(Relaxed) || self.turn.should_stop() {
            return Err(stopped());
        }
        Ok(())
    }
}
