//! What may follow at the cursor. `forq_assist` finds that out, and this runs its probes on the kept inputs.

#[cfg(test)]
mod tests;

use std::sync::{Arc, LazyLock};
use std::time::Instant;

use forq::unstable::value::Value;
pub use forq_assist::complete::{Candidate, Completions, describe_builtin_at};
use forq_assist::complete::{Sampler, Vocabulary};

use crate::evaluation::{Evaluation, Observer, Step};
use crate::input::store::Store;
use crate::setup::Setup;
use crate::worker::Control;

pub fn complete(
    filter: &str,
    cursor: usize,
    setup: &Setup,
    store: &Arc<Store>,
    control: &Arc<Control>,
) -> Completions {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    let vocabulary = Vocabulary {
        environment: &setup.environment,
        manual: &setup.manual,
        clock: || START.elapsed(),
    };
    forq_assist::complete::complete(filter, cursor, &vocabulary, |probe, sampler| {
        let mut evaluation = Evaluation::new(probe, setup, store, control, sampler);
        while !matches!(evaluation.step(), Step::End(_)) {}
    })
}

impl Observer for Sampler {
    fn debug(&mut self, message: &Value) {
        self.take(message);
    }

    fn has_enough(&self, is_starved: bool) -> bool {
        Sampler::has_enough(self, is_starved)
    }
}
