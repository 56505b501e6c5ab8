//! Pairs the members of an old container with those of a new one.

use foldhash::HashMap;
use forq_value::Kind;

use super::Matcher;
use super::align::{Alignment, align};
use crate::tree::{Id, ROOT, Tree};

/// How many levels of a changed item are looked at to recognise it.
const FEATURE_DEPTH: usize = 3;

fn fingerprints(tree: &Tree, nodes: &[Id]) -> Vec<u64> {
    nodes.iter().map(|&id| tree[id].fingerprint).collect()
}

/// Gathers the parts of an item, each with how much it says. A name says more than a number.
fn features(tree: &Tree, id: Id, depth: usize, found: &mut Vec<(u64, usize)>) {
    for child in tree.children(id) {
        let weight = if tree[child].kind() >= Kind::String {
            2
        } else {
            1
        };
        found.push((tree[child].entry_fingerprint(), weight));
        if depth > 1 {
            features(tree, child, depth - 1, found);
        }
    }
}

impl Matcher<'_> {
    /// By key. Renamed keys are then found by origin, or else by value.
    pub(super) fn pair_entries(&self, container: Id, olds: &[Id], news: &[Id]) -> Alignment {
        let mut alignment = Alignment::empty(olds.len(), news.len());
        let names = olds.iter().map(|&id| self.old[id].name());
        let places: HashMap<_, _> = names.zip(0..).collect();
        for (to, &id) in news.iter().enumerate() {
            if let Some(&at) = places.get(self.new[id].name()) {
                alignment.pair(at, to);
            }
        }
        if alignment.is_complete() {
            return alignment;
        }
        if self.has_origins(news) {
            self.pair_by_ancestor(container, olds, news, &mut alignment);
            return alignment;
        }
        let old = fingerprints(self.old, olds);
        let new = fingerprints(self.new, news);
        alignment.spread_forwards(&old, &new);
        alignment.pair_in_order(&old, &new);
        // A filter that renames all keys has renamed those within the values too.
        let old: Vec<_> = olds.iter().map(|&id| self.old[id].keyless).collect();
        let new: Vec<_> = news.iter().map(|&id| self.new[id].keyless).collect();
        alignment.spread_forwards(&old, &new);
        alignment
    }

    /// By origin or else by value, then by what changed items still have in common, and then by position.
    pub(super) fn pair_items(&self, container: Id, olds: &[Id], news: &[Id]) -> Alignment {
        let mut alignment = Alignment::empty(olds.len(), news.len());
        if self.has_origins(news) {
            self.pair_by_ancestor(container, olds, news, &mut alignment);
        } else {
            alignment = align(&fingerprints(self.old, olds), &fingerprints(self.new, news));
        }
        if alignment.is_complete() {
            return alignment;
        }
        // An item from elsewhere takes an old one's place only if it has been assigned to it.
        let may_be_assigned = olds.len() == news.len() && alignment.is_taken.contains(&true);
        self.pair_similar(olds, news, &mut alignment);
        for (to, &id) in news.iter().enumerate() {
            let has_moved = match self.lineage.ancestor(id) {
                Some(_) => !may_be_assigned,
                None => self.new[id].has_children() && self.has_moved(id),
            };
            if (container == ROOT || !has_moved)
                && let Some(at) = alignment.next_in_line(to)
            {
                alignment.pair(at, to);
            }
        }
        alignment
    }

    fn has_origins(&self, news: &[Id]) -> bool {
        news.iter().any(|&id| self.lineage.is_traced(id))
    }

    /// Pairs changed containers by the parts that only one old item has, such as a name.
    fn pair_similar(&self, olds: &[Id], news: &[Id], alignment: &mut Alignment) {
        let mut owners: HashMap<u64, Option<usize>> = HashMap::default();
        let mut found = Vec::new();
        for at in (0..olds.len()).filter(|&at| !alignment.is_taken[at]) {
            features(self.old, olds[at], FEATURE_DEPTH, &mut found);
            for (feature, _) in found.drain(..) {
                let owner = owners.entry(feature).or_insert(Some(at));
                *owner = owner.filter(|&owner| owner == at);
            }
        }
        let mut claims = Vec::new();
        for to in (0..news.len()).filter(|&to| alignment.old_of[to].is_none()) {
            if self.new.origin(news[to]).is_some() {
                continue;
            }
            features(self.new, news[to], FEATURE_DEPTH, &mut found);
            let mut votes: Vec<_> = found
                .drain(..)
                .filter_map(|(feature, weight)| Some(((*owners.get(&feature)?)?, weight)))
                .collect();
            votes.sort_unstable();
            for same in votes.chunk_by(|one, other| one.0 == other.0) {
                let at = same[0].0;
                let weight: usize = same.iter().map(|(_, weight)| weight).sum();
                let stays = olds.len() == news.len() && at == to;
                claims.push(((weight, stays), at, to));
            }
        }
        claims.sort_by_key(|&(strength, ..)| std::cmp::Reverse(strength));
        for (_, at, to) in claims {
            alignment.pair(at, to);
        }
    }
}
