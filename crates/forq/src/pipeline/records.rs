//! Shares blocks of records out among threads.
//!
//! Each thread reads a block, so that it is in that thread's cache, and decodes it on the guess that it starts
//! between two values. The block is *admitted* once all before it have been, and it too has ended between values
//! without a fault: that proves the guess, and gives the line numbers. Only then does the filter run. The first
//! irregular block ends the sharing, and goes back to the source with all that were read after it.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex};

use forq_value::Value;
use forq_value::json::Stop;

use super::Job;
use super::output::Output;
use super::relay::Relay;
use super::runner::{Inputs, Runner, Summary};
use crate::input::{Block, Decoder, Format, Next, Place, Progress, Reader, Scanned, Source};
use crate::pages::SmallPages;
use crate::threads::{self, PATIENCE, lock, on_threads, wait};

struct Shared<'a> {
    job: Job<'a>,
    source: &'a Mutex<Source>,
    admission: Mutex<Admission>,
    admitted: Condvar,
    relay: Relay<'a>,
}

#[derive(Default)]
struct Admission {
    /// How many blocks have been read, and how many admitted.
    read: usize,
    turn: usize,
    progress: Progress,
    is_closed: bool,
    /// The blocks from this one on are not admitted.
    first_refused: Option<usize>,
    refused: BTreeMap<usize, Block>,
}

/// Runs the filter on the next blocks of `reader`, which is between blocks and between values.
pub fn run(job: Job, reader: &mut Reader, output: &mut Output, summary: &mut Summary) {
    let count = threads::count(job.settings.threads);
    if count == 1 {
        return;
    }
    output.lend(|sink| {
        let admission = Mutex::new(Admission { progress: reader.decoder.retire(), ..Admission::default() });
        let relay = Relay::new(job, sink, count, false);
        let shared = Shared { job, source: &reader.source, admission, admitted: Condvar::new(), relay };
        let _small_pages = SmallPages::start();
        on_threads(count, || shared.work(), || shared.abandon());

        let admission = std::mem::take(&mut *lock(&shared.admission));
        admission.refused.into_values().rev().for_each(|block| lock(&reader.source).unread(block));
        reader.decoder.resume(admission.progress);
        shared.relay.finish().map(|later| summary.add(later))
    });
}

impl Shared<'_> {
    fn work(&self) {
        let mut runner = Runner::new(self.job);
        let mut values = Vec::new();
        while let Some((number, block)) = self.read() {
            let Some(mut record) = self.admit(number, block, &mut values) else { return };
            runner.summary.has_bad_bytes = record.decoder.has_bad_bytes();
            let is_wanted = self.relay.run(number, &mut runner, |runner, output| {
                for (value, mark) in values.drain(..) {
                    record.mark = mark;
                    runner.run(value, &mut record, output);
                    if output.has_failed() || runner.summary.ends_run() {
                        break;
                    }
                }
            });
            if !is_wanted {
                return self.abandon();
            }
        }
    }

    fn read(&self) -> Option<(usize, Block)> {
        let Some(mut source) = Source::lock_when_fed(self.source, PATIENCE) else {
            lock(&self.admission).is_closed = true;
            return None;
        };
        if lock(&self.admission).is_closed {
            return None;
        }
        let next = match self.job.settings.format {
            Format::Json { .. } => source.next_of_values(Some(PATIENCE)),
            format => source.next(format.cut(), Some(PATIENCE)),
        };
        let mut admission = lock(&self.admission);
        let Next::Ready(block) = next else {
            admission.is_closed = true;
            return None;
        };
        admission.read += 1;
        Some((admission.read - 1, block))
    }

    /// Decodes a block into `values`, each with its mark, and waits to learn whether they count.
    fn admit(&self, number: usize, mut block: Block, values: &mut Vec<(Value, usize)>) -> Option<Record> {
        let format = self.job.settings.format;
        let (start, tail, opens, fault) = (block.start, block.tail, block.opens.take(), block.fault.take());
        let scanned = Scanned::new(block, format);
        let extent = scanned.extent();
        let mut is_regular = fault.is_none() && !matches!(scanned.scan, Some((_, Stop::Incomplete)));
        let mut decoder = Decoder::between_values(format);
        decoder.load(scanned);
        while is_regular && let Some(result) = decoder.next() {
            is_regular = result.map(|value| values.push((value, decoder.mark()))).is_ok();
        }
        is_regular &= decoder.is_between_values() && !decoder.has_erred();

        let mut admission = lock(&self.admission);
        if !is_regular {
            admission.refuse_from(number);
            self.admitted.notify_all();
        }
        while admission.first_refused.is_none_or(|first| number < first) {
            if admission.turn == number {
                admission.turn += 1;
                self.admitted.notify_all();
                return Some(Record { start: admission.progress.pass(opens, extent), decoder, mark: 0 });
            }
            admission = wait(&self.admitted, admission);
        }
        values.clear();
        admission.refused.insert(number, Block { bytes: decoder.into_bytes(), start, tail, opens, fault });
        None
    }

    fn abandon(&self) {
        lock(&self.admission).refuse_from(0);
        self.admitted.notify_all();
        self.relay.stop();
    }
}

impl Admission {
    fn refuse_from(&mut self, number: usize) {
        self.first_refused = Some(self.first_refused.map_or(number, |first| first.min(number)));
        self.is_closed = true;
    }
}

/// Where the value that a thread is running lies.
struct Record {
    decoder: Decoder,
    start: Place,
    mark: usize,
}

impl Inputs for Record {
    fn place(&mut self) -> Place {
        self.decoder.place_from(&self.start, self.mark)
    }
}
