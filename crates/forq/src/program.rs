//! Compiling a filter, and running it on values.

use std::io::Read;
use std::sync::Arc;

use forq_compiler::{Dialect, Modules, Options};
use forq_runtime::{Environment, Run, Settings, Sources};
use forq_value::{Portable, Result, Value};

use crate::edit_text::edit_text;
use crate::errors::{CompileError, RunError};
use crate::input::{self, Input};
use crate::locating;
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
pub struct Compiler(pub(crate) Environment);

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
pub struct Program(pub(crate) forq_runtime::Program);

impl Program {
    /// Compiles a filter that needs only jq's builtins.
    pub fn compile(filter: &str) -> std::result::Result<Self, CompileError> {
        Compiler::new().compile(filter)
    }

    /// The results for one input, made as they are asked for. An error is the last of them.
    pub fn run(&self, input: Value) -> Results {
        let mut results = self.start(&self.0, None);
        results.restart(input);
        results
    }

    /// The same filter with another value for `$name`, which takes no compiling. `None` if the [`Compiler`] had no such
    /// variable.
    ///
    /// ```
    /// use forq::{Compiler, Value};
    ///
    /// let program = Compiler::new().variable("rate", &Value::NULL).compile(". * $rate")?;
    /// let tripled = program.with_variable("rate", &3.into()).unwrap();
    /// assert_eq!(tripled.run(7.into()).next().unwrap()?, 21.into());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn with_variable(&self, name: &str, value: &Value) -> Option<Self> {
        let value = Portable::new(value);
        self.0.rebind(name, move |_| value.to_value()).map(Self)
    }

    /// The results for each value of a file or a reader, in flat memory and on as many threads as it asks for. An error
    /// in the filter ends the results for one value; an input that is malformed or cannot be read ends them all.
    pub fn run_input(&self, input: Input) -> Results {
        self.start(&self.0, Some(input))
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

    /// Like [`Self::run_bytes`], for any format. Both know compression and UTF-16 by their first bytes.
    ///
    /// ```
    /// let program = forq::Program::compile(".id")?;
    /// let ids: Result<Vec<_>, _> = program.run_format(&b"id: 1\n---\nid: 2\n"[..], forq::Format::Yaml).collect();
    /// assert_eq!(ids?, [1.into(), 2.into()]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn run_format(&self, bytes: impl Read + Send + 'static, format: crate::Format) -> Results {
        self.run_input(Input::reader(bytes).format(format).in_memory())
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
        let input = Input::reader(bytes).format(format).in_memory();
        Values(self.start(&forq_runtime::Program::identity(), Some(input)))
    }

    /// The text, changed no more than the filter's results require, as `forq -i` would leave it. Any error of the
    /// filter fails the whole edit, and so does a result that the format cannot hold.
    ///
    /// ```
    /// let program = forq::Program::compile(".replicas += 1")?;
    /// assert_eq!(program.edit("replicas: 2 # for now\n", forq::Format::Yaml)?, "replicas: 3 # for now\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn edit(&self, text: &str, format: crate::Format) -> std::result::Result<String, RunError> {
        edit_text(self, text, format, |_| {})
    }

    /// Runs some code on an input that is read in this program's dialect.
    fn start(&self, code: &forq_runtime::Program, input: Option<Input>) -> Results {
        let (sources, settings) = self.plan(code, input);
        Results::new(Run::new(code, sources, settings), self.0.compiled().dialect)
    }

    pub(crate) fn plan(
        &self,
        code: &forq_runtime::Program,
        input: Option<Input>,
    ) -> (Sources, Settings) {
        let Some(input) = input else {
            return (Sources::Streams(Vec::new()), input::settings());
        };
        let settings = input.settings(self.0.compiled().dialect);
        let sources = locating::sources(code, vec![input.source], &settings);
        (sources, settings)
    }
}
