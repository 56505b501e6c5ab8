//! Pairs nodes by their origin.
//!
//! A value that the filter has left whole knows its old node. A container that it has changed is a new value, and is
//! known by its children instead:
//!
//! ```text
//!   .second = (.first | .name = "b")
//!
//!   old  first ─┬─ name          new  second ─┬─ name   made anew
//!               ├─ role ◀──────────────────── ├─ role   its origin
//!               └─ mode ◀──────────────────── └─ mode   its origin
//!          ▲                            │
//!          └── its ancestor, by two votes
//! ```

use foldhash::HashSet;
use forq_value::Kind;

use super::Matcher;
use super::align::Alignment;
use crate::tree::{Id, ROOT, Tree};

/// What the origins say of each node. All of it is empty if they are not known.
#[derive(Default)]
pub struct Lineage {
    /// For each new node: its origin, or else the old container that most of its children come from.
    ancestors: Vec<Option<Id>>,
    /// For each new node, whether it or anything in it has an origin.
    is_traced: Vec<bool>,
    /// For each old node, whether it is some node's ancestor.
    is_claimed: Vec<bool>,
}

impl Lineage {
    pub fn new(old: &Tree, new: &Tree) -> Self {
        if new.origins.is_empty() {
            return Self::default();
        }
        let mut lineage = Self {
            ancestors: new.origins.clone(),
            is_traced: vec![false; new.len()],
            is_claimed: vec![false; old.len()],
        };
        for id in (1..new.len()).rev() {
            if lineage.ancestors[id].is_none() {
                lineage.ancestors[id] = lineage.elect(old, new, id);
            }
            if let Some(ancestor) = lineage.ancestors[id] {
                lineage.is_claimed[ancestor] = true;
                lineage.is_traced[id] = true;
            }
            lineage.is_traced[new[id].parent] |= lineage.is_traced[id];
        }
        lineage
    }

    /// A child that has kept its key has two votes. A candidate with the container's own key wins with any number,
    /// and next one of the edited file, since members are more often moved into a container than it is wrapped.
    fn elect(&self, old: &Tree, new: &Tree, id: Id) -> Option<Id> {
        let mut votes = Vec::new();
        for child in new.children(id) {
            let Some(ancestor) = self.ancestors[child] else {
                continue;
            };
            let parent = old[ancestor].parent;
            if old[parent].kind() == new[id].kind() && !old.is_root(parent) {
                votes.push(parent);
                if old[ancestor].key == new[child].key {
                    votes.push(parent);
                }
            }
        }
        votes.sort_unstable();
        let candidates = votes.chunk_by(|one, other| one == other);
        let strength = |votes: &&[Id]| {
            let has_key = new[id].key.is_some() && old[votes[0]].key == new[id].key;
            (has_key, !old.is_foreign(votes[0]), votes.len())
        };
        Some(candidates.max_by_key(strength)?[0])
    }

    pub fn ancestor(&self, id: Id) -> Option<Id> {
        *self.ancestors.get(id)?
    }

    pub fn is_traced(&self, id: Id) -> bool {
        self.is_traced.get(id) == Some(&true)
    }
}

impl Matcher<'_> {
    /// The ancestor of a node, if that is a member of `container`.
    pub(super) fn ancestor_in(&self, id: Id, container: Id) -> Option<Id> {
        let ancestor = self.lineage.ancestor(id);
        ancestor.filter(|&old| self.old[old].parent == container)
    }

    /// Pairs the free members that come from `container`. Of two copies, one that has stayed in its place wins.
    pub(super) fn pair_by_ancestor(
        &self,
        container: Id,
        olds: &[Id],
        news: &[Id],
        alignment: &mut Alignment,
    ) {
        if !self.lineage.is_traced(ROOT) {
            return;
        }
        for (at, (&old, &id)) in olds.iter().zip(news).enumerate() {
            if self.ancestor_in(id, container) == Some(old) {
                alignment.pair(at, at);
            }
        }
        for (to, &id) in news.iter().enumerate() {
            if let Some(old) = self.ancestor_in(id, container)
                && let Ok(at) = olds.binary_search(&old)
            {
                alignment.pair(at, to);
            }
        }
    }

    /// Whether a node with origins in it is the old one whose place it has, changed or not.
    pub(super) fn descends_from(&self, id: Id, old: Id) -> bool {
        if let Some(origin) = self.new.origin(id) {
            return origin == old;
        }
        let mut children = self.new.children(id);
        if self.new[id].kind() != self.old[old].kind() {
            return false;
        } else if children
            .clone()
            .any(|child| self.ancestor_in(child, old).is_some())
        {
            return true;
        } else if self.lineage.is_claimed[old] {
            return false;
        } else if !self.old[old].has_children() && children.clone().count() == 1 {
            // One member that is put in an empty container does not make it the container that the member was in.
            return true;
        } else if self.new[id].kind() == Kind::Array {
            return self.lineage.ancestor(id).is_none();
        }
        // A merge may have overridden every member.
        let names = self.old.children(old).map(|child| self.old[child].name());
        let names: HashSet<_> = names.collect();
        self.new[id].parent == ROOT || children.any(|child| names.contains(self.new[child].name()))
    }

    /// Links a node that is not the old one of its place.
    pub(super) fn follow_origin(&mut self, id: Id) {
        let ancestor = self.lineage.ancestor(id);
        if let Some(old) = ancestor.filter(|&old| self.can_take_after(id, old)) {
            self.take_comments(id, old);
            self.links[id].is_copy = self.is_used[old];
            return self.link(id, old);
        }
        let is_free = |&old: &Id| !self.is_used[old] && !self.lineage.is_claimed[old];
        match self.links[id].member.filter(is_free) {
            Some(old) if self.old[old].kind() == self.new[id].kind() => self.link(id, old),
            _ => self.waiting.extend(self.new.children(id)),
        }
    }

    /// Whether a node is its ancestor, moved or copied. One that has only a few of its members is something new.
    fn can_take_after(&self, id: Id, old: Id) -> bool {
        if self.new.origin(id).is_some() || !self.is_used[old] && !self.old.is_foreign(old) {
            return true;
        }
        let is_shared = |&child: &Id| {
            let ancestor = self.ancestor_in(child, old);
            ancestor.is_some_and(|ancestor| self.old[ancestor].key == self.new[child].key)
        };
        let shared = self.new.children(id).filter(is_shared).count();
        let count = self.old.children(old).count();
        match self.new[id].kind() {
            // Items have no keys to vouch for them, so half of them are not enough.
            Kind::Array if self.new.children(id).count() < count => 2 * shared > count,
            _ => 2 * shared >= count,
        }
    }

    /// Gives a node in a new place the comments of its ancestor.
    fn take_comments(&mut self, id: Id, old: Id) {
        let is_document = self.old.is_root(self.old[old].parent);
        if self.links[id].member.is_some() || is_document {
            return;
        }
        // What is wrapped where it stood leaves its comments to the wrapper.
        let mut outer = self.new[id].parent;
        while outer != ROOT && self.is_member_used[old] {
            if self.links[outer].member == Some(old) {
                return;
            }
            outer = self.new[outer].parent;
        }
        self.links[id].member = Some(old);
        self.links[id].is_guest = self.is_member_used[old];
        self.is_member_used[old] = true;
    }
}
