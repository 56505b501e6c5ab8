//! What a number is to Python.

use forq::{Dialect, Number};
use pyo3::prelude::*;
use pyo3::types::{PyInt, PyString};

/// Whole numbers below this size are exact as doubles.
const EXACT_LIMIT: f64 = (1_u64 << 53) as f64;

/// A number of forq's, as one of Python's.
pub enum PythonNumber {
    /// NaN, which JSON has as `null`.
    None,
    Int(i64),
    /// The decimal digits of a larger `int`.
    Digits(String),
    Float(f64),
}

impl PythonNumber {
    /// The `jq` package takes the nearest double, and makes an `int` of it if it is whole. The other dialects have
    /// exact integers, which keep all their digits.
    #[inline]
    pub fn new(number: &Number, dialect: Dialect) -> Self {
        let double = number.to_f64();
        if double.abs() < EXACT_LIMIT {
            let integer = double as i64;
            if integer as f64 == double {
                return Self::Int(integer);
            }
            return Self::Float(double);
        }
        if dialect != Dialect::Jq {
            let text = number.as_ref().to_string();
            let digits = text.trim_start_matches('-');
            if digits.bytes().all(|byte| byte.is_ascii_digit()) {
                return Self::Digits(text);
            }
        }
        if double.is_nan() {
            Self::None
        } else if double.is_infinite() {
            Self::Float(f64::MAX.copysign(double))
        } else {
            Self::Digits(format!("{double:.0}"))
        }
    }
}

/// Writes a float as Python's `json` module does.
pub fn write_float(text: &mut String, float: f64) {
    if float.is_nan() {
        return text.push_str("NaN");
    }
    if float.is_sign_negative() {
        text.push('-');
    }
    let size = float.abs();
    if size.is_infinite() {
        return text.push_str("Infinity");
    }
    let mut buffer = zmij::Buffer::new();
    let shortest = buffer.format_finite(size);
    if size == 0.0 || (1e-4..1e16).contains(&size) {
        return text.push_str(shortest);
    }
    // Python starts using an exponent one place sooner than zmij, and gives it a sign and two digits.
    let written = if let Some(digits) = shortest.strip_prefix("0.0000") {
        let (first, rest) = digits.split_at(1);
        let point = if rest.is_empty() { "" } else { "." };
        format!("{first}{point}{rest}e-05")
    } else if let Some((mantissa, exponent)) = shortest.split_once('e') {
        let sign = if size < 1.0 { '-' } else { '+' };
        let exponent = exponent.trim_start_matches(['+', '-']);
        format!("{mantissa}e{sign}{exponent:0>2}")
    } else {
        shortest.to_owned()
    };
    text.push_str(&written);
}

/// Python refuses to convert between an `int` and more than 4,300 digits, but not by way of a `Decimal`.
fn decimal<'py>(number: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    number
        .py()
        .import("decimal")?
        .call_method1("Decimal", (number,))
}

pub fn int_of_digits<'py>(py: Python<'py>, digits: &str) -> PyResult<Bound<'py, PyAny>> {
    let digits = PyString::new(py, digits);
    let int_type = py.get_type::<PyInt>();
    match int_type.call1((&digits,)) {
        Ok(int) => Ok(int),
        Err(_) => int_type.call1((decimal(&digits)?,)),
    }
}

pub fn digits_of_int(int: &Bound<PyAny>) -> PyResult<String> {
    let int_type = int.py().get_type::<PyInt>();
    match int_type.call_method1("__repr__", (int,)) {
        Ok(digits) => digits.extract(),
        Err(_) => decimal(int)?.str()?.extract(),
    }
}
