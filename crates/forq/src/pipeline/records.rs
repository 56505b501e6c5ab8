//! Shares blocks of records out among threads.
//!
//! Each thread reads a block, so that it is in that thread's cache, and decodes it on the guess that it starts
//! between two values. The block is *admitted* once all before it have been, and it too has ended between values
//! without a fault: that proves the guess, and gives the line numbers. Only then does the filter run. The first
//! irregular block ends the sharing, and goes back to the source with all that were read after it.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, MutexGuard};

use forq_value::Value;
use forq_value::json::Stop;

use super::Job;
use super::output::Output;
use super::relay::Relay;
use super::runner::{Inputs, Runner, Summary};
use crate::input::{
    Block, Decoder, Extent, Format, Next, Place, Progress, Reader, Scanned, Source,
};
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
    /// The name that each block opens and its extent, if it is regular but an earlier one is still being decoded.
    regular: BTreeMap<usize, (Option<Arc<str>>, Extent)>,
    /// Where each admitted block starts, until its thread asks.
    starts: BTreeMap<usize, Place>,
}

struct Decoded {
    number: usize,
    /// The block without its bytes, which the decoder has.
    shell: Block,
    decoder: Decoder,
    /// Each value, with its mark.
    values: Vec<(Value, usize)>,
}

/// Runs the filter on the next blocks of `reader`, which is between blocks and between values.
pub fn run(job: Job, reader: &mut Reader, output: &mut Output, summary: &mut Summary) {
    let count = threads::count(job.settings.threads);
    if count == 1 {
        return;
    }
    output.lend(|sink| {
        let admission = Mutex::new(Admission {
            progress: reader.decoder.retire(),
            ..Admission::default()
        });
        let relay = Relay::new(job, sink, count, false);
        let shared = Shared {
            job,
            source: &reader.source,
            admission,
            admitted: Condvar::new(),
            relay,
        };
        let _small_pages = SmallPages::start();
        on_threads(count, || shared.work(), || shared.abandon());

        let admission = std::mem::take(&mut *lock(&shared.admission));
        admission
            .refused
            .into_values()
            .rev()
            .for_each(|block| lock(&reader.source).unread(block));
        reader.decoder.resume(admission.progress);
        shared.relay.finish().map(|later| summary.add(later))
    });
}

impl Shared<'_> {
    fn work(&self) {
        let (mut runner, mut spare) = (Runner::new(self.job), None);
        while let Some(Decoded {
            number,
            shell,
            decoder,
            values,
        }) = spare.take().or_else(|| self.take_block())
        {
            // A pipe's writer, woken by a read, often takes the reader's core while that holds the source. The other
            // threads then go on with their spare blocks.
            spare = Source::lock_if_pipe_is_ready(self.source)
                .and_then(|source| self.take_block_of(source));
            let Some(start) = self.wait_for_admission(number) else {
                drop(values);
                lock(&self.admission).refused.insert(
                    number,
                    Block {
                        bytes: decoder.into_bytes(),
                        ..shell
                    },
                );
                continue;
            };
            runner.summary.has_bad_bytes = decoder.has_bad_bytes();
            let mut record = Record {
                decoder,
                start,
                mark: 0,
            };
            let is_wanted = self.relay.run(number, &mut runner, |runner, output| {
                for (value, mark) in values {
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

    fn take_block(&self) -> Option<Decoded> {
        let source = Source::lock_when_fed(self.source, PATIENCE);
        lock(&self.admission).is_closed |= source.is_none();
        self.take_block_of(source?)
    }

    fn take_block_of(&self, mut source: MutexGuard<Source>) -> Option<Decoded> {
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
        let number = admission.read;
        admission.read += 1;
        drop((admission, source));
        Some(self.decode(number, block))
    }

    /// Decodes a block, and admits all that this allows.
    fn decode(&self, number: usize, mut block: Block) -> Decoded {
        let format = self.job.settings.format;
        let shell = Block {
            bytes: Vec::new(),
            opens: block.opens.take(),
            fault: block.fault.take(),
            ..block
        };
        let scanned = Scanned::new(block, format);
        let extent = scanned.extent();
        let mut is_regular =
            shell.fault.is_none() && !matches!(scanned.scan, Some((_, Stop::Incomplete)));
        let mut values = Vec::with_capacity(
            scanned
                .scan
                .as_ref()
                .map_or(0, |(scanner, _)| scanner.ends().len()),
        );
        let mut decoder = Decoder::between_values(format);
        decoder.load(scanned);
        while is_regular && let Some(result) = decoder.next() {
            is_regular = result
                .map(|value| values.push((value, decoder.mark())))
                .is_ok();
        }

        let admission = &mut *lock(&self.admission);
        if is_regular && decoder.is_between_values() && !decoder.has_erred() {
            admission
                .regular
                .insert(number, (shell.opens.clone(), extent));
        } else {
            admission.refuse_from(number);
        }
        while let Some((opens, extent)) = admission.regular.remove(&admission.turn) {
            admission
                .starts
                .insert(admission.turn, admission.progress.pass(opens, extent));
            admission.turn += 1;
        }
        self.admitted.notify_all();
        Decoded {
            number,
            shell,
            decoder,
            values,
        }
    }

    /// Where the block starts, unless it is refused.
    fn wait_for_admission(&self, number: usize) -> Option<Place> {
        let mut admission = lock(&self.admission);
        while admission.first_refused.is_none_or(|first| number < first) {
            if let Some(start) = admission.starts.remove(&number) {
                return Some(start);
            }
            admission = wait(&self.admitted, admission);
        }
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
