//! An assignment to a simple path, as one descent.

use super::steps::Step;
use crate::ir::{Context, Expr, Id, Order};
use forq_value::{Array, Value};
use forq_vm::Comparison;

/// Wraps `update` in each step, from the last to the first.
pub fn in_place(mut steps: Vec<Step>, mut update: Expr, context: &mut Context) -> Expr {
    // The variable for each step that computes a key.
    let keys: Vec<Id> = steps.iter().map(|_| context.new_id()).collect();
    let mut skip_tests: Vec<_> = (0..steps.len())
        .map(|position| skip_test(&steps[position..], &keys, position))
        .map(|test| test.map(|test| context.copy(&test)))
        .collect();
    // The conditions after the last step decide whether its place is written at all.
    let mut condition = take_final_condition(&mut steps);
    if steps.is_empty() {
        // Deleting the whole input leaves `null`.
        let update = Expr::first_or(update, Expr::constant(Value::NULL));
        return under_condition(condition, update);
    }
    let mut is_inner = false;
    while let Some(step) = steps.pop() {
        let position = steps.len();
        update = match step {
            Step::Key(key) => Expr::bind(keys[position], key.clone(), update),
            Step::Bind(variable, source) => Expr::bind(variable, source.clone(), update),
            Step::Select(test) => Expr::only_if(test.clone(), update),
            Step::Branches(branches) => {
                let update_branch = |steps| in_place(steps, context.copy(&update), context);
                Expr::pipe(branches.into_iter().map(update_branch))
            }
            Step::Each { optional, site } => {
                Expr::update_each(under_condition(condition.take(), update), optional).at(site)
            }
            Step::Index {
                key_step,
                optional,
                site,
                ..
            } => {
                let key = keys[key_step];
                let update = Expr::update_at(Expr::variable(key), update, is_inner);
                under_condition(child_test(key, optional, condition.take()), update).at(site)
            }
        };
        if let Some(test) = skip_tests[position].take() {
            update = Expr::if_else(test, Expr::identity(), update);
        }
        is_inner = true;
    }
    update
}

fn under_condition(condition: Option<Expr>, update: Expr) -> Expr {
    match condition {
        Some(condition) => Expr::only_if(condition, update),
        None => update,
    }
}

/// Removes the `select`s that a path ends with, and joins their conditions with `and`.
fn take_final_condition(steps: &mut Vec<Step>) -> Option<Expr> {
    let mut condition = None;
    while let Some(&Step::Select(test)) = steps.last() {
        steps.pop();
        condition = Some(match condition {
            Some(later) => Expr::if_else(test.clone(), later, Expr::constant(false)),
            None => test.clone(),
        });
    }
    condition
}

/// Tests that the child at `$key` can be read and meets `condition`, if either is in doubt.
fn child_test(key: Id, optional: bool, condition: Option<Expr>) -> Option<Expr> {
    if !optional && condition.is_none() {
        return None;
    }
    let child = Expr::identity().index_with(Expr::variable(key), optional);
    let test = Expr::pipe([child, condition.unwrap_or(Expr::constant(true))]);
    Some(Expr::alternative(test, Expr::constant(false)))
}

/// A computed key may turn out to be a slice or a list of indices, which gives a copy. If the later steps reach no
/// place in that copy, it must not be written back. This is the test for that, where the first of `steps` needs one.
fn skip_test(steps: &[Step], keys: &[Id], start: usize) -> Option<Expr> {
    let [Step::Index { key, key_step, .. }, later @ ..] = steps else {
        return None;
    };
    let descends = |step: &Step| matches!(step, Step::Index { .. } | Step::Each { .. });
    let may_stop = |step: &Step| {
        matches!(
            step,
            Step::Each { .. } | Step::Select(_) | Step::Index { optional: true, .. }
        )
    };
    if key.as_constant().is_some() || !later.iter().any(descends) || !later.iter().any(may_stop) {
        return None;
    }
    let mut places = Expr::constant(false);
    for (offset, step) in steps.iter().enumerate().rev() {
        places = match *step {
            Step::Key(key) => Expr::bind(keys[start + offset], key.clone(), places),
            Step::Bind(variable, source) => Expr::bind(variable, source.clone(), places),
            Step::Select(test) => Expr::if_else(test.clone(), places, Expr::empty()),
            Step::Each { optional, .. } => Expr::pipe([Expr::each(optional), places]),
            Step::Index {
                key_step, optional, ..
            } => {
                let key = Expr::variable(keys[key_step]);
                Expr::pipe([Expr::identity().index_with(key, optional), places])
            }
            Step::Branches(_) => places,
        };
    }
    // Arrays and objects sort after everything else.
    let is_scalar = Expr::compare(
        Comparison::Less,
        Order::LeftFirst,
        Expr::variable(keys[*key_step]),
        Expr::constant(Array::new()),
    );
    let reaches_nothing = Expr::first_or(places, Expr::constant(true));
    Some(Expr::if_else(
        is_scalar,
        Expr::constant(false),
        reaches_nothing,
    ))
}
