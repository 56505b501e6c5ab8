//! Runs `.items[] | f` over one giant array on all threads and, from a file, in constant memory.
//!
//! Each thread takes the next run of [`Elements`], and runs the program on `{"items": [that run]}`. jq prints nothing
//! from a malformed value, so a [`Gate`] holds the output back until the end of the value has been checked. At any
//! doubt the output is dropped, and the value is read in the ordinary way.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Mutex;

use forq_value::{Array, Object, Value};

use super::Job;
use super::elements::{Elements, Layout, Run};
use super::gate::Gate;
use super::output::{Output, Report};
use super::relay::Relay;
use super::runner::{Inputs, Outcome, Runner, Summary};
use crate::input::{Place, Reader};
use crate::pages::SmallPages;
use crate::threads::{self, lock, on_threads};

/// The bytes of each run, by its number, if the input cannot be read again.
type Kept = Mutex<BTreeMap<usize, Vec<u8>>>;

/// Runs the program on the reader's next value, whose array's first element follows `head` bytes, and moves `reader`
/// past it. Leaves `reader` before it if the value is in doubt. Breaks if the whole run is over.
pub fn run(
    job: Job,
    head: usize,
    reader: &mut Reader,
    output: &mut Output,
    summary: &mut Summary,
) -> ControlFlow<()> {
    let keys = job
        .program
        .compiled
        .iterated_path
        .as_deref()
        .unwrap_or_default();
    let (chunk_bytes, threads) = (
        job.settings.chunk_bytes,
        threads::count(job.settings.threads),
    );
    let (is_last_input, kept) = (lock(&reader.source).is_at_last_input(), Kept::default());
    let input = reader.large_value();
    let elements = &Elements::new(Layout {
        input: &input,
        head,
        keys,
        chunk_bytes,
        threads,
    });
    let (mut length, mut error) = (None, None);
    output.lend(|sink| {
        let mut gate = Gate::new(sink, elements);
        let relay = Relay::new(job, &mut gate, threads, true);
        let _small_pages = input.is_rereadable().then(SmallPages::start);
        let abandon = || {
            elements.abandon();
            relay.stop();
        };
        on_threads(threads, || work(job, elements, &relay, &kept), abandon);
        let result = relay.finish();
        let opened = gate.open(|| {
            // After an error in the filter, the rest has yet to be checked.
            while let Some(run) = elements.next() {
                lock(&kept).extend((!input.is_rereadable()).then_some((run.number, run.bytes)));
            }
            elements.finish()
        });
        let Some(Some(found)) = gate.verdict else {
            return Ok(());
        };
        let mut later = opened.and(result)?;
        if gate.error.is_none() && !elements.is_closed() {
            let message = "the file changed while it was being read".to_owned();
            gate.sink.report(Report::Invalid {
                message,
                is_skipped: false,
                explanation: None,
            });
            later.last = Outcome::Aborted;
        }
        // The results of an input that fails do not count.
        summary.add(Summary {
            truth: later.truth.filter(|_| later.last == Outcome::Finished),
            ..later
        });
        (length, error) = (Some(found), gate.error);
        Ok(())
    });

    if is_last_input
        && error.is_none()
        && length.is_some_and(|length| elements.is_blank_from(length))
    {
        if job.settings.leak {
            std::mem::forget(kept);
        }
        return ControlFlow::Break(());
    }
    elements.give_back(std::mem::take(&mut *lock(&kept)).into_values());
    if let Some(length) = length {
        reader.skip_value(length);
    }
    if let Some(Report::Uncaught {
        message,
        is_string,
        explanation,
        ..
    }) = error
    {
        output.report(Report::Uncaught {
            place: reader.decoder.place(),
            message,
            is_string,
            explanation,
        });
    }
    ControlFlow::Continue(())
}

fn work(job: Job, elements: &Elements, relay: &Relay, kept: &Kept) {
    let Layout { input, keys, .. } = elements.layout;
    let (mut runner, mut buffers) = (Runner::new(job), Vec::new());
    while let Some(Run {
        number,
        first_index,
        mut bytes,
        scanner,
    }) = elements.next()
    {
        // A slow pipe fills little of each buffer.
        if !input.is_rereadable() && bytes.len() < bytes.capacity() / 2 {
            bytes = bytes.clone();
        }
        let buffer = Rc::new(bytes);
        buffers.extend((!input.is_rereadable()).then(|| (number, buffer.clone())));
        let array = Value::from(scanner.into_roots(buffer, 0).collect::<Array>());
        let value = keys.iter().rfold(array, |inner, key| {
            Object::from_iter([(key.as_str().into(), inner)]).into()
        });
        if !relay.run(number, &mut runner, |runner, output| {
            runner.run(value, &mut Part { first_index }, output)
        }) {
            break;
        }
    }
    drop(runner);
    lock(kept).extend(
        buffers
            .into_iter()
            .map(|(number, buffer)| (number, Rc::unwrap_or_clone(buffer))),
    );
}

struct Part {
    first_index: usize,
}

impl Inputs for Part {
    fn first_index(&self) -> usize {
        self.first_index
    }

    /// An error's place is the end of the whole value, so it is filled in afterwards.
    fn place(&mut self) -> Place {
        Place::default()
    }
}
