//! Links what is not where it was: it has been moved, wrapped or copied, or it is new. Where no origin is known, equal
//! values stand in for it.

use std::collections::VecDeque;

use foldhash::HashMap;
use forq_value::Kind;

use super::Matcher;
use crate::tree::{Id, ROOT, hash};

/// A part that only one old container has counts this many times as much as a common one.
const UNIQUE_WEIGHT: usize = 4;

/// Old nodes that have something in common.
struct Group {
    /// Those that were free when the search began. Used ones are dropped from the front.
    free: VecDeque<Id>,
    first: Id,
    size: usize,
}

#[derive(Default)]
struct Groups(HashMap<u64, Group>);

impl Groups {
    fn add(&mut self, feature: u64, id: Id) {
        let group = self.0.entry(feature).or_insert_with(|| Group {
            free: VecDeque::new(),
            first: id,
            size: 0,
        });
        group.free.push_back(id);
        group.size += 1;
    }

    /// The first node with this feature that is still free, and its group.
    fn find(&mut self, feature: u64, is_used: &[bool]) -> Option<(Id, &Group)> {
        let group = self.0.get_mut(&feature)?;
        while is_used[*group.free.front()?] {
            group.free.pop_front();
        }
        Some((group.free[0], group))
    }
}

/// The old nodes that have lost their place, filed under each thing that a new node may have in common with them.
///
/// A node is in several groups, and is not taken out of them when it is used. [`Groups::find`] passes over used nodes
/// instead, each of them once, which keeps a search cheap.
#[derive(Default)]
struct Pool {
    by_entry: Groups,
    by_value: Groups,
    /// Containers only.
    by_key: Groups,
    /// Containers, in their place or not, that the result has once more.
    originals: Groups,
}

impl Matcher<'_> {
    /// Links every node that is waiting, and those under it.
    pub(super) fn find_moves(&mut self) {
        if self.lineage.is_traced(ROOT) {
            while let Some(id) = self.waiting.pop_front() {
                self.follow_origin(id);
            }
        } else if !self.waiting.is_empty() {
            let mut pool = self.pool();
            while let Some(id) = self.waiting.pop_front() {
                self.find_equal(id, &mut pool);
            }
        }
        // What has only changed its type still stands where it stood.
        for link in &mut self.links {
            if link.source.is_none() {
                link.source = link.member.filter(|&member| !self.is_used[member]);
            }
        }
    }

    fn pool(&self) -> Pool {
        let mut pool = Pool::default();
        for id in 1..self.old[ROOT].size {
            let node = &self.old[id];
            if node.has_children() && self.counts[&node.fingerprint].new > 0 {
                pool.originals.add(node.fingerprint, id);
            }
            if self.is_used[id] {
                continue;
            }
            pool.by_entry.add(node.entry_fingerprint(), id);
            pool.by_value.add(node.fingerprint, id);
            if node.has_children() && node.key.is_some() {
                pool.by_key.add(hash(node.name()), id);
            }
        }
        pool
    }

    fn find_equal(&mut self, id: Id, pool: &mut Pool) {
        let node = &self.new[id];
        let same_entry = pool.by_entry.find(node.entry_fingerprint(), &self.is_used);
        let has_same_key = same_entry.is_some();
        let equal = same_entry.or_else(|| pool.by_value.find(node.fingerprint, &self.is_used));
        if let Some((old, _)) = equal {
            // That one `1` went and another came does not make them the same member.
            let is_distinctive = node.has_children()
                || node.kind() == Kind::String && self.counts[&node.fingerprint].old == 1;
            if has_same_key || is_distinctive {
                self.take_member(id, old);
            }
            return self.link(id, old);
        }
        if !node.has_children() {
            return;
        }
        let member = self.links[id].member;
        let member = member.filter(|&member| self.old[member].kind() == node.kind());
        if let Some(group) = pool.originals.0.get(&node.fingerprint) {
            self.links[id].is_copy = true;
            return self.link(id, group.first);
        }
        if let Some(member) = member
            && !self.is_used[member]
            && !self.wraps(id, member, pool)
        {
            return self.link(id, member);
        }
        if let Some((old, shared)) = self.most_similar(id, pool) {
            if 2 * shared >= self.new.children(id).count() {
                self.take_member(id, old);
            }
            self.links[id].is_copy |= self.is_used[old];
            return self.link(id, old);
        }
        self.waiting.extend(self.new.children(id));
    }

    fn take_member(&mut self, id: Id, old: Id) {
        if self.links[id].member.is_none() && !self.is_member_used[old] {
            self.links[id].member = Some(old);
            self.is_member_used[old] = true;
        }
    }

    /// Whether `old` is now inside `id`, perhaps changed, and perhaps under several containers of one member.
    fn wraps(&self, mut id: Id, old: Id, pool: &mut Pool) -> bool {
        const MAX_WRAPPERS: usize = 8;
        for _ in 0..MAX_WRAPPERS {
            for child in self.new.children(id) {
                if self.new[child].fingerprint == self.old[old].fingerprint
                    || self.most_similar(child, pool).map(|(found, _)| found) == Some(old)
                {
                    return true;
                }
            }
            if self.new.children(id).count() != 1 {
                break;
            }
            id += 1;
        }
        false
    }

    /// The old container that most of a new one's members come from, and how many do.
    fn most_similar(&self, id: Id, pool: &mut Pool) -> Option<(Id, usize)> {
        let mut votes = Vec::new();
        for child in self.new.children(id) {
            let node = &self.new[child];
            let mut found = pool.by_entry.find(node.entry_fingerprint(), &self.is_used);
            if found.is_none() && node.has_children() && node.key.is_some() {
                found = pool.by_key.find(hash(node.name()), &self.is_used);
            }
            if let Some((old, group)) = found {
                let weight = if group.size == 1 { UNIQUE_WEIGHT } else { 1 };
                votes.push((self.old[old].parent, weight));
            }
        }
        votes.retain(|&(parent, _)| parent != 0 && self.old[parent].kind() == self.new[id].kind());
        votes.sort_unstable();
        let parents = votes.chunk_by(|one, other| one.0 == other.0);
        let weight = |votes: &&[(Id, usize)]| votes.iter().map(|vote| vote.1).sum::<usize>();
        let best = parents.rev().max_by_key(weight)?;
        Some((best[0].0, best.len()))
    }
}
