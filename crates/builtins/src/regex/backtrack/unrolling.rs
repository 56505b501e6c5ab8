//! Which repeats Oniguruma unrolls. It shows, since a repeat that is run as a loop ends after a round that matches
//! nothing, even below its least count, while an unrolled one goes on: `(|a){2}b` and `(|a)(|a)b` capture differently.

use super::tree::{Node, Repeat};

/// A repeat is unrolled if that takes no more of Oniguruma's instructions than this.
const MAX_UNROLLED: usize = 10;

/// Whether the counted rounds of a repeat are copies of its body. For one without a maximum, those are the first `min`.
pub fn is_unrolled(repeat: &Repeat) -> bool {
    fits(repeat, size(&repeat.body))
}

fn fits(repeat: &Repeat, body_size: usize) -> bool {
    match repeat.max {
        None => body_size.saturating_mul(repeat.min) <= MAX_UNROLLED,
        Some(0 | 1) => true,
        Some(max) => repeat.is_greedy && (body_size + 1).saturating_mul(max) <= MAX_UNROLLED,
    }
}

/// About how many instructions Oniguruma makes of `node`.
fn size(node: &Node) -> usize {
    // A group, a loop, a choice and a test for an empty round each take one instruction before and one after.
    const AROUND: usize = 2;
    let children = || node.children().iter().map(size).sum::<usize>();
    match node {
        Node::Literal(_) | Node::Set(_) | Node::Assertion(_) => 1,
        Node::Call(_) | Node::BackReference(_) => 1,
        Node::Concat(_) => children(),
        Node::Alternation(branches) => children() + AROUND * (branches.len() - 1),
        Node::LookAround {
            is_negated: true, ..
        } => children() + 2 * AROUND,
        Node::Capture { .. } | Node::Atomic(_) | Node::LookAround { .. } => children() + AROUND,
        Node::Repeat(repeat) => {
            let body = children();
            let as_loop = body + AROUND + AROUND * usize::from(repeat.body.may_be_empty());
            match repeat.max {
                None if repeat.is_greedy && repeat.body.is_dot() => repeat.min + 1,
                _ if !fits(repeat, body) => as_loop,
                None => body * repeat.min + as_loop,
                Some(max) => body * max + (max - repeat.min) + usize::from(!repeat.is_greedy),
            }
        }
    }
}
