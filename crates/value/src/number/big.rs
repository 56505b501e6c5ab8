//! Integers of any size, behind the few operations that forq needs.

use dashu_int::{IBig, Sign};
use std::fmt;

#[derive(Clone)]
pub(crate) struct BigInt(IBig);

impl BigInt {
    pub fn to_f64(&self) -> f64 {
        self.0.to_f64().value()
    }

    pub fn with_sign(&self, negative: bool) -> Self {
        Self(IBig::from_parts(if negative { Sign::Negative } else { Sign::Positive }, self.0.clone().into_parts().1))
    }
}

impl fmt::Display for BigInt {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(formatter)
    }
}
