//! The buffer in front of the sink. It also holds back the results of a value that is still open, since jq prints
//! nothing from a malformed one.

use std::io;
use std::sync::Arc;

use forq_value::{Result, Value};

use crate::context::Context;
use crate::large::spool::Spool;
use crate::large::store::Storage;
use crate::printer::Printer;
use crate::report::Sink;

/// Results are handed over once there are this many bytes of them.
const BUFFER_BYTES: usize = 128 << 10;
/// So many chunks' worth of held results stay in memory, and so many may go to a temporary file.
const HELD_CHUNKS_IN_MEMORY: usize = 48;
const MAX_HELD_CHUNKS: u64 = 1024;

/// After the sink's first failure this drops everything.
pub struct Output {
    buffer: Vec<u8>,
    printer: Printer,
    unbuffered: bool,
    /// See [`Sink::previewer`].
    pub previewer: Option<fn(&[u8])>,
    storage: Arc<Storage>,
    chunk_bytes: usize,
    drain: Drain,
}

#[derive(Default)]
struct Drain {
    failure: Option<io::Error>,
    held: Option<Spool>,
}

impl Drain {
    fn write(&mut self, bytes: &[u8], sink: &mut dyn Sink) {
        match &self.held {
            Some(held) => held.append(bytes),
            None if bytes.is_empty() || self.failure.is_some() => {}
            None => self.failure = sink.write(bytes).err(),
        }
    }
}

impl Output {
    pub fn new(context: &Context) -> Self {
        let settings = &context.settings;
        Self {
            buffer: Vec::new(),
            printer: Printer::new(context, false),
            unbuffered: settings.printing.unbuffered,
            previewer: None,
            storage: context.storage.clone(),
            chunk_bytes: settings.chunk_bytes,
            drain: Drain::default(),
        }
    }

    /// Prints a result, as far as it can be trusted.
    #[inline]
    pub fn print(&mut self, value: &Value, sink: &mut dyn Sink) -> Result<()> {
        let mut trusted = self.buffer.len();
        let mut drain = |buffer: &mut Vec<u8>| {
            if self.storage.fault().is_some() {
                return false;
            }
            self.drain.write(buffer, sink);
            buffer.clear();
            trusted = 0;
            self.drain.failure.is_none()
        };
        self.printer.print(&mut self.buffer, value, &mut drain)?;
        if self.storage.fault().is_some() {
            self.buffer.truncate(trusted);
        }
        self.flush_if_due(sink);
        Ok(())
    }

    /// Writes text that is made already.
    pub fn write(&mut self, bytes: &[u8], sink: &mut dyn Sink) {
        if self.storage.fault().is_some() || bytes.is_empty() {
            return;
        }
        self.printer.finish(&mut self.buffer);
        if bytes.len() < BUFFER_BYTES / 8 {
            self.buffer.extend_from_slice(bytes);
            return self.flush_if_due(sink);
        }
        self.flush(sink);
        self.drain.write(bytes, sink);
    }

    #[inline]
    fn flush_if_due(&mut self, sink: &mut dyn Sink) {
        if self.unbuffered || self.buffer.len() >= BUFFER_BYTES {
            self.flush(sink);
        } else if let (Some(preview), None) = (self.previewer, &self.drain.held) {
            preview(&self.buffer);
        }
    }

    pub fn flush(&mut self, sink: &mut dyn Sink) {
        self.drain.write(&self.buffer, sink);
        self.buffer.clear();
    }

    /// Also writes what the printer has kept back.
    pub fn flush_all(&mut self, sink: &mut dyn Sink) {
        self.printer.finish(&mut self.buffer);
        self.flush(sink);
    }

    /// Holds all results back from now on.
    pub fn hold(&mut self, context: &Context, sink: &mut dyn Sink) {
        self.flush(sink);
        let spool = context.settings.spool();
        self.drain.held = Some(spool.with_memory(HELD_CHUNKS_IN_MEMORY * self.chunk_bytes));
    }

    #[inline]
    pub fn is_holding(&self) -> bool {
        self.drain.held.is_some()
    }

    /// Whether to hold more is cheaper than to validate the rest of a value first, and so read that twice.
    pub fn has_room(&self, bytes_read: u64) -> bool {
        let Some(held) = &self.drain.held else {
            return true;
        };
        let in_memory = (HELD_CHUNKS_IN_MEMORY * self.chunk_bytes) as u64;
        let in_file = (bytes_read / 2).min(MAX_HELD_CHUNKS * self.chunk_bytes as u64);
        held.len() < in_memory.max(in_file) && !held.is_overfull()
    }

    /// Lets out what has been held.
    pub fn release(&mut self, sink: &mut dyn Sink) {
        let Some(held) = self.drain.held.take() else {
            return;
        };
        let length = held.len();
        for start in (0..length).step_by(BUFFER_BYTES) {
            match held.read(start..length.min(start + BUFFER_BYTES as u64)) {
                Ok(bytes) => self.drain.write(&bytes, sink),
                Err(error) => self.drain.failure = Some(error),
            }
        }
        self.flush_if_due(sink);
    }

    /// Forgets the results that are being held, if any are.
    pub fn discard_held(&mut self) {
        if self.drain.held.take().is_some() {
            self.buffer.clear();
        }
    }

    #[inline]
    pub fn has_failed(&self) -> bool {
        self.drain.failure.is_some()
    }

    pub fn finish(&mut self, sink: &mut dyn Sink) -> io::Result<()> {
        self.flush_all(sink);
        self.drain.failure.take().map_or(Ok(()), Err)
    }
}
