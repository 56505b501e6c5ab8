//! jaq's math: results are doubles, except where it rounds.

use forq_value::{Array, Error, Result, Value, exact};
use forq_vm::Body::{Args0, Args2, Args3};
use forq_vm::Native;

fn double(value: &Value) -> Result<f64> {
    exact::to_f64(value).ok_or_else(|| Error::about(value, "is not a number"))
}

fn integer(value: &Value) -> Result<i32> {
    exact::to_i64(value)
        .and_then(|integer| integer.try_into().ok())
        .ok_or_else(|| Error::about(value, "is not a small integer"))
}

fn round(input: Value, round: fn(f64) -> f64) -> Result {
    if exact::is_integer(&input) {
        Ok(input)
    } else {
        Ok(exact::from_whole(round(double(&input)?)))
    }
}

fn pair(first: impl Into<Value>, second: impl Into<Value>) -> Value {
    Array::from([first.into(), second.into()]).into()
}

macro_rules! table {
    ($($unary:ident)*; $($binary:ident)*; $($other:expr,)*) => {
        pub(super) const NATIVES: &[Native] = &[
            $(Native::new(stringify!($unary), Args0(|x| Ok(libm::$unary(double(&x)?).into()))),)*
            $(Native::new(stringify!($binary), Args2(|_, x, y| Ok(libm::$binary(double(x)?, double(y)?).into()))),)*
            $($other,)*
        ];
    };
}

table! {
    acos acosh asin asinh atan atanh cbrt cos cosh erf erfc exp exp10 exp2 expm1 fabs ilogb j0 j1 lgamma log log10 log1p
    log2 rint sin sinh sqrt tan tanh tgamma trunc y0 y1;
    atan2 copysign fdim fmax fmin fmod hypot nextafter pow remainder;
    Native::new("floor", Args0(|x| round(x, f64::floor))),
    Native::new("ceil", Args0(|x| round(x, f64::ceil))),
    Native::new("round", Args0(|x| round(x, f64::round))),
    Native::new("frexp", Args0(|x| double(&x).map(libm::frexp).map(|(fraction, exponent)| pair(fraction, exponent)))),
    Native::new("modf", Args0(|x| double(&x).map(libm::modf).map(|(fraction, whole)| pair(fraction, whole)))),
    Native::new("jn", Args2(|_, order, x| Ok(libm::jn(integer(order)?, double(x)?).into()))),
    Native::new("yn", Args2(|_, order, x| Ok(libm::yn(integer(order)?, double(x)?).into()))),
    Native::new("ldexp", Args2(|_, x, exponent| Ok(libm::ldexp(double(x)?, integer(exponent)?).into()))),
    Native::new("scalbln", Args2(|_, x, exponent| Ok(libm::ldexp(double(x)?, integer(exponent)?).into()))),
    Native::new("fma", Args3(|_, x, y, z| Ok(libm::fma(double(x)?, double(y)?, double(z)?).into()))),
}
