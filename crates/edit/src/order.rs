//! Orders the pieces of a container whose text is not in the order of its value.
//!
//! TOML scatters a table over the file, XML interleaves the items of arrays, and YAML has merged keys. So each piece
//! has a rank, which is its old position, and is written in the order of the ranks.

/// A piece of the new text, and its rank if it has one yet.
pub type Ranked<T> = (Option<usize>, T);

/// Ranks the pieces of one container, which are in the order of its new value.
///
/// If its members were reordered, they share out the old ranks in their new order. A new piece follows all those
/// before it, or else comes before all those after it.
pub fn rank<T>(pieces: &mut [Ranked<T>], is_reordered: bool) {
    let mut ranks: Vec<_> = pieces.iter().filter_map(|(rank, _)| *rank).collect();
    let Some(mut highest) = ranks.iter().copied().min() else {
        return;
    };
    if is_reordered {
        ranks.sort_unstable();
    }
    let mut ranks = ranks.into_iter();
    for (rank, _) in pieces {
        if rank.is_some() {
            *rank = ranks.next();
        }
        highest = highest.max(*rank.get_or_insert(highest));
    }
}

/// The pieces in the order in which they are written. Those with no rank come last.
pub fn sorted<T>(mut pieces: Vec<Ranked<T>>) -> Vec<T> {
    pieces.sort_by_key(|(rank, _)| rank.unwrap_or(usize::MAX));
    pieces.into_iter().map(|(_, piece)| piece).collect()
}
