//! Python functions as builtins.

use forq::{Dialect, Error, Value};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::objects::Converter;
use crate::{lock, snapshot, watch};

/// Calls a function with a filter's input and arguments. `try` can catch an `Exception`, but not `KeyboardInterrupt`.
pub fn call(
    function: &Py<PyAny>,
    dialect: Dialect,
    input: &Value,
    arguments: &[Value],
) -> Result<Value, Error> {
    watch::keep_lock();
    lock::with_lock(|py| {
        let result = to_tuple(py, dialect, input, arguments)
            .and_then(|tuple| function.bind(py).call1(tuple))
            .and_then(|object| snapshot::to_value(&object));
        result.map_err(|exception| {
            if exception.is_instance_of::<PyException>(py) {
                watch::raise(py, exception)
            } else {
                watch::stop(exception)
            }
        })
    })
}

fn to_tuple<'py>(
    py: Python<'py>,
    dialect: Dialect,
    input: &Value,
    arguments: &[Value],
) -> PyResult<Bound<'py, PyTuple>> {
    let mut converter = Converter::new(py, dialect);
    let mut objects = vec![converter.convert(input)?];
    for argument in arguments {
        objects.push(converter.convert(argument)?);
    }
    PyTuple::new(py, objects)
}
