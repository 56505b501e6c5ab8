//! Turns a function into a loop when it calls itself only as its last act, with no choice left open.
//!
//! ```text
//! def r: if . < 9 then . * 2 | r end      becomes      def r: Loop(if . < 9 then . * 2 | Continue end)
//! ```
//!
//! The function is then no longer recursive, and can be inlined. Other calls in tail position reuse their frame.

use crate::ir::{Context, Expr, Id, Op};
use foldhash::HashMap;
use forq_syntax::descend;

pub fn run(program: &mut Expr, context: &mut Context) {
    program.walk_mut(&mut |expr| {
        let Op::Define(signature) = &mut expr.op else {
            return;
        };
        let (body, function) = (&mut expr.args[0], signature.id);
        let calls = body.tally(|op| matches!(op, Op::Call(id) if *id == function));
        let mut tail_calls = 0;
        visit_tail_calls(body, function, &mut |_| tail_calls += 1);
        if calls == 0 || calls != tail_calls || signature.by_value.contains(&false) {
            return;
        }
        let id = context.new_id();
        visit_tail_calls(body, function, &mut |call| call.op = Op::Continue(id));
        let mut renamed: HashMap<_, _> = signature
            .parameters
            .iter()
            .map(|&id| (id, context.new_id()))
            .collect();
        let variables = signature.parameters.iter().map(|id| renamed[id]).collect();
        let arguments = signature.parameters.iter().map(|&id| Expr::variable(id));
        *body = Op::Loop(id, variables).of(arguments.chain([context.copy(body, &mut renamed)]));
    });
}

fn visit_tail_calls(expr: &mut Expr, function: Id, visit: &mut dyn FnMut(&mut Expr)) {
    let settled = |args: &[Expr]| args.iter().all(|arg| !arg.count.resumes);
    let last = expr.args.len().saturating_sub(1);
    let first_tail = match expr.op {
        Op::Call(id) if id == function && settled(&expr.args) => return visit(expr),
        Op::If if settled(&expr.args[..1]) => 1,
        Op::Pipe | Op::Bind(_) if settled(&expr.args[..last]) => last,
        Op::Comma | Op::Alternative | Op::Try | Op::Define(_) => last,
        _ => return,
    };
    descend(|| {
        expr.args[first_tail..]
            .iter_mut()
            .for_each(|arg| visit_tail_calls(arg, function, visit))
    });
}
