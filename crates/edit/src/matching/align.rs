//! Pairs the equal items of two lists of fingerprints, in linear time.
//!
//! This is Heckel's algorithm: items that occur once in each list are paired first, and pairs then spread to equal
//! neighbours. Unlike a longest common subsequence, it also follows items that have moved.

use std::collections::VecDeque;

use foldhash::HashMap;

/// Which old item each new one is.
///
/// The pairing is one to one: `is_taken[old]` holds exactly when some entry of `old_of` is `old`. A pair is never undone,
/// so the rules are applied from the surest to the weakest, and each sees only what the others have left.
pub struct Alignment {
    pub old_of: Vec<Option<usize>>,
    pub is_taken: Vec<bool>,
}

impl Alignment {
    pub fn empty(old_count: usize, new_count: usize) -> Self {
        Self {
            old_of: vec![None; new_count],
            is_taken: vec![false; old_count],
        }
    }

    /// Pairs two items if both exist and are free, and says whether it did.
    pub fn pair(&mut self, old: usize, new: usize) -> bool {
        let is_free = self.is_taken.get(old) == Some(&false) && self.old_of.get(new) == Some(&None);
        if is_free {
            self.old_of[new] = Some(old);
            self.is_taken[old] = true;
        }
        is_free
    }

    /// The old item after the one that the new item before `new` is.
    pub fn next_in_line(&self, new: usize) -> Option<usize> {
        match new.checked_sub(1) {
            None => Some(0),
            Some(previous) => Some(self.old_of[previous]? + 1),
        }
    }

    /// Whether one of the lists has nothing left to pair.
    pub fn is_complete(&self) -> bool {
        !self.old_of.contains(&None) || !self.is_taken.contains(&false)
    }

    fn pair_if_equal(&mut self, old: &[u64], at: usize, new: &[u64], to: usize) -> bool {
        old.get(at).is_some_and(|item| Some(item) == new.get(to)) && self.pair(at, to)
    }

    /// Pairs the equal items that follow a pair, or start both lists.
    pub fn spread_forwards(&mut self, old: &[u64], new: &[u64]) {
        for to in 0..new.len() {
            if let Some(at) = self.next_in_line(to) {
                self.pair_if_equal(old, at, new, to);
            }
        }
    }

    fn spread_backwards(&mut self, old: &[u64], new: &[u64]) {
        let mut following = Some(old.len());
        for to in (0..new.len()).rev() {
            if let Some(at @ 1..) = following {
                self.pair_if_equal(old, at - 1, new, to);
            }
            following = self.old_of[to];
        }
    }

    /// The free old items with each fingerprint.
    fn free(&self, old: &[u64]) -> HashMap<u64, VecDeque<usize>> {
        let mut free: HashMap<_, VecDeque<_>> = HashMap::default();
        for at in (0..old.len()).filter(|&at| !self.is_taken[at]) {
            free.entry(old[at]).or_default().push_back(at);
        }
        free
    }

    fn pair_unique(&mut self, old: &[u64], new: &[u64]) {
        let free = self.free(old);
        let mut wanted: HashMap<u64, usize> = HashMap::default();
        for to in (0..new.len()).filter(|&to| self.old_of[to].is_none()) {
            *wanted.entry(new[to]).or_default() += 1;
        }
        for (to, item) in new.iter().enumerate() {
            if let Some(places) = free.get(item)
                && places.len() == 1
                && wanted.get(item) == Some(&1)
            {
                self.pair(places[0], to);
            }
        }
    }

    /// Pairs the equal items that are left, first with first, as a stable sort moves them.
    pub fn pair_in_order(&mut self, old: &[u64], new: &[u64]) {
        let mut free = self.free(old);
        for (to, item) in new.iter().enumerate() {
            if self.old_of[to].is_none()
                && let Some(at) = free.get_mut(item).and_then(VecDeque::pop_front)
            {
                self.pair(at, to);
            }
        }
    }
}

pub fn align(old: &[u64], new: &[u64]) -> Alignment {
    if old.len() == new.len()
        && let Some(alignment) = align_same_length(old, new)
    {
        return alignment;
    }
    let mut alignment = Alignment::empty(old.len(), new.len());
    alignment.spread_forwards(old, new);
    alignment.spread_backwards(old, new);
    alignment.pair_unique(old, new);
    alignment.spread_forwards(old, new);
    alignment.spread_backwards(old, new);
    alignment.pair_in_order(old, new);
    alignment
}

/// Recognises a reversal, another permutation, and items that were changed where they stand.
fn align_same_length(old: &[u64], new: &[u64]) -> Option<Alignment> {
    let length = old.len();
    let mut alignment = Alignment::empty(length, length);
    if old != new && old.iter().rev().eq(new) {
        for at in 0..length {
            alignment.pair(at, length - 1 - at);
        }
        return Some(alignment);
    }
    let mut by_value = Alignment::empty(length, length);
    by_value.pair_in_order(old, new);
    let unknown = by_value.old_of.iter().filter(|at| at.is_none()).count();
    let mut changed = 0;
    for at in 0..length {
        if !alignment.pair_if_equal(old, at, new, at) {
            changed += 1;
        }
    }
    match (unknown, changed) {
        (0, 2) => {
            alignment.pair_in_order(old, new);
            Some(alignment)
        }
        (0, _) => Some(by_value),
        // Read by value, each unknown item is two edits: one deleted and one added.
        _ if changed < 2 * unknown => Some(alignment),
        _ => None,
    }
}
