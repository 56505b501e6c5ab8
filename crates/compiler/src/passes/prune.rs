//! Removes the functions that nothing reaches.
//!
//! ```text
//! def f: 1; def g: f; def h: 2; g      becomes      def f: 1; def g: f; g
//! ```

use crate::ir::{Expr, Id, Op};
use foldhash::{HashMap, HashSet};
use forq_syntax::descend;

pub fn prune(program: &mut Expr) {
    let mut callees = HashMap::default();
    collect_calls(program, None, &mut callees);
    let (mut reached, mut pending) = (HashSet::default(), vec![None]);
    while let Some(caller) = pending.pop() {
        pending.extend(
            callees
                .remove(&caller)
                .into_iter()
                .flatten()
                .filter(|&callee| reached.insert(callee))
                .map(Some),
        );
    }
    program.walk_mut(&mut |expr| {
        if matches!(&expr.op, Op::Define(signature) if !reached.contains(&signature.id)) {
            *expr = expr.args.swap_remove(1);
        }
    });
}

fn collect_calls(expr: &Expr, caller: Option<Id>, callees: &mut HashMap<Option<Id>, Vec<Id>>) {
    if let Op::Call(callee) = expr.op {
        callees.entry(caller).or_default().push(callee);
    }
    for (index, arg) in expr.args.iter().enumerate() {
        let caller = match &expr.op {
            Op::Define(signature) if index == 0 => Some(signature.id),
            _ => caller,
        };
        descend(|| collect_calls(arg, caller, callees));
    }
}
