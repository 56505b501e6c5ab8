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

pub fn run(program: &mut Expr, rules: &Rules) {
    let variables = HashMap::default();
    Folder { rules, variables }.visit(program);
}

struct Folder<'a> {
    rules: &'a Rules,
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

    /// The value of a node whose children are folded. An error is left for run time.
    fn evaluate(&self, expr: &Expr) -> Option<Value> {
        match &expr.node {
            Node::Variable(id) => self.variables.get(id).cloned(),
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
                self.rules.operators.get(*operator)(left.clone(), right).ok()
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
            Node::Collect(items) => match &items.node {
                Node::Comma(items) => Some(constants(items)?.into()),
                _ => Some(Array::from([items.as_constant()?.clone()]).into()),
            },
            Node::Array(items) => Some(constants(items)?.into()),
            Node::Object { keys, values } => {
                let members = keys.as_array()?.iter().zip(constants(values)?);
                Some(members.collect::<Object>().into())
            }
            _ => None,
        }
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
