//! Advice on the usual slips that show only when a filter runs.

use forq_formats::path_text;
use forq_runtime::Failure;
use forq_syntax::ast::{BinaryOp, Expr, ExprKind, Module};
use forq_value::{Kind, Value, json};

use crate::arithmetic::{self, Operation, spells_number};
use crate::describe::contents;
use crate::origin::Operand;
use crate::slurp;
use crate::snippet::shortened;
use crate::words::{dashed_key, nearest};

/// Advice for the messages that hold these words.
const BY_WORDS: &[(&str, &str)] = &[
    (
        "only array",
        "a row is an array, as in `[.id, .name] | @csv`; `--to csv` writes objects, with a header",
    ),
    (
        "is not valid in a csv row",
        "cells are scalars: make a row of each element, as in `.[] | [.id, .name] | @csv`, or use `--to csv`",
    ),
    (
        "as it is not an array",
        "this needs an array: collect values with `[...]`, or all the inputs with `-s`",
    ),
    (
        "as object key",
        "keys are strings; convert this one with `tostring`",
    ),
    (
        "Object keys must be strings",
        "keys are strings; convert this one with `tostring`",
    ),
    (
        "cannot be parsed as a number",
        "`tonumber? // null` gives null for text that is not a number",
    ),
    (
        "Invalid path expression",
        "only a part of the input can be assigned to or deleted, such as `(.[] | select(.id == 1)).name`",
    ),
    (
        "containment checked",
        "`contains` takes a value of its input's type",
    ),
    (
        "does not match format \"%Y-%m-%dT%H:%M:%SZ\"",
        "`fromrfc3339` reads timestamps with fractions of a second and offsets",
    ),
    (
        "only strings can be parsed",
        "this value is not text, so it needs no `fromjson`",
    ),
];

/// Parts of the messages of builtins that want a string.
const WANTS_STRING: &[&str] = &[
    "is not a string",
    "input must be a string",
    "requires string inputs",
    "must be strings",
];

/// `part` is the piece of `text` that failed.
pub fn advise(
    failure: &Failure,
    text: &str,
    module: Option<&Module>,
    part: Option<&Expr>,
    operands: &[Operand],
) -> Option<String> {
    let message = failure.error.value().as_string()?.to_str();
    // A filter's own `error` may say anything.
    if matches!(part?.kind, ExprKind::Call { ref name, .. } if name.text == "error") {
        return None;
    }
    if let Some(name) = message.strip_suffix(" is not a valid format") {
        return Some(unknown_format(failure, name));
    }
    if let Some(advice) = slurp::advise(failure, &message, module?, part?) {
        return Some(advice);
    }
    let culprit = failure.error.culprit();
    let source =
        |expr: &Expr| shortened(text.get(expr.span.start..expr.span.end).unwrap_or_default());
    let by_words = || {
        BY_WORDS
            .iter()
            .find(|(words, _)| message.contains(words))
            .map(|(_, advice)| (*advice).to_owned())
    };
    if message.starts_with("Cannot index") || message.starts_with("Cannot iterate") {
        access(culprit?, &message, part?, &source)
    } else if let ExprKind::Binary { op, left, right } = &part?.kind
        && message.contains(") cannot be ")
    {
        let (BinaryOp::Arithmetic(operator) | BinaryOp::UpdateArithmetic(operator)) = op else {
            return None;
        };
        let operation = Operation {
            left: source(left),
            operator: BinaryOp::Arithmetic(*operator).to_string(),
            right: source(right),
            is_update: matches!(op, BinaryOp::UpdateArithmetic(_)),
        };
        dashed_key(text, left.span.end)
            .filter(|_| left.span.end + 1 == right.span.start)
            .or_else(|| arithmetic::advise(&message, &operation, operands))
    } else if let ExprKind::Call { name, arguments } = &part?.kind
        && let ("contains", [wanted]) = (name.text.as_str(), &arguments[..])
        && message.starts_with("array (")
    {
        Some(format!(
            "`contains` takes a value of its input's type: `contains([{}])`",
            source(wanted)
        ))
    } else if WANTS_STRING.iter().any(|words| message.contains(words)) {
        Some(
            match culprit
                .or(operands.first().map(|operand| &operand.value))?
                .kind()
            {
                Kind::Array => format!(
                    "this works on one string; for each element, write `map({})`",
                    source(part?)
                ),
                Kind::Null => {
                    "give a default first, with `// \"\"`, or skip other values with `strings`"
                        .to_owned()
                }
                Kind::String => return None,
                _ => {
                    "convert the value first, with `tostring`, or skip other values with `strings`"
                        .to_owned()
                }
            },
        )
    } else if message.ends_with("number required") && culprit.is_some_and(spells_number) {
        Some("convert the string first, with `tonumber`".to_owned())
    } else if message == "break" {
        Some("there are no more inputs; `-n` leaves the first one for `input`".to_owned())
    } else {
        by_words()
    }
}

fn unknown_format(failure: &Failure, name: &str) -> String {
    let natives = failure
        .options
        .library
        .0
        .iter()
        .flat_map(|layer| layer.natives.iter().copied().flatten());
    let mut formats: Vec<_> = natives
        .filter_map(|native| native.name.strip_prefix('@'))
        .collect();
    formats.sort_unstable();
    formats.dedup();
    match nearest(name, formats.iter().copied()) {
        Some(other) => format!("did you mean `@{other}`?"),
        None if matches!(name, "yaml" | "toml") => format!("write this format with `--to {name}`"),
        None => format!("the formats are @{}", formats.join(", @")),
    }
}

fn access(
    culprit: &Value,
    message: &str,
    part: &Expr,
    source: &dyn Fn(&Expr) -> String,
) -> Option<String> {
    let is_index = message.starts_with("Cannot index");
    let (target, field) = match &part.kind {
        ExprKind::Index { target, key, .. } => {
            let field = if let ExprKind::String(key) = &key.kind {
                Some(path_text(&[key.as_str().into()]))
            } else {
                None
            };
            (Some(target), field.as_deref().map(shortened))
        }
        ExprKind::Each { target, .. } => (Some(target), None),
        _ => (None, None),
    };
    let is_step = target.is_some();
    let target = target
        .filter(|target| !matches!(target.kind, ExprKind::Identity))
        .map(|target| source(target));
    let (piped, target) = target.map_or((String::new(), ".".to_owned()), |target| {
        (format!("{target} | "), target)
    });
    let holds_json = |text: &[u8]| json::parse(text).is_ok_and(|value| value.kind() >= Kind::Array);
    Some(match (culprit.kind(), field) {
        (Kind::String, field) if culprit.as_bytes().is_some_and(holds_json) => {
            let rest = field.map_or(String::new(), |field| format!(" | {field}"));
            format!("this string holds JSON; parse it first: `{piped}fromjson{rest}`")
        }
        (Kind::Array, Some(field)) if field == ".length" => format!("`length` is a function: `{piped}length`"),
        (Kind::Array, Some(field)) => {
            format!(
                "an array has no fields, so `.[]` or `map` is missing: `{target}[]{field}` or `{piped}map({field})`"
            )
        }
        (Kind::Array, None) if message.contains("with string") => {
            "an array has no fields; reach its elements first, with `.[]` or `map(...)`".to_owned()
        }
        (Kind::Object, _) if message.contains("with number") => {
            format!("this is an object, not an array; it {}", contents(culprit))
        }
        (Kind::Null, _) if !is_index && is_step => {
            format!("skip a missing value with `{target}[]?`, or give a default with `({target} // [])[]`")
        }
        (Kind::Null, _) if !is_index => {
            format!("give a default with `(. // []) | {0}`, or skip a missing value with `{0}?`", source(part))
        }
        (Kind::Null | Kind::Array | Kind::Object, _) => return None,
        (_, Some(field)) => format!(
            "only an object has fields; check for a `[]` or `map` too many, or skip other values with `{field}?`"
        ),
        _ if !is_index => {
            "only an array or an object has elements; check for a `[]` or `map` too many, or skip other values with `?`"
                .to_owned()
        }
        _ if message.contains("with string") => {
            "only an object has fields; skip other values with `objects`".to_owned()
        }
        _ => return None,
    })
}
