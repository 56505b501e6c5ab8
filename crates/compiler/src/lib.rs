//! From a program's text to bytecode: modules, name resolution, the IR, its passes, and code generation. Internal to
//! forq.
//!
//! ```
//! use forq_compiler::{Options, Source, compile};
//!
//! let source = Source { name: "<top-level>".into(), text: ".a += 1".into() };
//! let compiled = compile(&source, &Options::new(forq_vm::Library(&[]))).unwrap();
//! assert!(compiled.bytecode.to_string().contains("TakeChild"));
//! ```
#![forbid(unsafe_code)]

mod codegen;
mod diagnostic;
mod dialect;
mod ir;
mod modules;
mod natives;
mod passes;
mod resolve;

pub use diagnostic::{Diagnostic, Location, Site, Source};
pub use dialect::Dialect;
pub use modules::{ModuleRequest, Modules};
pub use passes::Passes;

use forq_vm::{Bytecode, Effect, Library, Native};
use ir::{Expr, Op};
use std::sync::Arc;

/// What a program is compiled against.
#[derive(Clone)]
pub struct Options {
    /// The builtins.
    pub library: Library,
    /// The version of the language. The builtins should be that version's too.
    pub dialect: Dialect,
    /// More functions, which hide builtins of the same name and arity.
    pub natives: Vec<Native>,
    /// The names of the machine's globals. Of two with the same name, the last counts.
    pub variables: Vec<String>,
    /// Whether `$ENV` and `env` show the process's environment, or an empty one.
    pub environment: bool,
    /// The optimisations to make.
    pub passes: Passes,
    /// Where imports are found. Without it, none are.
    pub modules: Option<Arc<dyn Modules>>,
    /// Definitions that the main program sees without importing them: `~/.jq`.
    pub home_library: Option<Source>,
}

impl Options {
    /// Every optimisation, and nothing but these builtins and the environment.
    pub fn new(library: Library) -> Self {
        let (dialect, natives, variables) = Default::default();
        Self {
            library,
            dialect,
            natives,
            variables,
            environment: true,
            passes: Passes::ALL,
            modules: None,
            home_library: None,
        }
    }
}

/// A compiled program, and what a runner can assume about it.
#[derive(Clone)]
pub struct Compiled {
    /// The code.
    pub bytecode: Arc<Bytecode>,
    /// The version of the language.
    pub dialect: Dialect,
    /// Whether inputs must be run one after another, because it uses `input`, `debug`, `halt` or the like.
    pub is_ordered: bool,
    /// Whether it uses `input` or `inputs`.
    pub reads_inputs: bool,
    /// The keys, if it has the form `.k1.k2[] | f` and so sees nothing of its input but those elements, one by one.
    pub iterated_path: Option<Vec<String>>,
    /// The places that the machine's site numbers stand for. Number zero is no place.
    pub sites: Vec<Option<Site>>,
}

/// Compiles a program.
pub fn compile(source: &Source, options: &Options) -> Result<Compiled, Vec<Diagnostic>> {
    let (mut program, mut context) = resolve::program(source, options)?;
    let (mut effect, mut reads_inputs) = (Effect::Pure, false);
    program.walk(&mut |expr| {
        if let Op::Native(native, _) | Op::Steps(native) = &expr.op {
            effect = effect.max(native.effect);
            reads_inputs |= matches!(&*native.name, "input" | "inputs" | "_inputs");
        }
    });
    let functions =
        passes::run(&mut program, &mut context, options.passes).map_err(|error| vec![error])?;
    let mut keys = Vec::new();
    let iterates = leading_keys(&functions[0].body, &mut keys) == Some(true);
    let iterated_path = (iterates && effect != Effect::Placed).then_some(keys);
    let is_ordered = effect == Effect::Ordered;
    let bytecode = codegen::generate(&functions, &context.rules, options).into();
    Ok(Compiled {
        bytecode,
        dialect: options.dialect,
        is_ordered,
        reads_inputs,
        iterated_path,
        sites: context.sites,
    })
}

/// Collects the constant keys that `expr` starts with. `Some(true)` if `.[]` follows them, `Some(false)` if nothing does.
fn leading_keys(expr: &Expr, keys: &mut Vec<String>) -> Option<bool> {
    forq_syntax::descend(|| match (&expr.op, &expr.args[..]) {
        (Op::Identity, _) => Some(false),
        (Op::Each { .. }, _) => Some(true),
        (Op::Pipe, stages) => stages
            .iter()
            .map(|stage| leading_keys(stage, keys))
            .find(|end| *end != Some(false))
            .unwrap_or(Some(false)),
        (
            Op::Index { .. },
            [
                target,
                Expr {
                    op: Op::Constant(key),
                    ..
                },
            ],
        ) => {
            let iterates = leading_keys(target, keys)?;
            if !iterates {
                keys.push(key.as_string()?.to_str().into());
            }
            Some(iterates)
        }
        _ => None,
    })
}
