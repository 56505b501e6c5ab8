//! Works out where each part of the new value comes from. It knows no format.
//!
//! There are two passes:
//!
//! 1. From the top down, the members of a container are paired with those that it had (`members`, `align`).
//! 2. What is left waiting has been moved or copied, or is new (`moves`).
//!
//! In both, a node's origin decides (`lineage`). Equal values pair only what has none: what the filter has made anew,
//! and the values of JSON, XML and tables, whose spellings all read alike.

mod align;
mod lineage;
mod members;
mod moves;

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use forq_value::Kind;

use crate::tree::{Id, ROOT, Tree, deeper};
use lineage::Lineage;

/// The old nodes that a new one takes its text from.
///
/// There are two, because a value and its place can part. After `.a = .b`, the text after the colon comes from the old
/// `b`, which is the source, while the key and the comments are still those of the old `a`, which is the member. A
/// node that the filter made anew under a new key has neither.
#[derive(Clone, Copy, Default)]
pub struct Link {
    /// The node whose value it is, changed or not.
    pub source: Option<Id>,
    /// The node whose place it has: its comments, and the spelling of its key.
    pub member: Option<Id>,
    /// Whether the source is also written elsewhere.
    pub is_copy: bool,
    /// Whether it has only the comments of its member, since another node has that place.
    pub is_guest: bool,
    /// See [`Plan::is_same`] and [`Plan::is_kept`].
    is_same: bool,
    is_kept: bool,
}

/// Two trees, and a link for each node of the new one: all that a writer needs to know about the filter.
///
/// A writer walks the new tree, and asks the plan at each node what it can copy. It never walks the old tree, so what
/// has been deleted is simply never asked for. A list of operations such as "delete" and "move" was rejected: each
/// format would have to apply them in a safe order, to spans that overlap.
///
/// Only the spelling depends on the plan. A writer that follows any plan writes the new value.
pub struct Plan<'a> {
    pub old: &'a Tree,
    pub new: &'a Tree,
    pub links: Vec<Link>,
}

impl<'a> Plan<'a> {
    pub fn new(old: &'a Tree, new: &'a Tree) -> Self {
        let mut counts: HashMap<u64, Count> = HashMap::default();
        for id in 1..old[ROOT].size {
            counts.entry(old[id].fingerprint).or_default().old += 1;
        }
        for id in 1..new.len() {
            if let Some(count) = counts.get_mut(&new[id].fingerprint) {
                count.new += 1;
            }
        }
        let mut matcher = Matcher {
            old,
            new,
            lineage: Lineage::new(old, new),
            counts,
            links: vec![Link::default(); new.len()],
            is_used: vec![false; old.len()],
            is_member_used: vec![false; old.len()],
            waiting: VecDeque::new(),
        };
        matcher.link(ROOT, ROOT);
        matcher.find_moves();
        let mut plan = Self {
            old,
            new,
            links: matcher.links,
        };
        for id in (0..new.len()).rev() {
            plan.compare_with_source(id);
        }
        plan
    }

    /// A node's children must have been compared before.
    fn compare_with_source(&mut self, id: Id) {
        let node = &self.new[id];
        let Some(source) = self.links[id].source else {
            return;
        };
        let mut children = self.new.children(id);
        let has_stayed = |child: Id| {
            let link = self.links[child];
            let place = Some(source + (child - id));
            link.is_same && link.source == place && link.member == place
        };
        if self.old[source].fingerprint != node.fingerprint || !children.clone().all(has_stayed) {
            return;
        }
        let is_kept = if node.has_children() {
            children.all(|child| self.links[child].is_kept)
        } else {
            self.new.origins.is_empty() || !node.can_be_traced() || self.new.origin(id).is_some()
        };
        self.links[id].is_same = true;
        self.links[id].is_kept = is_kept;
    }

    /// Whether the text of a node's source spells it.
    pub fn is_same(&self, id: Id) -> bool {
        self.links[id].is_same
    }

    /// Whether, besides, the filter has put nothing new in it, not even an equal value.
    pub fn is_kept(&self, id: Id) -> bool {
        self.links[id].is_kept
    }

    /// Whether a node has the key of its member.
    pub fn keeps_key(&self, id: Id) -> bool {
        let member = self.links[id].member;
        member.is_some_and(|member| self.old[member].key == self.new[id].key)
    }

    /// A node's member, if that is in the container that its parent comes from.
    pub fn local_member(&self, id: Id) -> Option<Id> {
        let container = self.links[self.new[id].parent].source;
        let link = self.links[id];
        let member = link.member.filter(|_| !link.is_guest);
        member.filter(|&member| Some(self.old[member].parent) == container)
    }

    /// Whether the members that a container has kept are in another order.
    pub fn is_reordered(&self, id: Id) -> bool {
        let children = self.new.children(id);
        !children
            .filter_map(|child| self.local_member(child))
            .is_sorted()
    }
}

/// How often a value of the old tree occurs.
#[derive(Default)]
struct Count {
    old: usize,
    new: usize,
}

/// The state of the two passes that make a [`Plan`].
///
/// The first pass goes down from the root and pairs only siblings. It must finish before the second starts, because an
/// old node can be taken for moved only once it is known to have lost its place. Both look candidates up by
/// fingerprint, and never compare each with each, so the time is about linear in the size of the trees.
struct Matcher<'a> {
    old: &'a Tree,
    new: &'a Tree,
    lineage: Lineage,
    counts: HashMap<u64, Count>,
    links: Vec<Link>,
    /// For each old node, whether it is some link's source, and whether it is some link's member.
    is_used: Vec<bool>,
    is_member_used: Vec<bool>,
    /// New nodes for the second pass.
    waiting: VecDeque<Id>,
}

impl Matcher<'_> {
    /// Makes `old` the source of `id`, and goes on with their members.
    fn link(&mut self, id: Id, old: Id) {
        let is_copy = self.links[id].is_copy;
        let node = &self.new[id];
        self.links[id].source = Some(old);
        self.is_used[old] = true;
        let is_equal =
            node.fingerprint == self.old[old].fingerprint && node.size == self.old[old].size;
        // Equal values may have changed places within it.
        if is_equal && (self.new.origin(id) == Some(old) || !self.lineage.is_traced(id)) {
            for offset in 1..node.size {
                self.links[id + offset] = Link {
                    source: Some(old + offset),
                    member: Some(old + offset),
                    is_copy,
                    ..Link::default()
                };
                self.is_used[old + offset] = true;
                self.is_member_used[old + offset] = true;
            }
            return;
        }
        let olds: Vec<_> = self.old.children(old).collect();
        let news: Vec<_> = self.new.children(id).collect();
        let alignment = match node.kind() {
            Kind::Object => self.pair_entries(old, &olds, &news),
            Kind::Array => self.pair_items(old, &olds, &news),
            _ => return,
        };
        for (child, at) in news.into_iter().zip(alignment.old_of) {
            let Some(member) = at.map(|at| olds[at]) else {
                self.waiting.push_back(child);
                continue;
            };
            self.links[child].member = Some(member);
            self.is_member_used[member] = true;
            if self.is_changed_in_place(child, member) {
                self.links[child].is_copy = is_copy && self.is_used[member];
                deeper(|| self.link(child, member));
            } else {
                self.waiting.push_back(child);
            }
        }
    }

    /// Whether the old tree has this value at least as often as the new one, so that it came from somewhere. Where
    /// origins are known, they would have said so.
    fn has_moved(&self, id: Id) -> bool {
        let count = self.counts.get(&self.new[id].fingerprint);
        let count = count.filter(|_| !self.lineage.is_traced(ROOT));
        count.is_some_and(|count| count.new <= count.old)
    }

    /// Whether `id` is `old`, changed or not, rather than something that was put in its place.
    fn is_changed_in_place(&self, id: Id, old: Id) -> bool {
        let node = &self.new[id];
        let old_node = &self.old[old];
        if self.lineage.is_traced(id) {
            return self.descends_from(id, old);
        }
        if node.fingerprint == old_node.fingerprint {
            return true;
        }
        if !node.is_container() && !old_node.is_container() {
            return true;
        }
        if node.kind() != old_node.kind() {
            return false;
        }
        if !node.has_children() || !old_node.has_children() {
            return true;
        }
        let mut children = self.new.children(id);
        if children.any(|child| self.new[child].fingerprint == old_node.fingerprint) {
            return false;
        }
        if node.kind() == Kind::Array {
            return !self.has_moved(id) || self.shares_items(id, old);
        }
        let old_names = self.old.children(old).map(|child| self.old[child].name());
        let mut names = self.new.children(id).map(|child| self.new[child].name());
        if old_names.clone().eq(names.clone()) {
            return true;
        }
        let old_names: HashSet<_> = old_names.collect();
        !self.has_moved(id) && names.any(|name| old_names.contains(name))
    }

    fn shares_items(&self, id: Id, old: Id) -> bool {
        let items = self.old.children(old);
        let items: HashSet<_> = items.map(|item| self.old[item].fingerprint).collect();
        let mut children = self.new.children(id);
        children.any(|child| items.contains(&self.new[child].fingerprint))
    }
}
