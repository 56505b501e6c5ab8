//! Finding a value in an array. An array that is searched again and again gets a hash index.
//!
//! An array has no room for an index, so each thread keeps those of the last few arrays that it has searched at
//! length. An index holds a reference to its array, which therefore cannot change or be freed while the index lasts.
//! Until it is worth one, an array is known only by its two words and is not held, so it can still change in place.

use crate::{Array, Kind, Result, Value};
use foldhash::fast::RandomState;
use std::cell::RefCell;
use std::hash::BuildHasher;

/// A search that ends within this many elements is not counted.
const SHORT_SCAN: usize = 32;
/// An array gets an index once searches have gone over it this many times, which is about what making one costs.
const SCANS_BEFORE_INDEX: usize = 8;
const MAX_REMEMBERED_ARRAYS: usize = 4;

thread_local! {
    /// The latest first.
    static SEARCHED: RefCell<Vec<Searched>> = const { RefCell::new(Vec::new()) };
}

struct Searched {
    words: (u64, u64),
    /// How many more elements searches may go over before it gets an index.
    scan_budget: usize,
    index: Option<Index>,
}

/// A hash table with chaining. Each chain is in the order of the array.
struct Index {
    array: Array,
    hasher: RandomState,
    /// The position of the first element in each bucket. Their number is a power of two.
    buckets: Vec<u32>,
    /// One for each element.
    links: Vec<Link>,
}

#[derive(Clone, Copy)]
struct Link {
    hash: u32,
    /// The position of the next element in the same bucket.
    next: u32,
}

/// Ends a chain.
const END: u32 = u32::MAX;

impl Array {
    /// The first position from `from` on whose element equals `wanted`.
    #[doc(hidden)]
    pub fn position(&self, wanted: &Value, from: usize) -> Result<Option<usize>> {
        let may_index = is_shallow(wanted);
        if may_index && let Some(result) = self.look_up(wanted, from) {
            return result;
        }
        let mut scanned = 0;
        let mut is_wanted = |element: &Value| {
            scanned += 1;
            match element.quick_equals(wanted) {
                Some(is_equal) => Ok(is_equal),
                None => element.equals(wanted),
            }
        };
        let found = if !self.0.is_lazy() {
            first_match(self.0.slots().iter().skip(from), &mut is_wanted)?
        } else if from == 0 {
            first_match(self.iter(), |element| is_wanted(&element))?
        } else {
            let rest = (from..).map_while(|position| self.get(position));
            first_match(rest, |element| is_wanted(&element))?
        };
        if may_index && scanned > SHORT_SCAN {
            self.count_scan(scanned);
        }
        Ok(found.map(|offset| from + offset))
    }

    fn words(&self) -> (u64, u64) {
        (self.0.head(), self.0.data())
    }

    /// The answer, if this array has an index.
    fn look_up(&self, wanted: &Value, from: usize) -> Option<Result<Option<usize>>> {
        SEARCHED.with_borrow_mut(|arrays| {
            let place = arrays.iter().position(|each| each.words == self.words())?;
            arrays[..=place].rotate_right(1);
            Some(arrays[0].index.as_ref()?.position(wanted, from))
        })
    }

    fn count_scan(&self, scanned: usize) {
        SEARCHED.with_borrow_mut(|arrays| {
            // If it is known, `look_up` has just put it first.
            if arrays
                .first()
                .is_none_or(|first| first.words != self.words())
            {
                let searched = Searched {
                    words: self.words(),
                    scan_budget: self.len().saturating_mul(SCANS_BEFORE_INDEX),
                    index: None,
                };
                arrays.truncate(MAX_REMEMBERED_ARRAYS - 1);
                arrays.insert(0, searched);
            }
            let searched = &mut arrays[0];
            searched.scan_budget = searched.scan_budget.saturating_sub(scanned);
            if searched.scan_budget == 0 {
                searched.index = Index::new(self);
            }
        });
    }
}

/// Whether comparing with `value` cannot fail for going too deep. An index would skip that failure.
fn is_shallow(value: &Value) -> bool {
    let is_scalar = |value: &Value| value.kind() < Kind::Array;
    if is_scalar(value) {
        return true;
    }
    let mut container = value.clone();
    let mut cursor = 0;
    std::iter::from_fn(|| container.next_child(&mut cursor)).all(|child| is_scalar(&child))
}

#[inline]
fn first_match<T>(
    elements: impl Iterator<Item = T>,
    mut is_wanted: impl FnMut(T) -> Result<bool>,
) -> Result<Option<usize>> {
    for (offset, element) in elements.enumerate() {
        if is_wanted(element)? {
            return Ok(Some(offset));
        }
    }
    Ok(None)
}

impl Index {
    /// `None` if the array has more elements than a link can count.
    fn new(array: &Array) -> Option<Self> {
        let len = array.len();
        if len >= END as usize {
            return None;
        }
        let hasher = RandomState::default();
        let mut links = Vec::with_capacity(len);
        for element in array.iter() {
            let hash = hasher.hash_one(&element) as u32;
            links.push(Link { hash, next: END });
        }
        let mut buckets = vec![END; len.next_power_of_two()];
        for (position, link) in links.iter_mut().enumerate().rev() {
            let bucket = bucket_of(link.hash, &buckets);
            link.next = buckets[bucket];
            buckets[bucket] = position as u32;
        }
        Some(Self {
            array: array.clone(),
            hasher,
            buckets,
            links,
        })
    }

    fn position(&self, wanted: &Value, from: usize) -> Result<Option<usize>> {
        let hash = self.hasher.hash_one(wanted) as u32;
        // A search that goes on after a match need not follow the chain from its start.
        let previous = from.checked_sub(1).and_then(|at| self.links.get(at));
        let mut next = match previous {
            Some(link) if link.hash == hash => link.next,
            _ => self.buckets[bucket_of(hash, &self.buckets)],
        };
        while next != END {
            let position = next as usize;
            let link = self.links[position];
            if link.hash == hash
                && position >= from
                && let Some(element) = self.array.get(position)
                && element.equals(wanted)?
            {
                return Ok(Some(position));
            }
            next = link.next;
        }
        Ok(None)
    }
}

fn bucket_of(hash: u32, buckets: &[u32]) -> usize {
    hash as usize & (buckets.len() - 1)
}
