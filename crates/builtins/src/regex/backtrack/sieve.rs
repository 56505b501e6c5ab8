//! Which branches of a long alternation, such as a list of words, can match at a place.
//!
//! For each of the next few characters, a table has the set of branches that can have that character there. Only the
//! branches that are in all of those sets are tried. Characters share a row if their numbers end in the same bits.

use super::tree::Node;

/// A shorter alternation is quicker without.
pub const MIN_BRANCHES: usize = 12;
/// How many characters are looked at.
const DEPTH: usize = 4;
pub const ROWS: usize = 128;

/// A set of distances below [`DEPTH`] from the start of a branch, with a bit for each.
type Distances = u8;
const ALL_DISTANCES: Distances = (1 << DEPTH) - 1;

pub struct Sieve {
    /// The step at which each branch starts.
    pub starts: Vec<usize>,
    /// A bit for each branch, by distance and then by row.
    sets: Vec<u64>,
    /// The length of one set.
    words: usize,
}

/// The bit for a character's row.
pub fn row_bit(c: char) -> u128 {
    1 << (c as usize % ROWS)
}

impl Sieve {
    pub fn new(branches: &[Node], starts: Vec<usize>) -> Self {
        let words = branches.len().div_ceil(64);
        let mut sets = vec![0; DEPTH * ROWS * words];
        for (number, branch) in branches.iter().enumerate() {
            let mut rows = [0; DEPTH];
            let ends = add_rows(branch, 1, &mut rows);
            allow_anything(ends, &mut rows);
            for (distance, mut rows) in rows.into_iter().enumerate() {
                while rows != 0 {
                    let row = distance * ROWS + rows.trailing_zeros() as usize;
                    sets[row * words + number / 64] |= 1 << (number % 64);
                    rows &= rows - 1;
                }
            }
        }
        Self {
            starts,
            sets,
            words,
        }
    }

    /// Visits the first step of each branch that may match at the start of `text`, from the last branch to the first.
    #[inline]
    pub fn for_each_start(&self, text: &str, mut visit: impl FnMut(usize)) {
        let mut offsets = [0; DEPTH];
        let mut count = 0;
        for c in text.chars().take(DEPTH) {
            offsets[count] = (count * ROWS + c as usize % ROWS) * self.words;
            count += 1;
        }
        for word in (0..self.words).rev() {
            let sets = offsets[..count]
                .iter()
                .map(|offset| self.sets[offset + word]);
            let mut members = sets.fold(u64::MAX, |all, set| all & set);
            while let Some(bit) = members.checked_ilog2() {
                members ^= 1 << bit;
                if let Some(&start) = self.starts.get(word * 64 + bit as usize) {
                    visit(start);
                }
            }
        }
    }
}

/// Adds the rows that a node may match, if it starts at these distances. Gives those at which it may end.
fn add_rows(node: &Node, at: Distances, rows: &mut [u128; DEPTH]) -> Distances {
    let mut add_character = |at: Distances, bits: u128| {
        for (distance, rows) in rows.iter_mut().enumerate() {
            if at & (1 << distance) != 0 {
                *rows |= bits;
            }
        }
        (at << 1) & ALL_DISTANCES
    };
    match node {
        _ if at == 0 => 0,
        Node::Literal(text) => text
            .chars()
            .take(DEPTH)
            .fold(at, |at, c| add_character(at, row_bit(c))),
        Node::Set(set) => add_character(at, set.rows()),
        Node::Assertion(_) | Node::LookAround { .. } => at,
        Node::Concat(parts) => parts.iter().fold(at, |at, part| add_rows(part, at, rows)),
        Node::Alternation(branches) => branches
            .iter()
            .fold(0, |ends, branch| ends | add_rows(branch, at, rows)),
        Node::Capture { body, .. } | Node::Atomic(body) => add_rows(body, at, rows),
        Node::Repeat(_) | Node::Call(_) | Node::BackReference(_) => {
            allow_anything(at, rows);
            0
        }
    }
}

/// Adds every row, from the least of these distances on.
fn allow_anything(at: Distances, rows: &mut [u128; DEPTH]) {
    for rows in rows.iter_mut().skip(at.trailing_zeros() as usize) {
        *rows = u128::MAX;
    }
}
