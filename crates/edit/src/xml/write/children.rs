//! Orders the children of an element, and has that order checked once they are written.

use std::io;

use forq_formats::malformed;
use forq_formats::xml::{ATTRIBUTE_MARK, TEXT_KEY};
use forq_value::Kind;

use super::{Writer, own_text};
use crate::matching::Plan;
use crate::order::{Ranked, rank};
use crate::outline::ItemId;
use crate::tree::Id;
use crate::xml::check::Survivor;
use crate::xml::dictionary::{self, DICTIONARY, is_dictionary};
use crate::xml::outline::{Outline, bind_members, parse};
use crate::xml::pairs::{self, Child, Group, is_interleaved};

impl Writer<'_> {
    /// A child's old element, if that was in `parent`.
    pub(super) fn local_place(&self, child: Id, parent: Option<ItemId>) -> Option<ItemId> {
        self.place(child)
            .filter(|&item| Some(self.outline[item].parent) == parent)
    }

    /// An element's children, name by name.
    fn groups(&self, id: Id) -> Vec<Vec<Id>> {
        let new = self.plan.new;
        let mut groups = Vec::new();
        for child in new.children(id) {
            let name = new[child].name();
            if new[child].kind() == Kind::Array {
                groups.push(new.children(child).collect());
            } else if name != TEXT_KEY.as_bytes() && !name.starts_with(&[ATTRIBUTE_MARK as u8]) {
                groups.push(vec![child]);
            }
        }
        groups
    }

    /// An element's children, each ranked by an offset in the old text. Those without a rank come last.
    pub(super) fn children(&self, id: Id, element: Option<ItemId>) -> io::Result<Vec<Ranked<Id>>> {
        let offset = |child| {
            self.local_place(child, element)
                .map(|item| self.outline[item].span.start)
        };
        let groups = self.groups(id);
        let mut children = Vec::new();
        for group in &groups {
            let mut items: Vec<_> = group.iter().map(|&child| (offset(child), child)).collect();
            rank(&mut items, true);
            children.append(&mut items);
        }
        // New children at the end come after any text too, which their indentation would otherwise change.
        let ranked = children.iter().rposition(|(rank, _)| rank.is_some());
        rank(
            &mut children[..ranked.map_or(0, |last| last + 1)],
            self.plan.is_reordered(id),
        );
        let is_dictionary = match element {
            Some(element) => is_dictionary(self.outline, element),
            None => self.name(id) == DICTIONARY,
        };
        if !is_dictionary && element.is_none_or(|element| !is_interleaved(self.outline, element)) {
            return Ok(children);
        }
        let child = |&id: &Id| Child {
            id,
            place: self.local_place(id, element),
        };
        let group = |ids: &Vec<Id>| Group {
            name: self.name(ids[0]).into_owned(),
            children: ids.iter().map(child).collect(),
        };
        let groups: Vec<_> = groups.iter().map(group).collect();
        if !is_dictionary || !dictionary::are_pairs(&groups) {
            return Ok(pairs::pair_up(&groups, children));
        }
        dictionary::entries(self.outline, element, &groups).ok_or_else(|| {
            let path = self.plan.new.path(id);
            malformed(
                None,
                format!("the result does not show which value belongs to which key at {path}"),
            )
        })
    }

    /// Finds the nodes of the new text afresh, and compares their order with the old one.
    pub(super) fn check(&self) -> io::Result<()> {
        let new = self.plan.new;
        let mut items = vec![None; new.len()];
        let mut elements = self.to_check.iter().rev().peekable();
        while let Some((outer, span)) = elements.next() {
            let written = parse(&self.out[span.clone()], self.outline.line_end);
            let root = written[Outline::FILE].members[0];
            items[*outer] = Some(root);
            bind_members(&written, new, *outer, root, &mut items);
            self.check_element(*outer, &written, &items)?;
            while let Some((inner, _)) = elements.next_if(|(_, inner)| inner.start > span.start) {
                self.check_element(*inner, &written, &items)?;
            }
        }
        Ok(())
    }

    /// `items` has the item in `written` of the element and of its children.
    fn check_element(&self, id: Id, written: &Outline, items: &[Option<ItemId>]) -> io::Result<()> {
        let Plan { old, new, .. } = self.plan;
        let Some(source) = self.source(id) else {
            return Ok(());
        };
        let (Some(old_item), Some(new_item)) = (self.items[source], items[id]) else {
            return Ok(());
        };
        let mut survivor = Survivor {
            old: old_item,
            new: new_item,
            children: Vec::new(),
            keeps_order: !self.plan.is_reordered(id),
            keeps_text: own_text(&old[source].value) == own_text(&new[id].value),
        };
        for group in self.groups(id) {
            let places = |child| self.local_place(child, Some(old_item)).zip(items[child]);
            let places: Vec<_> = group.into_iter().filter_map(places).collect();
            survivor.keeps_order &= places.is_sorted();
            survivor.children.extend(places);
        }
        survivor.check(self.outline, written, || new.path(id))
    }
}
