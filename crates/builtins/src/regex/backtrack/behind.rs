//! The length of a look-behind. Oniguruma refuses one that has no fixed length, once it has cut the repeats at its start
//! down to their least count, which changes nothing about where it holds.

use super::tree::{Node, Repeat};

/// Oniguruma's limit.
const MAX_LENGTH: usize = 65_535;

/// Whether Oniguruma takes this translated pattern as the body of a look-behind.
pub fn may_look_behind(body: &str) -> bool {
    // One with a back-reference, a call or another look-around is not checked.
    let Some(tree) = Node::parse(body) else {
        return true;
    };
    tree.contains(|node| {
        matches!(
            node,
            Node::BackReference(_) | Node::Call(_) | Node::LookAround { .. }
        )
    }) || fixed_length(&shortened(&tree)).is_some()
}

pub fn shortened(body: &Node) -> Node {
    match body {
        _ if shortest_match(body) == ShortestMatch::TRIVIAL => Node::EMPTY,
        Node::Alternation(branches) => {
            Node::Alternation(branches.iter().map(shortened_branch).collect())
        }
        _ => shortened_branch(body),
    }
}

fn shortened_branch(branch: &Node) -> Node {
    let mut parts = match branch {
        Node::Concat(parts) => parts.clone(),
        _ => vec![branch.clone()],
    };
    for part in &mut parts {
        let mut repeated = &*part;
        let mut min: usize = 1;
        while let Node::Repeat(repeat) = repeated {
            repeated = &repeat.body;
            min = min.saturating_mul(repeat.min);
        }
        if !matches!(repeated, Node::Literal(_) | Node::Set(_)) {
            break;
        }
        *part = Node::Repeat(Repeat {
            min,
            max: Some(min),
            is_greedy: true,
            body: Box::new(repeated.clone()),
        });
        if min > 0 {
            break;
        }
    }
    match <[Node; 1]>::try_from(parts) {
        Ok([only]) => only,
        Err(parts) => Node::Concat(parts),
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ShortestMatch {
    /// In characters.
    length: usize,
    /// Whether each way to match so few has an assertion or a capture.
    has_effect: bool,
}

impl ShortestMatch {
    /// That of a pattern which matches anywhere, and does nothing.
    const TRIVIAL: Self = Self {
        length: 0,
        has_effect: false,
    };
}

fn shortest_match(node: &Node) -> ShortestMatch {
    let mut shortest = ShortestMatch::TRIVIAL;
    match node {
        Node::Literal(text) => shortest.length = text.chars().count(),
        Node::Set(_) => shortest.length = 1,
        Node::Assertion(_) | Node::LookAround { .. } | Node::Call(_) | Node::BackReference(_) => {
            shortest.has_effect = true
        }
        Node::Repeat(repeat) => {
            shortest = shortest_match(&repeat.body);
            shortest.length = shortest.length.saturating_mul(repeat.min);
        }
        Node::Concat(parts) => {
            for part in parts.iter().map(shortest_match) {
                shortest.length = shortest.length.saturating_add(part.length);
                shortest.has_effect |= part.has_effect;
            }
        }
        Node::Alternation(branches) => {
            let each = branches.iter().map(shortest_match);
            shortest = each.min().unwrap_or(shortest);
        }
        Node::Atomic(body) => shortest = shortest_match(body),
        Node::Capture { body, .. } => {
            shortest.length = shortest_match(body).length;
            shortest.has_effect = true;
        }
    }
    shortest
}

/// How many characters `node` matches, if that is always the same.
pub fn fixed_length(node: &Node) -> Option<usize> {
    let length = match node {
        Node::Assertion(_) | Node::LookAround { .. } => 0,
        Node::Literal(text) => text.chars().count(),
        Node::Set(_) => 1,
        Node::Repeat(repeat) if repeat.max == Some(0) => 0,
        Node::Repeat(repeat) => match fixed_length(&repeat.body)? {
            0 => 0,
            length if repeat.max == Some(repeat.min) => length.checked_mul(repeat.min)?,
            _ => return None,
        },
        Node::Concat(parts) => parts.iter().map(fixed_length).sum::<Option<_>>()?,
        Node::Alternation(branches) => {
            let mut lengths = branches.iter().map(fixed_length);
            let first = lengths.next()??;
            lengths.all(|other| other == Some(first)).then_some(first)?
        }
        Node::Capture { body, .. } | Node::Atomic(body) => fixed_length(body)?,
        Node::Call(_) | Node::BackReference(_) => return None,
    };
    (length <= MAX_LENGTH).then_some(length)
}
