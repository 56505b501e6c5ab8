//! Recognising simple paths.

use crate::intrinsics;
use crate::ir::{Expr, Id, Node, SiteId};
use forq_syntax::descend;
use forq_value::{Kind, Value};

/// Longer paths take the general rule.
const MAX_STEPS: usize = 64;
/// So do lists of paths with more nodes than this.
const MAX_BRANCHES_SIZE: usize = 256;

/// A part of a simple path.
pub enum Step<'a> {
    /// Computes the key of a later `Index`. In `.a[k]`, `k` sees the value before `.a`.
    Key(&'a Expr),
    Index {
        key: &'a Expr,
        /// The position of the `Key` step.
        key_step: usize,
        optional: bool,
        site: SiteId,
    },
    Each {
        optional: bool,
        site: SiteId,
    },
    Select(&'a Expr),
    Bind(Id, &'a Expr),
    /// Several paths, one after the other.
    Branches(Vec<Vec<Step<'a>>>),
}

impl Step<'_> {
    /// Whether it moves to a child.
    pub fn descends(&self) -> bool {
        matches!(
            self,
            Step::Index { .. } | Step::Each { .. } | Step::Branches(_)
        )
    }

    /// Whether what it moves to is known to be a copy.
    fn reaches_copy(&self) -> bool {
        matches!(self, Step::Index { key, .. } if gives_copy(key))
    }

    /// Whether writing back to its key cannot fail for a reason that reading did not show.
    fn is_settable(&self) -> bool {
        let Step::Key(key) = self else {
            return true;
        };
        match key.as_constant() {
            Some(key) => key.as_f64().is_none_or(|index| index >= 0.0),
            None => gives_copy(key),
        }
    }
}

/// The steps of `path`, if it is simple.
pub fn simple_steps(path: &Expr) -> Option<Vec<Step<'_>>> {
    let mut steps = Vec::new();
    collect(path, &mut steps)?;
    can_update_in_place(&steps).then_some(steps)
}

/// Whether deleting one of several places could fail, as it does for a slice of a string. jq deletes after all else,
/// so an error at a later place comes first.
pub fn may_fail_between_places(steps: &[Step]) -> bool {
    fn has_copy(step: &Step) -> bool {
        match step {
            Step::Branches(branches) => branches.iter().flatten().any(has_copy),
            _ => step.reaches_copy(),
        }
    }
    let has_several_places = |step: &Step| matches!(step, Step::Each { .. } | Step::Branches(_));
    steps.iter().any(has_several_places) && steps.iter().any(has_copy)
}

fn can_update_in_place(steps: &[Step]) -> bool {
    let are_selects = |steps: &[Step]| steps.iter().all(|step| matches!(step, Step::Select(_)));
    let Some(position) = steps.iter().rposition(Step::descends) else {
        return are_selects(steps);
    };
    let before = &steps[..position];
    let last = &steps[position];
    let after = &steps[position + 1..];

    let must_be_last = |step: &Step| step.reaches_copy() || matches!(step, Step::Branches(_));
    if before.iter().any(must_be_last) {
        return false;
    }
    // Of two keys that cannot be set, jq names the outer. Setting in place would name a slice below it.
    if last.reaches_copy() && !before.iter().all(Step::is_settable) {
        return false;
    }
    match last {
        Step::Branches(_) => after.is_empty(),
        _ => are_selects(after),
    }
}

/// A slice or a list of indices is a copy, so writing one back could fail where nothing in it had changed.
fn gives_copy(key: &Expr) -> bool {
    match &key.node {
        Node::Constant(key) => matches!(key.kind(), Kind::Array | Kind::Object),
        Node::Array(_) | Node::Collect(_) => true,
        _ => key.is_native(&intrinsics::SLICE_KEY),
    }
}

/// Adds the steps of `path`. `None` if it has a part that is no step.
fn collect<'a>(path: &'a Expr, steps: &mut Vec<Step<'a>>) -> Option<()> {
    if steps.len() > MAX_STEPS {
        return None;
    }
    let is_single = |operand: &Expr| {
        let is_tracked = matches!(operand.node, Node::TrackedOperand(_));
        !is_tracked && (operand.is_atom() || operand.cardinality.is_single())
    };
    let site = path.site;
    descend(|| {
        match &path.node {
            Node::Identity => {}
            Node::Pipe(stages) => {
                for stage in stages {
                    collect(stage, steps)?;
                }
            }
            Node::Variants(variants) => collect(&variants.plain, steps)?,
            Node::Comma(paths) if path.size() <= MAX_BRANCHES_SIZE => {
                steps.push(Step::Branches(disjoint_branches(paths)?));
            }
            &Node::Each { optional } => steps.push(Step::Each { optional, site }),
            Node::Index {
                target,
                key,
                optional,
            } if is_single(key) => {
                let key_step = steps.len();
                steps.push(Step::Key(key));
                collect(target, steps)?;
                steps.push(Step::Index {
                    key,
                    key_step,
                    optional: *optional,
                    site,
                });
            }
            Node::If {
                condition,
                then,
                otherwise,
            } if matches!(otherwise.node, Node::Empty) && is_single(condition) => {
                steps.push(Step::Select(condition));
                collect(then, steps)?;
            }
            Node::Bind {
                variable,
                source,
                body,
            } if is_single(source) => {
                steps.push(Step::Bind(*variable, source));
                collect(body, steps)?;
            }
            _ => return None,
        }
        Some(())
    })
}

/// The steps of each of several paths, if they part at fields and so never meet.
fn disjoint_branches(paths: &[Expr]) -> Option<Vec<Vec<Step<'_>>>> {
    let mut branches = Vec::new();
    let mut earlier_fields: Vec<Vec<&Value>> = Vec::new();
    for path in paths {
        let steps = simple_steps(path)?;
        let fields = leading_fields(&steps);
        let parts_from = |other: &Vec<&Value>| other.iter().zip(&fields).any(|(a, b)| a != b);
        if fields.is_empty() || !earlier_fields.iter().all(parts_from) {
            return None;
        }
        earlier_fields.push(fields);
        branches.push(steps);
    }
    Some(branches)
}

/// The field names that a path starts with, before it computes anything from the value that it starts at.
fn leading_fields<'a>(steps: &[Step<'a>]) -> Vec<&'a Value> {
    let mut fields = Vec::new();
    for step in steps {
        match step {
            Step::Key(key) if key.as_constant().is_some() => {}
            Step::Index { key, .. } => match key.as_constant() {
                Some(field) if field.as_string().is_some() => fields.push(field),
                _ => break,
            },
            _ => break,
        }
    }
    fields
}
