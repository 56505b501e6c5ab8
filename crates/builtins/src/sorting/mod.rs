//! Sorting, grouping, extremes and binary search. The `_by` natives take the array of keys from the prelude.

mod classes;
mod encoding;
mod ends;
mod order;
mod spread;

use classes::Classes;
use forq_value::large::Large;
use forq_value::{Array, Error, Result, Value};
use forq_vm::Body::{Args0, Args1, Hosted, Hosted1};
use forq_vm::{Host, Native};
use order::{Rank, rank, rank_array};
use std::cmp::Ordering;

pub(crate) static NATIVES: &[Native] = &[
    Native::new("sort", Hosted(|host, input| by_value(host, input, sorted))),
    Native::new("unique", Hosted(unique_values)),
    Native::new("_keep", Args0(keep)),
    Native::new(
        "_sort_by",
        Hosted1(|host, input, keys| by_key(host, input, keys, sorted)),
    ),
    Native::new("_unique_by", Hosted1(unique_by)),
    Native::new("_group_by", Hosted1(group_by)),
    Native::new("_ends_by", Hosted1(ends_by)),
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
    if ranks.is_empty() {
        return Array::new();
    }
    let firsts = || ranks.iter().filter(|rank| !rank.is_repeat);
    let mut distinct = Array::with_capacity(firsts().count());
    distinct.extend(firsts().map(|rank| items[rank.index as usize].take()));
    distinct
}

fn grouped(items: &mut [Value], ranks: &[Rank]) -> Array {
    ranks
        .chunk_by(|_, next| next.is_repeat)
        .map(|group| sorted(items, group).into())
        .collect()
}

fn by_value(host: &mut dyn Host, input: Value, arrange: Arrange) -> Result {
    let mut array = input
        .into_array()
        .map_err(|input| Error::about(&input, "cannot be sorted, as it is not an array"))?;
    let items = array.items_mut();
    let ranks = rank(host, items)?;
    Ok(arrange(items, &ranks).into())
}

fn by_key(host: &mut dyn Host, input: Value, keys: &Value, arrange: Arrange) -> Result {
    let (mut items, keys) = with_keys(input, keys)?;
    let ranks = rank_array(host, keys)?;
    Ok(arrange(items.items_mut(), &ranks).into())
}

fn with_keys(input: Value, keys: &Value) -> Result<(Array, &Array)> {
    match (input.as_array(), keys.as_array()) {
        (Some(items), Some(keys)) if items.len() == keys.len() => {
            Ok((input.into_array().unwrap_or_default(), keys))
        }
        _ => Err(Error::about_pair(
            &input,
            keys,
            "cannot be sorted, as they are not both arrays",
        )),
    }
}

fn unique_values(host: &mut dyn Host, input: Value) -> Result {
    match input.as_array().and_then(Classes::new) {
        Some(classes) => Ok(first_of_each(
            input.into_array().unwrap_or_default(),
            classes,
        )),
        None => by_value(host, input, unique),
    }
}

fn unique_by(host: &mut dyn Host, input: Value, keys: &Value) -> Result {
    let (items, key_array) = with_keys(input, keys)?;
    match Classes::new(key_array) {
        Some(classes) => Ok(first_of_each(items, classes)),
        None => by_key(host, items.into(), keys, unique),
    }
}

fn first_of_each(items: Array, classes: Classes) -> Value {
    let mut firsts = vec![None; classes.sizes.len()];
    for (item, class) in items.into_iter().zip(classes.of_key) {
        firsts[class as usize].get_or_insert(item);
    }
    firsts.into_iter().flatten().collect::<Array>().into()
}

fn group_by(host: &mut dyn Host, input: Value, keys: &Value) -> Result {
    let (items, key_array) = with_keys(input, keys)?;
    let Some(classes) = Classes::new(key_array) else {
        return by_key(host, items.into(), keys, grouped);
    };
    let mut groups: Vec<_> = classes
        .sizes
        .into_iter()
        .map(Array::with_capacity)
        .collect();
    for (item, class) in items.into_iter().zip(classes.of_key) {
        groups[class as usize].push(item);
    }
    Ok(groups
        .into_iter()
        .map(Value::from)
        .collect::<Array>()
        .into())
}

/// `[items, keys] | _ends_by([first, last])`: an array that starts and ends as `_sort_by` would, for so many places.
fn ends_by(host: &mut dyn Host, both: Value, counts: &Value) -> Result {
    let mut both = both.into_array().unwrap_or_default();
    let keys = both.pop().unwrap_or_default();
    let (items, key_array) = with_keys(both.pop().unwrap_or_default(), &keys)?;
    let count = |at: usize| {
        let count = counts.as_array()?.get(at)?.as_int()?;
        usize::try_from(count).ok()
    };
    let [first, last] = [0, 1].map(|at| count(at).unwrap_or(usize::MAX));
    let Some(positions) = ends::positions(host, key_array, first, last)? else {
        return by_key(host, items.into(), &keys, sorted);
    };
    // A large array is read in its own order, so that no part of it is scanned twice.
    let mut places: Vec<_> = positions.into_iter().zip(0..).collect();
    places.sort_unstable();
    let mut ends = vec![Value::NULL; places.len()];
    for (position, place) in places {
        ends[place] = items.get(position).unwrap_or_default();
    }
    Ok(ends.into())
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
