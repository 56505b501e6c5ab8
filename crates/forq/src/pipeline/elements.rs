//! Cuts one giant array into runs of elements, which several threads scan at once.
//!
//! Each thread reads a chunk, cuts it before what looks like an element, and scans it on the guess that the cut before
//! it was right. The chunks are then admitted in order. One that follows a wrong cut is joined to what was left over,
//! and scanned again.

use std::hash::{BuildHasher, RandomState};
use std::mem::take;
use std::rc::Rc;
use std::sync::{Condvar, Mutex};

use forq_value::json::{Scanner, Stop};
use memchr::memrchr_iter;

use crate::input::{LargeValue, Next};
use crate::threads::{PATIENCE, lock, on_threads, wait};

/// What stays the same while an array is read.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    pub input: &'a LargeValue<'a>,
    /// The length of the value's text up to the first element, and the keys that lead there.
    pub head: usize,
    pub keys: &'a [String],
    pub chunk_bytes: usize,
    pub threads: usize,
}

pub struct Elements<'a> {
    pub layout: Layout<'a>,
    reading: Mutex<Reading>,
    admission: Mutex<Admission>,
    admitted: Condvar,
}

#[derive(Default)]
struct Reading {
    /// Where `carry`, which has been read but is past the last cut, starts.
    offset: u64,
    carry: Vec<u8>,
    chunks: usize,
}

struct Admission {
    turn: usize,
    runs: usize,
    elements: usize,
    stop: Stop,
    /// Where the next element starts or, once the array is closed, what follows it.
    offset: u64,
    /// The bytes of admitted chunks from there on, and their scan if it has found no whole element yet.
    rest: Vec<u8>,
    scanner: Option<Scanner>,
}

/// Whole elements, each with the `,` or `]` after it.
pub struct Run {
    pub number: usize,
    pub first_index: usize,
    pub bytes: Vec<u8>,
    pub scanner: Scanner,
}

impl<'a> Elements<'a> {
    pub fn new(layout: Layout<'a>) -> Self {
        Self::from_offset(layout, layout.head as u64, Stop::Incomplete)
    }

    fn from_offset(layout: Layout<'a>, offset: u64, stop: Stop) -> Self {
        let admission = Admission {
            turn: 0,
            runs: 0,
            elements: 0,
            stop,
            offset,
            rest: Vec::new(),
            scanner: None,
        };
        let reading = Mutex::new(Reading {
            offset,
            ..Reading::default()
        });
        Self {
            layout,
            reading,
            admission: Mutex::new(admission),
            admitted: Condvar::new(),
        }
    }

    /// How much of the value is known to be well formed.
    pub fn checked(&self) -> u64 {
        lock(&self.admission).offset
    }

    pub fn is_closed(&self) -> bool {
        lock(&self.admission).stop == Stop::Closed
    }

    /// Lets go of the threads that wait for one that has panicked.
    pub fn abandon(&self) {
        let mut admission = lock(&self.admission);
        (admission.turn, admission.stop) = (usize::MAX / 2, Stop::Doubt);
        self.admitted.notify_all();
    }

    /// The next run, unless the array has ended or is in doubt.
    pub fn next(&self) -> Option<Run> {
        loop {
            let (number, bytes) = self.read()?;
            let mut scanner = Scanner::elements();
            let stop = scanner.advance(&bytes);
            let mut admission = lock(&self.admission);
            while admission.turn < number {
                admission = wait(&self.admitted, admission);
            }
            admission.turn += 1;
            self.admitted.notify_all();
            if let Some(run) = admission.admit(bytes, scanner, stop) {
                return Some(run);
            }
        }
    }

    fn read(&self) -> Option<(usize, Vec<u8>)> {
        let Layout {
            input,
            head,
            chunk_bytes,
            ..
        } = self.layout;
        let mut reading = lock(&self.reading);
        while lock(&self.admission).stop == Stop::Incomplete {
            // A quarter more has room for what is carried over, and is a size that allocators do not round up.
            let mut bytes = Vec::with_capacity(chunk_bytes + chunk_bytes / 4);
            bytes.append(&mut reading.carry);
            let offset = reading.offset + bytes.len() as u64;
            match input.append_to(&mut bytes, offset, chunk_bytes, Some(PATIENCE)) {
                Some(Next::Ready(())) => {
                    let cut =
                        start_of_last_element(&bytes, &input.first[head..]).unwrap_or(bytes.len());
                    reading.carry.extend(bytes.drain(cut..));
                }
                _ if !bytes.is_empty() => {}
                Some(Next::Stalled) => continue,
                _ => break,
            }
            reading.offset += bytes.len() as u64;
            reading.chunks += 1;
            return Some((reading.chunks - 1, bytes));
        }
        None
    }

    /// [`Self::finish`] for a file that is still being worked on: all that has not been admitted is read twice.
    pub fn check_ahead(&self) -> Option<u64> {
        let Admission { offset, stop, .. } = *lock(&self.admission);
        let ahead = Self::from_offset(self.layout, offset, stop);
        on_threads(
            self.layout.threads,
            || while ahead.next().is_some() {},
            || ahead.abandon(),
        );
        ahead.finish()
    }

    /// After the last run, checks all that follows the array in its value, and gives that value's length.
    pub fn finish(&self) -> Option<u64> {
        let Layout {
            input, head, keys, ..
        } = self.layout;
        if !self.is_closed() {
            return None;
        }
        // One unguessable element stands in for the array's. If the keys lead elsewhere, a later key has replaced it.
        let stand_in = format!("\"{:x}\"]", RandomState::new().hash_one(head));
        let (mut bytes, mut scanner) = (
            [&input.first[..head], stand_in.as_bytes()].concat(),
            Scanner::new(),
        );
        let skeleton = bytes.len();
        while scanner.advance(&bytes) == Stop::Incomplete && scanner.ends().is_empty() {
            self.append_rest(bytes.len() - skeleton, &mut bytes)
                .filter(|&has_more| has_more)?;
        }
        let length = self.checked() + (*scanner.ends().first()? as usize + 1 - skeleton) as u64;
        let value = scanner.into_roots(Rc::new(bytes), 0).next()?;
        let array = keys.iter().try_fold(value, |value, key| {
            value.as_object()?.get(&key.as_str().into())
        })?;
        (array.to_string() == format!("[{stand_in}")).then_some(length)
    }

    /// After [`Self::finish`], whether only white space is left from `offset` on. Waits for the answer.
    pub fn is_blank_from(&self, offset: u64) -> bool {
        let (from, mut bytes) = (offset.saturating_sub(self.checked()) as usize, Vec::new());
        while self.is_closed()
            && bytes.len() < 64
            && bytes.iter().all(|byte| b" \t\r\n".contains(byte))
        {
            match self.append_rest(from + bytes.len(), &mut bytes) {
                Some(true) => {}
                ended => return ended.is_some(),
            }
        }
        false
    }

    /// Appends some of what follows the array, from its byte `from` on. False at the end, and `None` at a fault.
    fn append_rest(&self, from: usize, bytes: &mut Vec<u8>) -> Option<bool> {
        let (
            Layout {
                input, chunk_bytes, ..
            },
            before,
        ) = (self.layout, bytes.len());
        let (mut reading, mut admission) = (lock(&self.reading), lock(&self.admission));
        let Admission { offset, rest, .. } = &mut *admission;
        rest.append(&mut reading.carry);
        if input.is_rereadable() {
            input.append_to(bytes, *offset + from as u64, chunk_bytes, None)?;
        } else {
            if rest.len() == from {
                input.append_to(rest, *offset + from as u64, chunk_bytes, None)?;
            }
            bytes.extend_from_slice(&rest[from..]);
        }
        Some(bytes.len() > before)
    }

    /// Returns to the source all that was read, given the bytes of all the runs in order.
    pub fn give_back(&self, runs: impl Iterator<Item = Vec<u8>>) {
        let (mut reading, mut admission) = (lock(&self.reading), lock(&self.admission));
        let mut bytes = Vec::new();
        runs.chain([take(&mut admission.rest), take(&mut reading.carry)])
            .for_each(|part| bytes.extend(part));
        self.layout.input.give_back(bytes, self.layout.head as u64);
    }
}

impl Admission {
    /// Takes the next chunk, with its scan from its own start.
    fn admit(&mut self, mut bytes: Vec<u8>, mut scanner: Scanner, mut stop: Stop) -> Option<Run> {
        if self.stop != Stop::Incomplete {
            self.rest.append(&mut bytes);
            return None;
        }
        if !self.rest.is_empty() {
            self.rest.append(&mut bytes);
            (bytes, scanner) = (
                take(&mut self.rest),
                self.scanner.take().unwrap_or_else(Scanner::elements),
            );
            stop = scanner.advance(&bytes);
        }
        self.stop = stop;
        let Some(&last) = scanner.ends().last().filter(|_| stop != Stop::Doubt) else {
            (self.rest, self.scanner) = (bytes, Some(scanner));
            return None;
        };
        self.rest = bytes.split_off(last as usize + 1);
        let run = Run {
            number: self.runs,
            first_index: self.elements,
            bytes,
            scanner,
        };
        self.offset += run.bytes.len() as u64;
        self.runs += 1;
        self.elements += run.scanner.ends().len();
        Some(run)
    }
}

/// The place after the last comma that is followed by text that starts as `model` does: for an object, up to its first
/// colon. A wrong guess costs only time.
fn start_of_last_element(text: &[u8], model: &[u8]) -> Option<usize> {
    let model = model[..model.len().min(128)].trim_ascii_start();
    let length = match model.first() {
        Some(b'{') => model.iter().position(|&byte| byte == b':').unwrap_or(1),
        first => usize::from(matches!(first, Some(b'[' | b'"'))),
    };
    let mut starts = memrchr_iter(b',', text).map(|comma| comma + 1);
    starts.find(|&start| {
        text[start..]
            .trim_ascii_start()
            .starts_with(&model[..length])
    })
}

#[cfg(test)]
mod tests {
    use super::start_of_last_element;

    #[test]
    fn cuts_fall_before_text_like_the_first_element() {
        assert_eq!(
            start_of_last_element(br#"{"a":1}, {"a":[{},{"b":2"#, b"\n{\"a\":0}"),
            Some(8)
        );
        assert_eq!(start_of_last_element(b"[1,2],[3,4", b"[0]"), Some(6));
        assert_eq!(start_of_last_element(b"1,-2,3", b"0,"), Some(5));
        assert_eq!(start_of_last_element(br#"{"a":[1,2"#, br#"{"a":0}"#), None);
    }
}
