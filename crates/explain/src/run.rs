//! Help for an error that a filter raised.

use std::sync::Arc;

use forq_compiler::Site;
use forq_formats::path_text;
use forq_runtime::{Cause, Failure};
use forq_syntax::Span;
use forq_syntax::ast::{Expr, ExprKind};
use forq_value::{Value, View};

use crate::describe::{contents, described, keys_of};
use crate::explanation::Explanation;
use crate::hints;
use crate::input::of_excerpt;
use crate::origin::{self, Operand};
use crate::route::{contains, part_at};
use crate::snippet::{Snippet, escaped, shortened};
use crate::words::nearest;

/// How many of the calls that led to an error are shown.
const MAX_CALLS: usize = 4;

/// Explains an uncaught error that a run has reported.
pub fn of_cause(cause: Cause) -> Explanation {
    match cause {
        Cause::Input(excerpt) => of_excerpt(&excerpt),
        Cause::Filter(failure) => of_failure(&failure),
    }
}

/// Explains an error that a filter has raised.
pub fn of_failure(failure: &Failure) -> Explanation {
    let sites = chain(failure);
    let Some(&site) = sites.first() else {
        return Explanation::default();
    };
    let module = forq_syntax::parse(&site.source.text).ok();
    let part = module
        .as_ref()
        .and_then(|module| part_at(module, site.span));
    let mut snippets = vec![Snippet::of_site(
        site,
        part.map_or(site.span, |part| last_step(part, site.span)),
    )];
    for call in sites[1..]
        .iter()
        .map(|site| Snippet::of_site(site, site.span))
    {
        if snippets.len() <= MAX_CALLS && !snippets.contains(&call) {
            snippets.push(call);
        }
    }

    let is_in_one_text = sites
        .iter()
        .all(|other| Arc::ptr_eq(&other.source, &site.source));
    let spans: Vec<_> = sites.iter().rev().map(|site| site.span).collect();
    let mut operands = Vec::new();
    if let Some(module) = module.as_ref().filter(|_| is_in_one_text) {
        operands = origin::retrace(failure, &site.source.text, module, &spans).unwrap_or_default();
    }
    if let Some(culprit) = failure.error.culprit() {
        let path = || origin::find(failure.input?, culprit);
        match operands
            .iter_mut()
            .find(|operand| operand.value == *culprit)
        {
            Some(operand) => operand.path = operand.path.take().or_else(path),
            None => operands.insert(
                0,
                Operand {
                    value: culprit.clone(),
                    path: path(),
                },
            ),
        }
    }

    let mut explanation = Explanation {
        snippets,
        ..Explanation::default()
    };
    for operand in &operands {
        locate(failure, operand, &mut explanation);
    }
    explanation.help.extend(hints::advise(
        failure,
        &site.source.text,
        module.as_ref(),
        part,
        &operands,
    ));
    explanation
}

/// The user's own places, innermost first, without the calls whose arguments hold the place before them.
fn chain<'a>(failure: &Failure<'a>) -> Vec<&'a Site> {
    let site = |number: u32| failure.compiled.sites.get(number as usize)?.as_ref();
    let inlined = |&number: &u32| std::iter::successors(site(number), |inner| site(inner.caller));
    let mut sites: Vec<_> = failure.sites.iter().flat_map(inlined).collect();
    sites.dedup_by(|outer, inner| {
        Arc::ptr_eq(&outer.source, &inner.source)
            && outer.span != inner.span
            && contains(outer.span, inner.span)
    });
    sites
}

/// Of `.a.b.c`, the `.c`, unless that is too short to be seen.
fn last_step(part: &Expr, site: Span) -> Span {
    match &part.kind {
        ExprKind::Index { target, .. } | ExprKind::Slice { target, .. }
            if !matches!(target.kind, ExprKind::Identity) && target.span.end + 3 <= site.end =>
        {
            Span {
                start: target.span.end,
                end: site.end,
            }
        }
        _ => site,
    }
}

/// Says where an operand is in the input, or where the input lacks it.
fn locate(failure: &Failure, Operand { value, path }: &Operand, explanation: &mut Explanation) {
    let (Some(input), Some(path @ [_, ..])) = (failure.input, path.as_deref()) else {
        return;
    };
    let text = |path: &[Value]| escaped(&path_text(path));
    let mut parent = input.clone();
    for (depth, key) in path.iter().enumerate() {
        let child = match parent.view() {
            View::Object(object) => object.get(key),
            View::Array(array) => key
                .as_int()
                .and_then(|index| array.get(index.try_into().ok()?)),
            _ => None,
        };
        let Some(child) = child else {
            let whole = if depth == 0 {
                "the input".to_owned()
            } else {
                text(&path[..depth])
            };
            explanation.notes.push(format!(
                "there is no {}, so it is null; {whole} {}",
                text(path),
                contents(&parent)
            ));
            let keys = keys_of(&parent);
            let other = key
                .as_string()
                .and_then(|key| nearest(&key.to_str(), keys.iter().map(String::as_str)));
            return explanation
                .help
                .extend(other.map(|key| {
                    format!("did you mean `{}`?", shortened(&path_text(&[key.into()])))
                }));
        };
        parent = child;
    }
    explanation.notes.push(format!(
        "in the input, {} is {}",
        text(path),
        described(value)
    ));
}
