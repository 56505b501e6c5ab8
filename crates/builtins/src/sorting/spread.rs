//! Sorting on several threads. The keys are dealt into piles by a few of their own number, so that each pile lies wholly
//! before the next, and then each pile is sorted by itself.

use super::order::Rank;
use forq_vm::{Chore, Host};
use std::sync::{Arc, OnceLock};

/// A shorter list is sorted sooner than it is shared out.
const MIN_SHARED_KEYS: usize = 1 << 15;
/// More piles than threads even out the work.
const PILES_PER_THREAD: usize = 4;
/// A pile's number fits a byte.
const MAX_PILES: usize = 256;
const SAMPLES_PER_PILE: usize = 16;

/// Whether [`sort`] is worth calling for so many keys.
pub fn is_worthwhile(host: &dyn Host, len: usize) -> bool {
    len >= MIN_SHARED_KEYS && host.threads() > 1
}

/// Sorts as `sort_pile` does, which must be stable and go by `key`.
pub fn sort<K: Ord>(
    host: &mut dyn Host,
    mut ranks: Vec<Rank>,
    key: impl Fn(&Rank) -> K,
    sort_pile: impl Fn(&mut [Rank]) + Clone + Send + 'static,
) -> Vec<Rank> {
    let len = ranks.len();
    let pile_count = MAX_PILES.min(host.threads() * PILES_PER_THREAD);
    let step = len.div_ceil(pile_count * SAMPLES_PER_PILE);
    let mut samples: Vec<_> = ranks.iter().step_by(step).map(&key).collect();
    samples.sort_unstable();
    let bounds: Vec<_> = samples
        .into_iter()
        .step_by(SAMPLES_PER_PILE)
        .skip(1)
        .collect();

    let pile_of = |rank: &Rank| {
        let key = key(rank);
        bounds.partition_point(|bound| *bound <= key) as u8
    };
    let numbers: Vec<u8> = ranks.iter().map(pile_of).collect();
    let mut sizes = vec![0; bounds.len() + 1];
    for &number in &numbers {
        sizes[usize::from(number)] += 1;
    }
    let mut piles: Vec<_> = sizes.into_iter().map(Vec::with_capacity).collect();
    for (rank, number) in ranks.drain(..).zip(numbers) {
        piles[usize::from(number)].push(rank);
    }

    let sorted: Vec<Arc<OnceLock<Vec<Rank>>>> = piles.iter().map(|_| Arc::default()).collect();
    let chore = |(mut pile, place): (Vec<Rank>, Arc<OnceLock<_>>)| -> Chore {
        let sort_pile = sort_pile.clone();
        Box::new(move || {
            sort_pile(&mut pile);
            place.get_or_init(|| pile);
        })
    };
    host.run_all(
        piles
            .into_iter()
            .zip(sorted.iter().cloned())
            .map(chore)
            .collect(),
    );
    for pile in sorted {
        ranks.extend_from_slice(pile.get().expect("every chore is done"));
    }
    ranks
}
