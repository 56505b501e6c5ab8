//! Parallel loops, as the consumer sees them.
//!
//! The machine asks a loop for what comes next, and gets one of two things: outputs that workers have made already, or
//! children on which it must run the body itself. So the loop is lazy and in order, however much was done ahead.
//!
//! To share a loop out is a bet. A loop runs where it stands until that has taken as long as a hand-over would, so one
//! that is short, or that a `first` soon leaves, costs what a plain loop does.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use forq_value::large::{Children, Detacher, Large, Part, Segment};
use forq_value::{Shared, Value};
use forq_vm::LoopKind;

use crate::clock::Instant;
use crate::context::Context;
use crate::job::{Ending, Job, Outputs, Packed, Printed, Results};
use crate::large::indexer::Rider;
use crate::large::pass::{Pass, Work};

/// The variables of a body must be packed for other threads. That may take this many bytes, and one more for so many
/// nanoseconds that the loop has run.
const MIN_SHARED_BYTES: usize = 64 << 10;
const NANOSECONDS_PER_SHARED_BYTE: u128 = 4;
/// A job may fail to pack its outputs this many times more than it succeeds.
const MAX_REFUSALS: usize = 4;

/// The body of a loop, and the account of sharing it out.
pub struct Body {
    kind: LoopKind,
    children: Children,
    /// The closure, until it is shared out. It is `null` if the loop only passes its children on.
    closure: Value,
    job: Option<Arc<Job>>,
    started: Instant,
    hand_over: Duration,
    /// How long the loop must have run before the next try to share it. This doubles with each that fails.
    next_try: Duration,
    refusals: usize,
}

impl Body {
    pub fn new(closure: Value, kind: LoopKind, children: Children, context: &Context) -> Self {
        let settings = &context.settings;
        let hand_over = settings.hand_over_time();
        Self {
            kind,
            children,
            closure: if settings.runs_ahead {
                closure
            } else {
                Value::NULL
            },
            job: None,
            started: Instant::now(),
            hand_over,
            next_try: hand_over,
            refusals: 0,
        }
    }

    /// Whether the loop has run for as long as a hand-over takes.
    fn is_long(&self) -> bool {
        self.started.elapsed() >= self.hand_over
    }

    /// Makes the job, if it is time for that. Says whether it has.
    pub fn try_to_share(&mut self, context: &Arc<Context>) -> bool {
        if self.closure.is_null() {
            return false;
        }
        let elapsed = self.started.elapsed();
        if elapsed < self.next_try {
            return false;
        }
        let earned = usize::try_from(elapsed.as_nanos() / NANOSECONDS_PER_SHARED_BYTE);
        let max_bytes = earned.unwrap_or(usize::MAX).max(MIN_SHARED_BYTES);
        let Some(closure) = Shared::new(&self.closure, max_bytes) else {
            self.next_try = 2 * self.started.elapsed();
            return false;
        };
        self.closure = Value::NULL;
        self.job = Some(Job::for_loop(
            context.clone(),
            closure,
            self.kind,
            self.children,
        ));
        true
    }

    pub fn job(&self) -> Option<&Arc<Job>> {
        self.job.as_ref()
    }

    /// Takes note of results that are about to be used, and gives up on a job whose work is mostly lost.
    pub fn note(&mut self, results: &Results) {
        results.note_use();
        self.refusals = match results.ending {
            Ending::Unpackable => self.refusals + 1,
            _ => self.refusals.saturating_sub(1),
        };
        if self.refusals > MAX_REFUSALS
            && let Some(job) = self.job.take()
        {
            job.cancel();
        }
    }
}

/// The machine drops a loop when it leaves it, by its end, by an error, or because it has enough.
impl Drop for Body {
    fn drop(&mut self) {
        if let Some(job) = &self.job {
            job.cancel();
        }
    }
}

/// What comes next in a loop over a container.
pub enum Batch {
    /// A container of children, on which the body has yet to run.
    Children(Value),
    /// A container of the body's outputs.
    Outputs(Value),
    Printed(Printed),
    /// Nothing, until one more chunk has been read with the loop's rider.
    NeedsChunk,
    /// Nothing, until the whole value has been validated.
    NeedsAll,
    End,
}

/// A loop over the children of a large container.
pub struct ContainerLoop {
    /// It has the container.
    pub rider: Rider,
    body: Body,
    next_part: usize,
    /// Whether the loop has come to the end of what was known.
    is_riding: bool,
    /// How many more bytes it may have to scan again before riding is no better than a pass of its own.
    riding_credit: usize,
    /// Over the segments that were known before the loop got to them.
    pass: Option<Pass>,
    /// The children of the last part that its job did not get to.
    remainder: Option<Value>,
    /// For the documents of the container, and for those of the outputs.
    children_detacher: Detacher,
    outputs_detacher: Detacher,
}

impl ContainerLoop {
    pub fn new(container: Value, body: Body, context: &Context) -> Self {
        Self {
            rider: Rider {
                container,
                job: None,
                found: VecDeque::new(),
            },
            body,
            next_part: 0,
            is_riding: false,
            riding_credit: 2 * context.settings.chunk_bytes,
            pass: None,
            remainder: None,
            children_detacher: Detacher::default(),
            outputs_detacher: Detacher::default(),
        }
    }

    pub fn next(&mut self, context: &Arc<Context>) -> Batch {
        if let Some(children) = self.remainder.take() {
            return Batch::Children(children);
        }
        let container = self.rider.container.clone();
        let Some(large) = Large::of(&container) else {
            return Batch::End;
        };
        let number = self.next_part;
        let part = large.part(number);
        if number > 0 && (part.is_some() || !large.is_complete()) && self.body.try_to_share(context)
        {
            self.pass = None;
        }
        // The last part that is known may be a large child, which is still open.
        let is_final = matches!(part, Some(Part::Segment(_))) || number + 1 < large.part_count();
        if !is_final && !large.is_complete() {
            self.is_riding = true;
            self.rider.job = self.body.job().cloned();
            return match self.riding_credit {
                0 => Batch::NeedsAll,
                _ => Batch::NeedsChunk,
            };
        }
        let Some(part) = part else {
            // Whatever follows the loop is likely to ask about the rest of the value.
            return match std::mem::take(&mut self.is_riding) {
                true => Batch::NeedsAll,
                false => Batch::End,
            };
        };
        self.next_part += 1;
        let segment = match part {
            Part::Values(values) => return Batch::Children(self.children(values, 0, false)),
            Part::Segment(segment) => segment,
        };
        let (root, results) = self.load(large, number, &segment, context);
        let must_watch = !segment.is_held();
        let Some(results) = results else {
            return Batch::Children(self.children(root, 0, must_watch));
        };
        self.body.note(&results);
        if !results.is_whole() {
            self.remainder = Some(self.children(root, results.count, must_watch));
        }
        match results.outputs {
            Outputs::Printed(printed) => Batch::Printed(printed),
            Outputs::Packed(packed) => Batch::Outputs(self.outputs(packed)),
        }
    }

    /// The root of a segment, and what the job has made of it.
    fn load(
        &mut self,
        large: &Large,
        number: usize,
        segment: &Arc<Segment>,
        context: &Context,
    ) -> (Value, Option<Results>) {
        let found = &mut self.rider.found;
        if found
            .front()
            .is_some_and(|new| Arc::ptr_eq(&new.segment, segment))
            && let Some(new) = found.pop_front()
        {
            self.riding_credit += segment.bytes_to_scan();
            return (new.document.root(), new.results);
        }
        if self.is_riding {
            self.riding_credit = self.riding_credit.saturating_sub(segment.bytes_to_scan());
        }
        let mut loaded = self.pass.as_mut().and_then(Pass::next);
        let has_work = self.body.job().is_some() || !segment.is_held();
        // A pass takes all the segments that are known, so none of them may have been found by the rider.
        if loaded.is_none() && has_work && found.is_empty() && number > 0 && self.body.is_long() {
            let work = self.body.job().cloned().map_or(Work::Nothing, Work::Run);
            let segments = large.segments_from(number);
            let pass = Pass::new(segments, large.access(), work, &context.settings);
            loaded = self.pass.insert(pass).next();
        }
        match loaded {
            Some(loaded) => (loaded.document.root(), loaded.results),
            None => (large.open_segment(number), None),
        }
    }

    /// A part's children from index `first` on, in a container that the machine can iterate.
    fn children(&mut self, part: Value, first: usize, must_watch: bool) -> Value {
        let children = self.body.children;
        let detacher = &mut self.children_detacher;
        if must_watch {
            detacher.watch(&part);
        }
        let must_copy = must_watch && detacher.is_copying();
        if children == Children::Elements && first == 0 && !must_copy {
            return part;
        }
        // Only an update needs the keys, and an array is quicker to build than an object.
        let collected = match self.body.kind {
            LoopKind::Update => children,
            _ => Children::Elements,
        };
        let part = match must_copy {
            true => detacher.pass_children(part),
            false => part,
        };
        collected.collect(children.of(part).skip(first))
    }

    fn outputs(&mut self, packed: Packed) -> Value {
        let root = packed.document.root();
        // The other kinds keep every output, and so every document.
        if self.body.kind != LoopKind::Stream {
            return root;
        }
        self.outputs_detacher.watch(&root);
        self.outputs_detacher.pass_children(root)
    }
}

impl Drop for ContainerLoop {
    fn drop(&mut self) {
        if let Some(large) = Large::of(&self.rider.container) {
            large.note_loop(self.next_part > 1 && self.body.is_long());
        }
    }
}

/// A loop over `inputs`. The filter may read inputs between two of its outputs, so it goes a record at a time.
pub struct InputsLoop {
    pub body: Body,
    /// The outputs for the current chunk, with their root, and that chunk's number among those that have been loaded.
    ahead: Option<(Packed, Value, usize)>,
    /// Which of them belong to the last record, and have not been given yet.
    pending: Range<usize>,
    detacher: Detacher,
}

impl InputsLoop {
    pub fn new(body: Body) -> Self {
        Self {
            body,
            ahead: None,
            pending: 0..0,
            detacher: Detacher::default(),
        }
    }

    pub fn start_chunk(&mut self, packed: Packed, chunk_number: usize) {
        let root = packed.document.root();
        // A collection keeps every output, and so every document.
        if self.body.kind != LoopKind::Collect {
            self.detacher.watch(&root);
        }
        self.ahead = Some((packed, root, chunk_number));
    }

    /// Looks for the outputs of the record at `index` in a chunk. False if the body has yet to run on it.
    pub fn start_record(&mut self, chunk_number: usize, index: usize) -> bool {
        let outputs = match &self.ahead {
            Some((packed, _, number)) if *number == chunk_number => packed.outputs_of(index),
            _ => None,
        };
        let is_found = outputs.is_some();
        self.pending = outputs.unwrap_or(0..0);
        is_found
    }

    /// The next output of the last record.
    #[inline]
    pub fn next_output(&mut self) -> Option<Value> {
        let index = self.pending.next()?;
        let (_, root, _) = self.ahead.as_ref()?;
        Some(self.detacher.pass(root.as_array()?.get(index)?))
    }
}
