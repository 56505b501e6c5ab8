//! Has other threads load the segments that a walk through a large container is about to come to.

use crate::Value;
use std::iter::Peekable;
use std::vec;

/// Loading starts once a walk has asked for this many parts in a row.
const MIN_RUN: usize = 3;
/// A walk may pass over one part, which is a value already.
const MAX_STEP: usize = 2;

/// The segments that one walk will probably ask for next. Any other request ends it.
#[derive(Default)]
pub(super) struct ReadAhead {
    /// The number of the last part that was asked for, and how many were asked for in a row up to it.
    last: usize,
    run: usize,
    loading: Option<Loading>,
}

struct Loading {
    numbers: Peekable<vec::IntoIter<usize>>,
    roots: Box<dyn Iterator<Item = Value>>,
}

impl ReadAhead {
    /// Takes note of a request for a part, and says whether to start loading from there on.
    pub fn is_due(&mut self, number: usize) -> bool {
        if (self.last + 1..=self.last + MAX_STEP).contains(&number) {
            self.run += 1;
        } else {
            self.run = 1;
            self.loading = None;
        }
        self.last = number;
        self.run == MIN_RUN
    }

    /// `roots` are those of the parts with these numbers.
    pub fn start(&mut self, numbers: Vec<usize>, roots: Box<dyn Iterator<Item = Value>>) {
        let numbers = numbers.into_iter().peekable();
        self.loading = Some(Loading { numbers, roots });
    }

    /// The root of a part, if that is among those being loaded.
    pub fn take(&mut self, number: usize) -> Option<Value> {
        let loading = self.loading.as_mut()?;
        loop {
            let next = loading.numbers.next_if(|&next| next <= number)?;
            let root = loading.roots.next();
            if next == number {
                return root;
            }
        }
    }
}
