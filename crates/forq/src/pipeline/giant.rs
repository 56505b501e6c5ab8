//! Runs `.items[] | f` over one giant array in a file, on all threads and in constant memory.
//!
//! Threads take turns to scan the next run of elements, and each then runs the program on `{"items": [that run]}`.
//! jq prints nothing from a malformed value, so the output is held back until the end of the value has been checked;
//! if there is too much of it to hold, the rest of the file is checked first, and so read twice. At any doubt the
//! output is dropped, and the value is read in the ordinary way.

use std::hash::{BuildHasher, RandomState};
use std::io;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Mutex;

use forq_value::json::{Scanner, Stop};
use forq_value::{Array, Object, Value};

use super::Job;
use super::output::{Held, Output, Report, Sink};
use super::relay::Relay;
use super::runner::{Inputs, Outcome, Runner, Summary};
use crate::input::{Place, Reader, Rereadable};
use crate::threads::{self, lock, on_threads};

/// The most output that is held back, in chunks.
const MOST_HELD_CHUNKS: usize = 48;

/// Runs the program on the value at the start of `file`, whose text up to the array's first element is `head`, and
/// moves `reader` past it. Leaves `reader` alone if the value is in doubt. Breaks if the whole run is over.
pub fn run(
    job: Job,
    file: Rereadable,
    head: &[u8],
    reader: &mut Reader,
    output: &mut Output,
    summary: &mut Summary,
) -> ControlFlow<()> {
    let keys = job.program.compiled.iterated_path.as_deref().unwrap_or_default();
    let chunk_bytes = job.settings.chunk_bytes;
    let feed = &Mutex::new(Feed {
        file,
        chunk_bytes,
        offset: head.len() as u64,
        runs: 0,
        elements: 0,
        stop: Stop::Incomplete,
    });
    let (mut ending, mut error) = (None, None);
    output.lend(|sink| {
        let check = || lock(feed).clone().check_rest(head, keys);
        let mut gate = Gate { sink, check: &check, held: Held::default(), chunk_bytes, verdict: None, error: None };
        let count = threads::count(job.settings.threads);
        let relay = Relay::new(job, &mut gate, count, true);
        on_threads(count, || work(job, keys, feed, &relay), || relay.stop());
        let result = relay.finish();
        let opened = gate.open();
        let Some(Some(found)) = gate.verdict else { return Ok(()) };
        let mut later = opened.and(result)?;
        if gate.error.is_none() && lock(feed).stop != Stop::Closed {
            let message = "the file changed while it was being read".to_owned();
            gate.sink.report(Report::Invalid { message, is_skipped: false, explanation: None });
            later.last = Outcome::Aborted;
        }
        // The results of an input that fails do not count.
        summary.add(Summary { truth: later.truth.filter(|_| later.last == Outcome::Finished), ..later });
        (ending, error) = (Some(found), gate.error);
        Ok(())
    });

    let Some(Ending { length, ends_file }) = ending else { return ControlFlow::Continue(()) };
    let is_last = ends_file && lock(&reader.source).is_at_last_input();
    if error.is_some() || !is_last {
        reader.skip_value(length);
    }
    if let Some(Report::Uncaught { message, is_string, explanation, .. }) = error {
        output.report(Report::Uncaught { place: reader.decoder.place(), message, is_string, explanation });
    }
    if is_last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}

fn work(job: Job, keys: &[String], feed: &Mutex<Feed>, relay: &Relay) {
    let mut runner = Runner::new(job);
    loop {
        let mut fed = lock(feed);
        let mut run = Run { first_index: fed.elements };
        let Some((number, bytes, scanner)) = fed.next() else { return };
        job.settings.meter.iter().for_each(|meter| meter.reach(fed.file.start + fed.offset));
        drop(fed);
        let elements = Value::from(scanner.into_roots(Rc::new(bytes), 0).collect::<Array>());
        let input = keys.iter().rfold(elements, |inner, key| Object::from_iter([(key.as_str().into(), inner)]).into());
        if !relay.run(number, &mut runner, |runner, output| runner.run(input, &mut run, output)) {
            return;
        }
    }
}

struct Run {
    first_index: usize,
}

impl Inputs for Run {
    fn first_index(&self) -> usize {
        self.first_index
    }

    /// An error's place is the end of the whole value, so it is filled in afterwards.
    fn place(&mut self) -> Place {
        Place::default()
    }
}

#[derive(Clone)]
struct Feed {
    file: Rereadable,
    chunk_bytes: usize,
    /// Where the next element starts or, once the array is closed, what follows it.
    offset: u64,
    runs: usize,
    elements: usize,
    stop: Stop,
}

#[derive(Clone, Copy)]
struct Ending {
    /// The length of the whole value.
    length: u64,
    /// Whether only white space follows it.
    ends_file: bool,
}

impl Feed {
    /// The next run of elements, and its number.
    fn next(&mut self) -> Option<(usize, Vec<u8>, Scanner)> {
        if self.stop != Stop::Incomplete {
            return None;
        }
        let (mut bytes, mut scanner) = (Vec::new(), Scanner::elements());
        self.stop = self.scan_one(&mut scanner, &mut bytes);
        self.offset += u64::from(*scanner.ends().last().filter(|_| self.stop != Stop::Doubt)?) + 1;
        self.runs += 1;
        self.elements += scanner.ends().len();
        Some((self.runs - 1, bytes, scanner))
    }

    /// Appends the file from `offset` on to `bytes`, until the scanner has a complete value.
    fn scan_one(&self, scanner: &mut Scanner, bytes: &mut Vec<u8>) -> Stop {
        let mut offset = self.offset;
        while let Ok(length @ 1..) = self.file.append_to(bytes, offset, self.chunk_bytes) {
            offset += length as u64;
            let stop = scanner.advance(bytes);
            if stop != Stop::Incomplete || !scanner.ends().is_empty() {
                return stop;
            }
        }
        Stop::Doubt
    }

    /// Checks the remaining elements, and all that follows the array in its value.
    fn check_rest(mut self, head: &[u8], keys: &[String]) -> Option<Ending> {
        while self.next().is_some() {}
        if self.stop != Stop::Closed {
            return None;
        }
        // One unguessable element stands in for the array's. If the keys lead elsewhere, a later key has replaced it.
        let stand_in = format!("\"{:x}\"]", RandomState::new().hash_one(self.offset));
        let (mut bytes, mut scanner) = ([head, stand_in.as_bytes()].concat(), Scanner::new());
        let skeleton = bytes.len();
        scanner.advance(&bytes);
        if scanner.ends().is_empty() {
            self.scan_one(&mut scanner, &mut bytes);
        }
        let length = self.offset + (*scanner.ends().first()? as usize + 1 - skeleton) as u64;
        let value = scanner.into_roots(Rc::new(bytes), 0).next()?;
        let array = keys.iter().try_fold(value, |value, key| value.as_object()?.get(&key.as_str().into()))?;
        (array.to_string() == format!("[{stand_in}")).then(|| Ending { length, ends_file: self.is_blank_from(length) })
    }

    fn is_blank_from(&self, offset: u64) -> bool {
        let mut rest = Vec::new();
        self.file.append_to(&mut rest, offset, 64).is_ok_and(|length| length < 64)
            && rest.iter().all(|byte| b" \t\r\n".contains(byte))
    }
}

/// A sink that lets nothing through until the value is known to be well formed.
struct Gate<'a> {
    sink: &'a mut dyn Sink,
    check: &'a (dyn Fn() -> Option<Ending> + Sync),
    held: Held,
    chunk_bytes: usize,
    verdict: Option<Option<Ending>>,
    error: Option<Report>,
}

impl Gate<'_> {
    fn open(&mut self) -> io::Result<()> {
        match self.verdict.get_or_insert_with(self.check) {
            Some(_) => self.held.release(self.sink),
            None => Err(io::Error::other("the value is in doubt")),
        }
    }
}

impl Sink for Gate<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.verdict.is_none() && self.held.size + bytes.len() <= MOST_HELD_CHUNKS * self.chunk_bytes {
            return self.held.write(bytes);
        }
        self.open()?;
        self.sink.write(bytes)
    }

    fn report(&mut self, report: Report) {
        self.error = Some(report);
    }
}
