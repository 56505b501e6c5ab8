//! Places new children that belong together, such as a `key` and its `string` in a property list.
//!
//! The value has one array for each name, so a filter adds a pair by adding to two arrays. A new child usually follows
//! the others of its name, which here would part it from its companion.

use foldhash::{HashMap, HashSet};

use super::outline::{Outline, child_names};
use crate::outline::ItemId;
use crate::tree::Id;

/// The children of one name in the new element, each with whether it is new.
pub type Group = Vec<(Id, bool)>;

/// Whether an element is a property list's `dict`, with a value after each `key`.
pub fn is_dictionary(outline: &Outline, element: ItemId) -> bool {
    let names: Vec<_> = child_names(outline, element).collect();
    let is_pair = |pair: &[&str]| matches!(pair, ["key", value] if *value != "key");
    outline.slice(&outline[element].key_span) == "dict" && names.chunks(2).all(is_pair)
}

/// Whether a name comes again after another.
pub fn is_interleaved(outline: &Outline, element: ItemId) -> bool {
    let mut names: Vec<_> = child_names(outline, element).collect();
    names.dedup();
    names.iter().collect::<HashSet<_>>().len() < names.len()
}

/// The new children of several groups in rounds: one from the first group, and then one from each of the others.
#[derive(Default)]
pub struct Rounds {
    /// Those that go before an old child of the first group, and those that go after all of them.
    pub before: HashMap<Id, Vec<Id>>,
    pub last: Vec<Id>,
}

impl Rounds {
    pub fn of(leaders: &Group, others: &[Group]) -> Self {
        let new_ones = |group: &Group| {
            let ids: Vec<_> = group
                .iter()
                .filter(|(_, is_new)| *is_new)
                .map(|(id, _)| *id)
                .collect();
            ids.into_iter()
        };
        let mut companions: Vec<_> = others.iter().map(new_ones).collect();
        let mut rounds = Self::default();
        for &(leader, is_new) in leaders {
            if is_new {
                rounds.last.push(leader);
                rounds
                    .last
                    .extend(companions.iter_mut().filter_map(Iterator::next));
            } else if !rounds.last.is_empty() {
                rounds
                    .before
                    .insert(leader, std::mem::take(&mut rounds.last));
            }
        }
        rounds.last.extend(companions.into_iter().flatten());
        rounds
    }
}
