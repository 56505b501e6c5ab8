//! Lines up the items of two arrays, in about linear time.
//!
//! 1. Equal items are paired. Myers' algorithm finds the most, but takes quadratic time, so it gets a fixed number of
//!    edits. If those run out, the items that occur once on each side are paired first, as in a patience diff.
//! 2. Between those pairs, containers are paired by the members that only they have, such as an id.
//! 3. What is left between any two pairs is paired by position.
//!
//! Any pairing gives true changes. A better one only gives fewer.

use std::cmp::Reverse;
use std::hash::BuildHasher;
use std::ops::Range;

use foldhash::HashMap;
use foldhash::quality::RandomState;
use forq_value::{Value, View};

/// How many insertions and deletions Myers' algorithm may find: on values, and on their hashes, which compare sooner.
const MAX_EDITS_OF_VALUES: usize = 32;
const MAX_EDITS_OF_HASHES: usize = 256;

/// What has happened to an item, with its old index, its new one, or both.
pub enum Step {
    Removed(usize),
    Added(usize),
    Changed(usize, usize),
}

/// An old and a new index. In a list of pairs both ascend.
type Pair = (usize, usize);

/// The old and the new items between two pairs.
type Gap = (Range<usize>, Range<usize>);

pub fn steps(old: &[Value], new: &[Value]) -> Vec<Step> {
    if let ([_], [_]) = (old, new) {
        return vec![Step::Changed(0, 0)];
    }
    let is_equal = |(old, new): &(&Value, &Value)| old == new;
    let start = old.iter().zip(new).take_while(is_equal).count();
    let ends = old[start..].iter().rev().zip(new[start..].iter().rev());
    let end = ends.take_while(is_equal).count();
    let middle = (start..old.len() - end, start..new.len() - end);
    let hasher = RandomState::default();
    let mut steps = Vec::new();
    for gap in gaps(&middle, &equal_pairs(old, new, &middle, &hasher)) {
        let similar = similar_pairs(old, new, &gap, &hasher);
        let mut pairs = similar.iter();
        for (olds, news) in gaps(&gap, &similar) {
            let count = olds.len().min(news.len());
            let in_place = olds.clone().zip(news.clone());
            steps.extend(in_place.map(|(at, to)| Step::Changed(at, to)));
            steps.extend(olds.skip(count).map(Step::Removed));
            steps.extend(news.skip(count).map(Step::Added));
            steps.extend(pairs.next().map(|&(at, to)| Step::Changed(at, to)));
        }
    }
    // Among many equal items, a few that have changed where they stand can be taken for moves.
    if old.len() == new.len() && steps.iter().any(|step| matches!(step, Step::Added(_))) {
        let differing = middle.0.filter(|&at| old[at] != new[at]);
        let in_place: Vec<_> = differing.take(steps.len()).collect();
        let is_scalar = |&at: &usize| !old[at].is_container();
        if in_place.len() < steps.len() && in_place.iter().all(is_scalar) {
            return in_place
                .into_iter()
                .map(|at| Step::Changed(at, at))
                .collect();
        }
    }
    steps
}

/// The gap before each pair, and that after the last.
fn gaps<'a>(whole: &Gap, pairs: &'a [Pair]) -> impl Iterator<Item = Gap> + use<'a> {
    let mut start = (whole.0.start, whole.1.start);
    let ends = pairs.iter().copied().chain([(whole.0.end, whole.1.end)]);
    ends.map(move |(at, to)| {
        let gap = (start.0..at, start.1..to);
        start = (at + 1, to + 1);
        gap
    })
}

fn equal_pairs(old: &[Value], new: &[Value], whole: &Gap, hasher: &RandomState) -> Vec<Pair> {
    // The ends have been compared already.
    if whole.0.is_empty() || whole.1.is_empty() || whole.0.len() + whole.1.len() == 2 {
        return Vec::new();
    }
    if let Some(pairs) = myers(whole, MAX_EDITS_OF_VALUES, |at, to| old[at] == new[to]) {
        return pairs;
    }
    let hashes =
        |items: &[Value]| -> Vec<u64> { items.iter().map(|it| hasher.hash_one(it)).collect() };
    let old_hashes = hashes(old);
    let new_hashes = hashes(new);
    let anchors = longest_ascending(&unique_matches(
        whole.0.clone().map(|at| (old_hashes[at], at)),
        whole.1.clone().map(|to| (new_hashes[to], to)),
    ));
    let is_equal = |at: usize, to: usize| old_hashes[at] == new_hashes[to];
    let mut pairs = Vec::new();
    for (number, gap) in gaps(whole, &anchors).enumerate() {
        pairs.extend(myers(&gap, MAX_EDITS_OF_HASHES, is_equal).unwrap_or_default());
        pairs.extend(anchors.get(number));
    }
    pairs.retain(|&(at, to)| old[at] == new[to]);
    pairs
}

fn similar_pairs(old: &[Value], new: &[Value], gap: &Gap, hasher: &RandomState) -> Vec<Pair> {
    if gap.0.is_empty() || gap.1.is_empty() || gap.0.len() + gap.1.len() == 2 {
        return Vec::new();
    }
    let members = |items: &[Value], range: Range<usize>| {
        let mut found = Vec::new();
        for at in range {
            match items[at].view() {
                View::Object(object) => {
                    found.extend(object.iter().map(|it| (hasher.hash_one(it), at)))
                }
                View::Array(array) => {
                    found.extend(array.iter().map(|it| (hasher.hash_one(it), at)))
                }
                _ => {}
            }
        }
        found.into_iter()
    };
    let mut votes = unique_matches(members(old, gap.0.clone()), members(new, gap.1.clone()));
    votes.sort_unstable_by_key(|&(at, to)| (to, at));
    let distance = |(at, to): Pair| (at - gap.0.start).abs_diff(to - gap.1.start);
    let winner = |votes: &[Pair]| {
        let candidates = votes.chunk_by(|one, other| one == other);
        let best = candidates.max_by_key(|same| (same.len(), Reverse(distance(same[0]))))?;
        Some(best[0])
    };
    let by_item = votes.chunk_by(|one, other| one.1 == other.1);
    longest_ascending(&by_item.filter_map(winner).collect::<Vec<_>>())
}

/// For each hash that occurs once on each side, the two indices that come with it, in the order of the new ones.
fn unique_matches(
    old: impl Iterator<Item = (u64, usize)>,
    new: impl Iterator<Item = (u64, usize)> + Clone,
) -> Vec<Pair> {
    // The old index of each hash unless it has several, and how many new items have it.
    let mut seen: HashMap<u64, (Option<usize>, usize)> = HashMap::default();
    for (hash, at) in old {
        let known = seen.entry(hash).and_modify(|(only, _)| *only = None);
        known.or_insert((Some(at), 0));
    }
    for (hash, _) in new.clone() {
        seen.entry(hash).and_modify(|(_, count)| *count += 1);
    }
    let matched = |(hash, to)| match seen.get(&hash)? {
        &(Some(at), 1) => Some((at, to)),
        _ => None,
    };
    new.filter_map(matched).collect()
}

/// Of pairs whose new indices ascend, the most whose old ones do too.
fn longest_ascending(pairs: &[Pair]) -> Vec<Pair> {
    // For each length, the pair that ends a chain of that length on the lowest index.
    let mut ends: Vec<usize> = Vec::new();
    let mut previous = Vec::with_capacity(pairs.len());
    for (number, &(at, _)) in pairs.iter().enumerate() {
        let length = ends.partition_point(|&end| pairs[end].0 < at);
        previous.push(length.checked_sub(1).map(|shorter| ends[shorter]));
        match ends.get_mut(length) {
            Some(end) => *end = number,
            None => ends.push(number),
        }
    }
    let chain = std::iter::successors(ends.last().copied(), |&number| previous[number]);
    let mut chain: Vec<_> = chain.map(|number| pairs[number]).collect();
    chain.reverse();
    chain
}

/// The end of a path of edits: how many old and new items it has passed.
#[derive(Clone, Copy)]
struct Reach {
    old: usize,
    new: usize,
    /// How many equal items it ends with.
    run: usize,
    /// Whether its last edit is a deletion.
    has_deleted: bool,
}

/// A longest common subsequence, unless that takes more than `max_edits`.
fn myers(
    gap: &Gap,
    max_edits: usize,
    is_equal: impl Fn(usize, usize) -> bool,
) -> Option<Vec<Pair>> {
    let (olds, news) = gap;
    if olds.is_empty() || news.is_empty() {
        return Some(Vec::new());
    }
    // `rounds[e][d]` is the furthest that `e` edits reach, `d` of which are deletions. It may lie past the ends.
    let mut rounds: Vec<Vec<Reach>> = Vec::new();
    for edits in 0..=max_edits {
        let mut round = Vec::with_capacity(edits + 1);
        for deletions in 0..=edits {
            let last = rounds.last().map_or(&[][..], Vec::as_slice);
            let by_deleting = deletions.checked_sub(1).map(|fewer| last[fewer].old + 1);
            let by_inserting = last.get(deletions).map(|reach| reach.old);
            let old = by_deleting.max(by_inserting).unwrap_or(0);
            let new = old + edits - 2 * deletions;
            let ahead = olds.clone().skip(old).zip(news.clone().skip(new));
            let run = ahead.take_while(|&(at, to)| is_equal(at, to)).count();
            round.push(Reach {
                old: old + run,
                new: new + run,
                run,
                has_deleted: by_deleting > by_inserting,
            });
            if (old + run, new + run) == (olds.len(), news.len()) {
                rounds.push(round);
                return Some(retrace(gap, &rounds, deletions));
            }
        }
        rounds.push(round);
    }
    None
}

fn retrace((olds, news): &Gap, rounds: &[Vec<Reach>], mut deletions: usize) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for round in rounds.iter().rev() {
        let reach = round[deletions];
        let pair = |back| (olds.start + reach.old - back, news.start + reach.new - back);
        pairs.extend((1..=reach.run).map(pair));
        deletions -= usize::from(reach.has_deleted);
    }
    pairs.reverse();
    pairs
}
