//! Integers of any size, from GMP with the `gmp` feature and from pure Rust without it.

#[cfg(not(feature = "gmp"))]
pub(crate) use dashu_int::IBig as BigInt;
#[cfg(feature = "gmp")]
pub(crate) use rug::Integer as BigInt;

pub(crate) fn bits(integer: &BigInt) -> usize {
    #[cfg(feature = "gmp")]
    return integer.significant_digits::<bool>();
    #[cfg(not(feature = "gmp"))]
    dashu_int::ops::BitTest::bit_len(integer)
}

pub(crate) fn is_negative(integer: &BigInt) -> bool {
    *integer < BigInt::ZERO
}

/// The double that a literal with the same digits has, so that the two compare and hash alike.
pub(crate) fn to_f64(integer: &BigInt) -> f64 {
    if bits(integer) > f64::MAX_EXP as usize {
        return if is_negative(integer) {
            f64::NEG_INFINITY
        } else {
            f64::INFINITY
        };
    }
    super::Literal::parse(integer.to_string().as_bytes())
        .and_then(|literal| literal.as_f64())
        .unwrap_or(f64::NAN)
}
