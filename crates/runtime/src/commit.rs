//! The one place where a guess is proved or rolled back.
//!
//! Workers follow a [`Plan`]: they cut a chunk at its boundary, scan it at its level, and run its job. All of that
//! assumes that the chunk starts where a value does. The consumer takes the chunks in order, and so knows:
//!
//! ```text
//! the last chunk ended between values, and the level is still the same   →  the work stands
//! it ended within a value                                                →  join the two, and scan again here
//! the level has changed                                                  →  scan again here
//! ```
//!
//! Bytes never go back to the chunker. A wrong guess costs the time of one chunk.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use forq_value::json::{Level, Scanner};
use forq_value::large::Children;

use crate::executor::{Executor, Next, Split, Task, Turn};
use crate::input::boundary::Boundary;
use crate::input::chunk::Chunk;
use crate::input::chunker::Chunker;
use crate::input::decoder::Decoder;
use crate::input::invalid::scan_valid_lines;
use crate::input::scan::{Scan, Scanned, scan, scan_sequence};
use crate::job::{Items, Job, Results, Worker};
use crate::settings::{Framing, Settings, Skipped};

/// What the consumer expects of the chunks to come.
#[derive(Clone)]
pub struct Plan {
    pub boundary: Boundary,
    /// Where in the JSON text they start. `None` is within a value that the plain parser has begun.
    pub level: Option<Level>,
    /// Whether they are parts of a large container, and of what kind.
    pub children: Option<Children>,
    pub job: Option<Arc<Job>>,
}

impl Plan {
    /// Whether work that was done for one plan serves the other.
    fn asks_same_as(&self, other: &Self) -> bool {
        let job = |plan: &Self| plan.job.as_ref().map(Arc::as_ptr);
        self.level == other.level && job(self) == job(other)
    }
}

/// What the next step through the inputs has found.
pub enum Step {
    /// A chunk that starts where the last one ended, and what the plan's job has made of it.
    Chunk(Box<Scanned>, Option<Results>),
    /// [`Committer::unfinished`] has grown, and holds no whole value yet.
    Unfinished,
    End,
}

/// The chunks of all the inputs, in order.
pub struct Committer {
    executor: Executor<Splitter>,
    shared_plan: Arc<Mutex<Plan>>,
    framing: Framing,
    /// Chunks that have come from the executor and have been put off. They come first.
    postponed: VecDeque<Prepared>,
    unfinished: Option<Unfinished>,
}

/// Text that starts a value and does not end it.
struct Unfinished {
    chunk: Chunk,
    scanner: Option<Box<Scanner>>,
}

/// A chunk, and the work that has been done on it.
struct Prepared {
    chunk: Chunk,
    guess: Option<Guess>,
}

struct Guess {
    level: Level,
    scan: Scan,
    results: Option<Results>,
}

impl Committer {
    pub fn new(chunker: Chunker, settings: &Settings) -> Self {
        let shared_plan = Arc::new(Mutex::new(Plan {
            boundary: Boundary::of(settings.framing),
            level: None,
            children: None,
            job: None,
        }));
        let splitter = Splitter {
            chunker,
            plan: shared_plan.clone(),
            framing: settings.framing,
            skipped: settings.skipped.clone(),
            chunk_count: 0,
        };
        Self {
            executor: Executor::new(splitter, settings.threads, settings.monitor.clone()),
            shared_plan,
            framing: settings.framing,
            postponed: VecDeque::new(),
            unfinished: None,
        }
    }

    /// Takes one more chunk, which starts at the plan's level. Workers follow this plan from now on.
    pub fn next(&mut self, plan: Plan) -> Step {
        self.announce(&plan);
        let prepared = match self.take(None) {
            Next::Ready(prepared) => prepared,
            Next::TimedOut | Next::End => return self.give_up().unwrap_or(Step::End),
        };
        let Some(level) = plan.level else {
            return Step::Chunk(Scanned::unscanned(prepared.chunk).into(), None);
        };
        if self.unfinished.is_some() && !prepared.chunk.is_continuation() {
            self.postponed.push_front(prepared);
            return self.give_up().unwrap_or(Step::End);
        }

        let is_indexed = plan.children.is_some();
        let mut chunk = prepared.chunk;
        let mut results = None;
        let scan = match (self.unfinished.take(), prepared.guess) {
            (None, Some(guess)) if guess.level == level => {
                let is_wanted = |results: &Results| {
                    plan.job
                        .as_ref()
                        .is_some_and(|job| Arc::ptr_eq(job, &results.job))
                };
                results = guess.results.filter(is_wanted);
                guess.scan
            }
            (None, _) => scan_anew(&chunk, self.framing, level, is_indexed),
            (Some(mut unfinished), _) => {
                unfinished.chunk.append(&chunk);
                chunk = unfinished.chunk;
                let scanner = unfinished
                    .scanner
                    .map_or_else(|| Scanner::at(level), |boxed| *boxed);
                scan(&chunk, scanner, level, is_indexed)
            }
        };
        match scan {
            Scan::Values(scanned, rest) => {
                match rest {
                    Some(rest) if scanned.is_closed => self.put_back(rest),
                    Some(chunk) => {
                        let scanner = None;
                        self.unfinished = Some(Unfinished { chunk, scanner });
                    }
                    None => {}
                }
                Step::Chunk(scanned, results)
            }
            Scan::Unfinished(scanner) => {
                let scanner = Some(scanner);
                self.unfinished = Some(Unfinished { chunk, scanner });
                Step::Unfinished
            }
        }
    }

    /// The next chunk as it is. No text may be unfinished.
    pub fn next_unscanned(&mut self, timeout: Option<Duration>) -> Option<Chunk> {
        match self.take(timeout) {
            Next::Ready(prepared) => Some(prepared.chunk),
            Next::TimedOut | Next::End => None,
        }
    }

    /// The text of the value that has been begun.
    pub fn unfinished(&self) -> Option<&Chunk> {
        Some(&self.unfinished.as_ref()?.chunk)
    }

    /// Takes that text, to read it in another way.
    pub fn take_unfinished(&mut self) -> Option<Chunk> {
        Some(self.unfinished.take()?.chunk)
    }

    /// Makes this the next chunk.
    pub fn put_back(&mut self, chunk: Chunk) {
        if let Some(unfinished) = self.take_unfinished() {
            self.put_back(unfinished);
        }
        let guess = None;
        self.postponed.push_front(Prepared { chunk, guess });
    }

    /// Leaves the unfinished text to the plain parser, since its input has ended.
    fn give_up(&mut self) -> Option<Step> {
        let chunk = self.take_unfinished()?;
        Some(Step::Chunk(Scanned::unscanned(chunk).into(), None))
    }

    fn take(&mut self, timeout: Option<Duration>) -> Next<Prepared> {
        match self.postponed.pop_front() {
            Some(prepared) => Next::Ready(prepared),
            None => self.executor.next(timeout),
        }
    }

    fn announce(&mut self, plan: &Plan) {
        let shared = self.shared_plan.lock();
        let mut shared = shared.unwrap_or_else(PoisonError::into_inner);
        if !shared.asks_same_as(plan) {
            self.executor.restart_slowly();
        }
        shared.clone_from(plan);
    }
}

fn scan_anew(chunk: &Chunk, framing: Framing, level: Level, is_indexed: bool) -> Scan {
    if framing.is_scannable() && chunk.fault.is_none() {
        scan(chunk, Scanner::at(level), level, is_indexed)
    } else if framing.is_sequence_of_values() {
        Scan::Values(scan_sequence(chunk).into(), None)
    } else {
        Scan::Values(Scanned::unscanned(chunk.clone()).into(), None)
    }
}

struct Splitter {
    chunker: Chunker,
    plan: Arc<Mutex<Plan>>,
    framing: Framing,
    skipped: Option<Arc<Mutex<Skipped>>>,
    chunk_count: u64,
}

impl Split for Splitter {
    type Task = ChunkTask;

    fn next(&mut self, timeout: Option<Duration>) -> Next<ChunkTask> {
        let plan = self.plan.lock();
        let plan = plan.unwrap_or_else(PoisonError::into_inner).clone();
        self.chunk_count += 1;
        match self.chunker.next(&plan.boundary, timeout) {
            Next::Ready(chunk) => Next::Ready(ChunkTask {
                chunk,
                plan,
                framing: self.framing,
                skipped: self.skipped.clone(),
                number: self.chunk_count,
            }),
            Next::TimedOut => Next::TimedOut,
            Next::End => Next::End,
        }
    }

    fn is_worth_threads(&self) -> bool {
        self.chunker.is_long()
    }

    fn wants_spare(&self) -> bool {
        self.chunker.is_at_pipe()
    }
}

struct ChunkTask {
    chunk: Chunk,
    plan: Plan,
    framing: Framing,
    skipped: Option<Arc<Mutex<Skipped>>>,
    /// Later chunks have higher numbers.
    number: u64,
}

impl Task for ChunkTask {
    type Worker = Worker;
    type Done = Prepared;

    fn run(self, worker: &mut Worker, turn: &Turn) -> Prepared {
        let Self {
            mut chunk,
            plan,
            framing,
            skipped,
            number,
        } = self;
        let scan_at =
            |level, chunk: &Chunk| scan_anew(chunk, framing, level, plan.children.is_some());
        let (level, mut scan) = match (skipped, plan.level) {
            (Some(skipped), _) => {
                let scan = |chunk: &Chunk| scan_at(Level::Top, chunk);
                (
                    Level::Top,
                    scan_valid_lines(&mut chunk, number, &skipped, scan),
                )
            }
            (None, Some(level)) if !turn.is_now() => (level, scan_at(level, &chunk)),
            (None, _) => return Prepared { chunk, guess: None },
        };
        let mut results = None;
        if let (Scan::Values(scanned, _), Some(job)) = (&mut scan, &plan.job)
            && !turn.is_now()
        {
            match (plan.children, &scanned.values) {
                (Some(children), Some(values)) if scanned.is_valid => {
                    let items = Items::Children(&values.document, children);
                    results = Some(worker.run(job, items, turn));
                }
                (Some(_), _) => {}
                (None, _) => {
                    let mut decoder = Decoder::for_chunk(framing, std::mem::take(scanned));
                    results = Some(worker.run(job, Items::Records(&mut decoder), turn));
                    **scanned = decoder.into_chunk();
                }
            }
        }
        let guess = Some(Guess {
            level,
            scan,
            results,
        });
        Prepared { chunk, guess }
    }
}
