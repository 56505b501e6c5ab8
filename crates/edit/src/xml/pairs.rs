//! Places new children that belong together, such as a `dt` and its `dd`.
//!
//! The value has one array for each name, so a filter adds a pair by adding to two arrays. A new child usually follows
//! the others of its name, which would part it from its companion where the names alternate.

use foldhash::{HashMap, HashSet};

use super::outline::{Outline, child_names};
use crate::order::Ranked;
use crate::outline::ItemId;
use crate::tree::Id;

/// The children of one name in a new element, in the order of their array.
pub struct Group {
    pub name: String,
    pub children: Vec<Child>,
}

pub struct Child {
    pub id: Id,
    /// Its old element, if that had the same parent. Otherwise it is new here.
    pub place: Option<ItemId>,
}

impl Group {
    fn ids(&self, wants_new: bool) -> impl Iterator<Item = Id> {
        let children = self.children.iter();
        children
            .filter(move |child| child.place.is_none() == wants_new)
            .map(|child| child.id)
    }
}

/// Whether a name comes again after another.
pub fn is_interleaved(outline: &Outline, element: ItemId) -> bool {
    let mut names: Vec<_> = child_names(outline, element).collect();
    names.dedup();
    names.iter().collect::<HashSet<_>>().len() < names.len()
}

/// If several old groups have grown, puts their new children in rounds: one of the first group, and then one of each
/// of the others. A round goes before the next old child of the first group, or else after the last of any.
pub fn pair_up(groups: &[Group], mut children: Vec<Ranked<Id>>) -> Vec<Ranked<Id>> {
    let has_grown =
        |group: &&Group| group.ids(true).next().is_some() && group.ids(false).next().is_some();
    let grown: Vec<_> = groups.iter().filter(has_grown).collect();
    if grown.len() < 2 {
        return children;
    }
    let mut companions: Vec<_> = grown[1..].iter().map(|group| group.ids(true)).collect();
    let mut rounds_before = HashMap::default();
    let mut rounds = Vec::new();
    for leader in &grown[0].children {
        if leader.place.is_none() {
            rounds.push(leader.id);
            rounds.extend(companions.iter_mut().filter_map(Iterator::next));
        } else if !rounds.is_empty() {
            rounds_before.insert(leader.id, std::mem::take(&mut rounds));
        }
    }
    rounds.extend(companions.into_iter().flatten());

    let new: HashSet<_> = grown.iter().flat_map(|group| group.ids(true)).collect();
    let old: HashSet<_> = grown.iter().flat_map(|group| group.ids(false)).collect();
    children.retain(|(_, child)| !new.contains(child));
    children.sort_by_key(|(rank, _)| rank.unwrap_or(usize::MAX));
    let last = children.iter().rposition(|(_, child)| old.contains(child));
    let mut paired = Vec::new();
    for (index, (rank, child)) in children.into_iter().enumerate() {
        let before = rounds_before.remove(&child).unwrap_or_default();
        paired.extend(before.into_iter().map(|new| (rank, new)));
        paired.push((rank, child));
        if Some(index) == last {
            paired.extend(rounds.drain(..).map(|new| (rank, new)));
        }
    }
    paired
}
