//! Turns a function into a loop when it calls itself only as its last act, with no choice left open.
//!
//! ```text
//! def r: if . < 9 then . * 2 | r end      becomes      def r: Loop(if . < 9 then . * 2 | Continue end)
//! ```
//!
//! The function is then no longer recursive, and can be inlined. Other calls in tail position reuse their frame.

use crate::ir::{Context, Expr, Function, Id, LoopVariable, Node};
use forq_syntax::descend;
use std::mem;

pub fn run(program: &mut Expr, context: &mut Context) {
    program.walk_mut(&mut |expr| {
        if let Node::Define { functions, .. } = &mut expr.node {
            for function in functions {
                if is_tail_recursive(function) {
                    make_loop(function, context);
                }
            }
        }
    });
}

fn is_tail_recursive(function: &mut Function) -> bool {
    let id = function.id;
    let mut tail_calls = 0;
    for_each_tail_call(&mut function.body, id, &mut |_| tail_calls += 1);
    if tail_calls == 0 || function.takes_closures() || function.has_deep_definitions() {
        return false;
    }
    let is_recursion = |node: &Node| matches!(node, Node::Call { function, .. } if *function == id);
    function.body.count_nodes(is_recursion) == tail_calls
}

/// The parameters become the loop's variables, and the function gets new ones to start them with.
fn make_loop(function: &mut Function, context: &mut Context) {
    let label = context.new_id();
    for_each_tail_call(&mut function.body, function.id, &mut |call| {
        if let Node::Call { arguments, .. } = &mut call.node {
            let values = arguments.drain(..).map(|argument| argument.filter);
            let values = values.collect();
            call.node = Node::Continue { label, values };
        }
    });
    let mut variables = Vec::new();
    for parameter in &mut function.parameters {
        let id = mem::replace(&mut parameter.id, context.new_id());
        let initial = Expr::variable(parameter.id);
        variables.push(LoopVariable { id, initial });
    }
    function.body = Expr::from(Node::Loop {
        label,
        variables,
        body: Box::new(function.body.take()),
    });
}

/// Visits the calls of `callee` after which `expr` has nothing left to do.
fn for_each_tail_call(expr: &mut Expr, callee: Id, visit: &mut dyn FnMut(&mut Expr)) {
    let leaves_no_choice = |expr: &Expr| !expr.cardinality.may_resume;
    descend(|| match &mut expr.node {
        Node::Call {
            function,
            arguments,
        } if *function == callee && arguments.iter().all(|each| leaves_no_choice(&each.filter)) => {
            visit(expr);
        }
        Node::If {
            condition,
            then,
            otherwise,
        } if leaves_no_choice(condition) => {
            for_each_tail_call(then, callee, visit);
            for_each_tail_call(otherwise, callee, visit);
        }
        Node::Bind { source, body, .. } if leaves_no_choice(source) => {
            for_each_tail_call(body, callee, visit);
        }
        Node::Pipe(stages) => {
            if let Some((last, earlier)) = stages.split_last_mut()
                && earlier.iter().all(leaves_no_choice)
            {
                for_each_tail_call(last, callee, visit);
            }
        }
        Node::Comma(branches) => {
            if let Some(last) = branches.last_mut() {
                for_each_tail_call(last, callee, visit);
            }
        }
        Node::Alternative { right: last, .. }
        | Node::Try { handler: last, .. }
        | Node::Define { rest: last, .. } => for_each_tail_call(last, callee, visit),
        _ => {}
    });
}
