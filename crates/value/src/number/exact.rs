//! Arithmetic in which integers of any size stay exact: `--exact-ints`, and the numbers of jaq's dialect.
//!
//! An integer is a number written without fraction or exponent, or an exact result. Anything with a double in it is a
//! double, and operands that are not both numbers are left to [`ops`].

use super::{BigInt, Decimal, Form, big};
use crate::{Error, Result, Value, ops};

/// Products stop here (128 MiB), since a big-integer library aborts where memory runs out.
const MAX_BITS: usize = 1 << 30;

/// The integers that need no allocation, of up to 19 digits.
fn small(value: &Value) -> Option<i128> {
    match value.as_number()?.form() {
        Form::Int(integer) => Some(integer.into()),
        Form::Decimal(Decimal {
            negative,
            digits,
            scale: 0,
        }) => Some(if negative {
            -(digits as i128)
        } else {
            digits as i128
        }),
        _ => None,
    }
}

fn large(value: &Value) -> Option<BigInt> {
    match value.as_number()?.form() {
        Form::Big(integer) => Some(integer.clone()),
        Form::Literal(literal) => str::from_utf8(literal.text())
            .ok()
            .filter(|_| is_integer(value))?
            .parse()
            .ok(),
        _ => small(value).map(BigInt::from),
    }
}

fn from_small(integer: i128) -> Value {
    match integer.unsigned_abs() {
        size if size < super::INT_LIMIT as u128 => (integer as i64).into(),
        size if size < 10_u128.pow(19) => Decimal {
            negative: integer < 0,
            digits: size as u64,
            scale: 0,
        }
        .into(),
        _ => Value::from_big(integer.into()),
    }
}

fn from_large(integer: BigInt) -> Value {
    i128::try_from(&integer).map_or_else(|_| Value::from_big(integer), from_small)
}

/// Whether a value is an integer.
pub fn is_integer(value: &Value) -> bool {
    match value.as_number().map(crate::Number::form) {
        Some(Form::Big(_)) => true,
        Some(Form::Literal(literal)) => !literal.text().iter().any(|byte| b".eE".contains(byte)),
        _ => small(value).is_some(),
    }
}

/// An integer that fits 64 bits.
pub fn to_i64(value: &Value) -> Option<i64> {
    small(value)?.try_into().ok()
}

/// The nearest double, without jq's rounding to 17 digits first.
pub fn to_f64(value: &Value) -> Option<f64> {
    let number = value.as_number()?;
    match number.form() {
        Form::Decimal(Decimal {
            digits: 0,
            scale: 0,
            ..
        }) => Some(0.0),
        Form::Int(_)
        | Form::Float(_)
        | Form::Decimal(Decimal {
            digits: ..100_000_000_000_000_000,
            ..
        }) => Some(number.to_f64()),
        _ if number.to_f64().is_infinite() => Some(number.to_f64()),
        _ => {
            let mut text = Vec::new();
            number.write_as_written(&mut text);
            str::from_utf8(&text).ok()?.parse().ok()
        }
    }
}

/// The integer that a whole double equals. `nan` and the infinities stay doubles.
pub fn from_whole(number: f64) -> Value {
    if number.abs() < 1e38 {
        return from_small(number as i128);
    }
    format!("{number:.0}")
        .parse()
        .map_or(number.into(), from_large)
}

/// Applies an operator to integers, or else to doubles. `None` unless both operands are numbers.
fn combine(
    (left, right): (&Value, &Value),
    on_small: fn(i128, i128) -> Option<i128>,
    on_large: fn(BigInt, BigInt) -> BigInt,
    on_doubles: fn(f64, f64) -> f64,
) -> Option<Value> {
    Some(
        match small(left)
            .zip(small(right))
            .and_then(|(left, right)| on_small(left, right))
        {
            Some(result) => from_small(result),
            None if is_integer(left) && is_integer(right) => {
                from_large(on_large(large(left)?, large(right)?))
            }
            None => on_doubles(to_f64(left)?, to_f64(right)?).into(),
        },
    )
}

/// `left + right`.
pub fn add(left: Value, right: &Value) -> Result {
    combine(
        (&left, right),
        i128::checked_add,
        |a, b| a + b,
        |a, b| a + b,
    )
    .map_or_else(|| ops::add(left, right), Ok)
}

/// `left - right`.
pub fn subtract(left: Value, right: &Value) -> Result {
    combine(
        (&left, right),
        i128::checked_sub,
        |a, b| a - b,
        |a, b| a - b,
    )
    .map_or_else(|| ops::subtract(left, right), Ok)
}

/// `left * right`.
pub fn multiply(left: Value, right: &Value) -> Result {
    if [&left, right]
        .iter()
        .filter_map(|factor| factor.as_big())
        .map(big::bits)
        .sum::<usize>()
        > MAX_BITS
    {
        return Err(Error::new("Integer result too large"));
    }
    combine(
        (&left, right),
        i128::checked_mul,
        |a, b| a * b,
        |a, b| a * b,
    )
    .map_or_else(|| ops::multiply(left, right), Ok)
}

/// The remainder of two integers, with the sign of the first. `None` for anything else, and for a zero divisor.
pub fn integer_remainder(left: &Value, right: &Value) -> Option<Value> {
    let is_defined = is_integer(left) && is_integer(right) && right.as_f64() != Some(0.0);
    is_defined.then(|| combine((left, right), i128::checked_rem, |a, b| a % b, |a, b| a % b))?
}

/// `left % right`.
pub fn remainder(left: Value, right: &Value) -> Result {
    integer_remainder(&left, right).map_or_else(|| ops::remainder(left, right).map(as_double), Ok)
}

/// `left / right`: exact where it divides evenly.
pub fn divide(left: Value, right: &Value) -> Result {
    let is_even = integer_remainder(&left, right).is_some_and(|rest| rest.as_int() == Some(0));
    let quotient = is_even
        .then(|| {
            combine(
                (&left, right),
                i128::checked_div,
                |a, b| a / b,
                |a, b| a / b,
            )
        })
        .flatten();
    quotient.map_or_else(|| ops::divide(left, right).map(as_double), Ok)
}

/// `-value`. An integer zero has no sign.
pub fn negate(value: Value) -> Result {
    if is_integer(&value) {
        subtract(0.into(), &value)
    } else {
        ops::negate(value)
    }
}

/// Marks a result as inexact, even if it happens to be whole.
pub fn as_double(value: Value) -> Value {
    value
        .as_int()
        .map_or(value, |integer| (integer as f64).into())
}
