//! What a runner may assume about a program.

use crate::ir::{Expr, Node};
use forq_syntax::descend;
use forq_vm::Effect;

/// What the natives of a program need of the run.
pub struct Effects {
    pub strongest: Effect,
    pub reads_inputs: bool,
}

pub fn effects(program: &Expr) -> Effects {
    let mut effects = Effects {
        strongest: Effect::Pure,
        reads_inputs: false,
    };
    program.walk(&mut |expr| {
        if let Node::Native { native, .. } | Node::Generator(native) = &expr.node {
            effects.strongest = effects.strongest.max(native.effect);
            effects.reads_inputs |= matches!(&*native.name, "input" | "inputs" | "_inputs");
        }
    });
    effects
}

/// The keys, if the program has the form `.k1.k2[] | f`.
pub fn iterated_path(program: &Expr) -> Option<Vec<String>> {
    let mut keys = Vec::new();
    match leading_keys(program, &mut keys) {
        AfterKeys::Iteration => Some(keys),
        AfterKeys::Nothing | AfterKeys::Other => None,
    }
}

/// What follows the constant keys that a filter starts with.
#[derive(PartialEq, Eq)]
enum AfterKeys {
    Nothing,
    Iteration,
    Other,
}

fn leading_keys(expr: &Expr, keys: &mut Vec<String>) -> AfterKeys {
    descend(|| match &expr.node {
        Node::Identity => AfterKeys::Nothing,
        Node::Each { .. } => AfterKeys::Iteration,
        Node::Pipe(stages) => stages
            .iter()
            .map(|stage| leading_keys(stage, keys))
            .find(|after| *after != AfterKeys::Nothing)
            .unwrap_or(AfterKeys::Nothing),
        Node::Index { target, key, .. } => {
            let Some(key) = key.as_constant() else {
                return AfterKeys::Other;
            };
            match (leading_keys(target, keys), key.as_string()) {
                (AfterKeys::Nothing, Some(key)) => {
                    keys.push(key.to_str().into());
                    AfterKeys::Nothing
                }
                (AfterKeys::Nothing, None) => AfterKeys::Other,
                (after, _) => after,
            }
        }
        _ => AfterKeys::Other,
    })
}
