//! What the filter sees of the run: its inputs, its messages, and its parallel loops.
//!
//! This is also the one place that reads on in an open value while the filter runs. To start on such a value is a bet,
//! which saves scanning it twice. Until it is *settled*, the results are held back. It is settled, by validating the
//! rest of the value, as soon as it stops paying:
//!
//! - the filter ends, or its loop over the open container does;
//! - the held results outgrow the text that would be scanned again;
//! - the filter runs for long without reading on, perhaps for ever, where jq would have refused the text.
//!
//! It is lost if the text is rejected, or if the filter has asked about a part that was not known. The machine then
//! gets an error that no filter can catch, and the run starts again in the plain order.

use std::cell::{OnceCell, RefCell};
use std::path::PathBuf;
use std::sync::Arc;

use forq_value::large::{Children, Large};
use forq_value::{Array, Error, Opaque, Result, Value};
use forq_vm::{Chore, Host, LoopKind, ParallelLoops};

use crate::chores;
use crate::context::Context;
use crate::inputs::Inputs;
use crate::job::{Job, Outputs, Results};
use crate::large::indexer::Rider;
use crate::loops::{Batch, Body, ContainerLoop, InputsLoop};
use crate::output::Output;
use crate::records::Found;
use crate::report::{Remark, Sink, Summary, Unreadable, Watcher};
use crate::settings::Gives;

/// The machine may be polled this often without reading on in an open value. That is some tens of milliseconds.
const MAX_IDLE_POLLS: u32 = 4096;
/// The same before any parallel loop. Only such a loop reads on, so any other walk would meet the end of what is known.
const MAX_POLLS_BEFORE_LOOP: u32 = 16;

/// Inputs that are longer than this are too long to hold for the sake of a little time.
const MAX_HELD_BYTES: u64 = 100_000_000;

/// What a parallel loop gives the machine.
enum LoopItem {
    /// Something on which the body has yet to run.
    Input(Value),
    Output(Value),
}

/// The consumer's side of a run, but for the machine.
pub struct World {
    pub context: Arc<Context>,
    pub inputs: Inputs,
    pub output: Output,
    pub watcher: Option<Box<dyn Watcher>>,
    pub summary: Summary,
    /// Whether the last result for the current input was true.
    pub truth: Option<bool>,
    /// The parse error that the filter has just been given.
    pub parse_error: Option<Error>,
    /// The names of the inputs, if all are files.
    pub files: Option<Vec<PathBuf>>,
    has_bulky_inputs: OnceCell<bool>,
    /// Whether any input has been large.
    pub has_large_input: bool,
    /// Whether the last open value has been rejected.
    pub is_rejected: bool,
    idle_polls: u32,
    max_idle_polls: u32,
    chunks_loaded: usize,
    is_loop_output: bool,
}

/// The error that stops a machine whose results will be discarded.
fn void() -> Error {
    Error::fatal("The results are void")
}

impl World {
    pub fn new(context: Arc<Context>, inputs: Inputs) -> Self {
        Self {
            output: Output::new(&context),
            context,
            inputs,
            watcher: None,
            summary: Summary::default(),
            truth: None,
            parse_error: None,
            files: None,
            has_bulky_inputs: OnceCell::new(),
            has_large_input: false,
            is_rejected: false,
            idle_polls: 0,
            max_idle_polls: 0,
            chunks_loaded: 0,
            is_loop_output: false,
        }
    }

    /// Whether the inputs may be very long. An archive or a pipe may.
    fn has_bulky_inputs(&self) -> bool {
        let plain_length = |path: &PathBuf| {
            let is_archive = path
                .extension()
                .is_some_and(|name| name == "gz" || name == "zst");
            let metadata = path
                .metadata()
                .ok()
                .filter(|file| file.is_file() && !is_archive);
            metadata.map(|file| file.len())
        };
        *self.has_bulky_inputs.get_or_init(|| {
            let total: Option<u64> = self
                .files
                .as_ref()
                .and_then(|files| files.iter().map(plain_length).sum());
            total.is_none_or(|total| total > MAX_HELD_BYTES)
        })
    }

    /// Lets the caller stop the run while it is reading, or while workers do all the work.
    pub fn check_watcher(&mut self) -> Result<()> {
        match &mut self.watcher {
            Some(watcher) => watcher.progress(),
            None => Ok(()),
        }
    }

    /// Takes note of a value that has just been found, and may be open.
    pub fn begin_large_value(&mut self) {
        self.has_large_input = true;
        self.is_rejected = false;
        self.idle_polls = 0;
        self.max_idle_polls = MAX_POLLS_BEFORE_LOOP;
        self.inputs.forget_guess();
    }

    fn read_more(&mut self, rider: Option<&mut Rider>) -> Result<()> {
        self.idle_polls = 0;
        self.is_rejected |= self.inputs.read_more(rider).is_err();
        self.check_watcher()
    }

    /// Reads the open value, if there is one, until it is complete or rejected.
    pub fn complete(&mut self) -> Result<()> {
        while self.inputs.open_bytes().is_some() {
            self.read_more(None)?;
        }
        Ok(())
    }

    /// Whether the bet on an open value has been lost.
    pub fn has_lost_bet(&self) -> bool {
        self.output.is_holding() && (self.is_rejected || self.inputs.has_guessed())
    }

    /// Validates the rest of the open value, and lets its results out. Fails if the bet is lost.
    pub fn settle(&mut self, sink: &mut dyn Sink) -> Result<()> {
        if !self.has_lost_bet() {
            self.complete()?;
        }
        if self.has_lost_bet() {
            return Err(void());
        }
        self.output.release(sink);
        Ok(())
    }

    /// Fails if the machine should not go on, and settles the bet on an open value if that is due.
    #[inline]
    pub fn check(&mut self, sink: &mut dyn Sink) -> Result<()> {
        if self.context.storage.fault().is_some() {
            return Err(void());
        }
        if self.output.is_holding() && !self.is_bet_paying() {
            return self.settle(sink);
        }
        Ok(())
    }

    fn is_bet_paying(&self) -> bool {
        let bytes_read = self.inputs.open_bytes();
        bytes_read.is_some_and(|bytes| self.output.has_room(bytes))
            && self.idle_polls < self.max_idle_polls
            && !self.has_lost_bet()
            && !self.context.settings.loses_bets
    }

    pub fn remark(&mut self, remark: Remark, sink: &mut dyn Sink) {
        self.output.flush(sink);
        if !self.output.has_failed() {
            sink.remark(remark);
        }
    }

    pub fn report_unreadable(&mut self, fault: &Unreadable, sink: &mut dyn Sink) {
        self.summary.has_unreadable_input |= !self.context.settings.keeps_going;
        self.remark(Remark::Unreadable(fault), sink);
    }

    /// Passes over the records that a job has run on, in the chunk that has just been loaded.
    pub fn skip_records(&mut self, results: &Results) {
        self.inputs
            .decoder()
            .skip_values(results.count, results.is_whole());
    }
}

/// The machine's host, for the length of one call of the run.
pub struct Call<'a> {
    pub world: &'a mut World,
    pub sink: &'a mut dyn Sink,
}

impl Call<'_> {
    /// The next thing that means something to a filter which reads inputs. A large value is complete.
    fn next_found(&mut self, job: Option<&Arc<Job>>) -> Result<Found> {
        let world = &mut *self.world;
        if world.context.settings.isolates_inputs {
            return Ok(Found::End);
        }
        let found = world.inputs.next_to_keep(job);
        match &found {
            Found::ChunkStart(_) => world.chunks_loaded += 1,
            Found::ChunkEnd => {
                world.output.flush(self.sink);
                world.check_watcher()?;
            }
            Found::ParseError(error) => {
                return Err(world.parse_error.insert(error.clone()).clone());
            }
            Found::ConversionError(error) | Found::Stopped(error) => return Err(error.clone()),
            Found::Unreadable(fault) => {
                world.chunks_loaded += 1;
                world.report_unreadable(fault, self.sink);
            }
            Found::Large(_) => {
                world.begin_large_value();
                world.complete()?;
                if world.is_rejected {
                    return Ok(Found::ChunkEnd);
                }
            }
            Found::Value(_) | Found::End => {}
        }
        Ok(found)
    }

    fn next_of_container(&mut self, state: &mut ContainerLoop) -> Result<Option<LoopItem>> {
        let world = &mut *self.world;
        world.max_idle_polls = MAX_IDLE_POLLS;
        while !world.output.has_failed() {
            world.check(self.sink)?;
            world.check_watcher()?;
            match state.next(&world.context) {
                Batch::Children(children) => return Ok(Some(LoopItem::Input(children))),
                Batch::Outputs(outputs) => return Ok(Some(LoopItem::Output(outputs))),
                Batch::Printed(printed) => {
                    world.truth = printed.summary.truth.or(world.truth);
                    world.output.write(&printed.text, self.sink);
                }
                Batch::NeedsChunk => world.read_more(Some(&mut state.rider))?,
                Batch::NeedsAll => world.settle(self.sink)?,
                Batch::End => break,
            }
        }
        Ok(None)
    }

    fn next_of_inputs(&mut self, state: &mut InputsLoop) -> Result<Option<LoopItem>> {
        while !self.world.output.has_failed() {
            if let Some(output) = state.next_output() {
                return Ok(Some(LoopItem::Output(output)));
            }
            let found = self.next_found(state.body.job())?;
            let world = &mut *self.world;
            match found {
                Found::Value(record) | Found::Large(record) => {
                    // A large record, and one that only the end of the inputs completes, is in no chunk's results.
                    let index = world.inputs.decoder().index_of_last();
                    if !index.is_some_and(|index| state.start_record(world.chunks_loaded, index)) {
                        return Ok(Some(LoopItem::Input(record)));
                    }
                }
                Found::ChunkStart(Some(results)) => {
                    state.body.note(&results);
                    if let Outputs::Printed(printed) = &results.outputs {
                        world.skip_records(&results);
                        world.truth = printed.summary.truth.or(world.truth);
                        world.output.write(&printed.text, self.sink);
                    } else if let Outputs::Packed(packed) = results.outputs {
                        state.start_chunk(packed, world.chunks_loaded);
                    }
                }
                Found::ChunkEnd => {
                    state.body.try_to_share(&world.context);
                }
                Found::End => break,
                _ => {}
            }
        }
        Ok(None)
    }

    fn is_placeless(&self) -> bool {
        self.world.context.settings.is_embedded
    }

    fn remark(&mut self, remark: Remark) {
        if self.world.context.storage.fault().is_none() {
            self.world.remark(remark, self.sink);
        }
    }
}

impl Host for Call<'_> {
    fn next_input(&mut self) -> Result<Option<Value>> {
        loop {
            match self.next_found(None)? {
                Found::Value(value) | Found::Large(value) => return Ok(Some(value)),
                Found::End => return Ok(None),
                _ => {}
            }
        }
    }

    fn input_filename(&mut self) -> Value {
        let name = self.world.inputs.name().filter(|_| !self.is_placeless());
        name.map_or(Value::NULL, |name| Value::from(&*name))
    }

    fn input_line_number(&mut self) -> Result {
        if self.is_placeless() {
            return Ok(0.into());
        }
        Ok((self.world.inputs.place().line as i64).into())
    }

    fn debug(&mut self, value: &Value) {
        self.remark(Remark::Debug(value));
    }

    fn stderr(&mut self, value: &Value) {
        self.remark(Remark::Stderr(value));
    }

    fn trace(&mut self, line: &str) {
        let output = &mut self.world.output;
        output.write(format!("{line}\n").as_bytes(), self.sink);
        output.flush(self.sink);
    }

    fn step(&mut self) -> Result<()> {
        let world = &mut *self.world;
        if let Some(watcher) = &mut world.watcher {
            watcher.step()?;
        }
        world.idle_polls = world.idle_polls.saturating_add(1);
        world.check(self.sink)
    }

    fn is_short_of_memory(&self) -> bool {
        self.world.context.settings.memory_limit.is_some() || self.world.has_bulky_inputs()
    }

    fn threads(&self) -> usize {
        self.world.context.settings.threads.count()
    }

    fn run_all(&mut self, chores: Vec<Chore>) {
        chores::run(chores, self.world.context.settings.threads);
    }

    fn parallel_loops(&mut self) -> Option<&mut dyn ParallelLoops> {
        Some(self)
    }
}

impl ParallelLoops for Call<'_> {
    fn start(&mut self, container: Option<Value>, closure: Value, kind: LoopKind) -> Value {
        let context = &self.world.context;
        let kind = match (kind, context.settings.gives) {
            (LoopKind::Print, Gives::Values) => LoopKind::Stream,
            _ => kind,
        };
        let large = container.as_ref().and_then(Large::of);
        let children = large.map_or(Children::Elements, Large::children);
        let body = Body::new(closure, kind, children, context);
        match container {
            Some(container) => {
                Opaque::wrap(RefCell::new(ContainerLoop::new(container, body, context)))
            }
            None => Opaque::wrap(RefCell::new(InputsLoop::new(body))),
        }
    }

    fn next(&mut self, state: &Value) -> Result<Option<Value>> {
        let item = if let Some(state) = Opaque::state::<RefCell<InputsLoop>>(state) {
            self.next_of_inputs(&mut state.borrow_mut())?
        } else if let Some(state) = Opaque::state::<RefCell<ContainerLoop>>(state) {
            self.next_of_container(&mut state.borrow_mut())?
        } else {
            None
        };
        self.world.is_loop_output = matches!(item, Some(LoopItem::Output(_)));
        Ok(item.map(|(LoopItem::Input(value) | LoopItem::Output(value))| value))
    }

    fn take_is_output(&mut self) -> bool {
        std::mem::take(&mut self.world.is_loop_output)
    }

    fn concatenate(&mut self, pieces: Array) -> Value {
        let world = &self.world;
        let min_bytes = world.context.settings.large_bytes.unwrap_or(usize::MAX);
        Large::concatenate(pieces, min_bytes, world.inputs.loader())
    }
}
