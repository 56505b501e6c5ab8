//! The engine's inside, for the command, the explorer and the Python package. Any release may change any of it.

pub use forq_builtins as builtins;
pub use forq_compiler as compiler;
pub use forq_edit as edit;
pub use forq_explain as explain;
pub use forq_formats as formats;
pub use forq_runtime as runtime;
pub use forq_syntax as syntax;
pub use forq_value as value;
pub use forq_vm as vm;

pub use crate::edit_text::edit_text;
pub use crate::editing::{Bytes, Caller, Edit, Layout, Original, Refusal};
pub use crate::locating::start_run;
pub use crate::tracing::VariableFile;
use crate::{Compiler, Input, Program};

/// The program as the run takes it.
pub fn code_of(program: &Program) -> &runtime::Program {
    &program.0
}

/// The opposite of [`code_of`].
pub fn program_of(code: runtime::Program) -> Program {
    Program(code)
}

/// What a compiler compiles against.
pub fn environment_of(compiler: Compiler) -> runtime::Environment {
    compiler.0
}

/// What a run of the library would be given for an input, or for values that come by `restart`.
pub fn plan(program: &Program, input: Option<Input>) -> (runtime::Sources, runtime::Settings) {
    program.plan(&program.0, input)
}

/// An input that is open already.
pub fn input_of(source: runtime::Input) -> Input {
    Input::new(source)
}

/// How the library writes a format.
pub fn printing(program: &Program, format: crate::Format) -> runtime::Printing {
    crate::results::printing(program.0.compiled().dialect, format)
}
