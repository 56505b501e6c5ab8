//! What a large container is made of, and how its parts are loaded.

use crate::document::Document;
use crate::lazy::scanned;
use crate::{Array, Object, Shape, Value};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, OnceLock};

/// A segment stays in memory once its loads have cost this much, since the filter plainly keeps coming back to it.
const MAX_LOAD_COST: u32 = 16;

/// Consecutive children of a large container.
#[derive(Clone)]
pub enum Part {
    /// Children that are text.
    Segment(Arc<Segment>),
    /// Children that are values already, in an array or an object. One that is itself large is always here.
    Values(Value),
}

/// Children that are the root of one document, which any thread can load.
pub struct Segment {
    len: usize,
    held: OnceLock<Document>,
    rescan: Box<dyn Fn() -> Document + Send + Sync>,
    load_cost: AtomicU32,
}

/// Why a segment is loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// As one step of a pass over many.
    Pass,
    /// For one child.
    Random,
    /// To be kept.
    Keep,
}

/// What the children of a large container are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Children {
    /// Its parts are arrays.
    Elements,
    /// Its parts are objects. No key repeats, within a part or between two.
    Members,
    /// Its parts are objects, and it is their `to_entries`.
    Entries,
}

/// Turns the root of a segment into text, on any thread. It may decline.
pub type Formatter = Arc<dyn Fn(&Value) -> Option<Vec<u8>> + Send + Sync>;

/// A loaded segment, and what the [`Formatter`] made of it.
pub type Loaded = (Document, Option<Vec<u8>>);

/// What a large container needs from the runtime. The defaults work alone, on the calling thread.
///
/// Reading a value cannot return an error, so a loader whose input has gone bad unwinds to the runtime.
pub trait Loader {
    /// Reads on, in a value that is not complete yet.
    fn read_more(&self) {
        unreachable!("only the runtime makes incomplete containers")
    }

    /// Loads segments, and gives them in order.
    fn load(
        &self,
        segments: Vec<Arc<Segment>>,
        access: Access,
        _formatter: Option<Formatter>,
    ) -> Box<dyn Iterator<Item = Loaded>> {
        let load = move |segment: Arc<Segment>| (segment.load(access), None);
        Box::new(segments.into_iter().map(load))
    }
}

impl Loader for () {}

impl Segment {
    /// A segment of `len` children, which `rescan` reads again each time that they are needed.
    pub fn stored(len: usize, rescan: impl Fn() -> Document + Send + Sync + 'static) -> Self {
        Self {
            len,
            held: OnceLock::new(),
            rescan: Box::new(rescan),
            load_cost: AtomicU32::new(0),
        }
    }

    /// A segment that stays in memory.
    pub fn in_memory(len: usize, document: Document) -> Self {
        let segment = Self::stored(len, || unreachable!("the segment is held"));
        segment.hold(&document);
        segment
    }

    /// How many children it has.
    pub fn child_count(&self) -> usize {
        self.len
    }

    /// Keeps its document in memory from now on.
    pub fn hold(&self, document: &Document) {
        self.held.get_or_init(|| document.clone());
    }

    /// Whether its document is in memory.
    pub fn is_held(&self) -> bool {
        self.held.get().is_some()
    }

    /// Its document.
    pub fn load(&self, access: Access) -> Document {
        if let Some(document) = self.held.get() {
            return document.clone();
        }
        let cost = match access {
            Access::Pass => 1,
            Access::Random => MAX_LOAD_COST / 4,
            Access::Keep => MAX_LOAD_COST,
        };
        if self.load_cost.fetch_add(cost, Ordering::Relaxed) + cost >= MAX_LOAD_COST {
            return self.held.get_or_init(&self.rescan).clone();
        }
        (self.rescan)()
    }
}

impl Part {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Segment(segment) => segment.len,
            Self::Values(values) => child_count(values),
        }
    }
}

pub(super) fn child_count(container: &Value) -> usize {
    match (container.as_scanned(), container.as_array()) {
        (Some((document, position)), _) => document.children(position).count(),
        (None, Some(array)) => array.len(),
        (None, None) => container.as_object().map_or(0, Object::len),
    }
}

/// One child of a large container, with its key if that is an object.
pub struct Child {
    /// The key.
    pub key: Option<Value>,
    /// The element, or the member's value.
    pub value: Value,
}

/// The children in one part, in order.
pub struct PartChildren {
    children: Children,
    part: Value,
    cursor: usize,
}

impl Iterator for PartChildren {
    type Item = Child;

    #[inline]
    fn next(&mut self) -> Option<Child> {
        if self.children == Children::Elements {
            let value = self.part.next_child(&mut self.cursor)?;
            return Some(Child { key: None, value });
        }
        let (key, value) = if self.part.as_scanned().is_some() {
            scanned::next_member(&self.part, &mut self.cursor)?
        } else {
            self.part.next_entry(&mut self.cursor)?
        };
        Some(self.children.member(key, value))
    }
}

impl Children {
    /// The children in one part.
    pub fn of(self, part: Value) -> PartChildren {
        PartChildren {
            children: self,
            part,
            cursor: 0,
        }
    }

    /// One child in a part.
    pub(super) fn nth(self, part: &Value, index: usize) -> Option<Child> {
        if let Some(array) = part.as_array() {
            let value = array.get(index)?;
            return Some(Child { key: None, value });
        }
        if part.is_lazy() {
            let (key, value) = scanned::nth_member(part, index)?;
            return Some(self.member(key, value));
        }
        // The objects among parts have no gaps left by removed keys, so a slot's number is its index.
        let key = part.keys()?.list().get(index)?.clone();
        Some(self.member(key, part.slots()[index].clone()))
    }

    fn member(self, key: Value, value: Value) -> Child {
        thread_local! {
            static ENTRY: Option<Shape> = Shape::new(&["key".into(), "value".into()]);
        }
        if self != Self::Entries {
            let key = Some(key);
            return Child { key, value };
        }
        let mut fields = [key, value];
        let entry = ENTRY.with(|shape| Some(shape.as_ref()?.build(|slot| fields[slot].take())));
        Child {
            key: None,
            value: entry.unwrap_or_default().into(),
        }
    }

    /// An ordinary container of these children.
    pub fn collect(self, children: impl Iterator<Item = Child>) -> Value {
        if self == Self::Members {
            let members = children.map(|child| (child.key.unwrap_or_default(), child.value));
            members.collect::<Object>().into()
        } else {
            children.map(|child| child.value).collect::<Array>().into()
        }
    }
}
