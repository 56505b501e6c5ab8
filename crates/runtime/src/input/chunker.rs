//! Cuts a list of inputs into chunks that probably hold whole values.

use std::collections::VecDeque;
use std::fs::{File, Metadata};
use std::io::{self, Read, Seek};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Weak};
use std::time::Duration;

use forq_formats::Reading;
use memchr::memrchr;

use super::boundary::Boundary;
use super::chunk::{Chunk, Origin};
use super::pieces::{self, Extent};
use super::small_files::SmallFiles;
use super::stream::Stream;
use crate::executor::Next;
use crate::report::Unreadable;
use crate::settings::{CHUNKS_PER_LARGE_VALUE, Settings, Threads};
use crate::system::max_open_files;

/// A pipe gets this long to finish a value, before a chunk is cut where there is no boundary.
const GRACE_TIME: Duration = Duration::from_millis(10);
/// So many files may stay open to be read again, and one in so many of those that the system allows. The values of
/// others are spooled.
const MAX_OPEN_FILES: usize = 128;
const OPEN_FILES_SHARE: usize = 4;

/// A place to read bytes from.
pub enum Input {
    /// The process's standard input.
    Stdin,
    /// A file, opened when its turn comes.
    File(PathBuf),
    /// A file or pipe that is open already, and its name. It is read from its position on.
    Open(PathBuf, File),
    /// Any reader, and the name that messages and `input_filename` give it.
    Reader(String, Box<dyn Read + Send>),
}

impl Input {
    /// What messages and `input_filename` call it.
    pub fn name(&self) -> String {
        match self {
            Self::Stdin => "<stdin>".to_owned(),
            Self::File(path) | Self::Open(path, _) => path.to_string_lossy().into_owned(),
            Self::Reader(name, _) => name.clone(),
        }
    }
}

pub struct Chunker {
    waiting: VecDeque<Input>,
    /// That of the first of those, if it is a file and has been asked about.
    next_metadata: Option<Metadata>,
    current: Option<OpenInput>,
    settings: Arc<Settings>,
    chunk_bytes: usize,
    /// A chunk grows to this size in search of a boundary, and is then cut anyway.
    max_chunk_bytes: usize,
    counts_lines: bool,
    keeps_lines_whole: bool,
    open_files: Vec<Weak<File>>,
    bytes_handed_out: u64,
    has_opened_stdin: bool,
}

struct OpenInput {
    name: Arc<str>,
    is_stdin: bool,
    /// `None` once it has ended.
    stream: Option<Stream>,
    /// How to read it, until its first bytes have been seen.
    unseen: Option<Reading>,
    threads: Threads,
    /// `None` until its first chunk.
    origin: Option<Arc<Origin>>,
    /// The regular file, and its length, unless that has to be converted.
    file: Option<(Arc<File>, u64)>,
    is_converted: bool,
    fault: Option<Unreadable>,
    /// The next chunk's buffer so far, with the `start` of its text and its `offset` in the input.
    buffer: Vec<u8>,
    start: usize,
    offset: u64,
    lines: u64,
    /// Where the last line in the buffer starts. Finding that takes a pass over a long one, so it is remembered.
    last_line: usize,
}

impl Chunker {
    pub fn new(inputs: Vec<Input>, settings: Arc<Settings>, counts_lines: bool) -> Self {
        let usual_limit = CHUNKS_PER_LARGE_VALUE * settings.chunk_bytes;
        Self {
            waiting: inputs.into(),
            current: None,
            next_metadata: None,
            chunk_bytes: settings.chunk_bytes,
            max_chunk_bytes: settings.large_bytes.unwrap_or(usual_limit).min(usual_limit),
            counts_lines,
            keeps_lines_whole: settings.skips_invalid,
            open_files: Vec::new(),
            bytes_handed_out: 0,
            has_opened_stdin: false,
            settings,
        }
    }

    /// Whether more than a chunk has been read, and more is to come.
    pub fn is_long(&self) -> bool {
        let has_more = self.current.is_some() || !self.waiting.is_empty();
        has_more && self.bytes_handed_out > self.chunk_bytes as u64
    }

    /// Whether the current input is a pipe or the like.
    pub fn is_at_pipe(&self) -> bool {
        let stream = self
            .current
            .as_ref()
            .and_then(|input| input.stream.as_ref());
        stream.is_some_and(Stream::is_live)
    }

    /// The small files that come next, unread, if they are among several inputs.
    pub fn take_small_files(&mut self) -> Option<SmallFiles> {
        // To unpack whole files ahead takes memory.
        if self.current.is_some() || self.waiting.len() < 2 || !self.settings.runs_ahead {
            return None;
        }
        let mut files = SmallFiles::new(self.settings.clone());
        while let Some(Input::File(path)) = self.waiting.front() {
            self.next_metadata = self.next_metadata.take().or_else(|| path.metadata().ok());
            let metadata = self
                .next_metadata
                .take_if(|metadata| files.add(path, metadata));
            if metadata.is_none() {
                break;
            }
            self.waiting.pop_front();
        }
        self.bytes_handed_out += files.weight() as u64;
        (files.weight() > 0).then_some(files)
    }

    /// The next chunk. Without a timeout, this waits for as long as it takes.
    pub fn next(&mut self, boundary: &Boundary, timeout: Option<Duration>) -> Next<Chunk> {
        let boundary = if self.keeps_lines_whole {
            &Boundary::OnlyAfterLine
        } else {
            boundary
        };
        loop {
            let mut input = match self.current.take() {
                Some(input) => input,
                None => match self.open_next(timeout) {
                    Next::Ready(input) => input,
                    Next::TimedOut => return Next::TimedOut,
                    Next::End => return Next::End,
                },
            };
            // The first chunk does not grow, since it is often the start of one large value.
            let max_bytes = match input.origin {
                _ if self.keeps_lines_whole => usize::MAX,
                None => self.chunk_bytes,
                Some(_) => self.max_chunk_bytes,
            };
            let Some(length) = input.fill(boundary, self.chunk_bytes, max_bytes, timeout) else {
                self.current = Some(input);
                return Next::TimedOut;
            };
            let chunk = self.cut(&mut input, length);
            if input.stream.is_some() || input.fault.is_some() || !input.unread().is_empty() {
                self.current = Some(input);
            }
            if length > 0 || !chunk.is_continuation() {
                return Next::Ready(chunk);
            }
        }
    }

    fn open_next(&mut self, timeout: Option<Duration>) -> Next<OpenInput> {
        if let (Some(Input::File(path)), Some(_)) = (self.waiting.front(), timeout) {
            self.next_metadata = self.next_metadata.take().or_else(|| path.metadata().ok());
            // Opening a named pipe waits for its writer.
            if self
                .next_metadata
                .as_ref()
                .is_some_and(|metadata| !metadata.is_file())
            {
                return Next::TimedOut;
            }
        }
        let metadata = self.next_metadata.take();
        let Some(input) = self.waiting.pop_front() else {
            return Next::End;
        };
        let mut reading = self.settings.reading;
        let is_stdin = matches!(input, Input::Stdin);
        let monitor = self.settings.monitor.clone();
        let (name, stream) = match input {
            Input::Stdin => ("<stdin>".into(), self.open_stdin()),
            Input::File(path) => {
                reading = reading.for_file(&path);
                let stream = File::open(&path).map(|file| match &metadata {
                    Some(metadata) => Stream::of_known_file(file, metadata, 0, monitor),
                    None => Stream::of_file(file, 0, monitor),
                });
                (path.to_string_lossy().into(), stream)
            }
            Input::Open(name, mut file) => {
                reading = reading.for_file(&name);
                let position = file.stream_position().unwrap_or(0);
                let stream = Stream::of_file(file, position, monitor);
                (name.to_string_lossy().into(), Ok(stream))
            }
            Input::Reader(name, reader) => (name.into(), Ok(Stream::of_reader(reader))),
        };
        let mut input = OpenInput {
            name,
            is_stdin,
            stream: None,
            unseen: Some(reading),
            threads: self.settings.threads,
            origin: None,
            file: None,
            is_converted: false,
            fault: None,
            buffer: Vec::new(),
            start: 0,
            offset: 0,
            lines: 0,
            last_line: 0,
        };
        match stream {
            Ok(stream) => {
                if let Stream::Regular(regular) = &stream {
                    input.file = Some((regular.file.clone(), regular.length));
                    input.offset = regular.position;
                }
                input.stream = Some(stream);
            }
            // Standard input is never opened, so what fails is reading it.
            Err(cause) => input.fail(is_stdin, cause),
        }
        Next::Ready(input)
    }

    fn open_stdin(&mut self) -> io::Result<Stream> {
        let mut stream = Stream::stdin(self.settings.monitor.clone())?;
        // If `-` is named again, the file has been read to its end, though its own position may not have moved yet.
        if self.has_opened_stdin
            && let Stream::Regular(regular) = &mut stream
        {
            regular.position = regular.position.max(regular.length);
        }
        self.has_opened_stdin = true;
        Ok(stream)
    }

    /// Makes a chunk of the next `length` bytes.
    fn cut(&mut self, input: &mut OpenInput, length: usize) -> Chunk {
        let is_first = input.origin.is_none();
        let origin = match &input.origin {
            Some(origin) => origin.clone(),
            None => Arc::new(self.origin_of(input)),
        };
        input.origin = Some(origin.clone());

        let start = input.start;
        let end = start + length;
        let last_piece = input.piece_around(end);
        let mut buffer = std::mem::take(&mut input.buffer);
        let offset = input.offset;
        if end < buffer.len() || input.stream.is_some() {
            input.buffer = buffer[last_piece.start..].to_vec();
            input.start = end - last_piece.start;
            input.last_line = input.last_line.saturating_sub(last_piece.start);
            input.offset += last_piece.start as u64;
            buffer.truncate(if input.start == 0 {
                end
            } else {
                last_piece.end
            });
        } else {
            input.start = 0;
            input.last_line = 0;
            input.offset += end as u64;
        }
        let first_line = input.lines;
        if self.counts_lines {
            input.lines += Extent::of(&buffer[start..end]).lines;
        }
        self.bytes_handed_out += length as u64;
        let fault = if length == 0 {
            input.fault.take()
        } else {
            None
        };
        Chunk {
            buffer: Arc::new(buffer),
            start,
            end,
            offset,
            origin,
            is_first,
            first_line,
            fault: fault.map(Arc::new),
            skipped_lines: None,
        }
    }

    fn origin_of(&mut self, input: &mut OpenInput) -> Origin {
        let mut origin = Origin {
            name: input.name.clone(),
            is_stdin: input.is_stdin,
            is_converted: input.is_converted,
            ..Origin::default()
        };
        let Some((file, length)) = input.file.take() else {
            return origin;
        };
        origin.length = Some(length);
        if input.is_stdin {
            origin.file = Some(file);
        } else if length > self.chunk_bytes as u64 {
            self.open_files.retain(|file| file.strong_count() > 0);
            if self.open_files.len() < MAX_OPEN_FILES.min(max_open_files() / OPEN_FILES_SHARE) {
                self.open_files.push(Arc::downgrade(&file));
                origin.file = Some(file);
            }
        }
        origin
    }
}

impl OpenInput {
    /// What has been read and is in no chunk yet.
    fn unread(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    /// The piece that holds an offset in the buffer.
    fn piece_around(&self, offset: usize) -> Range<usize> {
        let line_start = if self.last_line <= offset {
            self.last_line
        } else {
            pieces::start_of_line(&self.buffer, offset)
        };
        let start = pieces::start_of_piece_in_line(&self.buffer, line_start, offset);
        pieces::piece_from(&self.buffer, start)
    }

    /// How much of that may go into a chunk: jq acts on nothing until it has a whole piece.
    fn usable_bytes(&self) -> usize {
        if self.stream.is_none() {
            return self.unread().len();
        }
        self.piece_around(self.buffer.len())
            .start
            .saturating_sub(self.start)
    }

    fn is_ready(&mut self, timeout: Duration) -> bool {
        let stream = self.stream.as_mut();
        stream.is_none_or(|stream| stream.is_ready(timeout))
    }

    /// Reads until it can say how long the next chunk is. `None` if the time runs out first.
    fn fill(
        &mut self,
        boundary: &Boundary,
        chunk_bytes: usize,
        max_bytes: usize,
        timeout: Option<Duration>,
    ) -> Option<usize> {
        let mut wanted = chunk_bytes;
        let mut usable = self.usable_bytes();
        // How much has been searched for a boundary in vain.
        let mut searched = 0;
        loop {
            if self.stream.is_some() && (usable == 0 || self.unread().len() < wanted) {
                let has_news = usable > searched;
                let wait = match (has_news, usable) {
                    (true, _) => Some(Duration::ZERO),
                    (false, 0) => timeout,
                    (false, _) if matches!(boundary, Boundary::OnlyAfterLine) => timeout,
                    (false, _) => Some(timeout.unwrap_or(GRACE_TIME).min(GRACE_TIME)),
                };
                if wait.is_none_or(|wait| self.is_ready(wait)) {
                    self.read(wanted.saturating_sub(self.unread().len()));
                    usable = self.usable_bytes();
                } else if !has_news && matches!(boundary, Boundary::OnlyAfterLine) {
                    return None;
                } else if !has_news {
                    // Whatever jq would answer now is not held back for the sake of a better cut.
                    let has_waited = timeout != Some(Duration::ZERO);
                    return Some(usable).filter(|_| usable > 0 && has_waited);
                }
            }
            let mut length = usable.min(wanted);
            if boundary.is_between_pieces() && length < usable {
                length = self.piece_around(self.start + length).end - self.start;
            }
            if self.stream.is_none() && length == self.unread().len() {
                return Some(length);
            }
            if length == 0 {
                continue;
            }
            if length > searched
                && let Some(end) = boundary.find(&self.unread()[..length])
            {
                return Some(end);
            }
            searched = length;
            if self.unread().len() >= wanted {
                if wanted >= max_bytes {
                    return Some(boundary.last_resort(&self.unread()[..length]));
                }
                wanted *= 2;
            }
        }
    }

    /// Reads once, about `wanted` bytes at most.
    fn read(&mut self, wanted: usize) {
        let Some(stream) = &mut self.stream else {
            return;
        };
        let wanted = wanted.max(pieces::PIECE_BYTES);
        let old_length = self.buffer.len();
        let result = match self.unseen.take() {
            Some(reading) => stream.append_first(&mut self.buffer, wanted, reading, self.threads),
            None => stream.append_to(&mut self.buffer, wanted),
        };
        if let Some(newline) = memrchr(b'\n', &self.buffer[old_length..]) {
            self.last_line = old_length + newline + 1;
        }
        if matches!(stream, Stream::Converted(_)) {
            self.is_converted = true;
            self.file = None;
        }
        match result {
            Ok(length) if length == 0 || stream.has_ended() => self.stream = None,
            Ok(_) => {}
            Err(cause) => self.fail(true, cause),
        }
    }

    fn fail(&mut self, opened: bool, cause: io::Error) {
        self.stream = None;
        self.fault = Some(Unreadable {
            name: self.name.clone(),
            opened,
            cause,
        });
    }
}
