//! The C library's math functions. jq calls these, and other implementations differ from them in the last digit.
#![allow(unsafe_code)]

use std::ffi::c_int;

// SAFETY: these are the functions' C signatures, and each is defined for every argument.
unsafe extern "C" {
    pub safe fn acosh(x: f64) -> f64;
    pub safe fn asinh(x: f64) -> f64;
    pub safe fn atanh(x: f64) -> f64;
    // Rust's runtime has a `cbrt` of its own, which would win at link time.
    #[cfg_attr(glibc, link_name = "cbrtf64")]
    #[cfg(not(old_glibc))]
    pub safe fn cbrt(x: f64) -> f64;
    pub safe fn erf(x: f64) -> f64;
    pub safe fn erfc(x: f64) -> f64;
    #[cfg_attr(target_vendor = "apple", link_name = "__exp10")]
    pub safe fn exp10(x: f64) -> f64;
    pub safe fn fdim(x: f64, y: f64) -> f64;
    pub safe fn frexp(x: f64, exponent: &mut c_int) -> f64;
    pub safe fn j0(x: f64) -> f64;
    pub safe fn j1(x: f64) -> f64;
    pub safe fn jn(order: c_int, x: f64) -> f64;
    pub safe fn ldexp(x: f64, exponent: c_int) -> f64;
    pub safe fn lgamma_r(x: f64, sign: &mut c_int) -> f64;
    pub safe fn logb(x: f64) -> f64;
    pub safe fn modf(x: f64, whole: &mut f64) -> f64;
    pub safe fn nextafter(x: f64, toward: f64) -> f64;
    pub safe fn remainder(x: f64, y: f64) -> f64;
    pub safe fn scalb(x: f64, exponent: f64) -> f64;
    pub safe fn tgamma(x: f64) -> f64;
    pub safe fn y0(x: f64) -> f64;
    pub safe fn y1(x: f64) -> f64;
    pub safe fn yn(order: c_int, x: f64) -> f64;
}

/// Before it had a second name for `cbrt`, glibc's own could only be found at run time.
#[cfg(old_glibc)]
pub fn cbrt(x: f64) -> f64 {
    type Function = extern "C" fn(f64) -> f64;
    static CBRT: std::sync::LazyLock<Option<Function>> = std::sync::LazyLock::new(|| {
        // SAFETY: the name ends in a NUL, and the result is null or a function with that signature.
        unsafe { std::mem::transmute(libc::dlsym(libc::RTLD_NEXT, c"cbrt".as_ptr())) }
    });
    CBRT.map_or_else(|| x.cbrt(), |cbrt| cbrt(x))
}
