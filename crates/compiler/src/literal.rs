//! The expressions that jq takes to be constant: what module metadata must be, and what makes a bad key a compile error.

use crate::dialect::Operators;
use forq_syntax::ast::{self, Arithmetic, BinaryOp, Entry, Expr, ExprKind};
use forq_syntax::descend;
use forq_value::{Array, Object, Value};
use forq_vm::Comparison;

/// The machine's name for a comparison.
pub fn comparison(operator: ast::Comparison) -> Comparison {
    match operator {
        ast::Comparison::Equal => Comparison::Equal,
        ast::Comparison::NotEqual => Comparison::NotEqual,
        ast::Comparison::Less => Comparison::Less,
        ast::Comparison::LessOrEqual => Comparison::LessOrEqual,
        ast::Comparison::Greater => Comparison::Greater,
        ast::Comparison::GreaterOrEqual => Comparison::GreaterOrEqual,
    }
}

/// The value of `expr`, if jq would compute it while parsing.
pub fn constant(expr: &Expr) -> Option<Value> {
    descend(|| match &expr.kind {
        ExprKind::Null => Some(Value::NULL),
        ExprKind::Bool(truth) => Some((*truth).into()),
        ExprKind::Number(text) => Value::parse_number(text.as_bytes()),
        ExprKind::String(text) => Some(text.as_str().into()),
        ExprKind::Array(items) => {
            let mut array = Array::new();
            if let Some(items) = items {
                append(&mut array, items)?;
            }
            Some(array.into())
        }
        ExprKind::Object(entries) => {
            let mut object = Object::new();
            for entry in entries {
                let Entry::Pair(key, value) = entry else {
                    return None;
                };
                let key = constant(key)?.into_string().ok()?;
                object.insert(key.as_ref(), constant(value)?);
            }
            Some(object.into())
        }
        ExprKind::Binary {
            op: BinaryOp::Arithmetic(operator),
            left,
            right,
        } => {
            let right = constant(right)?;
            let left = constant(left)?;
            let repeats = *operator == Arithmetic::Multiply && left.kind() != right.kind();
            if repeats {
                None
            } else {
                Operators::JQ.get(*operator)(left, &right).ok()
            }
        }
        ExprKind::Binary {
            op: BinaryOp::Compare(operator),
            left,
            right,
        } => comparison(*operator)
            .holds(&constant(left)?, &constant(right)?)
            .ok()
            .map(Value::from),
        ExprKind::Pipe(stages) => {
            let mut stages = stages
                .iter()
                .filter(|stage| !matches!(stage.kind, ExprKind::Identity));
            match (stages.next(), stages.next()) {
                (Some(only), None) => constant(only),
                _ => None,
            }
        }
        _ => None,
    })
}

fn append(array: &mut Array, items: &Expr) -> Option<()> {
    match &items.kind {
        ExprKind::Comma(items) => descend(|| items.iter().try_for_each(|item| append(array, item))),
        _ => constant(items).map(|item| array.push(item)),
    }
}
