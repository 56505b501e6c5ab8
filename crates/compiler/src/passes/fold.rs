//! Computes what is constant, and drops the steps that then do nothing.
//!
//! ```text
//! 2 as $n | if $n > 0 then [-1, $n * 3] else .a end      becomes      [-1, 6]
//! ```

use crate::dialect::Rules;
use crate::ir::{Expr, Id, Op};
use crate::natives;
use foldhash::HashMap;
use forq_syntax::descend;
use forq_value::{Array, Object, Value};
use forq_vm::{Body, Native};

pub fn run(program: &mut Expr, rules: &Rules) {
    fold(program, rules, &mut HashMap::default());
}

fn fold(expr: &mut Expr, rules: &Rules, known: &mut HashMap<Id, Value>) {
    for (index, arg) in expr.args.iter_mut().enumerate() {
        descend(|| fold(arg, rules, known));
        if let (Op::Bind(id), 0, Some(value)) = (&expr.op, index, arg.as_constant()) {
            known.insert(*id, value.clone());
        }
    }
    if let Some(value) = evaluate(expr, rules, known) {
        *expr = Expr::constant(value);
    } else if let Some(simpler) = simplify(expr) {
        *expr = simpler;
    }
}

/// The value of a node whose children are folded. An error is left for run time.
fn evaluate(expr: &Expr, rules: &Rules, known: &HashMap<Id, Value>) -> Option<Value> {
    let constants = |args: &[Expr]| {
        args.iter()
            .map(|arg| arg.as_constant().cloned())
            .collect::<Option<Array>>()
    };
    match (&expr.op, &expr.args[..]) {
        (Op::Variable(id), _) => known.get(id).cloned(),
        (Op::Arithmetic(operator, _), [left, right]) => {
            let (left, right) = (left.as_constant()?, right.as_constant()?);
            // A string times a number may be huge, and never needed.
            (left.kind() == right.kind())
                .then(|| rules.operators[*operator as usize](left.clone(), right).ok())?
        }
        (Op::Compare(comparison, _), [left, right]) => comparison
            .holds(left.as_constant()?, right.as_constant()?)
            .ok()
            .map(Value::from),
        (
            Op::Pipe,
            [
                number,
                Expr {
                    op:
                        Op::Native(
                            Native {
                                name,
                                body: Body::Args0(negate),
                                ..
                            },
                            _,
                        ),
                    ..
                },
            ],
        ) if name == natives::NEGATE => negate(number.as_constant()?.clone()).ok(),
        (Op::Collect, [items]) if matches!(items.op, Op::Comma) => {
            constants(&items.args).map(Value::from)
        }
        (Op::Collect | Op::Array, items) => constants(items).map(Value::from),
        (Op::Object(keys), values) => Some(
            keys.as_array()?
                .iter()
                .zip(constants(values)?)
                .collect::<Object>()
                .into(),
        ),
        _ => None,
    }
}

fn simplify(expr: &mut Expr) -> Option<Expr> {
    let first = expr
        .args
        .first()
        .and_then(Expr::as_constant)
        .map(Value::is_truthy);
    match (&expr.op, first) {
        (Op::Bind(_), Some(_)) | (Op::If, Some(true)) | (Op::Alternative, Some(false)) => {
            Some(expr.args.swap_remove(1))
        }
        (Op::If, Some(false)) => expr.args.pop(),
        (Op::Pipe, _) => {
            let mut stages: Vec<Expr> = Vec::new();
            for mut stage in expr.args.drain(..) {
                // In `x | not`, the test can branch on `x` without making a value of it.
                let ignores_input = |arg: &Expr| matches!(arg.op, Op::Constant(_) | Op::Empty);
                if matches!(stage.op, Op::If)
                    && stage.args[0].is_identity()
                    && stage.args[1..].iter().all(ignores_input)
                {
                    stage.args[0] = stages.pop().unwrap_or_default();
                }
                stages.push(stage);
            }
            Some(Expr::pipe(stages))
        }
        _ => None,
    }
}
