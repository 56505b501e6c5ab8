//! How a file spells its values, so that those which an edit leaves alone are written as they were.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use forq_value::Value;

/// A place in a document: the keys that lead there. Indices do not count, since an edit may shift them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Spot(u64);

/// By default it keeps nothing, and costs nothing.
#[derive(Debug, Default)]
pub struct Spellings {
    is_kept: bool,
    /// Those of equal values at one spot, in the file's order.
    scalars: HashMap<(Spot, u64), Vec<Box<[u8]>>>,
    /// Where containers are written on one line, and whether with spaces inside their brackets.
    inline: HashMap<Spot, bool>,
}

fn hash(item: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    item.hash(&mut hasher);
    hasher.finish()
}

/// Unlike `==`, this tells `1.0` from `1.00`.
fn identity(value: &Value) -> u64 {
    hash(value.to_json().as_bytes())
}

impl Spellings {
    pub fn kept() -> Self {
        Self {
            is_kept: true,
            ..Self::default()
        }
    }

    /// The spot of the value under `key`.
    pub fn under(&self, spot: Spot, key: &Value) -> Spot {
        if self.is_kept {
            Spot(hash((spot, key.as_bytes())))
        } else {
            spot
        }
    }

    /// The spot of the elements of an array, which is also that of an object's keys.
    pub fn inside(&self, spot: Spot) -> Spot {
        self.under(spot, &Value::NULL)
    }

    pub fn record(&mut self, spot: Spot, value: &Value, spelling: &[u8]) {
        if self.is_kept {
            self.scalars
                .entry((spot, identity(value)))
                .or_default()
                .push(spelling.into());
        }
    }

    pub fn record_inline(&mut self, spot: Spot, is_padded: bool) {
        if self.is_kept {
            self.inline.insert(spot, is_padded);
        }
    }

    pub fn inline(&self, spot: Spot) -> Option<bool> {
        self.inline.get(&spot).copied()
    }
}

/// One writer's way through the spellings.
#[derive(Default)]
pub struct Recall(HashMap<(Spot, u64), usize>);

impl Recall {
    /// How the next value like this one was spelled at `spot`.
    pub fn next<'a>(
        &mut self,
        spellings: &'a Spellings,
        spot: Spot,
        value: &Value,
    ) -> Option<&'a [u8]> {
        let key = spellings.is_kept.then(|| (spot, identity(value)))?;
        let known = spellings.scalars.get(&key)?;
        let used = self.0.entry(key).or_default();
        *used += 1;
        Some(&known[known.len().min(*used) - 1])
    }
}
