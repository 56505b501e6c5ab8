//! Stands in for `system` where the C library is not POSIX's. Results may differ from jq's in the last digit.

pub use libm::{
    acosh, asinh, atanh, cbrt, erf, erfc, exp10, fdim, j0, j1, jn, ldexp, nextafter, remainder,
    tgamma,
};
pub use libm::{y0, y1, yn};

fn first_of<T>((first, second): (f64, T), place: &mut T) -> f64 {
    *place = second;
    first
}

pub fn frexp(x: f64, exponent: &mut i32) -> f64 {
    first_of(libm::frexp(x), exponent)
}

pub fn lgamma_r(x: f64, sign: &mut i32) -> f64 {
    first_of(libm::lgamma_r(x), sign)
}

pub fn modf(x: f64, whole: &mut f64) -> f64 {
    first_of(libm::modf(x), whole)
}

pub fn logb(x: f64) -> f64 {
    if x.is_finite() && x != 0.0 {
        libm::ilogb(x).into()
    } else {
        x.abs().ln()
    }
}

pub fn scalb(x: f64, exponent: f64) -> f64 {
    if exponent.trunc() == exponent {
        ldexp(x, exponent as i32)
    } else {
        f64::NAN
    }
}
