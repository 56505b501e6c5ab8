//! Makes every function and closure a closed, top-level function: what it uses from outside becomes extra arguments.
//!
//! ```text
//! 1 as $x | def f(g): g + $x; f($x)      becomes      def f(g; $x): g + $x; def c($x): $x; 1 as $x | f([c, $x]; $x)
//! ```
//!
//! So no frame points into another, each variable's last use can be seen in one function, and any call can be a tail
//! call.

use crate::ir::{Context, Expr, Function, Id, Node, Passing};
use foldhash::{HashMap, HashSet};
use std::collections::BTreeSet;
use std::mem;

/// A function whose body defines no others, and in whose calls every argument is a value.
pub struct ClosedFunction {
    pub function: Function,
    /// The variables from outside that it needs. They are passed after the parameters.
    pub captures: Vec<Id>,
}

pub fn run(mut program: Expr, context: &mut Context) -> Vec<ClosedFunction> {
    let mut lifted = Vec::new();
    program.walk_mut(&mut |expr| match &mut expr.node {
        Node::Define { functions, rest } => {
            lifted.append(functions);
            *expr = rest.take();
        }
        Node::Call { arguments, .. } => {
            for argument in arguments {
                if argument.passing == Passing::Value {
                    continue;
                }
                argument.passing = Passing::Value;
                if let Node::CallParameter(closure) = argument.filter.node {
                    argument.filter = Expr::variable(closure);
                } else {
                    let id = context.new_id();
                    let body = mem::replace(&mut argument.filter, Node::Closure(id).into());
                    lifted.push(Function::without_parameters(id, "closure", body));
                }
            }
        }
        _ => {}
    });
    let main = Function::without_parameters(context.new_id(), "main", program);
    lifted.insert(0, main);
    let captures = find_captures(&mut lifted);
    let close = |(function, captures): (Function, BTreeSet<Id>)| ClosedFunction {
        function,
        captures: captures.into_iter().collect(),
    };
    lifted.into_iter().zip(captures).map(close).collect()
}

/// A function captures what it uses, and what those that it calls capture, unless it binds it itself.
fn find_captures(functions: &mut [Function]) -> Vec<BTreeSet<Id>> {
    let mut captures = vec![BTreeSet::new(); functions.len()];
    if functions.len() == 1 {
        return captures;
    }
    // Functions are known here by their positions.
    let mut callers: HashMap<Id, Vec<usize>> = HashMap::default();
    let mut bound = Vec::new();
    let mut needs = Vec::new();
    for (position, function) in functions.iter_mut().enumerate() {
        let mut own: HashSet<_> = function.parameters.iter().map(|each| each.id).collect();
        function.body.walk_mut(&mut |expr| match expr.node {
            Node::Variable(id) | Node::CallParameter(id) | Node::Break(id) => {
                needs.push((position, id));
            }
            Node::Call { function: id, .. } | Node::Closure(id) => {
                callers.entry(id).or_default().push(position);
            }
            _ => expr.for_each_binder_mut(|id| {
                own.insert(*id);
            }),
        });
        bound.push(own);
    }
    while let Some((position, variable)) = needs.pop() {
        if !bound[position].contains(&variable)
            && captures[position].insert(variable)
            && let Some(callers) = callers.get(&functions[position].id)
        {
            needs.extend(callers.iter().map(|&caller| (caller, variable)));
        }
    }
    captures
}
