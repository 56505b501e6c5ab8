//! Which filters another thread may run: those whose only result is their outputs.

use crate::ir::{Expr, Id, Node};
use foldhash::{HashMap, HashSet};
use forq_vm::Effect;

pub struct Purity {
    /// The functions that have an effect, or call one that does.
    impure_functions: HashSet<Id>,
    /// Whether a closure parameter may have an effect. Which closure it is, is not followed.
    has_impure_closures: bool,
}

/// Whether this node itself has an effect. `?//` has one, since it catches errors from outside itself.
fn has_effect(node: &Node) -> bool {
    match node {
        Node::Native { native, .. } | Node::Generator(native) => native.effect != Effect::Pure,
        Node::Fallback { .. } => true,
        _ => false,
    }
}

impl Purity {
    pub fn of(program: &Expr) -> Self {
        let mut purity = Self {
            impure_functions: HashSet::default(),
            has_impure_closures: program.contains(has_effect),
        };
        if !purity.has_impure_closures {
            return purity;
        }
        let mut callers = HashMap::default();
        let mut impure = Vec::new();
        survey(program, None, &mut callers, &mut impure);
        while let Some(function) = impure.pop() {
            if purity.impure_functions.insert(function) {
                impure.extend(callers.remove(&function).into_iter().flatten());
            }
        }
        purity
    }

    /// Whether a filter has no effect, and neither changes a cell nor jumps to a label that lies outside it.
    pub fn is_shareable(&self, filter: &Expr) -> bool {
        let mut bound = HashSet::default();
        let mut is_shareable = true;
        filter.walk(&mut |expr| match &expr.node {
            Node::Cell { cell: id, .. }
            | Node::LocalLabel { label: id, .. }
            | Node::Loop { label: id, .. } => {
                bound.insert(*id);
            }
            Node::Take(id)
            | Node::Store(id)
            | Node::StoreEach { cell: id, .. }
            | Node::LocalBreak(id)
            | Node::Continue { label: id, .. } => is_shareable &= bound.contains(id),
            Node::Call { function, .. } => {
                is_shareable &= !self.impure_functions.contains(function)
            }
            Node::CallParameter(_) => is_shareable &= !self.has_impure_closures,
            node => is_shareable &= !has_effect(node),
        });
        is_shareable
    }
}

/// Notes who calls whom, and which functions have an effect of their own. `within` is the function that `expr` is in.
fn survey(
    expr: &Expr,
    within: Option<Id>,
    callers: &mut HashMap<Id, Vec<Id>>,
    impure: &mut Vec<Id>,
) {
    match &expr.node {
        Node::Define { functions, rest } => {
            for function in functions {
                forq_syntax::descend(|| survey(&function.body, Some(function.id), callers, impure));
            }
            return forq_syntax::descend(|| survey(rest, within, callers, impure));
        }
        Node::Call { function, .. } => callers.entry(*function).or_default().extend(within),
        Node::CallParameter(_) => impure.extend(within),
        node if has_effect(node) => impure.extend(within),
        _ => {}
    }
    expr.for_each_child(|child| survey(child, within, callers, impure));
}
