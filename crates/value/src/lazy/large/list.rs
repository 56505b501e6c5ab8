//! The list of a large container's parts, and finding a child in it.
//!
//! The list starts out as cheap in memory as it can be, and keeps accounts of what that costs in time. Each leads one
//! step towards an ordinary container:
//!
//! | when | then |
//! | --- | --- |
//! | a segment has been scanned again a few times | it is held; its [`StoredText`](super::StoredText) decides |
//! | a walk has gone through a few segments in order | other threads load the next ones |
//! | look-ups have jumped to and fro over a share of the segments | all are loaded at once, on every thread, and held |
//! | all are held, and it has given each child twice over | it is expanded |
//! | several loops in a row were too short to share out | most later ones do not try |

use super::detacher::Detacher;
use super::lookup::KeyIndex;
use super::parts::{Access, Child, Children, Formatter, Loader, Part, Segment};
use super::read_ahead::ReadAhead;
use crate::lazy::scanned;
use crate::repr::Keys;
use crate::{Array, Value};
use std::cell::{Cell, OnceCell, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

/// Look-ups may jump to a segment that is not held once for every so many parts, and a few times more.
const PARTS_PER_JUMP: usize = 32;
const FREE_JUMPS: usize = 2;
/// Expanding costs about as much as finding every child this many times.
const WALKS_BEFORE_EXPANDING: usize = 2;
/// After so many short loops in a row, only one in `LOOPS_PER_TRY` tries to be shared out.
const MAX_SHORT_LOOPS: usize = 4;
const LOOPS_PER_TRY: usize = 64;

/// The parts of a container, as one thread knows them.
///
/// No part is empty, and parts are only ever added at the end. Other threads have lists of their own, with the same
/// segments, so a segment that is held is held once.
pub(super) struct List {
    /// `Elements` or `Members`.
    pub children: Children,
    parts: RefCell<Vec<ListedPart>>,
    /// How many children the parts have in all.
    len: Cell<usize>,
    is_complete: Cell<bool>,
    loader: Rc<dyn Loader>,
    access: Cell<Access>,
    /// The number and the root of the last segment that was scanned but not held.
    latest: RefCell<Option<(usize, Value)>>,
    walk: RefCell<Walk>,
    read_ahead: RefCell<ReadAhead>,
    detacher: RefCell<Detacher>,
    jumps: Cell<usize>,
    children_given: Cell<usize>,
    short_loops: Cell<usize>,
    pub expanded: OnceCell<Value>,
    pub searches: Cell<usize>,
    pub key_index: Arc<OnceLock<KeyIndex>>,
    pub keys: OnceCell<Option<Rc<Keys>>>,
}

struct ListedPart {
    part: Part,
    /// The index of its first child.
    first: usize,
    /// The root of a held segment, once this thread has asked for it.
    root: Option<Value>,
}

/// A walk through one part, so that the child after the last needs no search.
#[derive(Default)]
struct Walk {
    /// The indexes of the children that are left.
    indexes: Range<usize>,
    part: Value,
    cursor: usize,
    must_detach: bool,
}

impl List {
    pub fn new(
        children: Children,
        loader: Rc<dyn Loader>,
        key_index: Arc<OnceLock<KeyIndex>>,
    ) -> Self {
        Self {
            children: match children {
                Children::Elements => Children::Elements,
                Children::Members | Children::Entries => Children::Members,
            },
            parts: RefCell::default(),
            len: Cell::new(0),
            is_complete: Cell::new(false),
            loader,
            access: Cell::new(Access::Pass),
            latest: RefCell::default(),
            walk: RefCell::default(),
            read_ahead: RefCell::default(),
            detacher: RefCell::default(),
            jumps: Cell::new(0),
            children_given: Cell::new(0),
            short_loops: Cell::new(0),
            expanded: OnceCell::new(),
            searches: Cell::new(0),
            key_index,
            keys: OnceCell::new(),
        }
    }

    pub fn push(&self, part: Part) {
        let first = self.len.get();
        let len = part.len();
        if len > 0 {
            self.len.set(first + len);
            let root = None;
            let mut parts = self.parts.borrow_mut();
            parts.push(ListedPart { part, first, root });
        }
    }

    pub fn close(&self) {
        self.is_complete.set(true);
    }

    pub fn is_complete(&self) -> bool {
        self.is_complete.get()
    }

    /// For an answer that depends on all the parts. False if some are not known, which the loader is told.
    pub fn check_complete(&self) -> bool {
        if !self.is_complete() {
            self.loader.note_incomplete();
        }
        self.is_complete()
    }

    pub fn len(&self) -> usize {
        self.check_complete();
        self.len.get()
    }

    pub fn keep(&self) {
        self.access.set(Access::Keep);
    }

    pub fn access(&self) -> Access {
        self.access.get()
    }

    pub fn may_share(&self) -> bool {
        let count = self.short_loops.get();
        let may_share = count < MAX_SHORT_LOOPS || count.is_multiple_of(LOOPS_PER_TRY);
        if !may_share {
            self.short_loops.set(count.wrapping_add(1));
        }
        may_share
    }

    pub fn note_loop(&self, was_shared: bool) {
        let count = self.short_loops.get().wrapping_add(1);
        self.short_loops.set(if was_shared { 0 } else { count });
    }

    pub fn part_count(&self) -> usize {
        self.parts.borrow().len()
    }

    pub fn part(&self, number: usize) -> Part {
        self.parts.borrow()[number].part.clone()
    }

    /// The indexes of the children in a part.
    pub fn indexes(&self, number: usize) -> Range<usize> {
        let parts = self.parts.borrow();
        let next = parts.get(number + 1);
        parts[number].first..next.map_or(self.len.get(), |next| next.first)
    }

    /// The number of the part that has a known child.
    pub fn locate(&self, index: usize) -> usize {
        let parts = self.parts.borrow();
        parts.partition_point(|listed| listed.first <= index) - 1
    }

    /// The segments among some parts.
    pub fn segments(&self, numbers: impl Iterator<Item = usize>) -> Vec<Arc<Segment>> {
        let segment = |number| match self.part(number) {
            Part::Segment(segment) => Some(segment),
            Part::Values(_) => None,
        };
        numbers.filter_map(segment).collect()
    }

    /// The segments among some parts that are not in memory.
    pub fn stored_segments(&self, numbers: Range<usize>) -> Vec<Arc<Segment>> {
        let mut segments = self.segments(numbers);
        segments.retain(|segment| !segment.is_held());
        segments
    }

    pub fn load(
        &self,
        segments: Vec<Arc<Segment>>,
        access: Access,
    ) -> impl Iterator<Item = Value> + use<> {
        let loaded = self.loader.clone().load(segments, access, None);
        loaded.map(|(document, _)| document.root())
    }

    /// The array or object of the children in a known part.
    pub fn open_part(&self, number: usize) -> Value {
        if let Some(root) = &self.parts.borrow()[number].root {
            return root.clone();
        }
        let segment = match self.part(number) {
            Part::Values(values) => return values,
            Part::Segment(segment) => segment,
        };
        if !segment.is_held() {
            let latest = self.latest.borrow().clone();
            match latest {
                Some((latest, root)) if latest == number => return root,
                Some((latest, _)) if latest.abs_diff(number) > 1 => {
                    self.count_jump(latest > number)
                }
                _ => {}
            }
        }
        let root = self.load_segment(number, &segment);
        if segment.is_held() {
            self.parts.borrow_mut()[number].root = Some(root.clone());
        } else {
            self.latest.replace(Some((number, root.clone())));
            self.detacher.borrow_mut().watch(&root);
        }
        root
    }

    fn load_segment(&self, number: usize, segment: &Segment) -> Value {
        let mut read_ahead = self.read_ahead.borrow_mut();
        if read_ahead.is_due(number) && self.is_complete() {
            let is_stored = |&number: &usize| matches!(self.part(number), Part::Segment(segment) if !segment.is_held());
            let numbers: Vec<_> = (number..self.part_count()).filter(is_stored).collect();
            let roots = self.load(self.segments(numbers.iter().copied()), self.access());
            read_ahead.start(numbers, Box::new(roots));
        }
        let loaded = read_ahead.take(number);
        loaded.unwrap_or_else(|| segment.load(self.access()).root())
    }

    /// A walk in either direction makes no jumps, a sample only forward ones, and a binary search few.
    fn count_jump(&self, is_backward: bool) {
        if self.jumps.get() == 0 && !is_backward {
            return;
        }
        self.jumps.set(self.jumps.get() + 1);
        let allowed = FREE_JUMPS + self.part_count() / PARTS_PER_JUMP;
        if self.jumps.get() > allowed && self.access() == Access::Pass {
            self.access.set(Access::Often);
            let stored = self.stored_segments(0..self.part_count());
            self.load(stored, Access::Often).for_each(drop);
        }
    }

    /// [`Self::entry`], without its key.
    #[inline]
    pub fn child(&self, children: Children, index: usize) -> Option<Value> {
        match self.expanded.get() {
            Some(expanded) if children != Children::Entries => expanded.slots().get(index).cloned(),
            _ => Some(self.entry(children, index)?.value),
        }
    }

    /// The child at `index`, for a view with these children.
    #[inline]
    pub fn entry(&self, children: Children, index: usize) -> Option<Child> {
        let mut walk = self.walk.borrow_mut();
        if walk.indexes.start != index || walk.indexes.is_empty() {
            drop(walk);
            return self.find_entry(children, index);
        }
        let walk = &mut *walk;
        walk.indexes.start += 1;
        let mut child = children.next(&mut walk.part, &mut walk.cursor)?;
        if walk.must_detach {
            child.value = scanned::detach(child.value);
        }
        Some(child)
    }

    fn find_entry(&self, children: Children, index: usize) -> Option<Child> {
        if let Some(expanded) = self.expanded.get() {
            return children.nth(expanded, index);
        }
        if index >= self.len.get() {
            self.check_complete();
            return None;
        }
        let number = self.locate(index);
        let indexes = self.indexes(number);
        let part = self.open_part(number);
        let is_held = !matches!(*self.latest.borrow(), Some((latest, _)) if latest == number);
        let must_detach = !is_held && self.detacher.borrow().is_copying();
        if index > indexes.start {
            self.count_children(1);
            let mut child = children.nth(&part, index - indexes.start)?;
            if must_detach {
                child.value = scanned::detach(child.value);
            }
            return Some(child);
        }
        // The last walk is counted as far as it went.
        let last_walk = self.walk.take();
        if last_walk.indexes.start > 0 {
            let start = self.indexes(self.locate(last_walk.indexes.start - 1)).start;
            self.count_children(last_walk.indexes.start - start);
        }
        self.walk.replace(Walk {
            indexes,
            part,
            cursor: 0,
            must_detach,
        });
        self.entry(children, index)
    }

    /// Counts children that were found the slow way, and expands the list once that is the cheaper way.
    pub fn count_children(&self, count: usize) {
        let given = self.children_given.get() + count;
        self.children_given.set(given);
        if given / WALKS_BEFORE_EXPANDING >= self.len.get() && self.is_complete() {
            self.children_given.set(0);
            // The latest is in memory too, and so is never scanned often enough to be held.
            if self.stored_segments(0..self.part_count()).len() <= 1 {
                self.expand();
            }
        }
    }

    /// Each of `parts` as an array or object, with what `formatter` made of it. `segments` are those among them.
    pub fn pass(
        &self,
        parts: impl Iterator<Item = Part>,
        segments: Vec<Arc<Segment>>,
        access: Access,
        formatter: Option<Formatter>,
    ) -> impl Iterator<Item = (Value, Option<Vec<u8>>)> {
        self.check_complete();
        let mut loaded = self.loader.clone().load(segments, access, formatter);
        parts.map_while(move |part| match part {
            Part::Values(values) => Some((values, None)),
            Part::Segment(_) => {
                let (document, text) = loaded.next()?;
                Some((document.root(), text))
            }
        })
    }

    /// All the children, with their keys if they have any.
    pub fn all_children(&self, access: Access) -> impl Iterator<Item = Child> {
        self.all_parts(access)
            .flat_map(|part| self.children.of(part))
    }

    pub fn all_parts(&self, access: Access) -> impl Iterator<Item = Value> {
        let numbers = 0..self.part_count();
        let segments = self.segments(numbers.clone());
        let parts = numbers.map(|number| self.part(number));
        self.pass(parts, segments, access, None)
            .map(|(part, _)| part)
    }

    /// An ordinary container with the same children. All segments are held from now on.
    pub fn expand(&self) -> Value {
        if let Some(expanded) = self.expanded.get() {
            return expanded.clone();
        }
        self.keep();
        let mut children = self.all_children(Access::Keep);
        if !self.is_complete() {
            return self.children.collect(children);
        }
        let expanded = if self.children == Children::Members {
            self.children.collect(children)
        } else {
            let next = |_| children.next().map_or(Value::NULL, |child| child.value);
            Array::from_fn(self.len(), next).into()
        };
        self.expanded.get_or_init(|| expanded).clone()
    }

    /// Holds the segments among some parts, and adds the other parts to `values`.
    pub fn hold(&self, numbers: Range<usize>, values: &mut Vec<Value>) {
        let stored = self.stored_segments(numbers.clone());
        self.load(stored, Access::Keep).for_each(drop);
        for number in numbers {
            if let Part::Values(part) = self.part(number) {
                values.push(part);
            }
        }
    }
}
