//! The passes over the IR, and their order. Only `paths` and `lift` are needed for a program to run.

pub mod cardinality;
mod exits;
mod fold;
mod inline;
mod lift;
mod loops;
mod paths;
mod prune;
pub mod trail;
mod updates;

pub use lift::Function;
pub use prune::prune;

use crate::Diagnostic;
use crate::ir::{Context, Expr};

/// Which optimisations are made. None changes what a program does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passes(u16);

impl Passes {
    /// All of them.
    pub const ALL: Self = Self(!0);
    /// None: plain bytecode, and each builtin as jq defines it.
    pub const NONE: Self = Self(0);
    /// `cardinality`, `inline` and `builtins`.
    pub(crate) const ANALYSIS: Self = Self(0b10_0011);
    /// The names that [`Passes::parse`] knows.
    pub const NAMES: [&str; 8] = [
        "cardinality",
        "inline",
        "fold",
        "exits",
        "updates",
        "builtins",
        "loops",
        "moves",
    ];

    /// `all`, `none`, or a list of names with commas between them.
    pub fn parse(list: &str) -> Option<Self> {
        match list {
            "all" => Some(Self::ALL),
            "none" => Some(Self::NONE),
            _ => list.split(',').try_fold(Self::NONE, |passes, name| {
                Some(Self(passes.0 | Self::bit(name)?))
            }),
        }
    }

    fn bit(name: &str) -> Option<u16> {
        Self::NAMES
            .iter()
            .position(|known| *known == name)
            .map(|index| 1 << index)
    }

    pub(crate) fn has(self, name: &str) -> bool {
        self.0 & Self::bit(name).expect("a known pass") != 0
    }
}

/// Turns a resolved program into closed functions, the main one first.
pub fn run(
    program: &mut Expr,
    context: &mut Context,
    passes: Passes,
) -> Result<Vec<Function>, Diagnostic> {
    let passes = Passes(passes.0 | context.rules.needs.0);
    let inline = |program: &mut Expr, context: &mut Context| {
        if passes.has("inline") {
            inline::run(program, context);
            prune(program);
        }
    };
    let exits = |program: &mut Expr| passes.has("exits").then(|| exits::run(program));
    let assignment = context.rules.assignment;
    let count = |program: &mut Expr| {
        passes
            .has("cardinality")
            .then(|| cardinality::run(program, assignment))
    };
    inline(program, context);
    count(program);
    (context.rules.rewrite)(program, context);
    exits(program);
    count(program);
    paths::run(program, context, passes)?;
    prune(program);
    if passes.has("loops") {
        count(program);
        loops::run(program, context);
    }
    inline(program, context);
    exits(program);
    if passes.has("fold") {
        fold::run(program, &context.rules);
    }
    count(program);
    Ok(lift::run(std::mem::take(program), context))
}
