//! Compares the order of the nodes in the new text with that in the old one.
//!
//! It works from the two texts and the plan, not from what the writer did, so a fault there is a refusal.

use std::io;

use foldhash::HashMap;
use forq_formats::malformed;

use super::dictionary::{KEY, is_dictionary};
use super::outline::{Outline, child_names};
use crate::outline::ItemId;

/// An element of the new text that was in the old one too.
pub struct Survivor {
    pub old: ItemId,
    pub new: ItemId,
    /// Its children that it had before, as items of the old text and of the new one.
    pub children: Vec<(ItemId, ItemId)>,
    /// Whether the filter has left their order alone, and whether it has left the element's text alone.
    pub keeps_order: bool,
    pub keeps_text: bool,
}

/// For each child of an element, how much text other than white space comes before it.
fn text_before(outline: &Outline, element: ItemId) -> HashMap<ItemId, usize> {
    let mut lengths = HashMap::default();
    let mut length = 0;
    for &member in &outline[element].members {
        lengths.insert(member, length);
        if outline[member].detail.is_text() {
            length += outline
                .slice(&outline[member].span)
                .split_whitespace()
                .map(str::len)
                .sum::<usize>();
        }
    }
    lengths
}

impl Survivor {
    /// `path` gives the element's place, for a message.
    pub fn check(
        mut self,
        old: &Outline,
        new: &Outline,
        path: impl Fn() -> String,
    ) -> io::Result<()> {
        let refuse = |what: &str| {
            Err(malformed(
                None,
                format!("the edited text would {what} at {}", path()),
            ))
        };
        let was_dictionary = is_dictionary(old, self.old);
        if was_dictionary {
            // Equal values may have changed places, so the keys alone show the order.
            self.children
                .retain(|&(child, _)| old.slice(&old[child].key_span) == KEY);
        }
        self.children.sort_unstable();
        if self.keeps_order && !self.children.is_sorted_by_key(|(_, new)| new) {
            return refuse("have the elements in another order");
        }
        if self.keeps_order && self.keeps_text {
            let old_text = text_before(old, self.old);
            let new_text = text_before(new, self.new);
            if self
                .children
                .iter()
                .any(|(old, new)| old_text.get(old) != new_text.get(new))
            {
                return refuse("have text in another place");
            }
        }
        let keys = child_names(new, self.new)
            .filter(|&name| name == KEY)
            .count();
        let has_pairs = 2 * keys == child_names(new, self.new).count();
        let keeps_name = old[self.old].key == new[self.new].key;
        if has_pairs && keeps_name && was_dictionary && !is_dictionary(new, self.new) {
            return refuse("part a key from its value");
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::xml::outline::parse;

    /// The verdict on a new root whose children have the names of the old ones, and are taken for those.
    fn verdict(old: &str, new: &str) -> io::Result<()> {
        let old = parse(old, "\n");
        let new = parse(new, "\n");
        let children = |outline: &Outline| {
            let mut members = outline[outline[Outline::FILE].members[0]].members.clone();
            members.retain(|&member| outline[member].detail.is_element());
            members.sort_by_key(|&member| outline.slice(&outline[member].key_span));
            members
        };
        let survivor = Survivor {
            old: old[Outline::FILE].members[0],
            new: new[Outline::FILE].members[0],
            children: children(&old).into_iter().zip(children(&new)).collect(),
            keeps_order: true,
            keeps_text: true,
        };
        survivor.check(&old, &new, String::new)
    }

    #[test]
    fn texts_with_the_same_value_are_told_apart() {
        for (old, new) in [
            ("<r><a/><b/><a/></r>", "<r><a/><a/><b/></r>"),
            ("<p>x <b/> y</p>", "<p>x  y<b/></p>"),
            (
                "<dict><key/><a/><key/><a/></dict>",
                "<dict><key/><key/><a/><a/></dict>",
            ),
        ] {
            assert!(verdict(old, old).is_ok(), "{old}");
            assert!(verdict(old, new).is_err(), "{new}");
        }
    }
}
