//! The case foldings that change the length, such as `ß` to `ss`. The engines know only the others.

use crate::regex::characters::push_literal;
use regex_syntax::hir::{Class, HirKind};
use std::sync::LazyLock;

/// Each such character and what it folds to, the longest first.
static FOLDINGS: LazyLock<Vec<(char, String)>> = LazyLock::new(|| {
    let fold = |c: char| {
        c.to_lowercase()
            .flat_map(char::to_uppercase)
            .flat_map(char::to_lowercase)
    };
    let candidates = ['ß'..='և', 'ẖ'..='ῼ', 'ﬀ'..='ﬗ'].into_iter().flatten();
    let mut all: Vec<(_, String)> = candidates
        .filter(|&c| fold(c).count() > 1)
        .map(|c| (c, fold(c).collect()))
        .collect();
    all.sort_by_cached_key(|(_, folded)| {
        (std::cmp::Reverse(folded.chars().count()), folded.clone())
    });
    all
});

fn escaped(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        push_literal(&mut out, c);
    }
    out
}

/// If the literal `first`, or it and the start of `rest`, can be spelled at another length: the pattern for all the
/// spellings, and what is left of `rest`. A folding does not take in a character that `is_quantified`.
pub(super) fn of_literal(
    first: char,
    rest: &str,
    is_quantified: impl Fn(&str) -> bool,
) -> Option<(String, &str)> {
    // In plain ASCII, only these pairs start a folding.
    if first.is_ascii() {
        let second = rest.chars().next()?;
        let pair = [first, second].map(|c| c.to_ascii_lowercase());
        if second.is_ascii() && !matches!(pair, ['f', 'f' | 'i' | 'l'] | ['s', 's' | 't']) {
            return None;
        }
    }
    let (folded, rest) = FOLDINGS.iter().find_map(|(c, folded)| {
        if *c == first {
            return Some((folded, rest));
        }
        let after = after_spelling(folded, first, rest)?;
        (!is_quantified(after)).then_some((folded, after))
    })?;
    let singles: String = FOLDINGS
        .iter()
        .filter(|(_, other)| other == folded)
        .map(|(c, _)| c)
        .collect();
    Some((format!("[{}]|{}", escaped(&singles), escaped(folded)), rest))
}

/// What is left of `rest`, if `first` and the start of `rest` spell `folded` in any case.
fn after_spelling<'a>(folded: &str, first: char, rest: &'a str) -> Option<&'a str> {
    let mut rest = rest.chars();
    let mut text = std::iter::once(first).chain(rest.by_ref());
    for wanted in folded.chars() {
        if !text.next()?.to_lowercase().eq([wanted]) {
            return None;
        }
    }
    Some(rest.as_str())
}

/// More alternatives for a class: what its members fold to. In a class that `is_repeated` without limit, those that
/// it matches letter by letter would only slow the search.
pub(super) fn of_class(class: &str, is_repeated: bool) -> String {
    let members = |class: &str| {
        let ranges = match regex_syntax::parse(class).map(|hir| hir.into_kind()) {
            Ok(HirKind::Class(Class::Unicode(class))) => class
                .iter()
                .map(|range| range.start()..=range.end())
                .collect(),
            Ok(HirKind::Literal(literal)) => String::from_utf8_lossy(&literal.0)
                .chars()
                .map(|c| c..=c)
                .collect(),
            _ => Vec::new(),
        };
        move |c: char| {
            ranges
                .get(ranges.partition_point(|range| *range.end() < c))
                .is_some_and(|range| range.contains(&c))
        }
    };
    let has = members(class);
    let has_in_any_case = |c: char| has(c) || c.to_uppercase().all(&has);
    let mut wanted: Vec<_> = FOLDINGS
        .iter()
        .rev()
        .filter(|(c, _)| has(*c))
        .map(|(_, folded)| folded)
        .collect();
    wanted.retain(|folded| !(is_repeated && folded.chars().all(has_in_any_case)));
    wanted.dedup();
    wanted
        .into_iter()
        .map(|folded| format!("|{}", escaped(folded)))
        .collect()
}
