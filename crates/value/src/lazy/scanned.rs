//! Containers that are a position on the tape of a [`Document`].

use crate::document::pack;
use crate::document::{self, CONTAINER, Document, Index, OBJECT, POSITION, ROOT};
use crate::repr::Keys;
use crate::tokens::simd::prefetch;
use crate::{Array, Object, Value};
use foldhash::HashMap;
use smallvec::SmallVec;
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Deref;
use std::rc::Rc;
use std::sync::Arc;

/// Containers with more children than this get an [`Index`], so that a loop of look-ups is not quadratic.
const MAX_WALKED: usize = 48;
/// Long objects are searched key by key until the searches have crossed the document's tape so many times. An index
/// costs about as much to build.
const MAX_UNINDEXED_PASSES: usize = 12;
/// Strings longer than this are remembered, once reading them has cost so many times the document's length.
const LONG_STRING_BYTES: usize = 512;
const MAX_STRING_PASSES: usize = 3;

/// One thread's handle on a document. Values count references to this, and so need no atomics.
pub(crate) struct OpenDocument {
    document: Document,
    /// How many more tape entries the searches of long objects may cross before indexes are worth building.
    search_budget: Cell<usize>,
    long_containers: RefCell<Option<Box<LongContainers>>>,
    /// How many more bytes of long strings may be read before they are worth remembering.
    string_budget: Cell<usize>,
    /// By their place in the text.
    long_strings: RefCell<BTreeMap<usize, Value>>,
}

#[derive(Default)]
struct LongContainers {
    list: Vec<LongContainer>,
    /// Where in the list each is, by its tape position.
    places: HashMap<usize, usize>,
    /// The same for the latest, since look-ups mostly come back to it.
    latest: Option<(usize, usize)>,
}

struct LongContainer {
    index: Arc<Index>,
    keys: Option<Rc<Keys>>,
}

pub(crate) type Positions = SmallVec<[u32; 32]>;

impl Deref for OpenDocument {
    type Target = Document;

    #[inline(always)]
    fn deref(&self) -> &Document {
        &self.document
    }
}

impl Document {
    /// The array or object of all that was scanned or packed.
    pub fn root(&self) -> Value {
        self.clone().open_at(ROOT)
    }

    /// The container at a tape position, as a value for this thread.
    pub(crate) fn open_at(self, container: usize) -> Value {
        let handle = Value::from_document(OpenDocument {
            search_budget: Cell::new(self.entries().len().saturating_mul(MAX_UNINDEXED_PASSES)),
            string_budget: Cell::new(self.bytes().len().saturating_mul(MAX_STRING_PASSES)),
            document: self,
            long_containers: RefCell::default(),
            long_strings: RefCell::default(),
        });
        match handle.as_scanned() {
            Some((document, _)) => document.value(&handle, container),
            None => Value::NULL,
        }
    }

    /// An object's distinct keys. The tape position of each one's value is added to `positions`.
    #[inline]
    pub(crate) fn members(&self, object: usize, positions: &mut Positions) -> Rc<Keys> {
        let mut keys = SmallVec::<[Value; 32]>::new();
        for key in self.children(object) {
            keys.push(self.key(key));
            positions.push(key as u32 + 1);
        }
        if let Some(keys) = Keys::of(&keys, &[]) {
            return keys;
        }
        // A key repeats. Building an object applies jq's rule.
        let all_positions = positions.drain(..).map(Value::from);
        let latest: Object = keys.into_iter().zip(all_positions).collect();
        let latest_positions = latest.0.slots().iter().filter_map(Value::as_int);
        positions.extend(latest_positions.map(|position| position as u32));
        latest.0.keys().cloned().unwrap_or_default()
    }
}

/// Sorted or grouped records lie far apart, so a loop over them would wait twice for memory at each: for its tape, and
/// then for its text. This asks for both some elements ahead.
#[inline(never)]
pub(crate) fn prefetch_after(elements: &[Value], index: usize) {
    const DISTANCE: usize = 6;
    let first_entry = |index: usize| {
        let (document, position) = elements.get(index)?.as_scanned()?;
        Some((document, document.entries().get(position + 1)?))
    };
    if let Some((_, entry)) = first_entry(index + 2 * DISTANCE) {
        prefetch(entry);
    }
    if let Some((document, &entry)) = first_entry(index + DISTANCE)
        && let Some(byte) = document.bytes().get(entry as usize)
    {
        prefetch(byte);
    }
}

impl OpenDocument {
    /// The value at `position`. `owner` is any container of this document.
    #[inline(always)]
    fn value(&self, owner: &Value, position: usize) -> Value {
        let entry = self.entries()[position];
        let is_object = entry & OBJECT != 0;
        if entry & CONTAINER == 0 {
            match self.bytes()[entry as usize] {
                b'"' => self.string(entry as usize),
                _ => document::scalar(self.bytes(), entry as usize),
            }
        } else if (entry & POSITION) as usize > position + 1 {
            owner.scanned_at(position, is_object)
        } else if is_object {
            Object::new().into()
        } else {
            Array::new().into()
        }
    }

    #[inline]
    fn string(&self, at: usize) -> Value {
        let budget = self.string_budget.get();
        if budget == 0 {
            return self.remembered_string(at);
        }
        let string = document::scalar(self.bytes(), at);
        let len = string.bytes().len();
        if len > LONG_STRING_BYTES {
            self.string_budget.set(budget.saturating_sub(len));
        }
        string
    }

    #[cold]
    fn remembered_string(&self, at: usize) -> Value {
        let mut long_strings = self.long_strings.borrow_mut();
        if let Some(string) = long_strings.get(&at) {
            return string.clone();
        }
        let string = document::scalar(self.bytes(), at);
        if string.bytes().len() > LONG_STRING_BYTES {
            long_strings.insert(at, string.clone());
        }
        string
    }

    #[inline]
    fn is_latest_long(&self, container: usize) -> bool {
        let all = self.long_containers.borrow();
        let latest = all.as_ref().and_then(|all| all.latest);
        latest.is_some_and(|(position, _)| position == container)
    }

    #[inline(never)]
    fn is_long(&self, container: usize) -> bool {
        if self.is_latest_long(container) {
            return true;
        }
        self.after(container) - container > MAX_WALKED
            && self.children(container).nth(MAX_WALKED).is_some()
    }

    #[inline]
    fn with_long<T>(&self, container: usize, read: impl FnOnce(&mut LongContainer) -> T) -> T {
        let mut all = self.long_containers.borrow_mut();
        let all = all.get_or_insert_default();
        let place = match all.latest {
            Some((position, place)) if position == container => place,
            _ => self.find_long(container, all),
        };
        read(&mut all.list[place])
    }

    /// Where a container is in the list, to which it is added if need be.
    #[inline(never)]
    fn find_long(&self, container: usize, all: &mut LongContainers) -> usize {
        let place = *all.places.entry(container).or_insert(all.list.len());
        if place == all.list.len() {
            let index = self.index(container);
            all.list.push(LongContainer { index, keys: None });
        }
        all.latest = Some((container, place));
        place
    }

    /// The tape position of an array's element, or of an object's key. Repeated keys count.
    #[inline]
    fn nth_child(&self, container: usize, index: usize) -> Option<usize> {
        if index < MAX_WALKED {
            return self.children(container).nth(index);
        }
        self.with_long(container, |long| {
            long.index.children(self, container).get(index)
        })
    }

    /// False if a key of the object may repeat. The caller then expands it, which counts as a search.
    #[inline]
    pub(crate) fn has_distinct_keys(&self, object: usize) -> bool {
        if self.search_budget.get() == 0 && self.is_long(object) {
            return self.with_long(object, |long| {
                long.index.key_count(self, object) == long.index.children(self, object).len()
            });
        }
        let may_repeat = self.may_repeat_keys(object);
        if may_repeat {
            self.count_search(object);
        }
        !may_repeat
    }

    #[inline]
    fn count_search(&self, object: usize) {
        let crossed = self.after(object) - object;
        let rest = self.search_budget.get().saturating_sub(crossed);
        self.search_budget.set(rest);
    }

    #[inline(never)]
    fn find_in_index(&self, object: usize, key: &Value) -> Option<usize> {
        self.with_long(object, |long| long.index.find(self, object, key.bytes()))
    }
}

/// The next element of an array, or the next value of an object whose keys are known not to repeat.
#[inline]
pub(crate) fn next_child(container: &Value, cursor: &mut usize) -> Option<Value> {
    let (document, start) = container.as_scanned()?;
    let child = (*cursor).max(start + 1);
    if child >= document.after(start) {
        return None;
    }
    let position = child + usize::from(container.as_object().is_some());
    *cursor = document.after(position);
    Some(document.value(container, position))
}

/// The next key and value of an object whose keys are known not to repeat.
#[inline(always)]
pub(crate) fn next_member(object: &Value, cursor: &mut usize) -> Option<(Value, Value)> {
    let key = key_at(object, *cursor)?;
    Some((key, next_child(object, cursor)?))
}

/// The key that an object's cursor has come to. A pair of values would be returned in memory, and this is not.
#[inline(never)]
fn key_at(object: &Value, cursor: usize) -> Option<Value> {
    let (document, start) = object.as_scanned()?;
    let position = cursor.max(start + 1);
    (position < document.after(start)).then(|| document.key(position))
}

pub(crate) fn element(array: &Value, index: usize) -> Option<Value> {
    let (document, start) = array.as_scanned()?;
    Some(document.value(array, document.nth_child(start, index)?))
}

/// The key and value at `index` in an object whose keys are known not to repeat.
pub(crate) fn nth_member(object: &Value, index: usize) -> Option<(Value, Value)> {
    let (document, start) = object.as_scanned()?;
    let position = document.nth_child(start, index)?;
    Some((document.key(position), document.value(object, position + 1)))
}

pub(crate) fn len(container: &Value) -> usize {
    let Some((document, start)) = container.as_scanned() else {
        return 0;
    };
    let walked = match document.is_latest_long(start) {
        true => usize::MAX,
        false => document.children(start).take(MAX_WALKED + 1).count(),
    };
    match (document.is_object(start), walked > MAX_WALKED) {
        (false, false) => walked,
        (false, true) => {
            document.with_long(start, |long| long.index.children(document, start).len())
        }
        (true, false) if !document.may_repeat_keys(start) => walked,
        (true, false) => document.members(start, &mut Positions::new()).len(),
        (true, true) => document.with_long(start, |long| long.index.key_count(document, start)),
    }
}

/// The tape position of a key's value.
#[inline(always)]
pub(crate) fn member_position(object: &Value, key: &Value) -> Option<usize> {
    let (document, start) = object.as_scanned()?;
    key.as_string()?;
    if document.search_budget.get() == 0 && document.is_long(start) {
        return document.find_in_index(start, key);
    }
    let search = document.find_key(start, key);
    if search.keys_seen > MAX_WALKED {
        document.count_search(start);
    }
    search.found
}

#[inline(always)]
pub(crate) fn member(object: &Value, key: &Value) -> Option<Value> {
    let position = member_position(object, key)?;
    let (document, _) = object.as_scanned()?;
    Some(document.value(object, position))
}

/// The value at a tape position of a container's document.
#[inline]
pub(crate) fn value_at(container: &Value, position: usize) -> Option<Value> {
    let (document, _) = container.as_scanned()?;
    Some(document.value(container, position))
}

/// Whether an object is sure to have more than so many distinct keys. It looks at the first few only.
pub(crate) fn has_more_keys_than(object: &Value, count: usize) -> bool {
    let Some((document, start)) = object.as_scanned() else {
        return false;
    };
    let mut seen = SmallVec::<[Value; 16]>::new();
    for position in document.children(start).take(count + 1) {
        let key = document.key(position);
        if seen.contains(&key) {
            return false;
        }
        seen.push(key);
    }
    seen.len() > count
}

pub(crate) fn keys(object: &Value) -> Option<Rc<Keys>> {
    let (document, start) = object.as_scanned()?;
    let read_keys = || document.members(start, &mut Positions::new());
    if !document.is_long(start) {
        return Some(read_keys());
    }
    Some(document.with_long(start, |long| {
        long.keys.get_or_insert_with(read_keys).clone()
    }))
}

pub(crate) fn expand(container: &Value) -> Value {
    let Some((document, start)) = container.as_scanned() else {
        return container.clone();
    };
    if document.is_object(start) {
        let mut positions = Positions::new();
        let keys = document.members(start, &mut positions);
        return Value::from_slots(Some(keys), positions.len(), 0, |slot| {
            document.value(container, positions[slot] as usize)
        });
    }
    let len = document.children(start).count();
    let mut children = document.children(start);
    Value::from_slots(None, len, 0, |_| match children.next() {
        Some(child) => document.value(container, child),
        None => Value::NULL,
    })
}

/// The same container in a document of its own, unless it is most of its document already.
pub(crate) fn detach(container: Value) -> Value {
    let Some((document, start)) = container.as_scanned() else {
        return container;
    };
    match pack::extract(document, start) {
        Some(document) => document.open_at(ROOT),
        None => container,
    }
}
