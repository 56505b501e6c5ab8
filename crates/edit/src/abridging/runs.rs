//! Finds the runs of members that a filter has left alone, in linear time and without looking inside them.

use std::cell::LazyCell;

use foldhash::HashMap;
use forq_value::{Value, View};

use crate::tree::scalar_fingerprint;

/// So many members stay at each end of a run, so that the writer has neighbours to follow.
const MARGIN: usize = 4;

pub struct Member {
    /// `null` in an array.
    pub key: Value,
    pub value: Value,
}

/// What has become of an old member. The number is the index of the new one.
#[derive(Clone, Copy)]
pub enum Fate {
    /// It is untouched, and so are its neighbours on both sides.
    Cut(usize),
    /// It is in its place, changed or not.
    Stays(usize),
    Unknown,
}

pub fn members_of(container: &Value) -> Vec<Member> {
    let member = |(key, value)| Member { key, value };
    let mut members = Vec::new();
    match container.view() {
        View::Object(object) => {
            members.reserve_exact(object.len());
            members.extend(object.iter().map(member));
        }
        View::Array(array) => {
            members.reserve_exact(array.len());
            members.extend(array.iter().map(|item| member((Value::NULL, item))));
        }
        _ => {}
    }
    members
}

/// The fate of each old member. Unless values are traced, only containers have an identity.
pub fn fates(olds: &[Member], news: &[Member], is_traced: bool) -> Vec<Fate> {
    let is_untouched = |old: &Member, new: &Member| {
        let is_equal_scalar = || {
            !old.value.is_container()
                && !new.value.is_container()
                && scalar_fingerprint(&old.value) == scalar_fingerprint(&new.value)
        };
        old.key == new.key && (old.value.is_same(&new.value) || !is_traced && is_equal_scalar())
    };
    let mut pairs = untouched_pairs(olds, news, is_untouched);
    let mut fates = vec![Fate::Unknown; olds.len()];
    let are_neighbours =
        |&(at, to): &(usize, usize), next: &(usize, usize)| *next == (at + 1, to + 1);
    for run in pairs.chunk_by(are_neighbours) {
        for (number, &(at, to)) in run.iter().enumerate() {
            let is_inner = number >= MARGIN && number + MARGIN < run.len();
            fates[at] = if is_inner {
                Fate::Cut(to)
            } else {
                Fate::Stays(to)
            };
        }
    }
    // Between the runs are the members that have been changed where they stand.
    pairs.push((olds.len(), news.len()));
    let mut start = (0, 0);
    for (old_end, new_end) in pairs {
        let new_range = start.1..new_end;
        let mut by_key = HashMap::default();
        for to in new_range.clone().filter(|&to| !news[to].key.is_null()) {
            by_key.insert(news[to].key.as_bytes(), to);
        }
        let has_same_count = old_end - start.0 == new_range.len();
        for at in start.0..old_end {
            if let Some(&to) = by_key.get(&olds[at].key.as_bytes()) {
                fates[at] = Fate::Stays(to);
            } else if olds[at].key.is_null() && has_same_count {
                fates[at] = Fate::Stays(start.1 + (at - start.0));
            }
        }
        start = (old_end + 1, new_end + 1);
    }
    fates
}

/// The old and the new index of untouched members, both ascending.
fn untouched_pairs(
    olds: &[Member],
    news: &[Member],
    is_untouched: impl Fn(&Member, &Member) -> bool,
) -> Vec<(usize, usize)> {
    let index = LazyCell::new(|| {
        olds.iter()
            .map(name)
            .zip(0..)
            .collect::<HashMap<_, usize>>()
    });
    let mut pairs = Vec::with_capacity(news.len() + 1);
    let mut next = 0;
    // How many new members have found no old one since the last pair. They may have replaced as many.
    let mut strangers = 0;
    for (to, new) in news.iter().enumerate() {
        let fits = |&at: &usize| olds.get(at).is_some_and(|old| is_untouched(old, new));
        let nearby = [next + strangers, next, next + 1].into_iter().find(fits);
        // One stranger is most likely a changed member, which is not worth an index.
        let later = || {
            let at = (strangers > 0).then(|| index.get(&name(new)))??;
            Some(*at).filter(|&at| at > next)
        };
        match nearby.or_else(|| later().filter(fits)) {
            Some(at) => {
                pairs.push((at, to));
                next = at + 1;
                strangers = 0;
            }
            None => strangers += 1,
        }
    }
    pairs
}

/// What a member is looked up by.
#[derive(PartialEq, Eq, Hash)]
enum Name<'a> {
    Key(&'a [u8]),
    Identity((u64, u64)),
}

fn name(member: &Member) -> Name<'_> {
    match member.key.as_bytes() {
        Some(key) => Name::Key(key),
        None => Name::Identity(member.value.identity()),
    }
}
