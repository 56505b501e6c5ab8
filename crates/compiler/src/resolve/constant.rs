//! The expressions that jq takes to be constant: what module metadata must be, and what makes a bad key a compile error.

use super::expr::comparison;
use crate::Dialect;
use forq_syntax::ast::{Arithmetic, BinaryOp, Entry, Expr, ExprKind};
use forq_syntax::descend;
use forq_value::{Array, Object, Value};

pub fn constant(expr: &Expr) -> Option<Value> {
    descend(|| match &expr.kind {
        ExprKind::Null => Some(Value::NULL),
        ExprKind::Bool(truth) => Some((*truth).into()),
        ExprKind::Number(text) => Value::parse_number(text.as_bytes()),
        ExprKind::String(text) => Some(text.as_str().into()),
        ExprKind::Array(items) => {
            let mut array = Array::new();
            items
                .as_deref()
                .map_or(Some(()), |items| append(&mut array, items))?;
            Some(array.into())
        }
        ExprKind::Object(entries) => {
            let entry = |entry: &Entry| match entry {
                Entry::Pair(key, value) => {
                    Some((constant(key)?.into_string().ok()?.into(), constant(value)?))
                }
                Entry::Shorthand(_) => None,
            };
            entries
                .iter()
                .map(entry)
                .collect::<Option<Object>>()
                .map(Value::from)
        }
        ExprKind::Binary {
            op: BinaryOp::Arithmetic(operator),
            left,
            right,
        } => {
            let (right, left) = (constant(right)?, constant(left)?);
            let repeats = *operator == Arithmetic::Multiply && left.kind() != right.kind();
            if repeats {
                None
            } else {
                Dialect::Jq.rules().operators[*operator as usize](left, &right).ok()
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
            stages
                .next()
                .filter(|_| stages.next().is_none())
                .and_then(constant)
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
