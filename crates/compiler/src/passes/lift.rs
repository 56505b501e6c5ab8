//! Makes every function and closure a closed, top-level function: what it uses from outside becomes extra arguments.
//!
//! ```text
//! 1 as $x | def f(g): g + $x; f($x)      becomes      def f(g; $x): g + $x; def c($x): $x; 1 as $x | f([c, $x]; $x)
//! ```
//!
//! So no frame points into another, each variable's last use can be seen in one function, and any call can be a tail
//! call.

use crate::ir::{Context, Expr, Id, Op, Signature};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeSet;

pub struct Function {
    pub signature: Signature,
    /// The variables from outside that it needs. They are passed after the parameters.
    pub captures: Vec<Id>,
    pub body: Expr,
}

pub fn run(mut program: Expr, context: &mut Context) -> Vec<Function> {
    let mut by_value = HashMap::default();
    program.walk(&mut |expr| {
        if let Op::Define(signature) = &expr.op {
            by_value.insert(signature.id, signature.by_value.clone());
        }
    });
    let mut anonymous = |name: &str| Signature {
        id: context.new_id(),
        name: name.into(),
        parameters: vec![],
        by_value: vec![],
    };
    let function = |signature, body| Function {
        signature,
        captures: Vec::new(),
        body,
    };
    let mut functions = vec![function(anonymous("main"), Expr::default())];
    program.walk_mut(&mut |expr| match &expr.op {
        Op::Define(signature) => {
            let signature = signature.clone();
            let [body, rest] = expr.take_args();
            functions.push(function(signature, body));
            *expr = rest;
        }
        Op::Call(id) => {
            for (argument, _) in expr
                .args
                .iter_mut()
                .zip(&by_value[id])
                .filter(|(_, by_value)| !**by_value)
            {
                if let Op::CallParameter(closure) = argument.op {
                    *argument = Expr::variable(closure);
                } else {
                    let signature = anonymous("closure");
                    let body = std::mem::replace(argument, Op::Closure(signature.id).into());
                    functions.push(function(signature, body));
                }
            }
        }
        _ => {}
    });
    functions[0].body = program;
    find_captures(&mut functions);
    functions
}

/// A function captures what it uses, and what those that it calls capture, unless it binds it itself.
fn find_captures(functions: &mut [Function]) {
    let mut callers: HashMap<Id, Vec<usize>> = HashMap::default();
    let (mut bound, mut pending) = (Vec::new(), Vec::new());
    for (index, function) in functions.iter().enumerate() {
        let mut own: HashSet<Id> = function.signature.parameters.iter().copied().collect();
        function.body.walk(&mut |expr| match expr.op {
            Op::Variable(id) | Op::CallParameter(id) | Op::Break(id) if !own.contains(&id) => {
                pending.push((index, id))
            }
            Op::Call(id) | Op::Closure(id) => callers.entry(id).or_default().push(index),
            _ => expr.op.binds(|id| _ = own.insert(id)),
        });
        bound.push(own);
    }
    let mut captures = vec![BTreeSet::new(); functions.len()];
    while let Some((index, id)) = pending.pop() {
        if !bound[index].contains(&id) && captures[index].insert(id) {
            pending.extend(
                callers
                    .get(&functions[index].signature.id)
                    .into_iter()
                    .flatten()
                    .map(|&caller| (caller, id)),
            );
        }
    }
    functions
        .iter_mut()
        .zip(captures)
        .for_each(|(function, captures)| function.captures.extend(captures));
}
