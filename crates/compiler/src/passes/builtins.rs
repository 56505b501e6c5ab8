//! Decides, for each builtin with two definitions, whether its fast one may be used.
//!
//! ```text
//! _fast_if_single(.a; fast; plain)       becomes      _fast(fast; plain)
//! _fast_if_single(.[]; fast; plain)      becomes      plain
//! ```
//!
//! What is left depends only on whether it runs under path tracking, which the `paths` pass knows.

use crate::ir::{Expr, Guard, Node, Property};
use crate::pass_set::{Pass, Passes};

pub fn run(program: &mut Expr, passes: Passes) {
    if let Node::Variants(variants) = &mut program.node {
        variants.assigned = None;
        let guard = variants.guard.take();
        if !passes.has(Pass::Builtins) || guard.is_some_and(|guard| !holds(&guard)) {
            *program = variants.plain.take().at(program.site);
            return forq_syntax::descend(|| run(program, passes));
        }
    }
    program.for_each_child_mut(|child| run(child, passes));
}

/// Whether a guard is known to hold. Before the cardinality pass, less is known.
pub fn holds(Guard { subject, property }: &Guard) -> bool {
    let is_trivial = subject.is_identity() || subject.is_atom();
    match property {
        Property::OneOutput => is_trivial || subject.cardinality.is_single(),
        Property::AtMostOneOutput => is_trivial || !subject.cardinality.may_resume,
        Property::Constant => subject.as_constant().is_some(),
    }
}
