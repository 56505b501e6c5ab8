//! Compiling a filter, and running it on values.

use std::io::Read;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use forq_compiler::{Dialect, Modules, Options, Site};
use forq_formats::Reading;
use forq_runtime::{Environment, Framing, Input, Settings};
use forq_value::json::Syntax;
use forq_value::{Error, ErrorKind, Portable, Result, Value};
use forq_vm::{Host, Machine, Polling};

use crate::errors::{CompileError, RunError};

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

    /// Adds a function. `body` gets the input and the values of `arity` arguments; calls may come in any order.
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
        let mut machine = self.0.machine();
        machine.start(input);
        Results {
            program: self.0.clone(),
            machine,
            is_running: true,
            inputs: Inputs::default(),
        }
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
        let inputs = Inputs {
            values: Some(self.read(bytes, format).0),
            ..Inputs::default()
        };
        Results {
            program: self.0.clone(),
            machine: self.0.machine(),
            is_running: false,
            inputs,
        }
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
            ..Settings::default()
        };
        let input = Input::Reader("<input>".to_owned(), Box::new(bytes));
        Values(forq_runtime::Values::new(vec![input], &settings))
    }
}

/// The values of a stream, read as they are asked for. An error is the last of them.
pub struct Values(forq_runtime::Values);

impl Iterator for Values {
    type Item = std::result::Result<Value, RunError>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.0.next()?.map_err(RunError::from))
    }
}

/// How many instructions may run between two calls of a watcher.
const WATCH_INTERVAL: u32 = 64;

/// The results of a [`Program`], as an iterator.
pub struct Results {
    program: forq_runtime::Program,
    machine: Machine,
    is_running: bool,
    inputs: Inputs,
}

impl Results {
    /// Ends the results with an [`ErrorKind::Fatal`], which `try` cannot catch, after this many more instructions of
    /// the machine. A call of a builtin counts as one, however long it takes.
    ///
    /// ```
    /// let program = forq::Program::compile("1, (try last(repeat(1)) catch 2)")?;
    /// let mut results = program.run(forq::Value::NULL).step_budget(10_000);
    /// assert_eq!(results.next().unwrap()?, 1.into());
    /// assert_eq!(results.next().unwrap().unwrap_err().kind(), forq::ErrorKind::Fatal);
    /// assert!(results.next().is_none());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn step_budget(mut self, steps: u64) -> Self {
        self.machine.set_polling(Polling::Instructions(1));
        self.inputs.steps_left = Some(steps);
        self
    }

    /// Ends the results in the same way at the first instruction after any thread has set `flag`.
    ///
    /// ```
    /// use std::sync::{Arc, atomic::{AtomicBool, Ordering}};
    ///
    /// let flag = Arc::new(AtomicBool::new(false));
    /// let mut results = forq::Program::compile("last(repeat(1))")?.run(forq::Value::NULL).cancel_on(flag.clone());
    /// std::thread::spawn(move || flag.store(true, Ordering::Relaxed));
    /// assert_eq!(results.next().unwrap().unwrap_err().to_string(), "The run was cancelled");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn cancel_on(mut self, flag: Arc<AtomicBool>) -> Self {
        self.machine.set_polling(Polling::Instructions(1));
        self.inputs.is_cancelled = Some(flag);
        self
    }

    /// Calls `watcher` at least once in 64 instructions. If it fails, the results end with its message, as an
    /// [`ErrorKind::Fatal`].
    ///
    /// ```
    /// use std::time::{Duration, Instant};
    ///
    /// let deadline = Instant::now() + Duration::from_millis(10);
    /// let on_time = move || if Instant::now() < deadline { Ok(()) } else { Err(forq::Error::new("too late")) };
    /// let mut results = forq::Program::compile("try last(repeat(1))")?.run(forq::Value::NULL).watch(on_time);
    /// assert_eq!(results.next().unwrap().unwrap_err().to_string(), "too late");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn watch(mut self, watcher: impl FnMut() -> Result<()> + 'static) -> Self {
        if self.inputs.steps_left.is_none() && self.inputs.is_cancelled.is_none() {
            self.machine
                .set_polling(Polling::Instructions(WATCH_INTERVAL));
        }
        self.inputs.watcher = Some(Box::new(watcher));
        self
    }

    /// Drops what is left of the results for the current input, and starts on another. This is cheaper than
    /// [`Program::run`], which copies the program's variables. The limits stay as they are.
    ///
    /// ```
    /// let mut results = forq::Program::compile("., halt")?.run(1.into());
    /// assert_eq!(results.by_ref().count(), 1);
    /// results.restart(2.into());
    /// assert_eq!(results.next().unwrap()?, 2.into());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn restart(&mut self, input: Value) {
        self.machine.start(input);
        self.is_running = true;
    }
}

impl Iterator for Results {
    type Item = std::result::Result<Value, RunError>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            match self
                .is_running
                .then(|| self.machine.next(&mut self.inputs))
                .flatten()
            {
                Some(Err(error)) if error.kind() != ErrorKind::Raised => {
                    self.is_running = false;
                    self.inputs.values = None;
                    return (error.kind() != ErrorKind::Halt).then(|| Err(error.into()));
                }
                Some(Err(error)) => {
                    let site = |&number: &u32| {
                        self.program.compiled().sites.get(number as usize)?.as_ref()
                    };
                    let location = self
                        .machine
                        .error_sites()
                        .iter()
                        .find_map(site)
                        .map(Site::location);
                    return Some(Err(RunError::at(error, location)));
                }
                Some(Ok(value)) => return Some(Ok(value)),
                None => self.is_running = false,
            }
            match self.inputs.next_input().transpose()? {
                Ok(input) => self.restart(input),
                Err(error) => return Some(Err(error.into())),
            }
        }
    }
}

/// The rest of the inputs, and what may stop the run before their end.
#[derive(Default)]
struct Inputs {
    values: Option<forq_runtime::Values>,
    steps_left: Option<u64>,
    is_cancelled: Option<Arc<AtomicBool>>,
    watcher: Option<Box<dyn FnMut() -> Result<()>>>,
}

impl Host for Inputs {
    fn step(&mut self) -> Result<()> {
        if self
            .is_cancelled
            .as_ref()
            .is_some_and(|flag| flag.load(Ordering::Relaxed))
        {
            return Err(Error::fatal("The run was cancelled"));
        }
        if let Some(steps) = &mut self.steps_left {
            *steps = steps
                .checked_sub(1)
                .ok_or_else(|| Error::fatal("The step budget is used up"))?;
        }
        if let Some(watcher) = &mut self.watcher {
            watcher().map_err(|error| Error::fatal(error.into_value()))?;
        }
        Ok(())
    }

    fn next_input(&mut self) -> Result<Option<Value>> {
        self.values.as_mut().and_then(Iterator::next).transpose()
    }
}
