//! Equality, order, containment and hashing.

use crate::repr::tag;
use crate::{Error, MAX_DEPTH, Result, Value, View, nested};
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Value {
    /// jq's `==`. It fails on values that nest too deeply.
    #[inline]
    pub fn equals(&self, other: &Self) -> Result<bool> {
        equal(self, other, 0).ok_or_else(|| Error::new("Equality check too deep"))
    }

    /// jq's order, in which `nan` is below even itself. It fails on values that nest too deeply.
    #[inline]
    pub fn compare(&self, other: &Self) -> Result<Ordering> {
        order(self, other, Ordering::Less, 0).ok_or_else(|| Error::new("Comparison too deep"))
    }

    /// Like [`Value::compare`], but `nan` ties with itself, as Rust's sorts require.
    #[inline]
    pub fn total_cmp(&self, other: &Self) -> Result<Ordering> {
        order(self, other, Ordering::Equal, 0).ok_or_else(|| Error::new("Comparison too deep"))
    }

    /// jq's `contains`.
    pub fn contains(&self, other: &Self) -> Result<bool> {
        if self.kind() != other.kind() {
            return Err(Error::about_pair(
                self,
                other,
                "cannot have their containment checked",
            ));
        }
        contain(self, other, 0).ok_or_else(|| Error::new("Containment check too deep"))
    }

    /// `==`, where the two words of each value settle it.
    #[inline(always)]
    pub fn quick_equals(&self, other: &Self) -> Option<bool> {
        if let Some((left, right)) = self.as_ints(other) {
            return Some(left == right);
        }
        if self.tag().min(other.tag()) <= tag::TRUE {
            return Some(self.tag() == other.tag());
        }
        let settles =
            |one: &Self, other: &Self| one.tag() & 0xF0 == tag::SHORT && !other.is_unusual_string();
        (settles(other, self) || settles(self, other)).then(|| self.is_same(other))
    }
}

// The functions below return `None` where values nest too deeply.

fn all<T>(items: impl Iterator<Item = T>, test: impl FnMut(T) -> Option<bool>) -> Option<bool> {
    items
        .map(test)
        .find(|passed| *passed != Some(true))
        .unwrap_or(Some(true))
}

fn equal(left: &Value, right: &Value, depth: usize) -> Option<bool> {
    if depth > MAX_DEPTH {
        return None;
    }
    match (left.view(), right.view()) {
        (View::Number(left), View::Number(right)) => Some(left.compare(right).is_eq()),
        (View::Null | View::Bool(_), _) => Some(left.tag() == right.tag()),
        // jq quirk: a container equals itself without a look inside, even if it holds `nan`.
        _ if left.is_same(right) => Some(true),
        (View::String(left), View::String(right)) => Some(left.as_bytes() == right.as_bytes()),
        (View::Array(left), View::Array(right)) if left.len() == right.len() => {
            nested(depth, || {
                all(
                    left.items().iter().zip(right.items().iter()),
                    |(left, right)| equal(left, right, depth + 1),
                )
            })
        }
        (View::Object(left), View::Object(right)) if left.is_empty() == right.is_empty() => {
            nested(depth, || {
                let left = left.entries();
                let right = right.entries();
                let is_in_right = |(key, value)| {
                    right
                        .get(key)
                        .map_or(Some(false), |other| equal(value, other, depth + 1))
                };
                if left.count() == right.count() {
                    all(left.iter(), is_in_right)
                } else {
                    Some(false)
                }
            })
        }
        _ => Some(false),
    }
}

#[inline]
fn order(left: &Value, right: &Value, between_nans: Ordering, depth: usize) -> Option<Ordering> {
    if depth > MAX_DEPTH {
        return None;
    }
    if let (Some((left, left_len)), Some((right, right_len))) =
        (left.as_short_text(), right.as_short_text())
    {
        return Some((left.swap_bytes(), left_len).cmp(&(right.swap_bytes(), right_len)));
    }
    if let Some((left, right)) = left.as_ints(right) {
        return Some(left.cmp(&right));
    }
    Some(match (left.view(), right.view()) {
        (View::Number(left), View::Number(right)) => match left.compare(right) {
            Ordering::Less if between_nans.is_eq() && right.to_f64().is_nan() => between_nans,
            order => order,
        },
        (View::String(left), View::String(right)) => left.as_bytes().cmp(right.as_bytes()),
        (View::Array(_), View::Array(_)) | (View::Object(_), View::Object(_)) => {
            nested(depth, || {
                order_containers(left, right, between_nans, depth + 1)
            })?
        }
        _ => left.kind().cmp(&right.kind()),
    })
}

#[inline(never)]
fn order_containers(
    left: &Value,
    right: &Value,
    between_nans: Ordering,
    depth: usize,
) -> Option<Ordering> {
    if let (Some(left), Some(right)) = (left.as_array(), right.as_array()) {
        let left = left.items();
        let right = right.items();
        for (left, right) in left.iter().zip(right.iter()) {
            // Paths share long beginnings, whose keys need only be recognised.
            if depth <= MAX_DEPTH && left.quick_equals(right) == Some(true) {
                continue;
            }
            let order = order(left, right, between_nans, depth)?;
            if order.is_ne() {
                return Some(order);
            }
        }
        return Some(left.len().cmp(&right.len()));
    }
    let pair = |(left, right)| order(left, right, between_nans, depth);
    let differs = |order: &Option<Ordering>| *order != Some(Ordering::Equal);
    let left = left.as_object()?.entries();
    let right = right.as_object()?.entries();
    let keys = left
        .sorted()
        .zip(right.sorted())
        .map(|(left, right)| (left.0, right.0))
        .map(pair);
    let values = left
        .sorted()
        .zip(right.sorted())
        .map(|(left, right)| (left.1, right.1))
        .map(pair);
    keys.chain([Some(left.count().cmp(&right.count()))])
        .chain(values)
        .find(differs)
        .unwrap_or(Some(Ordering::Equal))
}

fn contain(whole: &Value, part: &Value, depth: usize) -> Option<bool> {
    if depth > MAX_DEPTH {
        return None;
    }
    nested(depth, || match (whole.view(), part.view()) {
        (View::String(whole), View::String(part)) => {
            Some(memchr::memmem::find(whole.as_bytes(), part.as_bytes()).is_some())
        }
        (View::Array(whole), View::Array(part)) => {
            let whole = whole.items();
            all(part.iter(), |part| {
                Some(!all(whole.iter(), |whole| {
                    Some(!contain(whole, &part, depth + 1)?)
                })?)
            })
        }
        (View::Object(whole), View::Object(part)) => all(part.entries().iter(), |(key, part)| {
            whole
                .get(key)
                .map_or(Some(false), |whole| contain(&whole, part, depth + 1))
        }),
        _ => equal(whole, part, 0),
    })
}

/// jq's `==`, except that values which nest too deeply are unequal.
impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.quick_equals(other).or_else(|| equal(self, other, 0)) == Some(true)
    }
}

/// How many parts of a value its hash covers. Shared parts can make a value far larger than its memory.
const HASHED_PARTS: usize = 1 << 20;

/// Equal values hash alike.
impl Hash for Value {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self.as_short_text() {
            Some((bytes, len)) => state.write_u128(bytes << 8 | len as u128),
            None => _ = hash(self, state, 0, &mut { HASHED_PARTS }),
        }
    }
}

/// `None` once the budget is spent.
fn hash<H: Hasher>(value: &Value, state: &mut H, depth: usize, budget: &mut usize) -> Option<()> {
    *budget = budget.checked_sub(1)?;
    match value.view() {
        View::Number(number) => state.write_u64((number.to_f64() + 0.0).to_bits()),
        View::String(string) if string.len() < 16 => Value::text(string.as_bytes()).hash(state),
        View::String(string) => state.write(string.as_bytes()),
        View::Array(array) if depth < MAX_DEPTH => {
            state.write_usize(array.len());
            nested(depth, || {
                array
                    .iter()
                    .try_for_each(|item| hash(&item, state, depth + 1, budget))
            })?;
        }
        View::Object(object) if depth < MAX_DEPTH => {
            let entries = object.entries();
            // Inverted, or `{}` and `[]` would hash alike.
            state.write_usize(!entries.count());
            let mut parts = entries.sorted().flat_map(|(key, value)| [key, value]);
            nested(depth, || {
                parts.try_for_each(|part| hash(part, state, depth + 1, budget))
            })?;
        }
        _ => state.write_u8(value.kind() as u8),
    }
    Some(())
}
