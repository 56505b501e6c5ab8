//! What any thread does with a chunk before its turn: it scans it as the consumer's plan says, and runs the plan's job.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use crate::commit::{Content, Plan};
use crate::executor::{Next, Split, Task, Turn};
use crate::input::chunk::Chunk;
use crate::input::chunker::Chunker;
use crate::input::decoder::Decoder;
use crate::input::invalid::scan_valid_lines;
use crate::input::scan::{Scan, Scanned, scan, scan_sequence};
use crate::input::small_files::{Opened, SmallFiles};
use crate::job::{Items, Results, Worker};
use crate::large::fragments::Fragments;
use crate::settings::{Framing, Settings};

/// One of the things that a task gives.
pub enum Product {
    Chunk(Box<Prepared>),
    /// A file that was taken for small, and has not been read.
    LongFile(PathBuf),
}

/// A chunk, and the work that has been done on it.
pub struct Prepared {
    pub chunk: Chunk,
    pub guess: Guess,
    /// What the plan's job has made of the values, or of the longest fragment.
    pub results: Option<Results>,
}

/// How a chunk has been scanned.
pub enum Guess {
    None,
    Values(Scan),
    Fragments(Fragments),
}

impl Prepared {
    pub fn untouched(chunk: Chunk) -> Self {
        Self {
            chunk,
            guess: Guess::None,
            results: None,
        }
    }
}

/// Scans a chunk that starts between two top-level values. One that `is_indexed` is part of the array of `-s`.
pub fn scan_records(chunk: &Chunk, framing: Framing, is_indexed: bool) -> Scan {
    if framing.is_scannable() && chunk.fault.is_none() {
        scan(chunk, Default::default(), is_indexed)
    } else if framing.is_sequence_of_values() {
        Scan::Values(scan_sequence(chunk).into(), None)
    } else {
        Scan::Values(Scanned::unscanned(chunk.clone()).into(), None)
    }
}

pub struct Splitter {
    chunker: Chunker,
    plan: Arc<Mutex<Plan>>,
    settings: Arc<Settings>,
}

impl Splitter {
    pub fn new(chunker: Chunker, plan: Arc<Mutex<Plan>>, settings: Arc<Settings>) -> Self {
        Self {
            chunker,
            plan,
            settings,
        }
    }
}

impl Split for Splitter {
    type Task = ChunkTask;

    fn next(&mut self, timeout: Option<Duration>) -> Next<ChunkTask> {
        let plan = self.plan.lock();
        let plan = plan.unwrap_or_else(PoisonError::into_inner).clone();
        let text = match self.chunker.take_small_files() {
            Some(files) => Text::Files(files),
            None => match self.chunker.next(&plan.boundary, timeout) {
                Next::Ready(chunk) => Text::Chunk(chunk),
                Next::TimedOut => return Next::TimedOut,
                Next::End => return Next::End,
            },
        };
        let preparer = Preparer {
            plan,
            framing: self.settings.framing,
            skips_invalid: self.settings.skips_invalid,
        };
        Next::Ready(ChunkTask { text, preparer })
    }

    fn is_worth_threads(&self) -> bool {
        self.chunker.is_long()
    }

    fn wants_spare(&self) -> bool {
        self.chunker.is_at_pipe()
    }
}

pub struct ChunkTask {
    text: Text,
    preparer: Preparer,
}

enum Text {
    Chunk(Chunk),
    Files(SmallFiles),
}

impl Task for ChunkTask {
    type Worker = Worker;
    type Done = Vec<Product>;

    fn run(self, worker: &mut Worker, turn: &Turn) -> Vec<Product> {
        let mut prepare = |chunk| Product::Chunk(self.preparer.prepare(chunk, worker, turn).into());
        let mut products = Vec::new();
        match self.text {
            Text::Chunk(chunk) => products.push(prepare(chunk)),
            Text::Files(files) => files.read(|opened| {
                products.push(match opened {
                    Opened::Chunk(chunk) => prepare(chunk),
                    Opened::TooLong(path) => Product::LongFile(path),
                });
            }),
        }
        products
    }
}

struct Preparer {
    plan: Plan,
    framing: Framing,
    skips_invalid: bool,
}

impl Preparer {
    fn prepare(&self, mut chunk: Chunk, worker: &mut Worker, turn: &Turn) -> Prepared {
        let content = self.plan.content;
        let scan = |chunk: &Chunk| scan_records(chunk, self.framing, content == Content::Elements);
        let job = self.plan.job.as_ref();
        let works_ahead = job.map_or(!turn.is_now(), |job| job.wants(turn));
        let mut guess = match content {
            _ if self.skips_invalid => Guess::Values(scan_valid_lines(&mut chunk, scan)),
            _ if !works_ahead => Guess::None,
            Content::Unknown => Guess::None,
            Content::Records | Content::Elements => Guess::Values(scan(&chunk)),
            Content::Fragments => Guess::Fragments(Fragments::scan(chunk.clone(), None, None)),
        };
        let results = match works_ahead {
            true => self.run_job(&mut guess, worker, turn),
            false => None,
        };
        Prepared {
            chunk,
            guess,
            results,
        }
    }

    fn run_job(&self, guess: &mut Guess, worker: &mut Worker, turn: &Turn) -> Option<Results> {
        let job = self.plan.job.as_ref()?;
        match guess {
            Guess::Values(Scan::Values(scanned, _)) if self.plan.content == Content::Records => {
                let mut decoder = Decoder::for_chunk(self.framing, std::mem::take(scanned));
                let results = worker.run(job, Items::Records(&mut decoder), turn);
                **scanned = decoder.into_chunk();
                Some(results)
            }
            Guess::Values(Scan::Values(scanned, _)) if scanned.is_valid => {
                let document = &scanned.values.as_ref()?.document;
                Some(worker.run(job, Items::Children(document), turn))
            }
            Guess::Fragments(fragments) => {
                let (_, children) = fragments.longest()?;
                let items = Items::Children(&children.document);
                job.takes(children.level)
                    .then(|| worker.run(job, items, turn))
            }
            _ => None,
        }
    }
}
