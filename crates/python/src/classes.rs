//! The classes that Python sees. Their doc comments are the docstrings, and `_forq.pyi` has their types.

use std::convert::Infallible;
use std::path::PathBuf;

use pyo3::exceptions::{PyStopIteration, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyString};
use pyo3::{IntoPyObjectExt, PyTraverseError, PyVisit};

use crate::filter::{Filter, Function};
use crate::input::{Input, format_named, readable_format};
use crate::iteration::Iteration;
use crate::run::{self, Run};
use crate::snapshot::Snapshot;

/// Compiles a filter. `forq.compile` finds the arities of the functions, and calls this.
#[pyfunction]
pub fn compile(
    program: Bound<'_, PyString>,
    args: Option<Bound<'_, PyAny>>,
    functions: Vec<Function>,
    dialect: &str,
    timeout: Option<f64>,
) -> PyResult<Program> {
    let text = program.to_str()?;
    Ok(Program {
        filter: Filter::compile(text, args.as_ref(), functions, dialect, timeout)?,
        program_string: text.to_owned(),
        original: None,
    })
}

/// An argument for which `None` is a value like any other. `...` stands for leaving it out.
enum Argument<'py> {
    Given(Bound<'py, PyAny>),
    Missing,
}

impl<'py> FromPyObject<'_, 'py> for Argument<'py> {
    type Error = Infallible;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> Result<Self, Infallible> {
        if object.is(object.py().Ellipsis()) {
            return Ok(Self::Missing);
        }
        Ok(Self::Given(object.to_owned()))
    }
}

/// An argument that is tested as `if` would test it.
fn truth(object: &Bound<'_, PyAny>) -> PyResult<bool> {
    object.is_truthy()
}

/// A compiled filter. Threads may share it.
#[pyclass(frozen, module = "forq")]
pub struct Program {
    filter: Filter,
    /// The text of the filter.
    #[pyo3(get)]
    program_string: String,
    /// The program that `with_args` has made this one from. That one answers for their functions to the collector.
    original: Option<Py<Program>>,
}

#[pymethods]
impl Program {
    /// The same filter with other values for some of its variables, which takes no compiling.
    fn with_args(slf: Bound<'_, Self>, args: &Bound<'_, PyAny>) -> PyResult<Self> {
        let this = slf.get();
        let original = this.original.as_ref().unwrap_or(slf.as_unbound());
        Ok(Self {
            filter: this.filter.with_args(args)?,
            program_string: this.program_string.clone(),
            original: Some(original.clone_ref(slf.py())),
        })
    }

    /// The text, changed no more than the results require, as `forq -i` would leave it.
    #[pyo3(signature = (text, format = "json"))]
    fn edit(&self, py: Python<'_>, text: &str, format: &str) -> PyResult<String> {
        run::edit(py, &self.filter, text, readable_format(format)?)
    }

    /// Takes one value: anything that `json.dumps` takes. It is copied now.
    fn input_value(slf: Py<Self>, value: &Bound<'_, PyAny>) -> PyResult<ProgramWithInput> {
        let input = Input::Objects(Snapshot::of(value)?);
        Ok(ProgramWithInput::new(slf, input))
    }

    /// Takes each value of an iterable as an input of its own. They are copied now.
    fn input_values(slf: Py<Self>, values: &Bound<'_, PyAny>) -> PyResult<ProgramWithInput> {
        let mut snapshot = Snapshot::default();
        for value in values.try_iter()? {
            snapshot.push(&value?)?;
            values.py().check_signals()?;
        }
        Ok(ProgramWithInput::new(slf, Input::Objects(snapshot)))
    }

    /// Takes the values in a `str` or `bytes`, or with `slurp` one array of them. The format is JSON unless given.
    #[pyo3(signature = (text, *, slurp = false, format = None, threads = 1))]
    fn input_text(
        slf: Py<Self>,
        text: &Bound<'_, PyAny>,
        #[pyo3(from_py_with = truth)] slurp: bool,
        format: Option<&str>,
        threads: usize,
    ) -> PyResult<ProgramWithInput> {
        Ok(ProgramWithInput::new(
            slf,
            Input::text(text, format, slurp, threads)?,
        ))
    }

    /// Takes the values in a file, which is read as results are asked for. Its extension gives the format unless
    /// `format` does.
    #[pyo3(signature = (path, *, slurp = false, format = None, threads = 1))]
    fn input_file(
        slf: Py<Self>,
        path: &Bound<'_, PyAny>,
        #[pyo3(from_py_with = truth)] slurp: bool,
        format: Option<&str>,
        threads: usize,
    ) -> PyResult<ProgramWithInput> {
        let os = path.py().import("os")?;
        let path: PathBuf = os.call_method1("fsdecode", (path,))?.extract()?;
        Ok(ProgramWithInput::new(
            slf,
            Input::file(&path, format, slurp, threads)?,
        ))
    }

    /// Takes either a value or JSON text.
    #[pyo3(signature = (value = Argument::Missing, text = Argument::Missing))]
    fn input(slf: Py<Self>, value: Argument<'_>, text: Argument<'_>) -> PyResult<ProgramWithInput> {
        match (value, text) {
            (Argument::Given(value), Argument::Missing) => Self::input_value(slf, &value),
            (Argument::Missing, Argument::Given(text)) => {
                Self::input_text(slf, &text, false, None, 1)
            }
            _ => Err(PyValueError::new_err(
                "Either the value or text argument should be set",
            )),
        }
    }

    /// The `jq` package's old interface: `input`, and then `text`, `all` or `first`.
    #[pyo3(signature = (
        value = Argument::Missing, text = Argument::Missing, text_output = false, multiple_output = false
    ))]
    fn transform<'py>(
        slf: Py<Self>,
        py: Python<'py>,
        value: Argument<'py>,
        text: Argument<'py>,
        #[pyo3(from_py_with = truth)] text_output: bool,
        #[pyo3(from_py_with = truth)] multiple_output: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let with_input = Self::input(slf, value, text)?;
        if text_output {
            with_input.text(py)?.into_bound_py_any(py)
        } else if multiple_output {
            Ok(with_input.all(py)?.into_any())
        } else {
            with_input.first(py)
        }
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let text = PyString::new(py, &self.program_string).repr()?;
        Ok(format!("jq.compile({text})"))
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        if let Some(original) = &self.original {
            return visit.call(original);
        }
        for function in &self.filter.functions {
            visit.call(&**function)?;
        }
        Ok(())
    }
}

/// A filter and its input. Each method, and each iterator, runs the filter anew.
#[pyclass(frozen, module = "forq")]
pub struct ProgramWithInput {
    program: Py<Program>,
    input: Input,
}

impl ProgramWithInput {
    fn new(program: Py<Program>, input: Input) -> Self {
        Self { program, input }
    }

    fn run<T>(&self, work: impl FnOnce(&mut Run, &Filter) -> T) -> T {
        let filter = &self.program.get().filter;
        let mut run = Run::new(filter);
        let result = work(&mut run, filter);
        run.finish(filter);
        result
    }
}

#[pymethods]
impl ProgramWithInput {
    /// The first result. If there is none, this raises `StopIteration`.
    fn first<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let first = self.run(|run, filter| run.nth(py, filter, &self.input, 0))?;
        first.ok_or_else(|| PyStopIteration::new_err(()))
    }

    /// A list of the results.
    fn all<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        self.run(|run, filter| run.all(py, filter, &self.input))
    }

    /// The results as `json.dumps` writes them, with a line break between two.
    fn text(&self, py: Python<'_>) -> PyResult<String> {
        self.run(|run, filter| run.text(py, filter, &self.input))
    }

    /// The results written in a format, as `forq --to` writes them: `bytes` for CBOR, and otherwise a `str`.
    fn dump<'py>(&self, py: Python<'py>, format: &str) -> PyResult<Bound<'py, PyAny>> {
        let format = format_named(format)?;
        let text = self.run(|run, filter| run.dump(py, filter, &self.input, format))?;
        match format {
            forq::Format::Cbor => Ok(PyBytes::new(py, &text).into_any()),
            _ => String::from_utf8_lossy(&text).into_bound_py_any(py),
        }
    }

    fn __iter__(slf: Py<Self>) -> ResultIterator {
        ResultIterator {
            iteration: Iteration::new(),
            source: slf,
        }
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.program)
    }
}

/// Results that are made as they are asked for.
#[pyclass(frozen, module = "forq")]
pub struct ResultIterator {
    iteration: Iteration,
    source: Py<ProgramWithInput>,
}

#[pymethods]
impl ResultIterator {
    fn __iter__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let source = self.source.get();
        let filter = &source.program.get().filter;
        self.iteration.next(py, filter, &source.input)
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        visit.call(&self.source)
    }
}
