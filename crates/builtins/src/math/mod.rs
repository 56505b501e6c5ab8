//! Numbers: C's math functions, and tests for special values.

#[cfg_attr(not(unix), path = "portable.rs")]
mod system;

use forq_value::{Array, Error, Kind, Result, Value, ops};
use forq_vm::Body::{Args0, Args2, Args3};
use forq_vm::Native;

/// A native that applies a function to its input.
macro_rules! unary {
    ($name:literal, $function:expr) => {
        Native::new(
            $name,
            Args0(|input| Ok(Value::whole($function(number(&input)?)))),
        )
    };
}

/// A native that rounds its input, which an integer is spared.
macro_rules! rounding {
    ($name:literal, $function:expr) => {
        Native::new(
            $name,
            Args0(|input| match input.as_int() {
                Some(integer) => Ok(integer.into()),
                None => Ok(Value::whole($function(number(&input)?))),
            }),
        )
    };
}

/// A native that applies a function to its two arguments.
macro_rules! binary {
    ($name:literal, $function:expr) => {
        Native::new(
            $name,
            Args2(|_, x, y| {
                let function: fn(f64, f64) -> f64 = $function;
                Ok(Value::whole(function(number(x)?, number(y)?)))
            }),
        )
    };
}

// Where `system` is the C library, its functions are not Rust's without a closure.
#[allow(clippy::redundant_closure)]
pub(crate) static NATIVES: &[Native] = &[
    Native::new("abs", Args0(absolute)).passing_through(),
    Native::new("infinite", Args0(|_| Ok(f64::INFINITY.into()))),
    Native::new("nan", Args0(|_| Ok(f64::NAN.into()))),
    Native::new(
        "isinfinite",
        Args0(|input| Ok(input.as_f64().is_some_and(f64::is_infinite).into())),
    ),
    Native::new(
        "isnan",
        Args0(|input| Ok(input.as_f64().is_some_and(f64::is_nan).into())),
    ),
    Native::new(
        "isnormal",
        Args0(|input| Ok(input.as_f64().is_some_and(f64::is_normal).into())),
    ),
    // jq counts NaN as finite.
    Native::new(
        "isfinite",
        Args0(|input| Ok(input.as_f64().is_some_and(|x| !x.is_infinite()).into())),
    ),
    rounding!("ceil", f64::ceil),
    rounding!("floor", f64::floor),
    rounding!("nearbyint", f64::round_ties_even),
    rounding!("rint", f64::round_ties_even),
    rounding!("round", f64::round),
    rounding!("trunc", f64::trunc),
    unary!("acos", f64::acos),
    unary!("acosh", system::acosh),
    unary!("asin", f64::asin),
    unary!("asinh", system::asinh),
    unary!("atan", f64::atan),
    unary!("atanh", system::atanh),
    unary!("cbrt", system::cbrt),
    unary!("cos", f64::cos),
    unary!("cosh", f64::cosh),
    unary!("erf", system::erf),
    unary!("erfc", system::erfc),
    unary!("exp", f64::exp),
    unary!("exp10", system::exp10),
    unary!("exp2", f64::exp2),
    unary!("expm1", f64::exp_m1),
    unary!("fabs", f64::abs),
    unary!("gamma", log_gamma),
    unary!("j0", system::j0),
    unary!("j1", system::j1),
    unary!("lgamma", log_gamma),
    unary!("log", f64::ln),
    unary!("log10", f64::log10),
    unary!("log1p", f64::ln_1p),
    unary!("log2", f64::log2),
    unary!("logb", system::logb),
    unary!("significand", significand),
    unary!("sin", f64::sin),
    unary!("sinh", f64::sinh),
    unary!("sqrt", f64::sqrt),
    unary!("tan", f64::tan),
    unary!("tanh", f64::tanh),
    unary!("tgamma", system::tgamma),
    unary!("y0", system::y0),
    unary!("y1", system::y1),
    binary!("atan2", f64::atan2),
    binary!("copysign", f64::copysign),
    binary!("drem", |x, y| system::remainder(x, y)),
    binary!("fdim", |x, y| system::fdim(x, y)),
    // Of two zeros, the C library picks the second.
    binary!("fmax", |x, y| if x > y || y.is_nan() { x } else { y }),
    binary!("fmin", |x, y| if x < y || y.is_nan() { x } else { y }),
    binary!("fmod", |x, y| x % y),
    binary!("hypot", f64::hypot),
    binary!("jn", |order, x| system::jn(c_int(order), x)),
    binary!("ldexp", |x, exponent| system::ldexp(x, c_int(exponent))),
    binary!("nextafter", |x, y| system::nextafter(x, y)),
    binary!("nexttoward", |x, y| system::nextafter(x, y)),
    binary!("pow", f64::powf),
    binary!("remainder", |x, y| system::remainder(x, y)),
    binary!("scalb", |x, exponent| system::scalb(x, exponent)),
    binary!("scalbln", |x, exponent| system::ldexp(
        x,
        if exponent < i64::MAX as f64 {
            exponent as i32
        } else {
            i32::MIN
        }
    )),
    binary!("yn", |order, x| system::yn(c_int(order), x)),
    Native::new(
        "fma",
        Args3(|_, x, y, z| Ok(Value::whole(number(x)?.mul_add(number(y)?, number(z)?)))),
    ),
    Native::new(
        "frexp",
        Args0(|input| with_second_result(&input, |x, exponent| system::frexp(x, exponent))),
    ),
    Native::new(
        "lgamma_r",
        Args0(|input| with_second_result(&input, |x, sign| system::lgamma_r(x, sign))),
    ),
    Native::new(
        "modf",
        Args0(|input| with_second_result(&input, |x, whole| system::modf(x, whole))),
    ),
];

#[inline]
fn number(value: &Value) -> Result<f64> {
    value
        .as_f64()
        .ok_or_else(|| Error::about(value, "number required"))
}

/// Converts as C does on x86, where whatever does not fit becomes the least integer.
fn c_int(x: f64) -> i32 {
    if x < 2_147_483_648.0 {
        x as i32
    } else {
        i32::MIN
    }
}

/// jq negates whatever sorts below zero, and leaves the rest, numbers or not.
fn absolute(input: Value) -> Result {
    let is_negative = match input.as_computed() {
        Some(number) => number < 0.0,
        None => {
            input.kind() <= Kind::Number
                && input
                    .compare(&Value::parse_number(b"0").unwrap_or_default())?
                    .is_lt()
        }
    };
    if is_negative {
        ops::negate(input)
    } else {
        Ok(input)
    }
}

fn log_gamma(x: f64) -> f64 {
    system::lgamma_r(x, &mut 0)
}

fn significand(x: f64) -> f64 {
    2.0 * system::frexp(x, &mut 0)
}

/// The result of a function, and the one that it leaves in its second argument.
fn with_second_result<T: Default + Into<Value>>(
    input: &Value,
    function: fn(f64, &mut T) -> f64,
) -> Result {
    let mut second = T::default();
    let first = function(number(input)?, &mut second);
    Ok(Array::from([first.into(), second.into()]).into())
}
