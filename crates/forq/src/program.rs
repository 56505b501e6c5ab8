//! Compiling a filter, and running it on values.

use std::io::Read;
use std::sync::Arc;

use forq_compiler::{Dialect, Modules, Options};
use forq_formats::Reading;
use forq_runtime::{Environment, Framing, Gives, Input, Run, Settings, Sources};
use forq_value::json::Syntax;
use forq_value::{Portable, Result, Value};

use crate::errors::CompileError;
use crate::results::{Results, Values};

/// Compiles filters that need variables, functions or modules from the embedding program.
///
/// ```
/// use forq::{Compiler, Value};
///
/// let program = Compiler::new()
///     .variable("rate", &Value::from(3))
///     .function("double", 0, |input, _| Ok(Value::from(input.as_f64().unwrap_or(0.0) * 2.0)))
///     .compile("double * $rate")?;
/// assert_eq!(program.run(Value::from(7)).next().unwrap()?, Value::from(42));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Compiler(Environment);

impl Default for Compiler {
    fn default() -> Self {
        Self::new()
    }
}

impl Compiler {
    /// A compiler with jq's builtins and the process's environment, and no modules.
    pub fn new() -> Self {
        Self(Environment::new(Options::new(forq_builtins::library())))
    }

    /// Chooses the version of the language, and its builtins.
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.0.options.dialect = dialect;
        self.0.options.library = match dialect {
            Dialect::Jaq => forq_builtins::jaq_library(),
            Dialect::ExactInts => forq_builtins::exact_library(),
            _ => forq_builtins::library(),
        };
        self
    }

    /// Binds `$name`. Of two bindings of one name, the later wins.
    pub fn variable(mut self, name: &str, value: &Value) -> Self {
        let value = Portable::new(value);
        self.0.bind(name, move |_| value.to_value());
        self
    }

    /// Adds a function. `body` gets the input and the values of `arity` arguments; it is called on the thread that takes the
    /// results, as often as jq would call it and in the same order.
    pub fn function(
        mut self,
        name: &str,
        arity: usize,
        body: impl Fn(Value, &[Value]) -> Result + Send + Sync + 'static,
    ) -> Self {
        self.0.define(name, arity, body);
        self
    }

    /// Says where `import` and `include` find their modules.
    pub fn modules(mut self, modules: impl Modules + 'static) -> Self {
        self.0.options.modules = Some(Arc::new(modules));
        self
    }

    /// Says whether `env` and `$ENV` show the process's environment, or nothing.
    pub fn environment(mut self, is_visible: bool) -> Self {
        self.0.options.environment = is_visible;
        self
    }

    /// Compiles a filter.
    pub fn compile(&self, filter: &str) -> std::result::Result<Program, CompileError> {
        self.0.compile(filter).map(Program).map_err(CompileError)
    }
}

/// A compiled filter. Threads can share it, and each can run it any number of times.
#[derive(Clone)]
pub struct Program(forq_runtime::Program);

impl Program {
    /// Compiles a filter that needs only jq's builtins.
    pub fn compile(filter: &str) -> std::result::Result<Self, CompileError> {
        Compiler::new().compile(filter)
    }

    /// The results for one input, made as they are asked for. An error is the last of them.
    pub fn run(&self, input: Value) -> Results {
        let mut run = Run::new(&self.0, Sources::Streams(Vec::new()), settings());
        run.restart(input);
        Results::new(run)
    }

    /// The results for each JSON value that `bytes` holds. An error in the filter ends the results for one value;
    /// malformed JSON ends them all.
    ///
    /// ```
    /// let program = forq::Program::compile(".id")?;
    /// let ids: Result<Vec<_>, _> = program.run_bytes(&br#"{"id": 1} {"id": 2}"#[..]).collect();
    /// assert_eq!(ids?, [1.into(), 2.into()]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn run_bytes(&self, bytes: impl Read + Send + 'static) -> Results {
        self.run_format(bytes, crate::Format::Json)
    }

    /// Like [`Self::run_bytes`], for any format. Both know gzip, zstd and UTF-16 by their first bytes.
    ///
    /// ```
    /// let program = forq::Program::compile(".id")?;
    /// let ids: Result<Vec<_>, _> = program.run_format(&b"id: 1\n---\nid: 2\n"[..], forq::Format::Yaml).collect();
    /// assert_eq!(ids?, [1.into(), 2.into()]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn run_format(&self, bytes: impl Read + Send + 'static, format: crate::Format) -> Results {
        self.run_over(&self.0, bytes, format)
    }

    /// The values that [`Self::run_format`] would run this program on.
    ///
    /// ```
    /// let program = forq::Program::compile("add")?;
    /// let all: Vec<_> = program.read(&b"1 2 3"[..], forq::Format::Json).collect::<Result<_, _>>()?;
    /// assert_eq!(program.run(all.into()).next().unwrap()?, 6.into());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn read(&self, bytes: impl Read + Send + 'static, format: crate::Format) -> Values {
        Values(self.run_over(&forq_runtime::Program::identity(), bytes, format))
    }

    /// Runs some code on bytes that are read in this program's dialect.
    fn run_over(
        &self,
        code: &forq_runtime::Program,
        bytes: impl Read + Send + 'static,
        format: crate::Format,
    ) -> Results {
        let reading = Reading {
            format: Some(format),
            trusts_marks: true,
            ..Reading::default()
        };
        let syntax = Syntax {
            extended: self.0.compiled().dialect == Dialect::Jaq,
            ..Syntax::default()
        };
        let settings = Settings {
            reading,
            framing: Framing::Json {
                syntax,
                errors_as_events: false,
            },
            ..settings()
        };
        let input = Input::Reader("<input>".to_owned(), Box::new(bytes));
        Results::new(Run::new(code, Sources::Streams(vec![input]), settings))
    }
}

/// Those of every run of the library.
fn settings() -> Settings {
    Settings {
        is_embedded: true,
        gives: Gives::Values,
        runs_ahead: false,
        ..Settings::default()
    }
}
