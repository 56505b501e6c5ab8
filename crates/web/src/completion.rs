//! What may follow at the playground's cursor.

use std::cell::RefCell;
use std::rc::Rc;

use forq::unstable::program_of;
use forq::unstable::runtime::{Environment, Gives, Remark, Sink, Watcher};
use forq::unstable::value::{Error, Result};
use forq::unstable::vm::Polling;
use forq::{Array, Value};
use forq_assist::complete::{Candidate, Sampler, Vocabulary, complete};
use forq_assist::manual::Builtin;

use crate::boundary::clock;
use crate::reply::{Reply, object};
use crate::request::Request;
use crate::running;

const POLLING: Polling = Polling::Jumps(256);

/// The request has the text `before` the cursor and `after` it. The reply says how much of each a candidate replaces.
pub fn answer(
    request: &Request,
    environment: &Environment,
    manual: &[Builtin],
    input: Vec<u8>,
    reply: &mut Reply,
) {
    let before = request.text("before").unwrap_or_default();
    let filter = before.clone() + &request.text("after").unwrap_or_default();
    let vocabulary = Vocabulary {
        environment,
        manual,
        clock,
    };
    let completions = complete(&filter, before.len(), &vocabulary, |probe, sampler| {
        let Ok(mut run) = running::start(&program_of(probe.clone()), request, input, Gives::Values)
        else {
            return;
        };
        run.watch(POLLING, Box::new(Sampling(sampler.clone())));
        let mut sink = Sampling(sampler);
        while run.next(&mut sink).is_some() {}
    });
    let units = |end: usize| filter[..end].encode_utf16().count();
    reply.set("from", units(completions.range.start));
    reply.set("to", units(completions.range.end));
    reply.set(
        "candidates",
        completions
            .candidates
            .into_iter()
            .map(to_value)
            .collect::<Array>(),
    );
}

fn to_value(candidate: Candidate) -> Value {
    object([
        ("text", candidate.text.into()),
        ("label", candidate.label.into()),
        ("types", candidate.types.into()),
        ("detail", candidate.detail.into()),
    ])
}

struct Sampling(Rc<RefCell<Sampler>>);

impl Sink for Sampling {
    fn remark(&mut self, remark: Remark) {
        if let Remark::Debug(message) = remark {
            self.0.borrow_mut().take(message);
        }
    }
}

impl Watcher for Sampling {
    fn step(&mut self) -> Result<()> {
        match self.0.borrow().has_enough(false) {
            true => Err(Error::fatal("There are enough samples")),
            false => Ok(()),
        }
    }

    fn progress(&mut self) -> Result<()> {
        self.step()
    }
}
