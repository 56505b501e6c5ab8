//! Computes what is constant, and drops the steps that then do nothing, and flattens pipes for the passes that follow.
//!
//! ```text
//! 2 as $n | if $n > 0 then [-1, $n * 3] else .a end      becomes      [-1, 6]
//! ```

use crate::dialect::Rules;
use crate::intrinsics;
use crate::ir::{Expr, Id, Node};
use foldhash::HashMap;
use forq_syntax::descend;
use forq_value::{Array, Object, Value};
use forq_vm::Body;

/// With `keeps_identity`, no array or object is computed, since a path could tell it from one that is made anew each
/// time, and its children from the constants that they came from.
pub fn run(program: &mut Expr, rules: &Rules, keeps_identity: bool) {
    let mut folder = Folder {
        rules,
        keeps_identity,
        variables: HashMap::default(),
    };
    folder.visit(program);
}

struct Folder<'a> {
    rules: &'a Rules,
    keeps_identity: bool,
    /// The variables that are bound to constants.
    variables: HashMap<Id, Value>,
}

impl Folder<'_> {
    fn visit(&mut self, expr: &mut Expr) {
        if let Node::Pipe(stages) = &expr.node
            && stages
                .iter()
                .any(|stage| matches!(stage.node, Node::Pipe(_)))
        {
            let mut flat = Vec::new();
            let site = expr.site;
            expr.take().append_stages_to(&mut flat);
            *expr = Expr::pipe(flat).at(site);
        }
        if let Node::Bind {
            variable,
            source,
            body,
        } = &mut expr.node
        {
            descend(|| self.visit(source));
            if let Some(value) = source.as_constant() {
                self.variables.insert(*variable, value.clone());
            }
            descend(|| self.visit(body));
        } else {
            expr.for_each_child_mut(|child| self.visit(child));
        }
        if let Some(value) = self.evaluate(expr) {
            *expr = Expr::constant(value);
        } else if let Some(simpler) = simplify(expr) {
            *expr = simpler;
        }
    }

    fn evaluate(&self, expr: &Expr) -> Option<Value> {
        if let Node::Variable(id) = &expr.node {
            return self.variables.get(id).cloned();
        }
        let value = of_constants(expr, self.rules)?;
        (!self.keeps_identity || !value.is_container()).then_some(value)
    }
}

/// The value of a node whose children are constants. An error is left for run time.
pub fn of_constants(expr: &Expr, rules: &Rules) -> Option<Value> {
    match &expr.node {
        Node::Arithmetic {
            operator,
            left,
            right,
            ..
        } => {
            let left = left.as_constant()?;
            let right = right.as_constant()?;
            // A string times a number may be huge, and never needed.
            if left.kind() != right.kind() {
                return None;
            }
            rules.operators.get(*operator)(left.clone(), right).ok()
        }
        Node::Compare {
            comparison,
            left,
            right,
            ..
        } => {
            let holds = comparison.holds(left.as_constant()?, right.as_constant()?);
            holds.ok().map(Value::from)
        }
        Node::Collect(items) => {
            let mut array = Array::new();
            append_constants(&mut array, items)?;
            Some(array.into())
        }
        Node::Array(items) => Some(constants(items)?.into()),
        Node::Object { keys, values } => {
            let members = keys.as_array()?.iter().zip(constants(values)?);
            Some(members.collect::<Object>().into())
        }
        _ => None,
    }
}

fn append_constants(array: &mut Array, items: &Expr) -> Option<()> {
    match &items.node {
        Node::Comma(items) => descend(|| {
            items
                .iter()
                .try_for_each(|item| append_constants(array, item))
        }),
        _ => items.as_constant().map(|item| array.push(item.clone())),
    }
}

fn constants(exprs: &[Expr]) -> Option<Array> {
    let values = exprs.iter().map(|expr| expr.as_constant().cloned());
    values.collect()
}

/// The value of `number | operation`, if that is the negation of a constant.
fn negative_number(number: &Expr, operation: &Expr) -> Option<Value> {
    if let Node::Native { native, .. } = &operation.node
        && native.name == intrinsics::NEGATE
        && let Body::Args0(negate) = native.body
    {
        return negate(number.as_constant()?.clone()).ok();
    }
    None
}

/// A simpler filter, made from the parts of `expr`.
fn simplify(expr: &mut Expr) -> Option<Expr> {
    match &mut expr.node {
        Node::Bind { source, body, .. } if source.as_constant().is_some() => Some(body.take()),
        Node::If { condition, .. } if matches!(condition.node, Node::Empty) => Some(Expr::empty()),
        Node::If {
            condition,
            then,
            otherwise,
        } => {
            if condition.as_constant()?.is_truthy() {
                Some(then.take())
            } else {
                Some(otherwise.take())
            }
        }
        Node::Alternative { left, right } if !left.as_constant()?.is_truthy() => Some(right.take()),
        // `.[].a` has two stages, as `.[] | .a` has.
        Node::Index { target, key, .. }
            if key.is_atom() && matches!(target.node, Node::Pipe(_) | Node::Each { .. }) =>
        {
            let mut before = target.take().at(expr.site);
            if let Node::Pipe(stages) = &mut before.node {
                stages.push(expr.take());
                return Some(before);
            }
            Some(Expr::pipe([before, expr.take()]))
        }
        Node::Pipe(stages) => Some(simplify_pipe(std::mem::take(stages))),
        _ => None,
    }
}

fn simplify_pipe(stages: Vec<Expr>) -> Expr {
    let ignores_input = |branch: &Expr| matches!(branch.node, Node::Constant(_) | Node::Empty);
    let mut simplified: Vec<Expr> = Vec::with_capacity(stages.len());
    for mut stage in stages {
        if let Some(previous) = simplified.last_mut()
            && let Some(value) = negative_number(previous, &stage)
        {
            *previous = Expr::constant(value);
            continue;
        }
        // In `x | not`, the test can branch on `x` without making a value of it.
        if let Node::If {
            condition,
            then,
            otherwise,
        } = &mut stage.node
            && condition.is_identity()
            && ignores_input(then)
            && ignores_input(otherwise)
        {
            **condition = simplified.pop().unwrap_or_default();
        }
        stage.append_stages_to(&mut simplified);
    }
    Expr::pipe(simplified)
}
