//! Keeps each `key` of a property list's `dict` next to its value.
//!
//! A value's element is named for its type, so a filter sees one array of keys and one array for each type, and nothing
//! that ties them. Each old key is taken to have kept its type. The keys then draw their values from those arrays in
//! turn.

use foldhash::{HashMap, HashSet};

use super::outline::{Outline, child_names};
use super::pairs::Group;
use crate::order::Ranked;
use crate::outline::ItemId;
use crate::tree::Id;

pub const DICTIONARY: &str = "dict";
pub const KEY: &str = "key";

/// Whether an element is a `dict` with a value after each `key`.
pub fn is_dictionary(outline: &Outline, element: ItemId) -> bool {
    if outline.slice(&outline[element].key_span) != DICTIONARY {
        return false;
    }
    let names: Vec<_> = child_names(outline, element).collect();
    names
        .chunks(2)
        .all(|pair| matches!(pair, [KEY, value] if *value != KEY))
}

/// Whether new children are as many keys as values.
pub fn are_pairs(groups: &[Group]) -> bool {
    let (keys, values): (Vec<_>, Vec<_>) = groups.iter().partition(|group| group.name == KEY);
    let count = |groups: &[&Group]| {
        groups
            .iter()
            .map(|group| group.children.len())
            .sum::<usize>()
    };
    !keys.is_empty() && count(&keys) == count(&values)
}

/// Such children in their order, with the ranks of `element`, the old dictionary. `None` if the result does not show
/// which value belongs to which key.
pub fn entries(
    outline: &Outline,
    element: Option<ItemId>,
    groups: &[Group],
) -> Option<Vec<Ranked<Id>>> {
    let keys = &groups.iter().find(|group| group.name == KEY)?.children;
    let types: Vec<_> = groups.iter().filter(|group| group.name != KEY).collect();
    let mut old_children = element.map_or(Vec::new(), |element| outline[element].members.clone());
    old_children.retain(|&member| outline[member].detail.is_element());
    let old_values: HashMap<_, _> = old_children
        .chunks(2)
        .map(|pair| (pair[0], pair[1]))
        .collect();

    let mut type_of_key = vec![None; keys.len()];
    let mut spare_type = None;
    for (number, group) in types.iter().enumerate() {
        let mut claims = Vec::new();
        for (index, key) in keys.iter().enumerate() {
            let value = key.place.and_then(|place| old_values.get(&place));
            if let Some(&value) =
                value.filter(|&&value| outline.slice(&outline[value].key_span) == group.name)
            {
                claims.push((index, value));
            }
        }
        if claims.len() > group.children.len() {
            drop_lost_values(outline, group, &mut claims)?;
        }
        if claims.len() < group.children.len() && spare_type.replace(number).is_some() {
            return None;
        }
        for (index, _) in claims {
            type_of_key[index] = Some(number);
        }
    }

    let mut values: Vec<_> = types.iter().map(|group| group.children.iter()).collect();
    let mut rank = 0;
    let mut entries = Vec::new();
    for (key, own_type) in keys.iter().zip(type_of_key) {
        let value = values[own_type.or(spare_type)?].next()?;
        for child in [key, value] {
            rank = rank.max(child.place.map_or(0, |place| outline[place].span.start));
            entries.push((Some(rank), child.id));
        }
    }
    Some(entries)
}

/// Keeps the keys whose old value is still in `group`. `None` if one that has gone is just like one that has stayed.
fn drop_lost_values(
    outline: &Outline,
    group: &Group,
    claims: &mut Vec<(usize, ItemId)>,
) -> Option<()> {
    let text = |value: ItemId| outline.slice(&outline[value].span);
    let kept: HashSet<_> = group
        .children
        .iter()
        .filter_map(|child| child.place)
        .collect();
    let kept_texts: HashSet<_> = kept.iter().map(|&value| text(value)).collect();
    if claims
        .iter()
        .any(|(_, value)| !kept.contains(value) && kept_texts.contains(text(*value)))
    {
        return None;
    }
    claims.retain(|(_, value)| kept.contains(value));
    Some(())
}
