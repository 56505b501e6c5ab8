//! What a loop keeps from one round to the next: a value that it has computed, or the index of a table.
//!
//! A [`Memo`] is a value in a slot of the machine, so it is freed with its loop, and a closure can capture it. Each
//! thread has its own. Those that stand for the same thing have one [`Link`], through which the work of any thread
//! serves them all. Nothing ever waits on a link: a thread that finds nothing there does the work itself.

use crate::lazy::large::Part;
use crate::{HashIndex, Opaque, Shared, Value};
use std::cell::{Cell, OnceCell};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// To pack a value for other threads may take this many bytes for each time that it has been used.
const PACKED_BYTES_PER_USE: usize = 4096;
/// The search for `nan` may look at this many older values for each new one, and each time that they have been made.
const OLD_VALUES_PER_NEW: usize = 16;

/// One thread's memory of a value or an index.
#[derive(Default)]
pub struct Memo {
    value: OnceCell<Value>,
    /// How often the value has been computed, or how many children of the table have been gone through.
    work: Cell<usize>,
    uses: Cell<usize>,
    /// Whether it is counted in [`Common::waiting`].
    is_waiting: Cell<bool>,
    /// It is made when it is first needed.
    link: OnceCell<Link>,
}

/// What the memos of several threads have in common.
#[derive(Clone, Default)]
pub struct Link(Arc<Common>);

#[derive(Default)]
struct Common {
    value: OnceLock<Shared>,
    /// How many threads have looked for the value, and have none yet.
    waiting: AtomicUsize,
    index: OnceLock<HashIndex>,
}

impl Link {
    /// A memo for this thread.
    pub fn to_value(&self) -> Value {
        let link = OnceCell::from(self.clone());
        Opaque::wrap(Memo {
            link,
            ..Memo::default()
        })
    }
}

impl Memo {
    /// The memo that a value is, if it is one.
    #[inline]
    pub fn of(value: &Value) -> Option<&Self> {
        Opaque::state(value)
    }

    pub(crate) fn link(&self) -> &Link {
        self.link.get_or_init(Link::default)
    }

    /// Adds to the account of what has been done without its help, and gives the total.
    pub fn count_work(&self, amount: usize) -> usize {
        self.work.set(self.work.get().saturating_add(amount));
        self.work.get()
    }

    /// Whether this thread or another has remembered a value.
    #[inline]
    pub fn has_value(&self) -> bool {
        self.value.get().is_some() || self.take_shared_value()
    }

    fn take_shared_value(&self) -> bool {
        let Some(Link(common)) = self.link.get() else {
            return false;
        };
        if let Some(shared) = common.value.get() {
            self.keep(shared.to_value());
            return true;
        }
        if !self.is_waiting.replace(true) {
            common.waiting.fetch_add(1, Relaxed);
        }
        false
    }

    /// The value that has been remembered. If other threads lack it, they get it in time.
    #[inline]
    pub fn value(&self) -> Option<&Value> {
        let value = self.value.get()?;
        let uses = self.uses.get().wrapping_add(1);
        self.uses.set(uses);
        if uses.is_power_of_two()
            && let Some(Link(common)) = self.link.get()
            && common.waiting.load(Relaxed) > 0
            && common.value.get().is_none()
            && let Some(shared) = Shared::new(value, uses.saturating_mul(PACKED_BYTES_PER_USE))
        {
            common.value.get_or_init(|| shared);
        }
        Some(value)
    }

    /// Remembers a value that has been computed for the nth time, unless a filter could tell it from a new one.
    pub fn remember(&self, value: &Value, times: usize) {
        // jq quirk: a container that holds `nan` equals itself, but not a copy of itself.
        if times.is_power_of_two() && is_free_of_nan(value, times * OLD_VALUES_PER_NEW) {
            self.keep(value.clone());
        }
    }

    fn keep(&self, value: Value) {
        self.value.get_or_init(|| value);
        if self.is_waiting.replace(false) {
            self.link().0.waiting.fetch_sub(1, Relaxed);
        }
    }

    /// The index that this thread or another has made.
    #[inline]
    pub fn index(&self) -> Option<&HashIndex> {
        self.link.get()?.0.index.get()
    }

    /// Remembers an index.
    pub fn set_index(&self, index: HashIndex) {
        self.link().0.index.get_or_init(|| index);
    }

    /// The child at a position of the table that has the index.
    pub fn row(&self, table: &Value, position: usize) -> Option<Value> {
        let values_of_object = || {
            let mut object = table.clone();
            let mut cursor = 0;
            let values = std::iter::from_fn(|| object.next_child(&mut cursor));
            values.collect::<crate::Array>().into()
        };
        match table.as_array() {
            Some(array) => array.get(position),
            None => self
                .value
                .get_or_init(values_of_object)
                .as_array()?
                .get(position),
        }
    }
}

/// False if a container has `nan` in it, or if to find that out would cost much more than it did to make the container.
///
/// A part that nothing else refers to has just been made. Each child of such a part pays for `credit` older ones.
fn is_free_of_nan(value: &Value, credit: usize) -> bool {
    if !value.is_container() {
        return true;
    }
    let mut budget = credit * OLD_VALUES_PER_NEW;
    let mut pending = vec![(value, true)];
    while let Some((container, has_new_parent)) = pending.pop() {
        // Scanned text never has `nan`.
        if let Some(large) = container.as_large() {
            let is_free = |number| match large.part(number) {
                Some(Part::Values(values)) => is_free_of_nan(&values, credit),
                _ => true,
            };
            if !large.is_complete() || !(0..large.part_count()).all(is_free) {
                return false;
            }
        }
        let children = container.edit_slots().unwrap_or(container.slots());
        let is_new = has_new_parent && !container.has_other_references();
        if is_new {
            budget = budget.saturating_add(children.len().saturating_mul(credit));
        }
        let Some(rest) = budget.checked_sub(children.len()) else {
            return false;
        };
        budget = rest;
        for child in children {
            if child.is_container() {
                pending.push((child, is_new));
            } else if child.as_computed().is_some_and(f64::is_nan) {
                return false;
            }
        }
    }
    true
}
