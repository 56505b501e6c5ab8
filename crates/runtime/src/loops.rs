//! Parallel loops, as the consumer sees them.
//!
//! The machine asks a loop for what comes next, and gets one of two things: outputs that workers have made already, or
//! children on which it must run the body itself. So the loop is lazy and in order, however much was done ahead.
//!
//! A loop runs its first part alone. Only if it goes on does it share its body out, so that a `first` which soon has
//! enough starts no threads.

use std::ops::Range;
use std::sync::Arc;

use forq_value::large::{Children, Detacher, Large, Part, Segment};
use forq_value::{Shared, Value};
use forq_vm::LoopKind;

use crate::inputs::Inputs;
use crate::job::{Context, Job, Outputs, Packed, Printed, Results};
use crate::large::indexer::{NewSegment, Rider};
use crate::large::pass::{Pass, Work};

/// A loop may pack this much of the variables that its body uses, and more in proportion to its own size.
const MIN_SHARED_BYTES: usize = 1 << 20;
const SHARED_BYTES_PER_INPUT_BYTE: usize = 4;

/// The body of a loop.
pub struct Body {
    kind: LoopKind,
    /// The closure, until it is shared out. It is `null` if the loop only passes its children on.
    closure: Value,
    job: Option<Arc<Job>>,
}

impl Body {
    pub fn new(closure: Value, kind: LoopKind, context: &Context) -> Self {
        let settings = &context.settings;
        Self {
            kind,
            closure: if settings.runs_ahead {
                closure
            } else {
                Value::NULL
            },
            job: None,
        }
    }

    /// Makes the job, unless that has been tried. The loop has about `input_bytes` to go through.
    pub fn share(&mut self, context: &Arc<Context>, input_bytes: usize) {
        if self.closure.is_null() {
            return;
        }
        let max_bytes = input_bytes.saturating_mul(SHARED_BYTES_PER_INPUT_BYTE);
        if let Some(closure) = Shared::new(&self.closure.take(), max_bytes.max(MIN_SHARED_BYTES)) {
            self.job = Some(Job::for_loop(context.clone(), closure, self.kind));
        }
    }

    pub fn job(&self) -> Option<&Arc<Job>> {
        self.job.as_ref()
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
}

/// A loop over the children of a large container.
pub struct ContainerLoop {
    container: Value,
    body: Body,
    next_part: usize,
    /// Over the segments that were known before the loop got to them.
    pass: Option<Pass>,
    /// The children of the last part that its job did not get to.
    remainder: Option<Value>,
    /// For the documents of the container, and for those of the outputs.
    children_detacher: Detacher,
    outputs_detacher: Detacher,
}

impl ContainerLoop {
    pub fn new(container: Value, body: Body) -> Self {
        Self {
            container,
            body,
            next_part: 0,
            pass: None,
            remainder: None,
            children_detacher: Detacher::default(),
            outputs_detacher: Detacher::default(),
        }
    }

    pub fn next(&mut self, context: &Arc<Context>, inputs: &Inputs) -> Option<Batch> {
        if let Some(children) = self.remainder.take() {
            return Some(Batch::Children(children));
        }
        let container = self.container.clone();
        let large = Large::of(&container)?;
        let number = self.next_part;
        self.next_part += 1;
        if number > 0 {
            let input_bytes = match large.is_complete() {
                true => large.part_count() * context.settings.chunk_bytes,
                false => usize::MAX,
            };
            self.body.share(context, input_bytes);
        }
        let mut new = None;
        while number >= large.part_count() && !large.is_complete() {
            let rider = self.body.job().map(|job| Rider {
                container: large,
                job,
            });
            new = inputs.read_more(rider);
        }
        let segment = match large.part(number)? {
            Part::Values(values) => {
                return Some(Batch::Children(self.children(large, values, 0, false)));
            }
            Part::Segment(segment) => segment,
        };
        let (root, results) = self.load(large, number, &segment, new, context)?;
        let must_watch = !segment.is_held();
        let Some(results) = results else {
            return Some(Batch::Children(self.children(large, root, 0, must_watch)));
        };
        if !results.is_whole {
            self.remainder = Some(self.children(large, root, results.count, must_watch));
        }
        Some(match results.outputs {
            Outputs::Printed(printed) => Batch::Printed(printed),
            Outputs::Packed(packed) => Batch::Outputs(self.outputs(packed)),
        })
    }

    /// The root of a segment, and what the job has made of it.
    fn load(
        &mut self,
        large: &Large,
        number: usize,
        segment: &Arc<Segment>,
        new: Option<NewSegment>,
        context: &Context,
    ) -> Option<(Value, Option<Results>)> {
        if let Some(new) = new.filter(|new| Arc::ptr_eq(&new.segment, segment)) {
            return Some((new.document.root(), new.results));
        }
        if number == 0 {
            return Some((large.open_part(number), None));
        }
        let loaded = match self.pass.as_mut().and_then(Pass::next) {
            Some(loaded) => loaded,
            None => {
                let work = match self.body.job() {
                    Some(job) => Work::Run(job.clone(), large.children()),
                    None => Work::Nothing,
                };
                let segments = large.segments_from(number);
                let pass = Pass::new(segments, large.access(), work, &context.settings);
                self.pass.insert(pass).next()?
            }
        };
        Some((loaded.document.root(), loaded.results))
    }

    /// A part's children from index `first` on, in a container that the machine can iterate.
    fn children(&mut self, large: &Large, part: Value, first: usize, must_watch: bool) -> Value {
        let children = large.children();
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

/// A loop over `inputs`. The filter may read inputs between two of its outputs, so it goes a record at a time.
pub struct InputsLoop {
    pub body: Body,
    /// The outputs for the current chunk, with their root, and that chunk's number among those that have been loaded.
    ahead: Option<(Packed, Value, usize)>,
    /// Which of them belong to the last record, and have not been given yet.
    pending: Range<usize>,
    detacher: Detacher,
    /// How many chunks this loop has come to the end of.
    pub chunks_ended: usize,
}

impl InputsLoop {
    pub fn new(body: Body) -> Self {
        Self {
            body,
            ahead: None,
            pending: 0..0,
            detacher: Detacher::default(),
            chunks_ended: 0,
        }
    }

    pub fn start_chunk(&mut self, packed: Packed, chunk_number: usize) {
        let root = packed.document.root();
        self.detacher.watch(&root);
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
