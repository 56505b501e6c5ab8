//! Holds output back until the value that it came from is known to be well formed.
//!
//! For a file, the first of it is held in memory, and more in a temporary file. When that does not pay or is refused,
//! the rest of the value is checked at once, and so read twice. A pipe's bytes have to be kept anyway, so its output
//! stays in memory too. If that outgrows them, the value is left to the ordinary reader, which needs no gate.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use super::elements::Elements;
use super::output::{Report, Sink};

/// The most output that is held in memory, and in a file, in chunks. Temporary files may be in memory too.
const MOST_HELD_CHUNKS: usize = 48;
const MOST_SPILLED_CHUNKS: u64 = 1024;

pub struct Gate<'a> {
    pub sink: &'a mut dyn Sink,
    elements: &'a Elements<'a>,
    /// The output so far is the first `spilled` bytes of the file, and then `held`.
    spill: Option<File>,
    spilled: u64,
    held: Vec<Vec<u8>>,
    held_bytes: usize,
    most_held: usize,
    /// Once the value has been checked: its length, unless it is in doubt.
    pub verdict: Option<Option<u64>>,
    pub error: Option<Report>,
}

impl<'a> Gate<'a> {
    pub fn new(sink: &'a mut dyn Sink, elements: &'a Elements<'a>) -> Self {
        let (held, most_held) = (Vec::new(), MOST_HELD_CHUNKS * elements.layout.chunk_bytes);
        Self {
            sink,
            elements,
            spill: None,
            spilled: 0,
            held,
            held_bytes: 0,
            most_held,
            verdict: None,
            error: None,
        }
    }

    /// Lets out all that was held, if `check` or an earlier one has found the value well formed.
    pub fn open(&mut self, check: impl FnOnce() -> Option<u64>) -> io::Result<()> {
        if self.verdict.get_or_insert_with(check).is_none() {
            return Err(io::Error::other("the value is in doubt"));
        }
        let held = std::mem::take(&mut self.held);
        if let Some(mut file) = self.spill.take() {
            file.rewind()?;
            let mut chunk = vec![0; self.elements.layout.chunk_bytes];
            for offset in (0..self.spilled).step_by(chunk.len()) {
                chunk.truncate((self.spilled - offset) as usize);
                file.read_exact(&mut chunk)?;
                self.sink.write(&chunk)?;
            }
        }
        held.into_iter()
            .try_for_each(|bytes| self.sink.write(&bytes))
    }

    /// Whether there is room to hold more.
    fn make_room(&mut self) -> bool {
        if self.elements.layout.input.is_rereadable() {
            return self.spill().is_some();
        }
        self.most_held = 2 * self.elements.checked() as usize;
        self.held_bytes < self.most_held
    }

    /// Moves the output in memory to the file, if that is cheaper than reading the input twice.
    fn spill(&mut self) -> Option<()> {
        let total = self.spilled + self.held_bytes as u64;
        let most = MOST_SPILLED_CHUNKS * self.elements.layout.chunk_bytes as u64;
        if total > most.min(self.elements.checked() / 2).min(largest_file()) {
            return None;
        }
        self.spill = self.spill.take().or_else(|| tempfile::tempfile().ok());
        let file = self.spill.as_mut()?;
        self.held
            .iter()
            .try_for_each(|bytes| file.write_all(bytes))
            .ok()?;
        (self.spilled, self.held_bytes) = (total, 0);
        self.held.clear();
        Some(())
    }
}

/// To write past `ulimit -f` would raise a signal.
fn largest_file() -> u64 {
    #[cfg(unix)]
    if let Some(bytes) = rustix::process::getrlimit(rustix::process::Resource::Fsize).current {
        return bytes;
    }
    u64::MAX
}

impl Sink for Gate<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.verdict.is_none() && (self.held_bytes < self.most_held || self.make_room()) {
            self.held
                .extend((!bytes.is_empty()).then(|| bytes.to_vec()));
            self.held_bytes += bytes.len();
            return Ok(());
        }
        let elements = self.elements;
        self.open(|| {
            elements
                .layout
                .input
                .is_rereadable()
                .then(|| elements.check_ahead())?
        })?;
        self.sink.write(bytes)
    }

    fn report(&mut self, report: Report) {
        self.error = Some(report);
    }
}
