//! A pass over segments that are known already. They need no guess, and each thread reads its own.

use std::sync::Arc;
use std::time::Duration;
use std::vec;

use forq_value::json::Document;
use forq_value::large::{Access, Formatter, Segment};

use crate::executor::{Executor, Next, Split, Task, Turn};
use crate::job::{Items, Job, Results, Worker};
use crate::settings::Settings;

/// With fewer segments than this, there is nothing to share.
const MIN_SHARED_SEGMENTS: usize = 2;

/// What is done with each segment once it is loaded.
#[derive(Clone)]
pub enum Work {
    Nothing,
    Format(Formatter),
    Run(Arc<Job>),
}

/// A segment, and what the work has made of it.
pub struct Loaded {
    pub document: Document,
    pub text: Option<Vec<u8>>,
    pub results: Option<Results>,
}

pub struct Pass(Executor<Splitter>);

impl Pass {
    pub fn new(
        segments: Vec<Arc<Segment>>,
        access: Access,
        work: Work,
        settings: &Settings,
    ) -> Self {
        let has_work =
            |segment: &&Arc<Segment>| !matches!(work, Work::Nothing) || !segment.is_held();
        let splitter = Splitter {
            is_worth_threads: segments.iter().filter(has_work).count() >= MIN_SHARED_SEGMENTS,
            segments: segments.into_iter(),
            access,
            work,
        };
        Self(Executor::new(
            splitter,
            settings.threads,
            settings.monitor.clone(),
        ))
    }
}

impl Iterator for Pass {
    type Item = Loaded;

    fn next(&mut self) -> Option<Loaded> {
        match self.0.next(None) {
            Next::Ready(loaded) => Some(loaded),
            Next::TimedOut | Next::End => None,
        }
    }
}

struct Splitter {
    segments: vec::IntoIter<Arc<Segment>>,
    access: Access,
    work: Work,
    is_worth_threads: bool,
}

impl Split for Splitter {
    type Task = SegmentTask;

    fn next(&mut self, _: Option<Duration>) -> Next<SegmentTask> {
        let Some(segment) = self.segments.next() else {
            return Next::End;
        };
        Next::Ready(SegmentTask {
            segment,
            access: self.access,
            work: self.work.clone(),
        })
    }

    fn is_worth_threads(&self) -> bool {
        self.is_worth_threads
    }
}

struct SegmentTask {
    segment: Arc<Segment>,
    access: Access,
    work: Work,
}

impl Task for SegmentTask {
    type Worker = Worker;
    type Done = Loaded;

    fn run(self, worker: &mut Worker, turn: &Turn) -> Loaded {
        let mut loaded = Loaded {
            document: self.segment.load(self.access),
            text: None,
            results: None,
        };
        match &self.work {
            Work::Format(formatter) if !turn.is_now() => {
                loaded.text = formatter(&loaded.document.root())
            }
            Work::Run(job) if job.wants(turn) => {
                let items = Items::Children(&loaded.document);
                loaded.results = Some(worker.run(job, items, turn));
            }
            _ => {}
        }
        loaded
    }
}
