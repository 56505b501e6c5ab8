//! Keeps the passes linear on definitions that nest deeply.
//!
//! A pass that looks through the whole body of each function sees a node once for each definition around it. So those
//! passes leave a function alone if definitions nest deeply inside it, and then see each node a bounded number of times.

use super::{Expr, Function, Node};
use forq_syntax::descend;

/// Real programs nest definitions two or three deep.
const MAX_LEVELS: usize = 12;

impl Function {
    /// Whether definitions nest deeply in its body. This looks no deeper than it must.
    pub fn has_deep_definitions(&self) -> bool {
        nests_beyond(&self.body, MAX_LEVELS)
    }
}

fn nests_beyond(expr: &Expr, levels: usize) -> bool {
    if let Node::Define { functions, rest } = &expr.node {
        let is_deep = |function: &Function| nests_beyond(&function.body, levels - 1);
        return levels == 0
            || descend(|| functions.iter().any(is_deep) || nests_beyond(rest, levels));
    }
    let mut is_deep = false;
    expr.for_each_child(|child| is_deep = is_deep || nests_beyond(child, levels));
    is_deep
}

#[cfg(test)]
mod tests {
    use crate::ir::visit::VISITS;
    use crate::{Options, Source, compile};

    fn visits(text: String) -> usize {
        let name = String::new();
        let options = Options::new(forq_vm::Library(&[]));
        VISITS.set(0);
        compile(&Source { name, text }, &options).unwrap();
        VISITS.get()
    }

    #[test]
    fn nested_definitions_compile_in_linear_time() {
        for (opening, closing, around) in [
            ("def f: ", "; f", "NESTED"),
            ("def f: ", "; f + f", "NESTED"),
            ("def f(g): ", "; f(1)", "NESTED"),
            ("def f($x): ", "; f(1)", "NESTED"),
            ("def f: ", "; if . then f else 1 end", "NESTED"),
            ("def f: ", "; f", "(NESTED) | .a = 1"),
            ("def f: ", "; f", "path(NESTED)"),
        ] {
            let [few, many] = [300, 1200].map(|depth| {
                let nested = [opening.repeat(depth), closing.repeat(depth)].join(".");
                visits(around.replace("NESTED", &nested))
            });
            assert!(
                many < 5 * few,
                "{opening}{closing} in {around}: {few}, then {many}"
            );
        }
    }
}
