//! Keeps track of the anchors that the new text has defined, and decides which aliases and merge keys can stay.

use foldhash::{HashMap, HashSet};

use super::binding::{Binding, keys, merge_sources, resolve};
use super::outline::{Form, Outline};
use crate::matching::Plan;
use crate::outline::ItemId;
use crate::tree::{Id, deeper};

/// An anchor that has been written.
#[derive(Clone, Copy)]
pub struct Definition {
    /// The item that had the anchor in the old text.
    item: ItemId,
    /// The node that has it now, unless it was copied with a `<<`.
    pub node: Option<Id>,
    /// Whether it now stands for another value.
    pub is_edited: bool,
}

/// The anchors that a reader would know at the end of the text written so far.
///
/// An alias means the last anchor of its name before it in the same document, and a filter may delete, move or change
/// that anchor. So whether an alias can stay is decided when the writer reaches it, against this table, which holds
/// exactly the anchors already written. Where the anchor is missing, the writer spells the value out and gives it the
/// anchor, and later aliases find it there. Deciding beforehand was rejected, since the answer depends on the order of
/// writing.
pub struct Anchors<'a> {
    outline: &'a Outline<'a>,
    by_name: HashMap<&'a str, Definition>,
}

/// What the `<<` members of a mapping still supply.
#[derive(Default)]
pub struct Merged {
    pub members: Vec<ItemId>,
    /// The nodes that need no member of their own.
    pub supplied: HashSet<Id>,
    /// Whether one of the merged mappings is edited.
    pub is_edited: bool,
}

impl<'a> Anchors<'a> {
    pub fn new(outline: &'a Outline<'a>) -> Self {
        Self {
            outline,
            by_name: HashMap::default(),
        }
    }

    /// The name of an item's anchor, without its `&`.
    pub fn name(&self, item: ItemId) -> &'a str {
        let anchor = self.outline.slice(&self.outline[item].detail.anchor);
        anchor.strip_prefix('&').unwrap_or_default()
    }

    /// What an alias of `item` would stand for here.
    pub fn get(&self, item: ItemId) -> Option<Definition> {
        let definition = self.by_name.get(self.name(item)).copied();
        definition.filter(|definition| definition.item == item)
    }

    pub fn define(&mut self, item: ItemId, node: Option<Id>, is_edited: bool) {
        let definition = Definition {
            item,
            node,
            is_edited,
        };
        self.by_name.insert(self.name(item), definition);
    }

    /// Defines the anchors on and in an item whose text has been copied.
    pub fn define_all(&mut self, item: ItemId) {
        if !self.name(item).is_empty() {
            self.define(item, None, false);
        }
        let outline = self.outline;
        for &member in &outline[item].members {
            deeper(|| self.define_all(member));
        }
    }

    /// Whether each alias in an item has its anchor, so that the item's text can be copied.
    pub fn can_copy(&self, item: ItemId) -> bool {
        match self.outline[item].detail.form {
            Form::Alias(target) => self.get(target).is_some(),
            _ => {
                (self.outline[item].members.iter()).all(|&member| deeper(|| self.can_copy(member)))
            }
        }
    }

    /// Whether an item is or holds an alias of an edited anchor.
    fn follows_edit(&self, item: ItemId) -> bool {
        let mut members = self.outline[item].members.iter();
        match self.outline[item].detail.form {
            Form::Alias(target) => self.get(target).is_some_and(|anchor| anchor.is_edited),
            _ => members.any(|&member| deeper(|| self.follows_edit(member))),
        }
    }

    /// For `<<: *name` whose anchor is gone, the mapping to write in the alias's place.
    pub fn lost_target(&self, merge: ItemId) -> Option<ItemId> {
        let Form::Alias(target) = self.outline[merge].detail.form else {
            return None;
        };
        self.get(target).is_none().then_some(target)
    }

    /// Decides on the `<<` members of `mapping`, which is the source of the node `id`. They are dropped if they
    /// would bring back a key that the filter has deleted.
    pub fn merged(&self, plan: &Plan, bindings: &[Binding], id: Id, mapping: ItemId) -> Merged {
        let outline = self.outline;
        let mut merged = Merged::default();
        let Some(object) = plan.new[id].value.as_object() else {
            return merged;
        };
        // What a merged mapping has now, if it has been written as a node.
        let current = |source: ItemId| plan.new[self.get(source)?.node?].value.as_object();
        for &member in &outline[mapping].members {
            if !outline[member].detail.is_merge {
                continue;
            }
            let is_writable = match self.lost_target(member) {
                Some(target) => self.can_copy(target) && !outline[member].detail.holder.is_flow(),
                None => self.can_copy(member),
            };
            if !is_writable {
                return Merged::default();
            }
            for source in merge_sources(outline, member) {
                let source = resolve(outline, source);
                for (item, _) in keys(outline, source).into_values() {
                    let key = outline[item].key.clone().unwrap_or_default();
                    let is_supplied = current(source).is_none_or(|now| now.contains_key(&key));
                    if is_supplied && !object.contains_key(&key) {
                        return Merged::default();
                    }
                }
            }
            merged.is_edited |= self.follows_edit(self.lost_target(member).unwrap_or(member));
            merged.members.push(member);
        }
        if merged.members.is_empty() {
            return merged;
        }
        for child in plan.new.children(id) {
            let Some(member) = plan.local_member(child).filter(|_| plan.keeps_key(child)) else {
                continue;
            };
            let Some(source) = bindings[member].merged_from else {
                continue;
            };
            let now = self.get(source).and_then(|definition| definition.node);
            if is_left_to_merge(plan, child, now) {
                merged.supplied.insert(child);
            }
        }
        merged
    }
}

/// Whether a merged key needs no member of its own. `mapping` is the node that the merged mapping has become.
///
/// It is so if the filter has left the key alone, or has done the same to it there. An assignment pins it.
fn is_left_to_merge(plan: &Plan, id: Id, mapping: Option<Id>) -> bool {
    let link = plan.links[id];
    let is_kept = plan.is_kept(id) && link.source == link.member;
    if is_kept && !link.is_copy {
        return true;
    }
    let node = &plan.new[id];
    let mut members = mapping.into_iter().flat_map(|id| plan.new.children(id));
    let Some(twin) = members.find(|&twin| plan.new[twin].key == node.key) else {
        return is_kept && mapping.is_none();
    };
    let is_in_place = link.source == link.member;
    plan.new[twin].value == node.value && (is_kept || is_in_place && !plan.is_kept(twin))
}
