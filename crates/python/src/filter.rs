//! A compiled filter, with the choices that were made for it.

use std::sync::Arc;
use std::time::Duration;

use forq::unstable::runtime::{Run, Settings, Sources};
use forq::unstable::vm::Polling;
use forq::{Array, CompileError, Compiler, Dialect, Input, SearchPath, Value, View};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::local::Local;
use crate::{functions, process, snapshot, watch};

pub struct Filter {
    pub program: forq::Program,
    pub dialect: Dialect,
    pub timeout: Option<Duration>,
    /// The Python functions that the program holds too.
    pub functions: Vec<Arc<Py<PyAny>>>,
    /// Making a run copies every variable, so each thread keeps its last one.
    spare_run: Local<Run>,
}

/// How many instructions may run between two looks of the watch.
const WATCH_INTERVAL: u32 = 64;

/// A name, an arity and a callable.
pub type Function = (String, usize, Py<PyAny>);

impl Filter {
    pub fn compile(
        text: &str,
        args: Option<&Bound<'_, PyAny>>,
        functions: Vec<Function>,
        dialect: &str,
        timeout: Option<f64>,
    ) -> PyResult<Self> {
        let dialect = dialect_named(dialect)?;
        let timeout = timeout.map(duration).transpose()?;
        let modules = SearchPath::new(Vec::<String>::new());
        let mut compiler = Compiler::new().dialect(dialect).modules(modules).function(
            "get_search_list",
            0,
            |_, _| Ok(Array::new().into()),
        );
        compiler = compiler.function("env", 0, |_, _| Ok(process::environment()));
        if let Some(args) = args {
            for (name, value) in variables(&snapshot::to_value(args)?)? {
                compiler = compiler.variable(&name, &value);
            }
        }
        let mut held = Vec::new();
        for (name, arity, function) in functions {
            let function = Arc::new(function);
            held.push(function.clone());
            compiler = compiler.function(&name, arity, move |input, arguments| {
                functions::call(&function, dialect, &input, arguments)
            });
        }
        // jq quirk: a program is a C string.
        let text = text.split('\0').next().unwrap_or(text);
        Ok(Self {
            program: compiler.compile(text).map_err(compile_error)?,
            dialect,
            timeout,
            functions: held,
            spare_run: Local::default(),
        })
    }

    /// The same filter, with other values for some of its variables.
    pub fn with_args(&self, args: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut program = self.program.clone();
        for (name, value) in variables(&snapshot::to_value(args)?)? {
            let unknown =
                || PyValueError::new_err(format!("${name} was not in the args of compile"));
            program = program.with_variable(&name, &value).ok_or_else(unknown)?;
        }
        Ok(Self {
            program,
            functions: self.functions.clone(),
            spare_run: Local::default(),
            ..*self
        })
    }

    /// What a run needs to read an input, or to be restarted on values.
    pub fn plan(&self, input: Option<Input>) -> (Sources, Settings) {
        let (sources, mut settings) = forq::unstable::plan(&self.program, input);
        settings.isolates_inputs = true;
        (sources, settings)
    }

    /// A run for this thread, which has no input.
    pub fn take_run(&self) -> Box<Run> {
        self.spare_run.take().unwrap_or_else(|| {
            let (sources, settings) = self.plan(None);
            let mut run = Run::new(forq::unstable::code_of(&self.program), sources, settings);
            put_under_watch(&mut run);
            Box::new(run)
        })
    }

    pub fn return_run(&self, run: Box<Run>) {
        self.spare_run.put(run);
    }
}

pub fn put_under_watch(run: &mut Run) {
    let polling = Polling::Instructions(WATCH_INTERVAL);
    run.watch(polling, Box::new(watch::Watcher));
}

fn dialect_named(name: &str) -> PyResult<Dialect> {
    match name {
        "jq" => Ok(Dialect::Jq),
        "exact-ints" => Ok(Dialect::ExactInts),
        "jaq" => Ok(Dialect::Jaq),
        _ => Err(PyValueError::new_err(format!(
            "dialect must be 'jq', 'exact-ints' or 'jaq', not '{name}'"
        ))),
    }
}

fn duration(seconds: f64) -> PyResult<Duration> {
    if seconds > 0.0 {
        return Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX));
    }
    Err(PyValueError::new_err(
        "timeout must be a positive number of seconds",
    ))
}

/// jq takes its variables as an object, or as an array of `{name, value}`.
fn variables(args: &Value) -> PyResult<Vec<(String, Value)>> {
    let named = |name: Value, value| Some((name.as_string()?.to_str().into_owned(), value));
    let pair = |pair: Value| {
        let pair = pair.as_object()?;
        named(pair.get(&"name".into())?, pair.get(&"value".into())?)
    };
    let variables = match args.view() {
        View::Object(members) => members
            .iter()
            .map(|(name, value)| named(name, value))
            .collect(),
        View::Array(pairs) => pairs.iter().map(pair).collect(),
        _ => None,
    };
    variables.ok_or_else(|| PyTypeError::new_err("args must be a dict"))
}

fn compile_error(error: CompileError) -> PyErr {
    let mut message = String::new();
    for diagnostic in error.diagnostics() {
        let is_labelled = diagnostic.message.starts_with("error loading ");
        let label = if is_labelled { "" } else { "error: " };
        message += &format!("jq: {label}{diagnostic}\n");
    }
    let count = error.diagnostics().len();
    let plural = if count == 1 { "" } else { "s" };
    PyValueError::new_err(format!("{message}jq: {count} compile error{plural}"))
}
