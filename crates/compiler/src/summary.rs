//! What a runner may assume about a program.

use crate::intrinsics::tracking;
use crate::ir::{Expr, Node};
use crate::passes::ClosedFunction;
use forq_value::Value;
use forq_vm::Effect;

/// What the natives of a program need of the run.
pub struct Effects {
    pub strongest: Effect,
    pub reads_inputs: bool,
    pub locates: bool,
}

pub fn effects(program: &Expr) -> Effects {
    let mut effects = Effects {
        strongest: Effect::Pure,
        reads_inputs: false,
        locates: false,
    };
    program.walk(&mut |expr| {
        if let Node::Native { native, .. } | Node::Generator(native) = &expr.node {
            effects.strongest = effects.strongest.max(native.effect);
            effects.reads_inputs |= matches!(&*native.name, "input" | "inputs" | "_inputs");
            effects.locates |= native.name == "_place";
        }
    });
    effects
}

/// Whether this node has a `path(…)` ask if a computed value is the very one that the path has reached.
pub fn asks_for_identity(node: &Node) -> bool {
    match node {
        Node::Native {
            native, arguments, ..
        } if native.is(&tracking::COMPUTED) => {
            let flag = arguments.last().and_then(Expr::as_constant);
            flag.is_none_or(|may_be_same| may_be_same.is_truthy())
        }
        Node::Native { native, .. } => native.is(&tracking::RESUME),
        _ => false,
    }
}

/// Whether some `path(…)` asks that of a value which may be a part of the input.
pub fn compares_identity(functions: &[ClosedFunction]) -> bool {
    let is_about_a_literal = |node: &Node| match node {
        Node::Native {
            native, arguments, ..
        } => {
            native.is(&tracking::COMPUTED)
                && arguments[0].as_constant().is_some_and(Value::is_container)
        }
        _ => false,
    };
    let asks = |node: &Node| asks_for_identity(node) && !is_about_a_literal(node);
    functions
        .iter()
        .any(|closed| closed.function.body.contains(asks))
}
