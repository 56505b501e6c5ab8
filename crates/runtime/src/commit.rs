//! The one place where a guess is proved or rolled back.
//!
//! Workers follow a [`Plan`]: they cut a chunk at its boundary, scan it for its content, and run its job. All of that
//! assumes that the chunk starts where the last one left nothing unfinished. The consumer takes the chunks in order, and
//! so knows:
//!
//! ```text
//! nothing is unfinished, and the content is as planned   →  the work stands
//! the last chunk ended within a record or a token        →  join the two, and scan again here
//! the content has changed                                →  scan again here
//! ```
//!
//! Bytes never go back to the chunker. A wrong guess costs the time of one chunk.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use forq_value::json::{Level, Scanner};

use crate::executor::{Executor, Next};
use crate::input::boundary::Boundary;
use crate::input::chunk::Chunk;
use crate::input::chunker::{Chunker, Input};
use crate::input::scan::{Scan, Scanned, scan};
use crate::job::{Job, Results};
use crate::large::fragments::Fragments;
use crate::prepare::{Guess, Prepared, Product, Splitter, scan_records};
use crate::settings::Settings;

/// What the consumer expects of the chunks to come.
#[derive(Clone)]
pub struct Plan {
    pub boundary: Boundary,
    pub content: Content,
    pub job: Option<Arc<Job>>,
}

/// What a chunk holds.
#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    /// More of a value that the plain parser has begun.
    Unknown,
    /// Top-level values, each of which is an input of the program.
    Records,
    /// Top-level values, each of which is an element of the array of `-s`.
    Elements,
    /// More of a large value.
    Fragments,
}

impl Plan {
    /// Whether work that was done for one plan serves the other.
    fn asks_same_as(&self, other: &Self) -> bool {
        let job = |plan: &Self| plan.job.as_ref().map(Arc::as_ptr);
        self.content == other.content && job(self) == job(other)
    }

    fn wants(&self, results: &Results) -> bool {
        let job = self.job.as_ref();
        job.is_some_and(|job| Arc::ptr_eq(job, &results.job))
    }
}

/// What the next step through the top-level values has found.
pub enum Step {
    /// A chunk that starts where the last one ended, and what the plan's job has made of it.
    Chunk(Box<Scanned>, Option<Results>),
    /// [`Committer::unfinished`] has grown, and holds no whole value yet.
    Unfinished,
    End,
}

/// The chunks of all the inputs, in order.
pub struct Committer {
    /// What has come from an executor and has not been taken. It comes before anything that the executor still has.
    queue: VecDeque<Queued>,
    shared_plan: Arc<Mutex<Plan>>,
    settings: Arc<Settings>,
    unfinished: Option<Unfinished>,
}

enum Queued {
    Chunk(Box<Prepared>),
    /// That of all the inputs is the last in the queue. A file that was taken for small and is not gets its own.
    Executor(Box<Executor<Splitter>>),
}

/// Text that starts a value and does not end it.
struct Unfinished {
    chunk: Chunk,
    scanner: Option<Box<Scanner>>,
}

impl Committer {
    pub fn new(inputs: Vec<Input>, settings: Arc<Settings>, counts_lines: bool) -> Self {
        let mut committer = Self {
            queue: VecDeque::new(),
            shared_plan: Arc::new(Mutex::new(Plan {
                boundary: Boundary::of(settings.framing),
                content: Content::Unknown,
                job: None,
            })),
            settings,
            unfinished: None,
        };
        if !inputs.is_empty() {
            committer.read_first(inputs, counts_lines);
        }
        committer
    }

    fn read_first(&mut self, inputs: Vec<Input>, counts_lines: bool) {
        let settings = &self.settings;
        let chunker = Chunker::new(inputs, settings.clone(), counts_lines);
        let splitter = Splitter::new(chunker, self.shared_plan.clone(), settings.clone());
        let executor = Executor::new(splitter, settings.threads, settings.monitor.clone());
        self.queue.push_front(Queued::Executor(Box::new(executor)));
    }

    /// Takes one more chunk of top-level values. Workers follow this plan from now on.
    pub fn next(&mut self, plan: Plan) -> Step {
        self.announce(&plan);
        let Some(prepared) = self.take(None) else {
            return self.give_up();
        };
        if plan.content == Content::Unknown {
            return Step::Chunk(Scanned::unscanned(prepared.chunk).into(), None);
        }
        if self.unfinished.is_some() && !prepared.chunk.is_continuation() {
            self.queue.push_front(Queued::Chunk(prepared));
            return self.give_up();
        }

        let Prepared {
            mut chunk,
            guess,
            mut results,
        } = *prepared;
        let is_indexed = plan.content == Content::Elements;
        let is_right = self.unfinished.is_none() && matches!(guess, Guess::Values(_));
        results = results.filter(|results| is_right && plan.wants(results));
        let scan = match (self.unfinished.take(), guess) {
            (None, Guess::Values(scan)) => scan,
            (None, _) => scan_records(&chunk, self.settings.framing, is_indexed),
            (Some(mut unfinished), _) => {
                unfinished.chunk.append(&chunk);
                chunk = unfinished.chunk;
                scan(&chunk, *unfinished.scanner.unwrap_or_default(), is_indexed)
            }
        };
        match scan {
            Scan::Values(scanned, rest) => {
                if let Some(rest) = rest {
                    self.leave_unfinished(rest, None);
                }
                Step::Chunk(scanned, results)
            }
            Scan::Unfinished(scanner) => {
                if let Some(monitor) = &self.settings.monitor
                    && self.settings.short_length(&chunk.origin).is_some()
                {
                    monitor.keeping_input();
                }
                self.leave_unfinished(chunk, Some(scanner));
                Step::Unfinished
            }
        }
    }

    /// Takes one more chunk of a large value, which starts at `level`. `None` if its input has ended.
    pub fn next_fragments(
        &mut self,
        plan: Plan,
        level: Level,
    ) -> Option<(Fragments, Option<Results>)> {
        self.announce(&plan);
        let prepared = self.take(None)?;
        if !prepared.chunk.is_continuation() {
            self.queue.push_front(Queued::Chunk(prepared));
            return None;
        }
        let Prepared {
            chunk,
            guess,
            results,
        } = *prepared;
        Some(match (self.unfinished.take(), guess) {
            (None, Guess::Fragments(fragments)) => {
                (fragments, results.filter(|results| plan.wants(results)))
            }
            (None, _) => (Fragments::scan(chunk, Some(level), None), None),
            (Some(mut unfinished), _) => {
                unfinished.chunk.append(&chunk);
                let Unfinished { chunk, scanner } = unfinished;
                (Fragments::scan(chunk, Some(level), scanner), None)
            }
        })
    }

    /// The next chunk as it is. No text may be unfinished.
    pub fn next_unscanned(&mut self, timeout: Option<Duration>) -> Option<Chunk> {
        Some(self.take(timeout)?.chunk)
    }

    /// The text of the value that has been begun.
    pub fn unfinished(&self) -> Option<&Chunk> {
        Some(&self.unfinished.as_ref()?.chunk)
    }

    /// Takes that text, and the scanner that has seen it, to read it in another way.
    pub fn take_unfinished(&mut self) -> Option<(Chunk, Option<Box<Scanner>>)> {
        let Unfinished { chunk, scanner } = self.unfinished.take()?;
        Some((chunk, scanner))
    }

    /// Has the next chunk joined to this text.
    pub fn leave_unfinished(&mut self, chunk: Chunk, scanner: Option<Box<Scanner>>) {
        self.unfinished = Some(Unfinished { chunk, scanner });
    }

    /// Makes this the next chunk.
    pub fn put_back(&mut self, chunk: Chunk) {
        if let Some((unfinished, _)) = self.take_unfinished() {
            self.put_back(unfinished);
        }
        let prepared = Box::new(Prepared::untouched(chunk));
        self.queue.push_front(Queued::Chunk(prepared));
    }

    /// Leaves any unfinished text to the plain parser, since its input has ended.
    fn give_up(&mut self) -> Step {
        match self.take_unfinished() {
            Some((chunk, _)) => Step::Chunk(Scanned::unscanned(chunk).into(), None),
            None => Step::End,
        }
    }

    /// `None` at the end, or if the time runs out.
    fn take(&mut self, timeout: Option<Duration>) -> Option<Box<Prepared>> {
        loop {
            let mut executor = match self.queue.pop_front()? {
                Queued::Chunk(prepared) => return Some(prepared),
                Queued::Executor(executor) => executor,
            };
            let products = match executor.next(timeout) {
                Next::Ready(products) => Some(products),
                Next::TimedOut => None,
                Next::End => continue,
            };
            self.queue.push_front(Queued::Executor(executor));
            for product in products?.into_iter().rev() {
                match product {
                    Product::Chunk(prepared) => self.queue.push_front(Queued::Chunk(prepared)),
                    Product::LongFile(path) => self.read_first(vec![Input::File(path)], true),
                }
            }
        }
    }

    fn announce(&mut self, plan: &Plan) {
        let shared = self.shared_plan.lock();
        let mut shared = shared.unwrap_or_else(PoisonError::into_inner);
        if !shared.asks_same_as(plan)
            && let Some(Queued::Executor(executor)) = self.queue.back()
        {
            executor.restart_slowly();
        }
        shared.clone_from(plan);
    }
}
