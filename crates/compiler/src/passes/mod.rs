//! The passes over the IR, and their order. Each file opens with an example of what its pass does.
//!
//! [`literals`], [`paths`], [`prune`] and [`lift`] always run. So does [`builtins`], which picks the plain definitions if it is switched
//! off. [`parallel`] runs when the runtime asks for it, and the others if their [`Pass`] is switched on.

mod builtins;
mod cardinality;
mod demand;
mod exits;
mod fold;
mod fuse;
mod inline;
mod invariance;
mod jaq;
mod keys;
mod lift;
mod literals;
mod loops;
mod parallel;
mod paths;
pub mod prune;
mod scalars;
mod updates;

pub use lift::ClosedFunction;

use crate::diagnostic::Diagnostic;
use crate::dialect::Rules;
use crate::ir::{Context, Expr};
use crate::options::Options;
use crate::pass_set::Pass;
use crate::summary;

/// Turns a resolved program into closed functions, the main one first.
pub fn run(
    mut program: Expr,
    context: &mut Context,
    rules: &Rules,
    options: &Options,
) -> Result<Vec<ClosedFunction>, Diagnostic> {
    let passes = options.passes.union(rules.required_passes);
    // A pass that rewrites the tree leaves its new nodes without cardinalities, so this runs before each that asks.
    let find_cardinalities = |program: &mut Expr| {
        if passes.has(Pass::Cardinality) {
            cardinality::run(program, rules);
        }
    };

    let has_paths = paths::are_in(&program);
    let repeated = if has_paths && !rules.is_jaq() {
        literals::run(&mut program, context, rules)
    } else {
        literals::Repeated::default()
    };
    if passes.has(Pass::Inline) {
        inline::run(&mut program, context, passes);
    }
    if rules.is_jaq() {
        find_cardinalities(&mut program);
        jaq::updates::run(&mut program, context);
        find_cardinalities(&mut program);
        jaq::errors::run(&mut program, context);
    }
    if passes.has(Pass::Exits) {
        exits::run(&mut program);
    }
    find_cardinalities(&mut program);
    builtins::run(&mut program, passes);
    paths::run(&mut program, context, rules, passes, &repeated)?;
    prune::run(&mut program);

    // From here on there are no paths, no assignments and no builtins with two definitions.
    if passes.has(Pass::Loops) {
        find_cardinalities(&mut program);
        loops::run(&mut program, context);
    }
    if passes.has(Pass::Inline) {
        inline::run(&mut program, context, passes);
    }
    if passes.has(Pass::Exits) {
        exits::run(&mut program);
    }
    let keeps_identity = has_paths && program.contains(summary::asks_for_identity);
    if passes.has(Pass::Fold) {
        fold::run(&mut program, rules, keeps_identity);
    }
    // The entries of a large object are shared out as an array.
    if passes.has(Pass::Fuse) && !options.parallel_loops {
        fuse::producers(&mut program, context);
    }
    find_cardinalities(&mut program);
    if passes.has(Pass::Scalars) {
        scalars::run(&mut program, context);
    }
    if passes.has(Pass::Fuse) {
        fuse::consumers(&mut program, context);
    }
    find_cardinalities(&mut program);
    // These give a filter values that are equal to those that jq would make, and not the very ones.
    if !keeps_identity {
        // jaq's messages quote what cannot be indexed.
        if passes.has(Pass::Demand)
            && !rules.is_jaq()
            && demand::run(&mut program, context, options)
        {
            find_cardinalities(&mut program);
        }
        if invariance::run(&mut program, context, options) {
            find_cardinalities(&mut program);
        }
    }
    if options.parallel_loops {
        parallel::run(&mut program, context);
        find_cardinalities(&mut program);
    }
    Ok(lift::run(program, context))
}
