//! Turns a list of inputs into blocks of bytes that probably hold whole values.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use forq_formats::{Malformed, Reading};
use memchr::{memrchr, memrchr_iter, memrchr2_iter};

use super::Meter;
use super::pieces::start_of_piece;
use super::stream::Stream;
use crate::threads::lock;

/// A block grows to this many chunks in search of the end of a value, and is then cut anyway. The first does not
/// grow, since it is often the start of one large value.
const MOST_CHUNKS: usize = 8;
/// A block that must grow gets this many times its size. Unused room costs no memory, and moving it costs time.
const GROWTH: usize = 32;

/// A place to read bytes from.
pub enum Input {
    /// The process's standard input.
    Stdin,
    /// A file, opened when its turn comes.
    File(PathBuf),
    /// Any reader, and the name that messages and `input_filename` give it.
    Reader(String, Box<dyn Read + Send>),
}

/// An input that could not be opened, or read to its end.
#[derive(Debug)]
pub struct Unreadable {
    /// The input's name.
    pub name: Arc<str>,
    /// Whether it was opened, and failed later.
    pub opened: bool,
    /// What the system said.
    pub cause: io::Error,
}

impl Unreadable {
    /// The error to raise, if the input's contents are at fault rather than the system.
    pub(super) fn as_malformed(&self) -> Option<forq_value::Error> {
        Malformed::is_in(&self.cause)
            .then(|| forq_value::Error::new(format!("{}: {}", self.name, self.cause)))
    }
}

/// Consecutive bytes of one input. They start and end where jq's reads do: see [`super::pieces`].
#[derive(Default)]
pub struct Block {
    pub bytes: Vec<u8>,
    /// The bytes before this offset have been dealt with already.
    pub start: usize,
    /// This many bytes at the end are left to the next block, which repeats them: see [`Source::split`].
    pub tail: usize,
    /// The input's name, in its first block.
    pub opens: Option<Arc<str>>,
    pub fault: Option<Unreadable>,
}

impl Block {
    pub fn end(&self) -> usize {
        self.bytes.len() - self.tail
    }

    /// The bytes that are this block's to decode.
    pub fn text(&self) -> &[u8] {
        &self.bytes[self.start..self.end()]
    }
}

pub enum Next<T> {
    Ready(T),
    /// Nothing arrived in the time allowed.
    Stalled,
    End,
}

/// Where a block should end.
#[derive(Clone, Copy, PartialEq)]
pub enum Cut {
    AfterValue,
    AfterLine,
    Anywhere,
}

pub struct Source {
    waiting: VecDeque<Input>,
    reading: Reading,
    stream: Option<Stream>,
    /// How to read the current input, until its first bytes have been seen.
    unseen: Option<Reading>,
    name: Arc<str>,
    /// No block has told of the current input yet.
    is_fresh: bool,
    fault: Option<Unreadable>,
    /// Read, but past the end of the last block.
    carry: Vec<u8>,
    /// Handed out and given back; these come first.
    returned: VecDeque<Block>,
    pub meter: Option<Arc<Meter>>,
    pub chunk_bytes: usize,
    /// How many bytes have been handed out and not given back.
    pub handed_out: u64,
}

impl Source {
    pub fn new(inputs: Vec<Input>, reading: Reading, chunk_bytes: usize) -> Self {
        Self {
            waiting: inputs.into(),
            reading,
            stream: None,
            unseen: None,
            name: "".into(),
            is_fresh: false,
            fault: None,
            carry: Vec::new(),
            returned: VecDeque::new(),
            meter: None,
            chunk_bytes,
            handed_out: 0,
        }
    }

    /// Locks a source that threads share, or gives `None` if its pipe stays empty for this long. The wait is made
    /// without the lock: a thread that wakes may have to queue for a core behind the pipe's writer.
    pub fn lock_when_fed(shared: &Mutex<Self>, patience: Duration) -> Option<MutexGuard<'_, Self>> {
        loop {
            let source = lock(shared);
            let Some(mut pipe) = source.pipe() else {
                return Some(source);
            };
            if pipe.is_ready(Duration::ZERO) {
                return Some(source);
            }
            drop(source);
            pipe.is_ready(patience).then_some(())?;
        }
    }

    /// Locks a shared source only if that takes no waiting, and its next block will come from a pipe that has bytes.
    pub fn lock_if_pipe_is_ready(shared: &Mutex<Self>) -> Option<MutexGuard<'_, Self>> {
        shared.try_lock().ok().filter(|source| {
            source
                .pipe()
                .is_some_and(|mut pipe| pipe.is_ready(Duration::ZERO))
        })
    }

    fn pipe(&self) -> Option<Stream> {
        self.stream
            .as_ref()
            .filter(|_| self.returned.is_empty())?
            .share_pipe()
    }

    /// The next block. Every input has at least one, which may be empty. `None` waits for ever.
    pub fn next(&mut self, cut: Cut, patience: Option<Duration>) -> Next<Block> {
        if let Some(block) = self.returned.pop_front() {
            self.handed_out += block.bytes.len() as u64;
            return Next::Ready(block);
        }
        while self.stream.is_some() || self.fault.is_some() || self.open_next() {
            let mut bytes = Vec::with_capacity(self.carry.len() + self.chunk_bytes);
            if let Next::Stalled = self.read(&mut bytes, cut, patience) {
                return Next::Stalled;
            }
            let opens = std::mem::take(&mut self.is_fresh).then(|| self.name.clone());
            if !bytes.is_empty() || opens.is_some() || self.fault.is_some() {
                return Next::Ready(Block {
                    bytes,
                    opens,
                    fault: self.fault.take(),
                    ..Block::default()
                });
            }
        }
        Next::End
    }

    /// Appends more of the current input to the last block's `bytes`. False if there is no more, or none in time.
    pub fn extend(&mut self, bytes: &mut Vec<u8>, patience: Option<Duration>) -> bool {
        if bytes.capacity() - bytes.len() < 2 * self.chunk_bytes && self.stream.is_some() {
            // Refused, the block grows by ordinary steps.
            let _ = bytes.try_reserve_exact(bytes.len().saturating_mul(GROWTH).min(1 << 30));
        }
        matches!(self.append(bytes, patience), Next::Ready(()))
    }

    /// [`Self::extend`], for `bytes` that will not go on growing.
    pub fn append(&mut self, bytes: &mut Vec<u8>, patience: Option<Duration>) -> Next<()> {
        match self.returned.front() {
            Some(block) if block.opens.is_some() || block.fault.is_some() => Next::End,
            Some(block) => {
                bytes.extend_from_slice(&block.bytes);
                self.handed_out += block.bytes.len() as u64;
                self.returned.pop_front();
                Next::Ready(())
            }
            None => self.read(bytes, Cut::Anywhere, patience),
        }
    }

    /// Takes back the bytes from `end` on of the block that was handed out last. Both parts keep the piece at `end`.
    pub fn split(&mut self, block: &mut Block, end: usize) {
        if end < block.bytes.len() {
            let piece = start_of_piece(&block.bytes, end);
            block.tail = block.bytes.len() - end;
            self.unread(Block {
                bytes: block.bytes[piece..].to_vec(),
                start: end - piece,
                ..Block::default()
            });
        }
    }

    /// After [`Self::split`], lets the rest grow into a block that ends between values again, if that takes no waiting.
    pub fn round_off(&mut self) {
        if matches!(self.stream, Some(Stream::Other(_)))
            || !self.has_more_of_input()
            || self.returned.len() != 1
        {
            return;
        }
        let (mut bytes, handed_out) =
            (std::mem::take(&mut self.returned[0].bytes), self.handed_out);
        self.read(&mut bytes, Cut::AfterValue, Some(Duration::ZERO));
        (self.returned[0].bytes, self.handed_out) = (bytes, handed_out);
    }

    /// Whether a value that goes on past this many bytes, the last to be handed out, is too large for a block.
    pub fn is_too_large(&self, length: usize) -> bool {
        let is_first = self.handed_out < 2 * length as u64;
        length >= self.chunk_bytes * if is_first { 1 } else { MOST_CHUNKS - 1 }
    }

    /// Like [`Self::next`], but also looks for the end of a value within a long line, as in `{…}{…}`.
    pub fn next_of_values(&mut self, patience: Option<Duration>) -> Next<Block> {
        let mut next = self.next(Cut::AfterValue, patience);
        if let Next::Ready(block) = &mut next
            && block.fault.is_none()
            && !block.bytes.ends_with(b"\n")
        {
            if block.text().len() < self.chunk_bytes {
                self.extend(&mut block.bytes, patience);
            }
            if let Some(length) = end_of_last_container(block.text()) {
                self.split(block, block.start + length);
            }
        }
        next
    }

    /// Gives back the block that was handed out last.
    pub fn unread(&mut self, mut block: Block) {
        if let Some(rest) = self.returned.front_mut().filter(|_| block.tail > 0) {
            let repeated = std::mem::take(&mut rest.start) + std::mem::take(&mut block.tail);
            rest.bytes.drain(..repeated);
            self.handed_out += repeated as u64;
            if rest.bytes.is_empty() {
                self.returned.pop_front();
            }
        }
        self.handed_out -= block.bytes.len() as u64;
        self.returned.push_front(block);
    }

    /// Whether no other input follows the current one.
    pub fn is_at_last_input(&self) -> bool {
        self.waiting.is_empty()
    }

    pub fn is_exhausted(&self) -> bool {
        self.is_at_last_input() && self.stream.is_none() && self.returned.is_empty()
    }

    pub fn has_fault(&self) -> bool {
        self.fault.is_some() || self.returned.iter().any(|block| block.fault.is_some())
    }

    /// Whether the last block's input is still being read, and no other has been begun.
    pub fn has_more_of_input(&self) -> bool {
        self.stream.is_some()
            && !self.is_fresh
            && self.returned.iter().all(|block| block.opens.is_none())
    }

    /// If that input is a regular file, it and the offset `back` bytes before the end of the last block.
    pub fn reread(&mut self, back: usize) -> Option<(File, u64)> {
        let returned: usize = self.returned.iter().map(|block| block.bytes.len()).sum();
        self.stream
            .as_mut()?
            .reread(back + returned + self.carry.len())
    }

    /// Reads the rest of a converted input, in search of a fault that explains why its text is not JSON.
    pub fn fault_ahead(&mut self) -> Option<Unreadable> {
        self.waiting.clear();
        while self.fault.is_some()
            || !self.returned.is_empty()
            || matches!(self.stream, Some(Stream::Converted(_)))
        {
            match self.next(Cut::Anywhere, Some(Duration::from_millis(200))) {
                Next::Ready(Block {
                    opens: None,
                    fault: None,
                    ..
                }) => {}
                Next::Ready(Block {
                    opens: None, fault, ..
                }) => return fault,
                _ => break,
            }
        }
        None
    }

    fn open_next(&mut self) -> bool {
        self.unseen = Some(match self.waiting.front() {
            Some(Input::File(path)) => self.reading.for_file(path),
            _ => self.reading,
        });
        let (name, stream) = match self.waiting.pop_front() {
            None => return false,
            Some(Input::Stdin) => ("<stdin>".into(), Stream::stdin()),
            Some(Input::File(path)) => (
                path.to_string_lossy().into(),
                File::open(path).map(Stream::of_file),
            ),
            Some(Input::Reader(name, reader)) => (name.into(), Ok(Stream::Other(reader))),
        };
        if let (Some(meter), Ok(Stream::Regular(file))) = (&self.meter, &stream) {
            meter.open(file);
        }
        (self.name, self.is_fresh) = (name, true);
        match stream {
            Ok(stream) => self.stream = Some(stream),
            Err(cause) => {
                self.fault = Some(Unreadable {
                    name: self.name.clone(),
                    opened: false,
                    cause,
                })
            }
        }
        true
    }

    /// Appends whole pieces of the current input to `bytes`.
    fn read(&mut self, bytes: &mut Vec<u8>, cut: Cut, patience: Option<Duration>) -> Next<()> {
        let start = bytes.len();
        bytes.append(&mut self.carry);
        let whole_pieces = |bytes: &[u8]| start_of_piece(&bytes[start..], bytes.len() - start);
        let length = loop {
            let Some(stream) = &mut self.stream else {
                self.handed_out += (bytes.len() - start) as u64;
                return if bytes.len() > start {
                    Next::Ready(())
                } else {
                    Next::End
                };
            };
            // Whatever jq would answer now is not held back for the sake of a better cut.
            let in_hand = whole_pieces(bytes);
            if (in_hand > 0 || patience.is_some()) && !stream.is_ready(patience.unwrap_or_default())
            {
                break in_hand;
            }
            let searched = bytes.len() - start;
            let appended = match self.unseen.take() {
                Some(reading) => stream.append_first(bytes, self.chunk_bytes, reading),
                None => stream.append_to(bytes, self.chunk_bytes),
            };
            match appended {
                Ok(0) => self.stream = None,
                Ok(length) if length < self.chunk_bytes && matches!(stream, Stream::Regular(_)) => {
                    self.stream = None
                }
                Ok(_) => {
                    let text = &bytes[start..];
                    let found = match cut {
                        Cut::AfterValue => end_of_last_value(text, searched),
                        Cut::AfterLine => {
                            memrchr(b'\n', &text[searched..]).map(|newline| searched + newline + 1)
                        }
                        Cut::Anywhere => None,
                    };
                    let most = if self.handed_out == 0 { 1 } else { MOST_CHUNKS };
                    let gives_up = cut == Cut::Anywhere || text.len() >= most * self.chunk_bytes;
                    if let Some(length @ 1..) =
                        found.or_else(|| gives_up.then(|| whole_pieces(bytes)))
                    {
                        break length;
                    }
                }
                Err(cause) => {
                    self.fault = Some(Unreadable {
                        name: self.name.clone(),
                        opened: true,
                        cause,
                    });
                    self.stream = None;
                }
            }
        };
        self.carry.extend_from_slice(&bytes[start + length..]);
        bytes.truncate(start + length);
        self.handed_out += length as u64;
        if length == 0 {
            Next::Stalled
        } else {
            Next::Ready(())
        }
    }
}

/// The end of the last line that looks like the end of a top-level value, from `searched` on.
/// A wrong guess costs only time.
fn end_of_last_value(text: &[u8], searched: usize) -> Option<usize> {
    memrchr_iter(b'\n', &text[searched..])
        .map(|newline| searched + newline + 1)
        .find(|&end| {
            let line = &text[..end - 1];
            let line = line.strip_suffix(b"\r").unwrap_or(line);
            let is_unindented = || {
                !matches!(
                    text[memrchr(b'\n', line).map_or(0, |newline| newline + 1)],
                    b' ' | b'\t'
                )
            };
            !matches!(line.last(), Some(b',' | b':' | b'[' | b'{'))
                && match text.get(end) {
                    Some(b'[' | b'{') => true,
                    Some(b']' | b'}' | b',') => false,
                    _ => is_unindented(),
                }
        })
}

/// The end of the last container that another follows without a comma.
fn end_of_last_container(text: &[u8]) -> Option<usize> {
    let mut ends = memrchr2_iter(b'}', b']', text).map(|bracket| bracket + 1);
    ends.find(|&end| matches!(text[end..].trim_ascii_start(), [b'{' | b'[', ..]))
}

#[cfg(test)]
mod tests {
    use super::{end_of_last_container, end_of_last_value};

    #[test]
    fn cuts_fall_between_values() {
        assert_eq!(end_of_last_value(b"{}\n{}\n{\"a", 0), Some(6));
        assert_eq!(
            end_of_last_value(b"[\n  1\n]\r\n[\n  2,\n  [\n    3\n  ]\n", 0),
            Some(9)
        );
        assert_eq!(end_of_last_value(b"[\n{},\n{}\n]", 0), None);
        assert_eq!(end_of_last_container(b"{}[] {\"a\":[[],[]"), Some(4));
    }
}
