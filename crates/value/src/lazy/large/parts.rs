//! What a large container is made of, and how its parts are loaded.

use crate::document::pack::Packer;
use crate::document::{Document, ROOT};
use crate::lazy::scanned;
use crate::{Array, Object, Shape, Value};
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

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
    /// `None` if the document has always been held.
    text: Option<Box<dyn StoredText>>,
}

/// The text of a segment, wherever the runtime has left it.
pub trait StoredText: Send + Sync {
    /// How long it is.
    fn bytes(&self) -> usize;

    /// Counts one more scan, and says whether its document should now stay in memory.
    fn should_keep(&self, access: Access) -> bool;

    /// What its children are.
    fn children(&self) -> Children;

    /// Reads and scans it. If it cannot be read, this notes that for the run, and gives `None`.
    fn scan(&self) -> Option<Document>;
}

/// Why a segment is loaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// It may never be needed again.
    Pass,
    /// It will be needed again, so it is best kept if there is room.
    Often,
    /// Values will point into it, so it stays in memory anyway.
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
pub trait Loader {
    /// Hears that an answer has depended on the part of a container that is not known yet.
    fn note_incomplete(&self) {}

    /// Loads segments, and gives them in order.
    fn load(
        self: Rc<Self>,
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
    /// A segment of `len` children, which is scanned again each time that they are needed.
    pub fn stored(len: usize, text: impl StoredText + 'static) -> Self {
        Self {
            len,
            held: OnceLock::new(),
            text: Some(Box::new(text)),
        }
    }

    /// A segment that stays in memory.
    pub fn in_memory(len: usize, document: Document) -> Self {
        Self {
            len,
            held: OnceLock::from(document),
            text: None,
        }
    }

    /// How much text must be scanned to load it.
    pub fn bytes_to_scan(&self) -> usize {
        match &self.text {
            Some(text) if !self.is_held() => text.bytes(),
            _ => 0,
        }
    }

    /// How long its text is.
    pub(super) fn bytes(&self) -> usize {
        match (&self.text, self.held.get()) {
            (Some(text), _) => text.bytes(),
            (None, held) => held.map_or(0, |document| document.bytes().len()),
        }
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
        let text = match (self.held.get(), &self.text) {
            (Some(document), _) => return document.clone(),
            (None, Some(text)) => text,
            (None, None) => unreachable!("a segment without text is held"),
        };
        let scan = || text.scan().unwrap_or_else(|| self.nulls(text.children()));
        if text.should_keep(access) {
            return self.held.get_or_init(scan).clone();
        }
        scan()
    }

    /// Its document if that is held, and otherwise one with as many nulls, for a run whose results are void.
    pub fn stand_in(&self) -> Document {
        match (self.held.get(), &self.text) {
            (Some(document), _) => document.clone(),
            (None, Some(text)) => self.nulls(text.children()),
            (None, None) => unreachable!("a segment without text is held"),
        }
    }

    fn nulls(&self, children: Children) -> Document {
        let is_object = children != Children::Elements;
        let mut packer = Packer::new(is_object, usize::MAX);
        for index in 0..self.len {
            // No key may repeat, also between segments.
            let key = is_object.then(|| Value::from(format!("{self:p} {index}")));
            if packer.push(key.as_ref(), &Value::NULL).is_err() {
                break;
            }
        }
        packer.finish()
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
        // Its length would be given an index, which nothing may need.
        (Some((document, ROOT)), _) => document.children(ROOT).count(),
        (_, Some(array)) => array.len(),
        (_, None) => container.as_object().map_or(0, Object::len),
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
        self.children.next(&mut self.part, &mut self.cursor)
    }
}

impl Children {
    /// The next child in a part. `cursor` starts at zero.
    #[inline]
    pub(super) fn next(self, part: &mut Value, cursor: &mut usize) -> Option<Child> {
        if self == Self::Elements {
            let value = part.next_child(cursor)?;
            return Some(Child { key: None, value });
        }
        let (key, value) = if part.as_scanned().is_some() {
            scanned::next_member(part, cursor)?
        } else {
            part.next_entry(cursor)?
        };
        Some(self.member(key, value))
    }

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
