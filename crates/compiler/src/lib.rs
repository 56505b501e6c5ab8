//! From a program's text to bytecode. Internal to forq.
//!
//! ```
//! use forq_compiler::{Options, Source, compile};
//!
//! let source = Source { name: "<top-level>".into(), text: ".a += 1".into() };
//! let compiled = compile(&source, &Options::new(forq_vm::Library(&[]))).unwrap();
//! assert!(compiled.bytecode.to_string().contains("TakeChild"));
//! ```
//!
//! # How it works
//!
//! ```text
//! text ─ forq_syntax ─ syntax tree ─ resolve ─ IR ─ passes ─ closed functions ─ codegen ─ bytecode
//! ```
//!
//! Start with `ir/mod.rs`, which defines the tree that the stages hand to each other, and then `passes/mod.rs`.
//!
//! | module | its job |
//! | --- | --- |
//! | `resolve` | looks names up, brings in modules and builtins, and removes sugar |
//! | `passes` | rewrites the IR, one file for each pass. `pass_set` names those that can be switched off |
//! | `codegen` | gives each value a slot, and turns backtracking into jumps and forks |
//! | `intrinsics` | the natives that generated code calls. This is the only code here that runs with the program |
//! | `dialect` | the table of what differs between jq and jaq |
//! | `summary` | what a runner may assume about a program |
#![forbid(unsafe_code)]

mod codegen;
mod diagnostic;
mod dialect;
mod intrinsics;
mod ir;
mod literal;
mod modules;
mod options;
mod pass_set;
mod passes;
mod resolve;
mod summary;

pub use diagnostic::{Diagnostic, Location, MAIN_NAME, Site, Sought, Source};
pub use dialect::Dialect;
pub use modules::{ModuleRequest, Modules};
pub use options::Options;
pub use pass_set::{Pass, Passes};

use forq_vm::{Bytecode, Effect};
use std::sync::Arc;

/// A compiled program, and what a runner can assume about it.
#[derive(Clone)]
pub struct Compiled {
    /// The code.
    pub bytecode: Arc<Bytecode>,
    /// The version of the language.
    pub dialect: Dialect,
    /// The strongest effect of the natives that it uses.
    pub effect: Effect,
    /// Whether it uses `input` or `inputs`.
    pub reads_inputs: bool,
    /// Whether it uses `locate`, and so needs inputs that know their place.
    pub locates: bool,
    /// Whether it can tell a container from an equal copy, as `path(…)` can for a computed value.
    pub compares_identity: bool,
    /// How many [memos](forq_value::Memo) a machine should get after the values of the variables. It can do without.
    pub memos: usize,
    /// The places that the machine's site numbers stand for. Number zero is no place.
    pub sites: Vec<Option<Site>>,
}

/// Compiles a program.
pub fn compile(source: &Source, options: &Options) -> Result<Compiled, Vec<Diagnostic>> {
    let rules = options.dialect.rules();
    let mut context = ir::Context::new();
    let program = resolve::program(source, options, &rules, &mut context)?;
    let effects = summary::effects(&program);
    let functions =
        passes::run(program, &mut context, &rules, options).map_err(|error| vec![error])?;
    Ok(Compiled {
        bytecode: Arc::new(codegen::generate(
            &functions,
            &rules,
            options,
            context.memos,
        )),
        dialect: options.dialect,
        effect: effects.strongest,
        reads_inputs: effects.reads_inputs,
        locates: effects.locates,
        compares_identity: summary::compares_identity(&functions),
        memos: context.memos,
        sites: context.sites,
    })
}
