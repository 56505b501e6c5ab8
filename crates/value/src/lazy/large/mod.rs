//! Containers that are too large to hold: a list of parts, most of which are only a range of bytes in a file.
//!
//! ```text
//! [ {…}, {…}, {…}, … {…}, {…}, [ … a large child … ], {…}, {…}, …
//!   └─ segment 0 ──┘ └ seg. 1 ┘ └──── values ───────┘ └ seg. 3 ┘ └ not read yet
//!   first: 0          first: 600  first: 1200          first: 1201
//! ```
//!
//! | module | its job |
//! | --- | --- |
//! | this one | [`Large`], which is what a value points to: all of a list of parts, a slice of it, or its entries |
//! | `list` | the list, and finding a child in it |
//! | `parts` | one part, and how it is loaded |
//! | `read_ahead` | loads the parts that a walk is about to come to |
//! | `lookup` | finding a key |
//! | `detacher` | keeps a few children from holding on to all the text |
//!
//! The runtime may hand a container to the filter before it is *complete*, that is, validated to its end. Reading a
//! value never reads input and never fails. So when a filter asks about the part that is not known, the container
//! tells its [`Loader`] and answers from what it has, and the runtime discards all that came of that answer.

mod detacher;
mod list;
mod lookup;
mod parts;
mod read_ahead;

pub use detacher::Detacher;
pub(crate) use lookup::KeyIndex;
pub use parts::{
    Access, Child, Children, Formatter, Loaded, Loader, Part, PartChildren, Segment, StoredText,
};

use crate::document::{Document, ROOT};
use crate::{Array, Value};
use list::List;
use std::cell::OnceCell;
use std::ops::Range;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

/// A loop over fewer parts than this has nothing to share out.
const MIN_SHARED_PARTS: usize = 3;

/// A large array or object.
///
/// It is a view of a list of parts, which its slices and its entries share. So making one of those takes constant time,
/// and what one view has loaded serves them all.
pub struct Large {
    list: Rc<List>,
    children: Children,
    /// Which of the list's elements a slice has. It is never empty, and the list is complete.
    window: Option<Range<usize>>,
    /// The ordinary array that equals a slice or the entries. That of the whole is in the list.
    expanded: OnceCell<Value>,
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
        let list = Rc::new(List::new(children, loader, key_index));
        Self::view(list, children, None)
    }

    fn view(list: Rc<List>, children: Children, window: Option<Range<usize>>) -> Value {
        Value::from_large(Self {
            list,
            children,
            window,
            expanded: OnceCell::new(),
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
        let list = List::new(children, loader, Arc::default());
        let mut bytes = 0;
        for piece in pieces {
            let len = parts::child_count(&piece);
            match piece.as_scanned() {
                Some((document, ROOT)) => {
                    bytes += document.size();
                    let segment = Segment::in_memory(len, Document::clone(document));
                    list.push(Part::Segment(Arc::new(segment)));
                }
                // Objects are built anew, since removing keys may have left gaps.
                _ if children == Children::Members => {
                    list.push(Part::Values(children.collect(children.of(piece))));
                }
                _ => list.push(Part::Values(piece)),
            }
        }
        list.close();
        if list.part_count() == 0 || bytes <= min_bytes {
            return list.expand();
        }
        Self::view(Rc::new(list), children, None)
    }

    /// Adds a part, unless it is empty.
    pub fn push(&self, part: Part) {
        self.list.push(part);
    }

    /// Says that the last part has been added.
    pub fn close(&self) {
        self.list.close();
    }

    /// Whether all its parts are known.
    pub fn is_complete(&self) -> bool {
        self.list.is_complete()
    }

    /// [`Self::is_complete`], for whoever needs all of it. If it is not, its loader is told.
    pub(crate) fn check_complete(&self) -> bool {
        self.list.check_complete()
    }

    /// Whether both have the very same parts.
    pub fn has_parts_of(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.list, &other.list)
    }

    /// Says that all its children will be needed at once, so that no segment need be scanned twice from now on.
    pub fn keep(&self) {
        self.list.keep();
    }

    /// How its segments should be loaded.
    pub fn access(&self) -> Access {
        self.list.access()
    }

    /// What its children are.
    pub fn children(&self) -> Children {
        self.children
    }

    /// About how much text each child has, going by the first part. It is zero if that is not text.
    pub fn bytes_per_child(&self) -> usize {
        match (self.list.part_count() > 0).then(|| self.list.part(0)) {
            Some(Part::Segment(segment)) => segment.bytes() / segment.child_count(),
            _ => 0,
        }
    }

    /// Whether a loop over it should go a part at a time, so that threads can share it.
    pub fn is_worth_sharing(&self) -> bool {
        self.list.may_share() && (!self.is_complete() || self.part_count() >= MIN_SHARED_PARTS)
    }

    /// Takes note of whether such a loop was long enough to be shared.
    pub fn note_loop(&self, was_shared: bool) {
        self.list.note_loop(was_shared);
    }

    /// The numbers that its parts have in the list.
    fn part_numbers(&self) -> Range<usize> {
        match &self.window {
            Some(window) => self.list.locate(window.start)..self.list.locate(window.end - 1) + 1,
            None => 0..self.list.part_count(),
        }
    }

    /// How many parts are known so far.
    pub fn part_count(&self) -> usize {
        self.part_numbers().len()
    }

    /// One of the parts that are known so far. If a slice ends within it, this copies the elements that the slice has.
    pub fn part(&self, number: usize) -> Option<Part> {
        let number = self.part_numbers().nth(number)?;
        let Some(indexes) = self.cut(number) else {
            return Some(self.list.part(number));
        };
        let stored = self.list.children;
        let children = indexes.filter_map(|index| self.list.entry(stored, index));
        Some(Part::Values(stored.collect(children)))
    }

    /// The indexes of the children that a slice has of one part in the list, unless it has them all.
    fn cut(&self, number: usize) -> Option<Range<usize>> {
        let window = self.window.as_ref()?;
        let whole = self.list.indexes(number);
        let kept = whole.start.max(window.start)..whole.end.min(window.end);
        (kept != whole).then_some(kept)
    }

    /// The segments among the known parts, from part `number` on.
    pub fn segments_from(&self, number: usize) -> Vec<Arc<Segment>> {
        let numbers = self.part_numbers().skip(number);
        self.list
            .segments(numbers.filter(|&number| self.cut(number).is_none()))
    }

    /// The array or object of the children in a part that is a segment.
    pub fn open_segment(&self, number: usize) -> Value {
        self.list.open_part(self.part_numbers().start + number)
    }

    /// jq's `to_entries` of a large object, as a large array.
    pub fn entries(&self) -> Option<Value> {
        let is_object = self.children == Children::Members;
        is_object.then(|| Self::view(self.list.clone(), Children::Entries, None))
    }

    /// Some of the elements of an array, which must be at least one.
    pub(crate) fn slice(&self, range: Range<usize>) -> Value {
        let start = self.window.as_ref().map_or(0, |window| window.start);
        let window = start + range.start..start + range.end;
        Self::view(self.list.clone(), self.children, Some(window))
    }

    /// The same, of a long array that is not large.
    pub(crate) fn slice_of(array: Value, range: Range<usize>) -> Value {
        let list = List::new(Children::Elements, Rc::new(()), Arc::default());
        list.push(Part::Values(array));
        list.close();
        Self::view(Rc::new(list), Children::Elements, Some(range))
    }

    /// Whether it is a slice that is quick to copy.
    pub(crate) fn is_short_slice(&self) -> bool {
        self.window.is_some() && self.part_count() < MIN_SHARED_PARTS
    }

    pub(crate) fn len(&self) -> usize {
        match &self.window {
            Some(window) => window.len(),
            None => self.list.len(),
        }
    }

    /// The child at `index`, with its key.
    #[inline]
    pub(crate) fn entry(&self, index: usize) -> Option<Child> {
        self.list.entry(self.children, self.index_in_list(index)?)
    }

    #[inline]
    pub(crate) fn child(&self, index: usize) -> Option<Value> {
        self.list.child(self.children, self.index_in_list(index)?)
    }

    #[inline]
    fn index_in_list(&self, index: usize) -> Option<usize> {
        match &self.window {
            Some(window) => window.clone().nth(index),
            None => Some(index),
        }
    }

    /// Each part's array or object in order, with what `formatter` made of it. Other threads may help to load them.
    pub(crate) fn pass(
        &self,
        access: Access,
        formatter: Option<Formatter>,
    ) -> impl Iterator<Item = (Value, Option<Vec<u8>>)> {
        let parts = (0..self.part_count()).map_while(|number| self.part(number));
        self.list
            .pass(parts, self.segments_from(0), access, formatter)
    }

    /// An ordinary container with the same children. Their segments are held from now on.
    pub fn expand(&self) -> Value {
        if self.window.is_none() && self.children != Children::Entries {
            return self.list.expand();
        }
        if let Some(expanded) = self.expanded.get() {
            return expanded.clone();
        }
        if !self.is_complete() {
            self.keep();
        }
        let parts = self.pass(Access::Keep, None);
        let children = parts.flat_map(|(part, _)| self.children.of(part));
        let expanded = self.children.collect(children);
        if self.is_complete() {
            self.expanded.get_or_init(|| expanded.clone());
        }
        expanded
    }
}

/// Brings into memory the text of every large container in a value, which then needs no input any more.
pub fn hold(value: &Value) {
    let mut pending = vec![value.clone()];
    while let Some(mut value) = pending.pop() {
        if let Some(large) = value.as_large() {
            large.list.hold(large.part_numbers(), &mut pending);
        } else if value.is_container() && value.as_scanned().is_none() {
            let mut cursor = 0;
            let children = std::iter::from_fn(|| value.next_child(&mut cursor));
            pending.extend(children.filter(Value::is_container));
        }
    }
}
