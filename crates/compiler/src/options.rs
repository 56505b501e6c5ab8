//! What a program is compiled against.

use crate::diagnostic::Source;
use crate::dialect::Dialect;
use crate::modules::Modules;
use crate::pass_set::Passes;
use forq_vm::{Library, Native};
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
    /// Whether loops are compiled so that the host can share them out among threads.
    pub parallel_loops: bool,
    /// Whether tables are indexed, elements narrowed and values remembered however little that saves, for tests.
    pub is_eager: bool,
    /// Where imports are found. Without it, none are.
    pub modules: Option<Arc<dyn Modules>>,
    /// Definitions that the main program sees without importing them: `~/.jq`.
    pub home_library: Option<Source>,
}

impl Options {
    /// Every optimisation, and nothing but these builtins and the environment.
    pub fn new(library: Library) -> Self {
        Self {
            library,
            dialect: Dialect::default(),
            natives: Vec::new(),
            variables: Vec::new(),
            environment: true,
            passes: Passes::ALL,
            parallel_loops: false,
            is_eager: false,
            modules: None,
            home_library: None,
        }
    }
}
