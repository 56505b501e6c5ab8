//! Where results and messages go.

use std::io;

use forq_formats::{Writer, Writing};
use forq_value::json::{self, Style};
use forq_value::{Error, Result, Value};

use crate::explain::Explanation;
use crate::input::{Place, Unreadable};

/// Results are handed over once there are this many bytes of them.
const BUFFER_BYTES: usize = 128 << 10;

/// Takes all that a run says, in the order in which one thread would say it.
pub trait Sink: Send {
    /// Takes the text of some results. An error ends the run.
    fn write(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Takes anything that is not a result.
    fn report(&mut self, report: Report);

    /// For a process that may end at any moment: a function to call, after each result, with all those that wait in
    /// a buffer for the next [`write`](Self::write).
    fn previewer(&self) -> Option<fn(&[u8])> {
        None
    }
}

/// What a run says besides its results.
#[derive(Debug)]
pub enum Report {
    /// An error reached the top of the filter.
    Uncaught {
        /// How far the inputs had been read.
        place: Place,
        /// The error's value: its text if it is a string, otherwise its JSON.
        message: Vec<u8>,
        /// Whether it is a string.
        is_string: bool,
        /// Help, if it is wanted and this thread has given none for that place in the filter.
        explanation: Option<Box<Explanation>>,
    },
    /// The input is malformed.
    Invalid {
        /// What is wrong, and where.
        message: String,
        /// Whether the run goes on.
        is_skipped: bool,
        /// Help, if it is wanted.
        explanation: Option<Box<Explanation>>,
    },
    /// An input could not be read.
    Unreadable(Unreadable),
    /// The filter's own words, from `debug`, `stderr` or `halt_error`.
    Remark(Vec<u8>),
}

/// How results are written.
#[derive(Clone, Debug)]
pub struct Printing {
    /// The format, and how to write it unless it is JSON.
    pub writing: Writing,
    /// How JSON is written.
    pub style: Style,
    /// Whether a string is written as its bare text.
    pub raw_strings: bool,
    /// Whether a record separator comes before each JSON text.
    pub sequence: bool,
    /// What follows each result.
    pub terminator: Option<u8>,
    /// Whether each result is handed over as soon as it is made.
    pub unbuffered: bool,
    /// A byte that follows the results of each input, so that an editor knows which record they replace. It is left
    /// out where results do not belong to one input: with `-s` or `-n`, and for a filter that may read inputs itself.
    pub input_mark: Option<u8>,
}

/// A buffer in front of a [`Sink`]. After the sink's first failure it drops everything.
pub struct Output<'a> {
    buffer: Vec<u8>,
    printing: &'a Printing,
    writer: Option<Box<Writer<'a>>>,
    previewer: Option<fn(&[u8])>,
    drain: Drain<'a>,
}

struct Drain<'a> {
    sink: &'a mut dyn Sink,
    failure: Option<io::Error>,
}

impl Drain<'_> {
    fn empty(&mut self, buffer: &mut Vec<u8>) -> bool {
        if self.failure.is_none() && !buffer.is_empty() {
            self.failure = self.sink.write(buffer).err();
        }
        buffer.clear();
        self.failure.is_none()
    }
}

impl<'a> Output<'a> {
    pub fn new(sink: &'a mut dyn Sink, printing: &'a Printing) -> Self {
        let writer = Writer::new(&printing.writing).map(Box::new);
        Self {
            buffer: Vec::new(),
            printing,
            writer,
            previewer: sink.previewer(),
            drain: Drain {
                sink,
                failure: None,
            },
        }
    }

    #[inline]
    pub fn print(&mut self, value: &Value) -> Result<()> {
        let Printing {
            style,
            raw_strings,
            sequence,
            terminator,
            ..
        } = self.printing;
        match value.as_bytes().filter(|_| *raw_strings) {
            // jq quirk: with -a, a raw string is JSON after all.
            Some(_) if style.ascii => json::write(
                &mut self.buffer,
                value,
                &Style {
                    ascii: true,
                    ..Style::COMPACT
                },
            ),
            Some(text) if *terminator == Some(0) && text.contains(&0) => {
                return Err(Error::new(
                    "Cannot dump a string containing NUL with --raw-output0 option",
                ));
            }
            Some(text) => self.buffer.extend_from_slice(text),
            None => {
                if let Some(writer) = &mut self.writer {
                    return writer
                        .write(&mut self.buffer, value)
                        .map(|()| self.flush_if_due());
                }
                self.buffer.extend(sequence.then_some(0x1E));
                json::write_draining(&mut self.buffer, value, style, &mut |buffer| {
                    self.drain.empty(buffer)
                });
            }
        }
        self.buffer.extend(*terminator);
        self.flush_if_due();
        Ok(())
    }

    #[inline]
    fn flush_if_due(&mut self) {
        if self.printing.unbuffered || self.buffer.len() >= BUFFER_BYTES {
            self.flush();
        } else if let Some(preview) = self.previewer {
            preview(&self.buffer);
        }
    }

    pub fn mark_input(&mut self, mark: u8) {
        self.buffer.push(mark);
        self.flush_if_due();
    }

    pub fn print_line(&mut self, line: &str) {
        self.buffer.extend(line.bytes().chain([b'\n']));
        self.flush();
    }

    pub fn report(&mut self, report: Report) {
        if self.drain.empty(&mut self.buffer) {
            self.drain.sink.report(report);
        }
    }

    pub fn flush(&mut self) {
        self.drain.empty(&mut self.buffer);
    }

    pub fn has_failed(&self) -> bool {
        self.drain.failure.is_some()
    }

    /// Lets `writer` write to the sink directly.
    pub fn lend(&mut self, writer: impl FnOnce(&mut dyn Sink) -> io::Result<()>) {
        if self.drain.empty(&mut self.buffer) {
            self.drain.failure = writer(self.drain.sink).err();
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.flush();
        self.drain.failure.map_or(Ok(()), Err)
    }
}

/// A sink that keeps everything for later.
#[derive(Default)]
pub struct Held {
    items: Vec<Item>,
    pub size: usize,
}

enum Item {
    Bytes(Vec<u8>),
    Report(Report),
}

impl Held {
    pub fn release(&mut self, sink: &mut dyn Sink) -> io::Result<()> {
        for item in std::mem::take(self).items {
            match item {
                Item::Bytes(bytes) => sink.write(&bytes)?,
                Item::Report(report) => sink.report(report),
            }
        }
        Ok(())
    }
}

impl Sink for Held {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !bytes.is_empty() {
            self.size += size_of::<Item>() + bytes.len();
            self.items.push(Item::Bytes(bytes.to_vec()));
        }
        Ok(())
    }

    fn report(&mut self, report: Report) {
        let message = if let Report::Uncaught { message, .. } = &report {
            message.len()
        } else {
            0
        };
        self.size += size_of::<Item>() + message;
        self.items.push(Item::Report(report));
    }
}
