//! The commonest slip of all: a function for arrays is given one record at a time.

use forq_runtime::Failure;
use forq_syntax::ast::{Expr, ExprKind, Module};
use forq_value::{Kind, Value};

use crate::route::contains;

/// The builtins that people call on the list of all records.
const ON_ARRAYS: &[&str] = &[
    "add",
    "group_by",
    "map",
    "max",
    "max_by",
    "min",
    "min_by",
    "reverse",
    "sort",
    "sort_by",
    "unique",
    "unique_by",
];

/// Parts of the messages that these give for a record, or that their arguments give for its fields.
const SYMPTOMS: &[&str] = &[
    "Cannot index",
    "Cannot iterate over",
    "cannot be iterated over",
    "cannot be sorted",
    "cannot be added",
];

/// Advice, if `part` has failed within such a function, which was given an input of the whole filter.
pub fn advise(failure: &Failure, message: &str, module: &Module, part: &Expr) -> Option<String> {
    let call = first_to_use_input(module.body.as_ref()?);
    let ExprKind::Call { name, .. } = &call.kind else {
        return None;
    };
    let name = name.text.as_str();
    let is_own = module
        .definitions
        .iter()
        .any(|definition| definition.name.text == name);
    if is_own || !ON_ARRAYS.contains(&name) || !contains(call.span, part.span) {
        return None;
    }
    let has_failed_itself = part.span == call.span;
    let culprit = failure.error.culprit();
    let is_record = match failure.input {
        Some(input) if input.kind() == Kind::Object => {
            // An object of records is a fair input for `map`, whose argument may then fail for other reasons.
            has_failed_itself || (message.starts_with("Cannot index") && has_a_scalar_field(input))
        }
        Some(_) => false,
        None => {
            has_failed_itself
                && culprit.is_some_and(|value| !value.is_null() && !value.is_container())
        }
    };
    let has_symptom = SYMPTOMS.iter().any(|words| message.contains(words));
    (is_record && has_symptom).then(|| {
        format!("`{name}` wants an array, and gets one input at a time; `--slurp` (`-s`) puts all the inputs in one")
    })
}

fn has_a_scalar_field(object: &Value) -> bool {
    let mut object = object.clone();
    let mut cursor = 0;
    std::iter::from_fn(|| object.next_child(&mut cursor)).any(|field| field.kind() != Kind::Object)
}

/// The first part of a filter that does more with the input than pass it on.
fn first_to_use_input(mut expr: &Expr) -> &Expr {
    let passes_on = |stage: &&Expr| match &stage.kind {
        ExprKind::Identity => true,
        ExprKind::Call { name, .. } => name.text == "select",
        _ => false,
    };
    loop {
        let inner = match &expr.kind {
            ExprKind::Pipe(stages) => stages.iter().find(|stage| !passes_on(stage)),
            ExprKind::Array(Some(inner))
            | ExprKind::Binary { left: inner, .. }
            | ExprKind::Each { target: inner, .. }
            | ExprKind::Index { target: inner, .. }
            | ExprKind::Slice { target: inner, .. } => Some(&**inner),
            _ => None,
        };
        match inner {
            Some(inner) => expr = inner,
            None => return expr,
        }
    }
}
