//! Finding the first and the last few places of a sorted array, while holding only a few more keys than that.

use super::encoding::is_long_literal;
use super::order::rank;
use forq_value::{Array, Result, Value, View};
use forq_vm::Host;

/// Deeper keys are left to a full sort.
const MAX_DEPTH: usize = 16;
/// How many keys are taken on, beyond twice those that are wanted, before the losers are dropped.
const SPARE_PLACES: usize = 16;

/// The positions of the `first` lowest keys and of the `last` highest, in sorted order. `None` if they are most of the
/// keys anyway, or if the keys' order may be inconsistent, so that only the whole sort gives jq's answer.
pub fn positions(
    host: &mut dyn Host,
    keys: &Array,
    first: usize,
    last: usize,
) -> Result<Option<Vec<usize>>> {
    let wanted = first.saturating_add(last);
    if keys.len() / 2 <= wanted {
        return Ok(None);
    }
    let mut numbers = Numbers::default();
    let mut leaders = Leaders {
        first,
        last,
        keys: Vec::new(),
        positions: Vec::new(),
        is_full: false,
    };
    for (position, key) in keys.iter().enumerate() {
        if !numbers.admit(&key, 0) {
            return Ok(None);
        }
        if leaders.may_take(&key)? {
            leaders.keys.push(key);
            leaders.positions.push(position);
            if leaders.keys.len() > 2 * wanted + SPARE_PLACES {
                leaders.drop_losers(host)?;
            }
        }
    }
    leaders.drop_losers(host)?;
    Ok(Some(leaders.positions))
}

/// The keys that may be among those wanted. Equal ones are in the order of their positions.
struct Leaders {
    first: usize,
    last: usize,
    keys: Vec<Value>,
    positions: Vec<usize>,
    /// Whether `keys` starts with the `first` lowest and then the `last` highest of some that came before, in order.
    is_full: bool,
}

impl Leaders {
    /// A later key sorts after those that it equals.
    fn may_take(&self, key: &Value) -> Result<bool> {
        Ok(!self.is_full
            || (self.first > 0 && key.compare(&self.keys[self.first - 1])?.is_lt())
            || (self.last > 0 && key.compare(&self.keys[self.first])?.is_ge()))
    }

    fn drop_losers(&mut self, host: &mut dyn Host) -> Result<()> {
        let mut ranks = rank(host, &self.keys)?;
        ranks.drain(self.first..ranks.len() - self.last);
        let indexes = ranks.iter().map(|rank| rank.index as usize);
        self.keys = indexes.clone().map(|at| self.keys[at].take()).collect();
        self.positions = indexes.map(|at| self.positions[at]).collect();
        self.is_full = true;
        Ok(())
    }
}

/// Which kinds of number the keys have. Two long literals may differ, and yet both equal one computed number.
#[derive(Default)]
struct Numbers {
    /// Each is for fractions, and then for whole numbers.
    has_long_literals: [bool; 2],
    has_computed: [bool; 2],
}

impl Numbers {
    /// Whether the order is sure to stay consistent with one more key.
    fn admit(&mut self, key: &Value, depth: usize) -> bool {
        match key.view() {
            View::Number(number) => {
                let number = number.to_f64();
                let class = usize::from(number.fract() == 0.0);
                self.has_computed[class] |= key.as_computed().is_some();
                self.has_long_literals[class] =
                    self.has_long_literals[class] || is_long_literal(key);
                !(number.is_nan() || self.has_computed[class] && self.has_long_literals[class])
            }
            View::Array(array) => {
                depth < MAX_DEPTH && array.iter().all(|item| self.admit(&item, depth + 1))
            }
            View::Object(object) => {
                let mut admit =
                    |(key, value)| self.admit(&key, depth + 1) && self.admit(&value, depth + 1);
                depth < MAX_DEPTH && object.iter().all(&mut admit)
            }
            _ => true,
        }
    }
}
