//! Containers that are too large to hold: a list of parts, most of which are only a range of bytes in a file.
//!
//! ```text
//! [ {…}, {…}, {…}, … {…}, {…}, [ … a large child … ], {…}, {…}, …
//!   └─ segment 0 ──┘ └ seg. 1 ┘ └──── values ───────┘ └ seg. 3 ┘ └ not read yet
//!   first: 0          first: 600  first: 1200          first: 1201
//! ```
//!
//! - No part is empty, and parts are only ever added at the end.
//! - The runtime may hand a container to the filter before it is *complete*, that is, validated to its end. Whatever
//!   needs more of it asks the [`Loader`] to read on. If the rest proves bad, the runtime discards the whole run.
//! - A segment is scanned again each time that it is loaded, unless it is *held*.

mod detacher;
mod lookup;
mod parts;

pub use detacher::Detacher;
pub(crate) use lookup::KeyIndex;
pub use parts::{Access, Child, Children, Formatter, Loaded, Loader, Part, PartChildren, Segment};

use crate::document::Document;
use crate::document::ROOT;
use crate::lazy::scanned;
use crate::repr::Keys;
use crate::{Array, Value};
use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

/// A large array or object.
pub struct Large {
    parts: Rc<Parts>,
    children: Children,
    expanded: OnceCell<Value>,
    walk: RefCell<Option<Walk>>,
}

/// Where the last child was found, so that the one after it needs no search.
struct Walk {
    next_index: usize,
    children: PartChildren,
    must_detach: bool,
}

/// What an object shares with the array of its entries.
struct Parts {
    list: RefCell<Vec<ListedPart>>,
    /// How many children the parts have in all.
    len: Cell<usize>,
    is_complete: Cell<bool>,
    loader: Rc<dyn Loader>,
    /// Whether each segment is held once it has been scanned.
    is_kept: Cell<bool>,
    /// The number and the root of the last segment that was scanned but not held.
    latest: RefCell<Option<(usize, Value)>>,
    detacher: RefCell<Detacher>,
    searches: Cell<usize>,
    key_index: Arc<OnceLock<KeyIndex>>,
    keys: OnceCell<Option<Rc<Keys>>>,
}

struct ListedPart {
    part: Part,
    /// The index of its first child.
    first: usize,
    /// The root of a held segment, once this thread has asked for it.
    root: Option<Value>,
}

impl Large {
    /// A container with no parts yet. It must get one before a filter sees it.
    pub fn start(children: Children, loader: Rc<dyn Loader>) -> Value {
        Self::with_key_index(children, loader, Arc::default())
    }

    pub(crate) fn with_key_index(
        children: Children,
        loader: Rc<dyn Loader>,
        key_index: Arc<OnceLock<KeyIndex>>,
    ) -> Value {
        let parts = Parts {
            list: RefCell::default(),
            len: Cell::new(0),
            is_complete: Cell::new(false),
            loader,
            is_kept: Cell::new(false),
            latest: RefCell::default(),
            detacher: RefCell::default(),
            searches: Cell::new(0),
            key_index,
            keys: OnceCell::new(),
        };
        Value::from_large(Self {
            parts: Rc::new(parts),
            children,
            expanded: OnceCell::new(),
            walk: RefCell::default(),
        })
    }

    /// The large container that a value is, if it is one.
    #[inline]
    pub fn of(value: &Value) -> Option<&Self> {
        value.as_large()
    }

    /// The children of several arrays, or of several objects with distinct keys, in one container. It is large if the
    /// documents among them have more than `min_bytes`.
    pub fn concatenate(pieces: Array, min_bytes: usize, loader: Rc<dyn Loader>) -> Value {
        let children = match pieces.get(0) {
            Some(first) if first.as_object().is_some() => Children::Members,
            _ => Children::Elements,
        };
        let mut parts = Vec::new();
        let mut bytes = 0;
        for piece in pieces {
            let len = parts::child_count(&piece);
            match piece.as_scanned() {
                Some((document, ROOT)) => {
                    bytes += document.size();
                    let segment = Segment::in_memory(len, Document::clone(document));
                    parts.push(Part::Segment(Arc::new(segment)));
                }
                // Objects are built anew, since removing keys may have left gaps.
                _ if children == Children::Members => {
                    parts.push(Part::Values(children.collect(children.of(piece))));
                }
                _ => parts.push(Part::Values(piece)),
            }
        }
        let whole = Self::from_parts(children, loader, parts);
        if bytes > min_bytes {
            whole
        } else {
            whole.expand()
        }
    }

    fn from_parts(children: Children, loader: Rc<dyn Loader>, parts: Vec<Part>) -> Value {
        let whole = Self::start(children, loader);
        let Some(large) = whole.as_large() else {
            return whole;
        };
        for part in parts {
            large.push(part);
        }
        large.close();
        if large.part_count() == 0 {
            return children.collect(std::iter::empty());
        }
        whole
    }

    /// Adds a part, unless it is empty.
    pub fn push(&self, part: Part) {
        let first = self.parts.len.get();
        let len = part.len();
        if len > 0 {
            self.parts.len.set(first + len);
            let root = None;
            let mut list = self.parts.list.borrow_mut();
            list.push(ListedPart { part, first, root });
        }
    }

    /// Adds a segment that has just been scanned.
    pub fn push_scanned(&self, segment: Arc<Segment>, document: &Document) {
        if self.parts.is_kept.get() {
            segment.hold(document);
        }
        if !segment.is_held() {
            let latest = (self.part_count(), document.root());
            self.parts.latest.replace(Some(latest));
        }
        self.push(Part::Segment(segment));
    }

    /// Says that the last part has been added.
    pub fn close(&self) {
        self.parts.is_complete.set(true);
    }

    /// Whether all its parts are known.
    pub fn is_complete(&self) -> bool {
        self.parts.is_complete.get()
    }

    /// Whether both have the very same parts.
    pub fn has_parts_of(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.parts, &other.parts)
    }

    /// Says that all its children will be needed at once, so that no segment need be scanned twice from now on.
    pub fn keep(&self) {
        self.parts.is_kept.set(true);
    }

    /// How a pass should load its segments.
    pub fn access(&self) -> Access {
        if self.parts.is_kept.get() {
            Access::Keep
        } else {
            Access::Pass
        }
    }

    /// What its children are.
    pub fn children(&self) -> Children {
        self.children
    }

    /// How many parts are known so far.
    pub fn part_count(&self) -> usize {
        self.parts.list.borrow().len()
    }

    /// One of the parts that are known so far.
    pub fn part(&self, number: usize) -> Option<Part> {
        Some(self.parts.list.borrow().get(number)?.part.clone())
    }

    /// The segments among the known parts, from part `number` on.
    pub fn segments_from(&self, number: usize) -> Vec<Arc<Segment>> {
        let list = self.parts.list.borrow();
        let segments = list[number..]
            .iter()
            .filter_map(|listed| match &listed.part {
                Part::Segment(segment) => Some(segment.clone()),
                Part::Values(_) => None,
            });
        segments.collect()
    }

    /// jq's `to_entries` of a large object, as a large array.
    pub fn entries(&self) -> Option<Value> {
        if self.children != Children::Members {
            return None;
        }
        Some(Value::from_large(Self {
            parts: self.parts.clone(),
            children: Children::Entries,
            expanded: OnceCell::new(),
            walk: RefCell::default(),
        }))
    }

    pub(crate) fn key_index(&self) -> Arc<OnceLock<KeyIndex>> {
        self.parts.key_index.clone()
    }

    pub(crate) fn complete(&self) {
        while !self.is_complete() {
            self.parts.loader.read_more();
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.complete();
        self.parts.len.get()
    }

    /// The array or object of the children in a known part.
    pub fn open_part(&self, number: usize) -> Value {
        let segment = match &self.parts.list.borrow()[number] {
            ListedPart {
                root: Some(values), ..
            }
            | ListedPart {
                part: Part::Values(values),
                ..
            } => return values.clone(),
            ListedPart {
                part: Part::Segment(segment),
                ..
            } => segment.clone(),
        };
        if let Some((latest, root)) = &*self.parts.latest.borrow()
            && *latest == number
        {
            return root.clone();
        }
        let access = match self.access() {
            Access::Pass => Access::Random,
            access => access,
        };
        let root = segment.load(access).root();
        if segment.is_held() {
            self.parts.list.borrow_mut()[number].root = Some(root.clone());
        } else {
            self.parts.latest.replace(Some((number, root.clone())));
        }
        root
    }

    /// The number of the part that has a known child, and the child's index in it.
    fn locate(&self, index: usize) -> (usize, usize) {
        let list = self.parts.list.borrow();
        let number = list.partition_point(|listed| listed.first <= index) - 1;
        (number, index - list[number].first)
    }

    /// The child at `index`, with its key.
    #[inline]
    pub(crate) fn entry(&self, index: usize) -> Option<Child> {
        if let Some(walk) = &mut *self.walk.borrow_mut()
            && walk.next_index == index
            && let Some(mut child) = walk.children.next()
        {
            walk.next_index += 1;
            if walk.must_detach {
                child.value = scanned::detach(child.value);
            }
            return Some(child);
        }
        self.find_entry(index)
    }

    fn find_entry(&self, index: usize) -> Option<Child> {
        while index >= self.parts.len.get() {
            if self.is_complete() {
                return None;
            }
            self.parts.loader.read_more();
        }
        let (number, index_in_part) = self.locate(index);
        let part = self.open_part(number);
        let is_held = !matches!(*self.parts.latest.borrow(), Some((latest, _)) if latest == number);
        if index_in_part > 0 {
            let mut child = self.children.nth(&part, index_in_part)?;
            if !is_held {
                child.value = scanned::detach(child.value);
            }
            return Some(child);
        }
        let mut detacher = self.parts.detacher.borrow_mut();
        if !is_held {
            detacher.watch(&part);
        }
        self.walk.replace(Some(Walk {
            next_index: index,
            children: self.children.of(part),
            must_detach: !is_held && detacher.is_copying(),
        }));
        self.entry(index)
    }

    pub(crate) fn child(&self, index: usize) -> Option<Value> {
        match self.expanded.get() {
            Some(expanded) => expanded.slots().get(index).cloned(),
            None => Some(self.entry(index)?.value),
        }
    }

    /// Each part's array or object in order, with what `formatter` made of it. Other threads may help to load them.
    pub(crate) fn pass(
        &self,
        access: Access,
        formatter: Option<Formatter>,
    ) -> impl Iterator<Item = (Value, Option<Vec<u8>>)> {
        self.complete();
        let segments = self.segments_from(0);
        let mut loaded = self.parts.loader.load(segments, access, formatter);
        (0..self.part_count()).map_while(move |number| match self.part(number)? {
            Part::Values(values) => Some((values, None)),
            Part::Segment(_) => loaded
                .next()
                .map(|(document, text)| (document.root(), text)),
        })
    }

    /// An ordinary container with the same children. All segments are held from now on.
    pub fn expand(&self) -> Value {
        let expanded = self.expanded.get_or_init(|| {
            self.keep();
            let parts = self.pass(Access::Keep, None);
            let mut children = parts.flat_map(|(part, _)| self.children.of(part));
            if self.children == Children::Members {
                return self.children.collect(children);
            }
            let next = |_| children.next().map_or(Value::NULL, |child| child.value);
            Array::from_fn(self.len(), next).into()
        });
        expanded.clone()
    }

    /// Some of the elements of a complete array. The parts that lie wholly within them are shared.
    pub(crate) fn slice(&self, range: Range<usize>) -> Value {
        let copy = |range: Range<usize>| {
            let element = |index| self.child(range.start + index).unwrap_or_default();
            Value::from(Array::from_fn(range.len(), element))
        };
        if range.is_empty() || self.children != Children::Elements {
            return copy(range);
        }
        let (first, _) = self.locate(range.start);
        let (last, index_in_last) = self.locate(range.end - 1);
        if last - first < 2 {
            return copy(range);
        }
        let end_of_first = self.parts.list.borrow()[first + 1].first;
        let mut parts = vec![Part::Values(copy(range.start..end_of_first))];
        parts.extend((first + 1..last).filter_map(|number| self.part(number)));
        parts.push(Part::Values(copy(range.end - 1 - index_in_last..range.end)));
        Self::from_parts(self.children, self.parts.loader.clone(), parts)
    }
}
