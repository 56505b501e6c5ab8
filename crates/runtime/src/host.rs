//! What the filter sees of the run: its inputs, its messages, and its parallel loops.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::{Duration, Instant};

use forq_value::json::{self, Indent, Style};
use forq_value::large::Large;
use forq_value::{Array, Error, Opaque, Result, Value};
use forq_vm::{Host, LoopKind, ParallelLoops};

use crate::input::decoder::Decoder;
use crate::inputs::Inputs;
use crate::job::{Context, Job, Outputs, Printed};
use crate::loops::{Batch, Body, ContainerLoop, InputsLoop};
use crate::output::Output;
use crate::records::Event;
use crate::report::{Place, Report, Summary, Unreadable};

/// A filter may run this long without reading on in an open value. Then the value is validated, since on a malformed
/// one jq would never have started what may be an endless loop.
const MAX_IDLE_TIME: Duration = Duration::from_millis(500);

/// What a parallel loop gives the machine.
enum LoopItem {
    /// Something on which the body has yet to run.
    Input(Value),
    Output(Value),
}

/// The consumer's side of a run.
pub struct World<'a> {
    pub context: &'a Arc<Context>,
    pub inputs: Inputs,
    pub output: Output<'a>,
    pub summary: Summary,
    /// Whether the last result for the current input was true.
    pub truth: Option<bool>,
    /// The parse error that the filter has just been given.
    pub parse_error: Option<Error>,
    chunks_loaded: usize,
    is_loop_output: bool,
    /// How much of the open value had been read at some time.
    last_progress: Option<(u64, Instant)>,
}

impl<'a> World<'a> {
    pub fn new(context: &'a Arc<Context>, inputs: Inputs, output: Output<'a>) -> Self {
        Self {
            context,
            inputs,
            output,
            summary: Summary::default(),
            truth: None,
            parse_error: None,
            chunks_loaded: 0,
            is_loop_output: false,
            last_progress: None,
        }
    }

    pub fn place(&self) -> Place {
        self.inputs.with_decoder(Decoder::place)
    }

    pub fn report_unreadable(&mut self, fault: Arc<Unreadable>) {
        self.summary.has_unreadable_input = true;
        self.output.report(Report::Unreadable(fault));
    }

    /// Writes what a job has printed of the chunk that has just been loaded, and passes over those records.
    pub fn print_ahead(&mut self, printed: Printed, count: usize, is_whole: bool) -> Summary {
        let summary = printed.summary;
        let start = self.inputs.with_decoder(|decoder| {
            if is_whole {
                decoder.skip_chunk();
            } else {
                (0..count).for_each(|_| drop(decoder.next()));
            }
            decoder.place_of_chunk().clone()
        });
        self.output.print_ahead(printed, &start);
        summary
    }

    /// The next event that means something to a filter which reads inputs.
    fn next_event(&mut self, job: Option<&Arc<Job>>) -> Result<Event> {
        let event = self.inputs.next_to_keep(job);
        match &event {
            Event::ChunkStart(_) => self.chunks_loaded += 1,
            Event::ChunkEnd => self.output.flush(),
            Event::ParseError(error) => return Err(self.parse_error.insert(error.clone()).clone()),
            Event::ConversionError(error) => return Err(error.clone()),
            Event::Unreadable(fault) => {
                self.chunks_loaded += 1;
                self.report_unreadable(fault.clone());
            }
            Event::Value(_) | Event::Large(_) | Event::End => {}
        }
        Ok(event)
    }

    fn next_of_container(&mut self, state: &mut ContainerLoop) -> Option<LoopItem> {
        while !self.output.has_failed() {
            match state.next(self.context, &self.inputs)? {
                Batch::Children(children) => return Some(LoopItem::Input(children)),
                Batch::Outputs(outputs) => return Some(LoopItem::Output(outputs)),
                Batch::Printed(printed) => {
                    self.truth = printed.summary.truth.or(self.truth);
                    self.output.write(&printed.text);
                }
            }
        }
        None
    }

    fn next_of_inputs(&mut self, state: &mut InputsLoop) -> Result<Option<LoopItem>> {
        while !self.output.has_failed() {
            if let Some(output) = state.next_output() {
                return Ok(Some(LoopItem::Output(output)));
            }
            match self.next_event(state.body.job())? {
                Event::Value(record) | Event::Large(record) => {
                    // A large record, and one that only the end of the inputs completes, is in no chunk's results.
                    let index = self.inputs.with_decoder(|decoder| decoder.index_of_last());
                    if !index.is_some_and(|index| state.start_record(self.chunks_loaded, index)) {
                        return Ok(Some(LoopItem::Input(record)));
                    }
                }
                Event::ChunkStart(Some(results)) => match results.outputs {
                    Outputs::Packed(packed) => state.start_chunk(packed, self.chunks_loaded),
                    Outputs::Printed(printed) => {
                        let summary = self.print_ahead(printed, results.count, results.is_whole);
                        self.truth = summary.truth.or(self.truth);
                    }
                },
                Event::ChunkEnd => {
                    state.chunks_ended += 1;
                    let bytes_read = state.chunks_ended * self.context.settings.chunk_bytes;
                    if state.chunks_ended > 1 {
                        state.body.share(self.context, bytes_read.max(1 << 26));
                    }
                }
                Event::End => break,
                _ => {}
            }
        }
        Ok(None)
    }
}

impl Host for World<'_> {
    fn next_input(&mut self) -> Result<Option<Value>> {
        loop {
            match self.next_event(None)? {
                Event::Value(value) | Event::Large(value) => return Ok(Some(value)),
                Event::End => return Ok(None),
                _ => {}
            }
        }
    }

    fn input_filename(&mut self) -> Value {
        let name = self
            .inputs
            .with_decoder(|decoder| decoder.place_of_chunk().name.clone());
        name.map_or(Value::NULL, |name| Value::from(&*name))
    }

    fn input_line_number(&mut self) -> Result {
        Ok((self.place().line as i64).into())
    }

    fn debug(&mut self, value: &Value) {
        let style = Style {
            indent: Indent::None,
            ..self.context.settings.printing.style.clone()
        };
        let message = Array::from(["DEBUG:".into(), value.clone()]);
        let mut line = Vec::new();
        json::write(&mut line, &message.into(), &style);
        line.push(b'\n');
        self.output.report(Report::Remark(line));
    }

    fn stderr(&mut self, value: &Value) {
        let text = value.clone().into_text();
        self.output.report(Report::Remark(text.as_bytes().to_vec()));
    }

    fn trace(&mut self, line: &str) {
        self.output.write(format!("{line}\n").as_bytes());
        self.output.flush();
    }

    fn step(&mut self) -> Result<()> {
        let Some(bytes_read) = self.inputs.open_bytes() else {
            return Ok(());
        };
        match self.last_progress {
            Some((bytes, time)) if bytes == bytes_read => {
                if time.elapsed() > MAX_IDLE_TIME {
                    self.output.release();
                }
            }
            _ => self.last_progress = Some((bytes_read, Instant::now())),
        }
        Ok(())
    }

    fn parallel_loops(&mut self) -> Option<&mut dyn ParallelLoops> {
        Some(self)
    }
}

impl ParallelLoops for World<'_> {
    fn start(&mut self, container: Option<Value>, closure: Value, kind: LoopKind) -> Value {
        let body = Body::new(closure, kind, self.context);
        match container {
            Some(container) => Opaque::wrap(RefCell::new(ContainerLoop::new(container, body))),
            None => Opaque::wrap(RefCell::new(InputsLoop::new(body))),
        }
    }

    fn next(&mut self, state: &Value) -> Result<Option<Value>> {
        let item = if let Some(state) = Opaque::state::<RefCell<InputsLoop>>(state) {
            self.next_of_inputs(&mut state.borrow_mut())?
        } else if let Some(state) = Opaque::state::<RefCell<ContainerLoop>>(state) {
            self.next_of_container(&mut state.borrow_mut())
        } else {
            None
        };
        self.is_loop_output = matches!(item, Some(LoopItem::Output(_)));
        Ok(item.map(|(LoopItem::Input(value) | LoopItem::Output(value))| value))
    }

    fn take_is_output(&mut self) -> bool {
        std::mem::take(&mut self.is_loop_output)
    }

    fn concatenate(&mut self, pieces: Array) -> Value {
        let min_bytes = self.context.settings.large_bytes.unwrap_or(usize::MAX);
        Large::concatenate(pieces, min_bytes, self.inputs.loader())
    }
}
