//! Finding a value in an array, for `index` and `contains`. An array that is searched again and again gets a hash index.
//!
//! An array has no room for an index, so each thread keeps those of the last few arrays that it has searched at
//! length. An index holds a reference to its array, which therefore cannot change or be freed while the index lasts.
//! Until it is worth one, an array is known only by its two words and is not held, so it can still change in place.

use crate::{Array, HashIndex, Result, Value};
use std::cell::RefCell;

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

struct Index {
    array: Array,
    hashes: HashIndex,
}

impl Array {
    /// The first position from `from` on whose element equals `wanted`.
    #[doc(hidden)]
    pub fn position(&self, wanted: &Value, from: usize) -> Result<Option<usize>> {
        if let Some(result) = self.look_up(wanted, from) {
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
        if scanned > SHORT_SCAN {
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
            let index = arrays[0].index.as_ref()?;
            Some(index.position(wanted, HashIndex::hash(wanted)?, from))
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
            if searched.scan_budget == 0 && searched.index.is_none() {
                searched.index = Some(Index::new(self));
            }
        });
    }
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
    fn new(array: &Array) -> Self {
        // An element without a hash is too large to equal a value that has one.
        let hashes = array.iter().map(|element| HashIndex::hash(&element));
        let hashes = hashes.enumerate().filter(|(_, hash)| hash.is_some());
        Self {
            hashes: HashIndex::new(hashes),
            array: array.clone(),
        }
    }

    fn position(&self, wanted: &Value, hash: u32, from: usize) -> Result<Option<usize>> {
        for position in self.hashes.candidates(hash, from) {
            let element = self.array.get(position).unwrap_or_default();
            if element.equals(wanted)? {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }
}
