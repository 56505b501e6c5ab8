//! Pairs the members of an old container with those of a new one.

use foldhash::{HashMap, HashSet};
use forq_value::Kind;

use super::align::{Alignment, align};
use super::{Ambiguous, Matcher};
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
    /// By key, and then by value, which finds renamed keys.
    pub(super) fn pair_entries(&self, olds: &[Id], news: &[Id]) -> Result<Alignment, Ambiguous> {
        let mut alignment = Alignment::empty(olds.len(), news.len());
        let names = olds.iter().map(|&id| self.old[id].name());
        let places: HashMap<_, _> = names.zip(0..).collect();
        for (to, &id) in news.iter().enumerate() {
            if let Some(&at) = places.get(self.new[id].name()) {
                alignment.pair(at, to);
            }
        }
        if !alignment.old_of.contains(&None) || !alignment.is_taken.contains(&false) {
            return Ok(alignment);
        }
        let old = fingerprints(self.old, olds);
        let new = fingerprints(self.new, news);
        let free = |alignment: &Alignment| -> Vec<Id> {
            let free = (0..olds.len()).filter(|&at| !alignment.is_taken[at]);
            free.map(|at| olds[at]).collect()
        };
        let mixed = self.mixed_among(&free(&alignment));
        let unpaired: Vec<_> = (0..news.len())
            .filter(|&to| alignment.old_of[to].is_none())
            .collect();
        alignment.spread_forwards(&old, &new);
        // A key that is renamed where it stands is certain only if nothing else was added or deleted.
        let is_certain = |to: usize| olds.len() == news.len() && alignment.old_of[to] == Some(to);
        for to in unpaired {
            if mixed.contains(&new[to]) && !is_certain(to) {
                return Err(Ambiguous(news[to]));
            }
        }
        alignment.pair_in_order(&old, &new);
        // A filter that renames all keys has renamed those within the values too.
        let old: Vec<_> = olds.iter().map(|&id| self.old[id].keyless).collect();
        let new: Vec<_> = news.iter().map(|&id| self.new[id].keyless).collect();
        alignment.spread_forwards(&old, &new);
        Ok(alignment)
    }

    /// By value, then by what changed items still have in common, and then by position.
    pub(super) fn pair_items(&self, olds: &[Id], news: &[Id]) -> Result<Alignment, Ambiguous> {
        let old = fingerprints(self.old, olds);
        let new = fingerprints(self.new, news);
        let mut alignment = align(&old, &new);
        self.check_spellings(olds, news, &alignment)?;
        if !alignment.old_of.contains(&None) || !alignment.is_taken.contains(&false) {
            return Ok(alignment);
        }
        self.pair_similar(olds, news, &mut alignment);
        for (to, &id) in news.iter().enumerate() {
            let is_document = self.new[id].parent == ROOT;
            if self.new[id].has_children() && self.has_moved(id) && !is_document {
                continue;
            }
            if let Some(at) = alignment.next_in_line(to)
                && alignment.pair(at, to)
                && olds.len() > news.len()
                && alignment.is_taken.get(at + 1) == Some(&false)
                && self.spell_differently(olds[at], olds[at + 1], id)
            {
                return Err(Ambiguous(id));
            }
        }
        Ok(alignment)
    }

    /// The fingerprints that these old nodes spell in ways that read differently.
    fn mixed_among(&self, olds: &[Id]) -> HashSet<u64> {
        let mut mixed = HashSet::default();
        if olds.iter().all(|&id| self.readings[id] == 0) {
            return mixed;
        }
        let mut seen = HashMap::default();
        for &id in olds {
            let fingerprint = self.old[id].fingerprint;
            if *seen.entry(fingerprint).or_insert(self.readings[id]) != self.readings[id] {
                mixed.insert(fingerprint);
            }
        }
        mixed
    }

    /// Fails if an item with several spellings has moved, or gets another when the lists are aligned from their ends.
    fn check_spellings(
        &self,
        olds: &[Id],
        news: &[Id],
        alignment: &Alignment,
    ) -> Result<(), Ambiguous> {
        let mixed = self.mixed_among(olds);
        if mixed.is_empty() {
            return Ok(());
        }
        let mut old = fingerprints(self.old, olds);
        let mut new = fingerprints(self.new, news);
        old.reverse();
        new.reverse();
        let mirrored = align(&old, &new);
        let is_in_order = alignment.is_in_order();
        for (to, &id) in news.iter().enumerate() {
            let one = alignment.old_of[to].map(|at| self.readings[olds[at]]);
            let other = mirrored.old_of[news.len() - 1 - to];
            let other = other.map(|at| self.readings[olds[olds.len() - 1 - at]]);
            if mixed.contains(&self.new[id].fingerprint) && (one != other || !is_in_order) {
                return Err(Ambiguous(id));
            }
        }
        Ok(())
    }

    /// Whether `new` keeps a member that two old items both have, in spellings that read differently.
    fn spell_differently(&self, one: Id, other: Id, new: Id) -> bool {
        let members = |id| {
            let children = self.old.children(id);
            children.map(|child| (self.old[child].entry_fingerprint(), self.readings[child]))
        };
        let of_one: HashMap<_, _> = members(one).collect();
        let differing: HashSet<_> = members(other)
            .filter(|(entry, reading)| of_one.get(entry).is_some_and(|known| known != reading))
            .map(|(entry, _)| entry)
            .collect();
        let mut kept = self.new.children(new);
        kept.any(|child| differing.contains(&self.new[child].entry_fingerprint()))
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
