//! Which undefined names are reported, and in what order.
//!
//! jq compiles one function at a time. It reports the undefined names in a function's own code, and only if there
//! are none does it go on to the definitions and closure arguments inside it. So `map($a) | $b` names only `$b`.

use crate::ir::{Expr, Node};
use forq_syntax::descend;

/// The numbers of the [`Node::Undefined`] that jq would report.
pub fn reported_by_jq(function: &Expr) -> Vec<usize> {
    let mut level = Level::default();
    level.add(function);
    if !level.undefined.is_empty() {
        level.undefined.sort_unstable();
        return level.undefined;
    }
    let report = |inner| descend(|| reported_by_jq(inner));
    level.functions.into_iter().flat_map(report).collect()
}

/// The numbers of all the [`Node::Undefined`] in a program.
pub fn all(program: &Expr) -> Vec<usize> {
    let mut numbers = Vec::new();
    program.walk(&mut |expr| {
        if let Node::Undefined(number) = expr.node {
            numbers.push(number);
        }
    });
    numbers.sort_unstable();
    numbers
}

/// What jq finds in one function.
#[derive(Default)]
struct Level<'a> {
    undefined: Vec<usize>,
    /// The filters that it compiles as functions of their own.
    functions: Vec<&'a Expr>,
}

impl<'a> Level<'a> {
    fn add(&mut self, expr: &'a Expr) {
        match &expr.node {
            Node::Undefined(number) => self.undefined.push(*number),
            Node::Define { functions, rest } => {
                let bodies = functions.iter().map(|function| &function.body);
                self.functions.extend(bodies);
                descend(|| self.add(rest));
            }
            Node::Call { .. } | Node::Path(_) | Node::Range { .. } | Node::Modify { .. } => {
                expr.for_each_child(|argument| self.functions.push(argument));
            }
            // Both sides of `=` are closures, although the right is bound to a variable here.
            Node::Bind { source, body, .. } if is_assignment(body) => {
                self.add(body);
                self.functions.push(source);
            }
            _ => expr.for_each_child(|child| self.add(child)),
        }
    }
}

fn is_assignment(expr: &Expr) -> bool {
    matches!(expr.node, Node::Modify { is_assignment, .. } if is_assignment)
}
