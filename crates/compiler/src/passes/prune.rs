//! Removes the functions that nothing reaches.
//!
//! ```text
//! def f: 1; def g: f; def h: 2; g      becomes      def f: 1; def g: f; g
//! ```

use crate::ir::{Expr, Id, Node};
use foldhash::{HashMap, HashSet};
use forq_syntax::descend;

pub fn run(program: &mut Expr) {
    let mut search = Search::default();
    search.visit(program);
    while let Some(function) = search.called.pop() {
        if let Some(body) = search.unreached.remove(&function) {
            search.visit(body);
        }
    }
    let unreached: HashSet<_> = search.unreached.into_keys().collect();
    if unreached.is_empty() {
        return;
    }
    program.walk_mut(&mut |expr| {
        if let Node::Define { functions, rest } = &mut expr.node {
            functions.retain(|function| !unreached.contains(&function.id));
            if functions.is_empty() {
                *expr = rest.take();
            }
        }
    });
}

#[derive(Default)]
struct Search<'a> {
    /// The bodies of the functions that have been defined, and not yet found to be called.
    unreached: HashMap<Id, &'a Expr>,
    /// The calls that have yet to be followed.
    called: Vec<Id>,
}

impl<'a> Search<'a> {
    fn visit(&mut self, expr: &'a Expr) {
        if let Node::Define { functions, rest } = &expr.node {
            for function in functions {
                self.unreached.insert(function.id, &function.body);
            }
            return descend(|| self.visit(rest));
        }
        if let Node::Call { function, .. } = expr.node {
            self.called.push(function);
        }
        expr.for_each_child(|child| self.visit(child));
    }
}
