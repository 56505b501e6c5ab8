//! The buffer in front of the sink. It also holds back the results of a value that is still open, since jq prints
//! nothing from a malformed one.

use std::io;

use forq_value::{Result, Value};

use crate::inputs::Inputs;
use crate::job::{Context, Printed, PrintedError};
use crate::large::spool::Spool;
use crate::printer::Printer;
use crate::report::{Place, Report, Sink};

/// Results are handed over once there are this many bytes of them.
const BUFFER_BYTES: usize = 128 << 10;
/// So many chunks' worth of held results stay in memory, and so many may go to a temporary file.
const HELD_CHUNKS_IN_MEMORY: usize = 48;
const MAX_HELD_CHUNKS: u64 = 1024;

/// After the sink's first failure this drops everything.
pub struct Output<'a> {
    buffer: Vec<u8>,
    printer: Printer<'a>,
    unbuffered: bool,
    previewer: Option<fn(&[u8])>,
    drain: Drain<'a>,
}

struct Drain<'a> {
    sink: &'a mut dyn Sink,
    failure: Option<io::Error>,
    held: Option<Held>,
    chunk_bytes: usize,
}

struct Held {
    spool: Spool,
    inputs: Inputs,
}

impl Drain<'_> {
    /// Empties the buffer. False if the sink has failed.
    fn empty(&mut self, buffer: &mut Vec<u8>) -> bool {
        self.write(buffer);
        buffer.clear();
        self.failure.is_none()
    }

    fn write(&mut self, bytes: &[u8]) {
        if bytes.is_empty() {
            return;
        }
        match &self.held {
            Some(held) if self.has_room(held) => return held.spool.append(bytes),
            Some(_) => self.release(),
            None => {}
        }
        if self.failure.is_none() {
            self.failure = self.sink.write(bytes).err();
        }
    }

    /// Whether to hold more is cheaper than to validate the rest of the value first, and so read that twice.
    fn has_room(&self, held: &Held) -> bool {
        let Some(bytes_read) = held.inputs.open_bytes() else {
            return false;
        };
        let in_memory = (HELD_CHUNKS_IN_MEMORY * self.chunk_bytes) as u64;
        let in_file = (bytes_read / 2).min(MAX_HELD_CHUNKS * self.chunk_bytes as u64);
        held.spool.len() < in_memory.max(in_file) && !held.spool.is_overfull()
    }

    /// Completes the open value, and writes what was held.
    fn release(&mut self) {
        if let Some(held) = &self.held {
            held.inputs.complete();
        }
        let Some(Held { spool, .. }) = self.held.take() else {
            return;
        };
        let length = spool.len();
        for start in (0..length).step_by(BUFFER_BYTES) {
            match spool.read(start..length.min(start + BUFFER_BYTES as u64)) {
                Ok(bytes) => self.write(&bytes),
                Err(error) => self.failure = Some(error),
            }
        }
    }
}

impl<'a> Output<'a> {
    pub fn new(sink: &'a mut dyn Sink, context: &'a Context) -> Self {
        let settings = &context.settings;
        Self {
            buffer: Vec::new(),
            printer: Printer::new(&settings.printing, &context.progress, false),
            unbuffered: settings.printing.unbuffered,
            previewer: sink.previewer(),
            drain: Drain {
                sink,
                failure: None,
                held: None,
                chunk_bytes: settings.chunk_bytes,
            },
        }
    }

    #[inline]
    pub fn print(&mut self, value: &Value) -> Result<()> {
        let mut drain = |buffer: &mut Vec<u8>| self.drain.empty(buffer);
        self.printer.print(&mut self.buffer, value, &mut drain)?;
        self.flush_if_due();
        Ok(())
    }

    /// Writes what a job has printed of a chunk that starts at `start`.
    pub fn print_ahead(&mut self, printed: Printed, start: &Place) {
        let mut written = 0;
        for PrintedError {
            offset,
            lines,
            message,
        } in printed.errors
        {
            self.write(&printed.text[written..offset]);
            written = offset;
            self.report(Report::Uncaught {
                place: Place {
                    name: start.name.clone(),
                    line: start.line + lines,
                },
                message,
                cause: None,
            });
        }
        self.write(&printed.text[written..]);
    }

    pub fn write(&mut self, bytes: &[u8]) {
        if bytes.len() < BUFFER_BYTES / 8 {
            self.buffer.extend_from_slice(bytes);
            return self.flush_if_due();
        }
        self.flush();
        self.drain.write(bytes);
    }

    #[inline]
    fn flush_if_due(&mut self) {
        if self.unbuffered || self.buffer.len() >= BUFFER_BYTES {
            self.flush();
        } else if let (Some(preview), None) = (self.previewer, &self.drain.held) {
            preview(&self.buffer);
        }
    }

    pub fn report(&mut self, report: Report) {
        self.release();
        if self.drain.empty(&mut self.buffer) {
            self.drain.sink.report(report);
        }
    }

    pub fn flush(&mut self) {
        self.drain.empty(&mut self.buffer);
    }

    /// Holds all results back from now until the open value is complete.
    pub fn hold(&mut self, inputs: Inputs) {
        self.flush();
        let spool = Spool::new(HELD_CHUNKS_IN_MEMORY * self.drain.chunk_bytes);
        self.drain.held = Some(Held { spool, inputs });
    }

    /// Completes the open value, and lets its results out.
    pub fn release(&mut self) {
        self.drain.release();
    }

    /// Forgets the results that are being held, if any are.
    pub fn discard_held(&mut self) {
        if self.drain.held.take().is_some() {
            self.buffer.clear();
        }
    }

    pub fn has_failed(&self) -> bool {
        self.drain.failure.is_some()
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush();
        self.drain.failure.map_or(Ok(()), Err)
    }
}
