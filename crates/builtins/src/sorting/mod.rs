//! Sorting, grouping, extremes and binary search. The `_by` natives take the array of keys from the prelude.

mod encoding;
mod order;

use forq_value::large::Large;
use forq_value::{Array, Error, Result, Value};
use forq_vm::Body::{Args0, Args1};
use forq_vm::Native;
use order::{Rank, rank};
use std::cmp::Ordering;

pub(crate) static NATIVES: &[Native] = &[
    Native::new("sort", Args0(|input| by_value(input, sorted))),
    Native::new("unique", Args0(|input| by_value(input, unique))),
    Native::new("_keep", Args0(keep)),
    Native::new("_sort_by", Args1(|input, keys| by_key(input, keys, sorted))),
    Native::new(
        "_unique_by",
        Args1(|input, keys| by_key(input, keys, unique)),
    ),
    Native::new(
        "_group_by",
        Args1(|input, keys| by_key(input, keys, grouped)),
    ),
    Native::new(
        "min",
        Args0(|input| extreme(&input, &input, Ordering::is_lt)),
    )
    .passing_through(),
    Native::new(
        "max",
        Args0(|input| extreme(&input, &input, Ordering::is_ge)),
    )
    .passing_through(),
    Native::new(
        "_min_by",
        Args1(|input, keys| extreme(&input, keys, Ordering::is_lt)),
    )
    .passing_through(),
    Native::new(
        "_max_by",
        Args1(|input, keys| extreme(&input, keys, Ordering::is_ge)),
    )
    .passing_through(),
    Native::new(
        "bsearch",
        Args1(|input, target| binary_search(&input, target)),
    ),
];

/// Says of a large array that all its elements will be needed, so that the pass which finds their keys keeps them.
fn keep(input: Value) -> Result {
    if let Some(large) = Large::of(&input) {
        large.keep();
    }
    Ok(input)
}

/// Moves elements into a new array, given their ranks.
type Arrange = fn(&mut [Value], &[Rank]) -> Array;

fn sorted(items: &mut [Value], ranks: &[Rank]) -> Array {
    Array::from_fn(ranks.len(), |at| items[ranks[at].index as usize].take())
}

fn unique(items: &mut [Value], ranks: &[Rank]) -> Array {
    ranks
        .iter()
        .filter(|rank| !rank.is_repeat)
        .map(|rank| items[rank.index as usize].take())
        .collect()
}

fn grouped(items: &mut [Value], ranks: &[Rank]) -> Array {
    ranks
        .chunk_by(|_, next| next.is_repeat)
        .map(|group| sorted(items, group).into())
        .collect()
}

fn by_value(input: Value, arrange: Arrange) -> Result {
    let mut array = input
        .into_array()
        .map_err(|input| Error::about(&input, "cannot be sorted, as it is not an array"))?;
    let items = array.items_mut();
    let ranks = rank(items)?;
    Ok(arrange(items, &ranks).into())
}

fn by_key(mut input: Value, keys: &Value, arrange: Arrange) -> Result {
    match (input.as_array_mut().map(Array::items_mut), keys.as_array()) {
        (Some(items), Some(keys)) if items.len() == keys.len() => {
            Ok(arrange(items, &rank(&keys.items())?).into())
        }
        _ => Err(Error::about_pair(
            &input,
            keys,
            "cannot be sorted, as they are not both arrays",
        )),
    }
}

/// The last element whose key `beats` that of the best one before it.
#[inline]
fn extreme(input: &Value, keys: &Value, beats: impl Fn(Ordering) -> bool) -> Result {
    let (Some(items), Some(keys)) = (input.as_array(), keys.as_array()) else {
        return Err(Error::about_pair(input, keys, "cannot be iterated over"));
    };
    let keys = keys.items();
    let mut best = 0;
    for (index, key) in keys.iter().enumerate().skip(1) {
        let order = match key.as_ints(&keys[best]) {
            Some((key, best)) => key.cmp(&best),
            None => key.compare(&keys[best])?,
        };
        if beats(order) {
            best = index;
        }
    }
    Ok(items.get(best).unwrap_or_default())
}

/// The index of `target`, or -1 minus the index at which it would go. It probes as jq does, since that decides which
/// of several equal elements is found.
fn binary_search(input: &Value, target: &Value) -> Result {
    let array = input
        .as_array()
        .ok_or_else(|| Error::about(input, "cannot be searched from"))?;
    let mut start = 0;
    let mut end = array.len();
    while start < end {
        let middle = start + (end - start) / 2;
        match target.compare(&array.get(middle).unwrap_or_default())? {
            Ordering::Equal => return Ok(middle.into()),
            Ordering::Less => end = middle,
            Ordering::Greater => start = middle + 1,
        }
    }
    Ok((-1 - start as i64).into())
}
