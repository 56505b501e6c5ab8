//! The length of a look-behind. Oniguruma refuses one that has no fixed length, once it has cut the repeats at its start
//! down to their least count, which changes nothing about where it holds.

use super::program::{Role, with_plain_groups};
use regex_syntax::hir::{Hir, HirKind, Repetition};

/// Oniguruma's limit.
const MAX_LENGTH: usize = 65_535;

/// Whether Oniguruma takes this translated pattern as the body of a look-behind.
pub fn may_look_behind(body: &str) -> bool {
    let (pattern, roles) = with_plain_groups(body);
    // One with a back-reference, a call or another look-behind gets the benefit of the doubt.
    let is_plain = roles
        .iter()
        .all(|role| matches!(role, Role::Capture(_) | Role::Atomic));
    let parsed = regex_syntax::parse(&pattern).ok().filter(|_| is_plain);
    parsed.is_none_or(|hir| fixed_length(&shortened(&hir, &roles), &roles).is_some())
}

pub(super) fn shortened(hir: &Hir, roles: &[Role]) -> Hir {
    match hir.kind() {
        _ if least_length(hir, roles) == (0, false) => Hir::empty(),
        HirKind::Alternation(branches) => {
            Hir::alternation(branches.iter().map(shortened_branch).collect())
        }
        _ => shortened_branch(hir),
    }
}

fn shortened_branch(hir: &Hir) -> Hir {
    let mut parts = if let HirKind::Concat(parts) = hir.kind() {
        parts.clone()
    } else {
        vec![hir.clone()]
    };
    for part in &mut parts {
        let (mut repeated, mut min) = (&*part, 1u32);
        while let HirKind::Repetition(repetition) = repeated.kind() {
            (repeated, min) = (&repetition.sub, min.saturating_mul(repetition.min));
        }
        if !matches!(repeated.kind(), HirKind::Literal(_) | HirKind::Class(_)) {
            break;
        }
        *part = Hir::repetition(Repetition {
            min,
            max: Some(min),
            greedy: true,
            sub: repeated.clone().into(),
        });
        if min > 0 {
            break;
        }
    }
    Hir::concat(parts)
}

/// The fewest characters that `hir` matches, and whether each way to do so has an assertion or a capture.
fn least_length(hir: &Hir, roles: &[Role]) -> (usize, bool) {
    let of = |part| least_length(part, roles);
    match hir.kind() {
        HirKind::Repetition(Repetition { min, sub, .. }) => {
            let (length, is_marked) = of(sub);
            (length.saturating_mul(*min as usize), is_marked)
        }
        HirKind::Concat(parts) => parts
            .iter()
            .map(of)
            .fold((0, false), |a, b| (a.0.saturating_add(b.0), a.1 | b.1)),
        HirKind::Alternation(branches) => branches.iter().map(of).min().unwrap_or_default(),
        HirKind::Capture(group) => match roles[group.index as usize - 1] {
            Role::Atomic => of(&group.sub),
            Role::Capture(_) => (of(&group.sub).0, true),
            _ => (0, true),
        },
        kind => (
            fixed_length(hir, roles).unwrap_or(usize::MAX),
            matches!(kind, HirKind::Look(_)),
        ),
    }
}

/// How many characters `hir` matches, if that is always the same.
pub(super) fn fixed_length(hir: &Hir, roles: &[Role]) -> Option<usize> {
    let of = |part| fixed_length(part, roles);
    let length = match hir.kind() {
        HirKind::Empty | HirKind::Look(_) => 0,
        HirKind::Literal(literal) => str::from_utf8(&literal.0).ok()?.chars().count(),
        HirKind::Class(_) => 1,
        HirKind::Repetition(Repetition { min, max, sub, .. }) => of(sub)
            .filter(|&length| length == 0 || Some(*min) == *max)?
            .checked_mul(*min as usize)?,
        HirKind::Concat(parts) => parts.iter().map(of).sum::<Option<_>>()?,
        HirKind::Alternation(branches) => branches
            .iter()
            .map(of)
            .reduce(|a, b| a.filter(|_| a == b))??,
        HirKind::Capture(group) => match roles[group.index as usize - 1] {
            Role::Capture(_) | Role::Atomic => of(&group.sub)?,
            Role::Call(_) => return None,
            _ => 0,
        },
    };
    (length <= MAX_LENGTH).then_some(length)
}
