//! One open input.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, Read, Seek};
use std::sync::Arc;
use std::time::Duration;

use forq_formats::Reading;

use super::conversion::{self, Conversion};
use crate::settings::{Monitor, Threads};
use crate::system::{self, Live, append_at};

pub enum Stream {
    Regular(Regular),
    /// A pipe, a terminal or the like.
    Live(Live),
    Other(Other),
    /// The JSON text of an input that is something else.
    Converted(Conversion),
}

/// A file that never keeps a reader waiting, and can be read twice. Reading leaves the file's own position alone.
pub struct Regular {
    pub file: Arc<File>,
    pub position: u64,
    /// Its length when it was opened. It may have grown since.
    pub length: u64,
    has_ended: bool,
    monitor: Option<Arc<dyn Monitor>>,
}

impl Regular {
    fn append_to(&mut self, bytes: &mut Vec<u8>, wanted: usize) -> io::Result<usize> {
        // A small file gets a small buffer, with room to find that it has ended.
        let wanted = match self.length.checked_sub(self.position) {
            Some(left) => wanted.min(usize::try_from(left + 1).unwrap_or(usize::MAX)),
            None => wanted,
        };
        bytes.try_reserve_exact(wanted)?;
        let room = bytes.capacity() - bytes.len();
        let length = append_at(&self.file, bytes, self.position)?;
        self.position += length as u64;
        self.has_ended = length < room && self.position == self.length;
        if let Some(monitor) = &self.monitor {
            monitor.file_read(length);
        }
        Ok(length)
    }
}

/// Any reader. It cannot be asked whether it has more, so a short read is taken to say that it has not.
pub struct Other {
    reader: Box<dyn Read + Send>,
    /// The most to ask for. A buffer must be zeroed before it is lent, so this grows only as reads fill it.
    limit: usize,
    was_short: bool,
}

impl Other {
    const FIRST_LIMIT: usize = 4 << 10;

    fn append_to(&mut self, bytes: &mut Vec<u8>, wanted: usize) -> io::Result<usize> {
        let start = bytes.len();
        let room = wanted.min(self.limit);
        bytes.resize(start + room, 0);
        let result = self.reader.read(&mut bytes[start..]);
        let length = *result.as_ref().unwrap_or(&0);
        bytes.truncate(start + length);
        self.was_short = length < room;
        if length == self.limit {
            self.limit *= 4;
        }
        result
    }
}

impl Stream {
    pub fn of_reader(reader: Box<dyn Read + Send>) -> Self {
        Self::Other(Other {
            reader,
            limit: Other::FIRST_LIMIT,
            was_short: false,
        })
    }

    /// A stream of a file that stands at `position`.
    pub fn of_file(file: File, position: u64, monitor: Option<Arc<dyn Monitor>>) -> Self {
        match file.metadata() {
            Ok(metadata) => Self::of_known_file(file, &metadata, position, monitor),
            Err(_) => Self::Live(Live::new(file)),
        }
    }

    /// [`Self::of_file`], where the file has been asked about already.
    pub fn of_known_file(
        file: File,
        metadata: &Metadata,
        position: u64,
        monitor: Option<Arc<dyn Monitor>>,
    ) -> Self {
        if !system::is_regular(&file, metadata) {
            return Self::Live(Live::new(file));
        }
        Self::Regular(Regular {
            file: Arc::new(file),
            position,
            length: metadata.len(),
            has_ended: false,
            monitor,
        })
    }

    pub fn stdin(monitor: Option<Arc<dyn Monitor>>) -> io::Result<Self> {
        let mut file = system::stdin_file()?;
        let position = file.stream_position().unwrap_or(0);
        Ok(Self::of_file(file, position, monitor))
    }

    pub fn is_live(&self) -> bool {
        matches!(self, Self::Live(_))
    }

    /// Whether the last read is known to have reached the end.
    pub fn has_ended(&self) -> bool {
        matches!(self, Self::Regular(regular) if regular.has_ended)
    }

    /// Whether a read would return within `timeout`.
    pub fn is_ready(&mut self, timeout: Duration) -> bool {
        match self {
            Self::Live(live) => live.wait(Some(timeout)),
            Self::Converted(conversion) => conversion.is_ready(timeout),
            Self::Other(other) => !(other.was_short && timeout.is_zero()),
            Self::Regular(_) => true,
        }
    }

    /// The first [`Self::append_to`]. If the bytes prove to need converting, this becomes a converted stream.
    pub fn append_first(
        &mut self,
        bytes: &mut Vec<u8>,
        wanted: usize,
        reading: Reading,
        threads: Threads,
    ) -> io::Result<usize> {
        let mut has_ended = false;
        while !has_ended && reading.must_convert(bytes).is_none() {
            has_ended = self.append_to(bytes, wanted)? == 0;
        }
        if reading.must_convert(bytes) == Some(true) {
            let may_wait = !matches!(self, Self::Regular(_));
            let input = Resumed {
                read: io::Cursor::new(std::mem::take(bytes)),
                rest: std::mem::replace(self, Self::of_reader(Box::new(io::empty()))),
                wanted,
            };
            *self = if cfg!(target_family = "wasm") {
                Self::of_reader(conversion::without_thread(input, &reading))
            } else {
                Self::Converted(Conversion::start(input, reading, threads, may_wait)?)
            };
        } else if has_ended || !bytes.is_empty() {
            return Ok(bytes.len());
        }
        self.append_to(bytes, wanted)
    }

    /// Appends what is there, about `wanted` bytes at most. Returns how many, and 0 at the end.
    pub fn append_to(&mut self, bytes: &mut Vec<u8>, wanted: usize) -> io::Result<usize> {
        loop {
            let result = match self {
                Self::Regular(regular) => regular.append_to(bytes, wanted),
                Self::Live(live) => live.append_to(bytes, wanted),
                Self::Converted(conversion) => conversion.append_to(bytes),
                Self::Other(other) => other.append_to(bytes, wanted),
            };
            match result {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                result => return result,
            }
        }
    }
}

/// A stream as a reader, after the bytes that have been read from it.
struct Resumed {
    read: io::Cursor<Vec<u8>>,
    rest: Stream,
    wanted: usize,
}

impl Read for Resumed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.read.position() == self.read.get_ref().len() as u64 {
            self.read.set_position(0);
            self.read.get_mut().clear();
            self.rest.append_to(self.read.get_mut(), self.wanted)?;
        }
        self.read.read(buffer)
    }
}
