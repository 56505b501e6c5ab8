//! jaq quirk: an operand's error counts only if the operands after it have an output to pair it with.
//!
//! ```text
//! error + f      becomes      . as $input | (try error catch (. as $e | $input | first(try f catch .) | error($e))) + f
//! ```

use crate::intrinsics::jaq;
use crate::ir::{Context, Expr, Function, Node};
use std::mem;

pub fn run(program: &mut Expr, context: &mut Context) {
    program.walk_mut(&mut |expr| {
        if pairs_operands(expr) {
            defer_errors(expr, context);
        }
    });
}

fn pairs_operands(expr: &Expr) -> bool {
    match &expr.node {
        Node::Native { native, .. } => native.is(&jaq::DIVIDE) || native.is(&jaq::INSERT),
        Node::Arithmetic { .. }
        | Node::Compare { .. }
        | Node::Object { .. }
        | Node::Concat { .. } => true,
        _ => false,
    }
}

fn defer_errors(expr: &mut Expr, context: &mut Context) {
    let mut operands = Vec::new();
    expr.for_each_child_mut(|operand| operands.push(operand));
    let may_be_empty = |operand: &&mut Expr| operand.cardinality.may_be_empty;
    let Some(last) = operands.iter().rposition(may_be_empty) else {
        return;
    };
    match &operands[..last] {
        [] => return,
        [only] if only.is_identity() || only.is_atom() => return,
        _ => {}
    }

    let input = context.new_id();
    // For each later operand that may be empty, a filter that has an output only if that operand has one.
    let mut checks: Vec<Expr> = Vec::new();
    let mut functions = Vec::new();
    for operand in operands.drain(..=last).rev() {
        let mut on_error = checks.clone();
        if operand.cardinality.may_be_empty {
            // It becomes a function, since it is now run from several places.
            let id = context.new_id();
            let body = mem::replace(operand, Expr::call(id, []));
            functions.push(Function::without_parameters(id, "operand", body));
            let attempt = Expr::try_catch(Expr::call(id, []), Expr::identity());
            checks.push(Expr::pipe([Expr::variable(input), Expr::first(attempt)]));
        }
        if !on_error.is_empty() {
            let error = context.new_id();
            on_error.push(Expr::raise(Expr::variable(error)));
            let handler = Expr::bind_input(error, Expr::pipe(on_error));
            *operand = Expr::try_catch(operand.take(), handler);
        }
    }
    *expr = Expr::bind_input(input, Expr::define(functions, expr.take()));
}
