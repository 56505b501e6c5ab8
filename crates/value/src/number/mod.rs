//! Numbers. Five forms hide behind one type:
//!
//! - an *integer* below 2^53 in size, which in jq's dialect is only a faster double;
//! - a *double*;
//! - a *decimal*: a literal of up to 19 digits without an exponent, which needs no allocation;
//! - any other *literal*, kept as written;
//! - a *big integer*, the result of exact arithmetic.

mod big;
pub mod exact;
mod literal;
mod text;

pub(crate) use big::BigInt;
pub(crate) use literal::Literal;

use crate::repr::tag;
use crate::{Number, Value};
use std::cmp::Ordering;

/// Integers below this size are exact as doubles.
const INT_LIMIT: i64 = 1 << 53;
/// Marks an integer that was written rather than computed: jq compares and negates those as decimals.
const WRITTEN: u64 = 1;

/// `digits` × 10^-`scale`.
#[derive(Clone, Copy)]
pub(crate) struct Decimal {
    negative: bool,
    digits: u64,
    scale: u32,
}

pub(crate) enum Form<'a> {
    Int(i64),
    Float(f64),
    Decimal(Decimal),
    Literal(&'a Literal),
    Big(&'a BigInt),
}

impl Value {
    /// Any number, as a double.
    #[inline(always)]
    pub fn as_f64(&self) -> Option<f64> {
        self.as_number().map(Number::to_f64)
    }

    /// The number at the start of `text`, if it is an integer of up to seven digits without a sign.
    #[inline(always)]
    pub(crate) fn parse_short_integer(text: &[u8]) -> Option<Self> {
        let chunk = text.first_chunk()?;
        let (digits, count) = text::leading_digits(chunk);
        let is_whole = count > 0 && !matches!(chunk.get(count)?, b'.' | b'e' | b'E');
        is_whole.then(|| Self::inline(tag::INT, WRITTEN, digits))
    }

    /// The number at the start of `text` and its length, if it has up to 19 digits and no exponent.
    #[inline(always)]
    pub(crate) fn parse_plain_number(text: &[u8]) -> Option<(Self, usize)> {
        let negative = text.first() == Some(&b'-');
        let start = negative as usize;
        let mut digits = 0;
        let point = text::read_digits(text, start, &mut digits);
        let mut end = point;
        if text.get(point) == Some(&b'.') {
            end = text::read_digits(text, point + 1, &mut digits);
        }
        let scale = (end - point).saturating_sub(1);
        if point == start
            || end == point + 1
            || point - start + scale > 19
            || matches!(text.get(end), Some(b'e' | b'E'))
        {
            return None;
        }
        Some((
            Decimal {
                negative,
                digits,
                scale: scale as u32,
            }
            .into(),
            end,
        ))
    }
}

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Value {
    /// An integer, if it is below 2^53 in size.
    #[inline(always)]
    pub fn small_int(integer: i64) -> Option<Self> {
        (integer.wrapping_add(INT_LIMIT - 1) as u64 <= 2 * (INT_LIMIT as u64 - 1))
            .then(|| Self::inline(tag::INT, 0, integer as u64))
    }

    /// A double, in the faster form of an integer if it is one.
    #[inline]
    pub fn whole(number: f64) -> Self {
        let integer = number as i64;
        Self::small_int(integer)
            .filter(|_| (integer as f64).to_bits() == number.to_bits())
            .unwrap_or(number.into())
    }

    /// Marks a written integer so that it [is the same](Self::is_same) only as copies of itself, as in jq, which
    /// allocates each literal.
    pub fn with_identity(self, identity: u32) -> Self {
        let is_written = self.tag() == tag::INT && self.head() >> 8 == WRITTEN;
        if is_written {
            Self::inline(tag::INT, WRITTEN | u64::from(identity) << 1, self.data())
        } else {
            self
        }
    }

    /// A number that is held as an integer. This is for fast paths: `1.0` and some results are held otherwise.
    #[inline(always)]
    pub fn as_int(&self) -> Option<i64> {
        (self.tag() == tag::INT).then_some(self.data() as i64)
    }

    /// Both numbers, if both are held as integers.
    #[inline(always)]
    pub fn as_ints(&self, other: &Self) -> Option<(i64, i64)> {
        self.as_int().zip(other.as_int())
    }

    /// A number that is held as a double or an integer. This is for fast paths: it passes over most literals.
    #[inline(always)]
    pub fn as_computed(&self) -> Option<f64> {
        match self.tag() {
            tag::FLOAT => Some(f64::from_bits(self.data())),
            tag::INT => Some(self.data() as i64 as f64),
            _ => None,
        }
    }

    /// The literal that `text` spells, in jq's wide sense: `+1`, `.5`, `007`, `nan` and `Infinity` all count.
    #[inline]
    pub fn parse_number(text: &[u8]) -> Option<Self> {
        match Self::parse_plain_number(text) {
            Some((number, len)) if len == text.len() => Some(number),
            _ => Literal::parse(text),
        }
    }
}

impl From<Decimal> for Value {
    #[inline(always)]
    fn from(
        Decimal {
            negative,
            digits,
            scale,
        }: Decimal,
    ) -> Self {
        if scale == 0 && digits < INT_LIMIT as u64 && (digits != 0 || !negative) {
            return Self::inline(
                tag::INT,
                WRITTEN,
                if negative {
                    digits.wrapping_neg()
                } else {
                    digits
                },
            );
        }
        Self::inline(tag::DECIMAL, negative as u64 | (scale as u64) << 8, digits)
    }
}

impl From<f64> for Value {
    #[inline(always)]
    fn from(number: f64) -> Self {
        Self::inline(tag::FLOAT, 0, number.to_bits())
    }
}

/// As jq would hold it: past 2^53 it rounds to a double.
impl From<i64> for Value {
    #[inline(always)]
    fn from(integer: i64) -> Self {
        // Out of line, so that the usual case is a branch and does not wait for a conversion.
        #[cold]
        #[inline(never)]
        fn rounded(integer: i64) -> Value {
            (integer as f64).into()
        }
        Self::small_int(integer).unwrap_or_else(|| rounded(integer))
    }
}

impl From<i32> for Value {
    #[inline(always)]
    fn from(integer: i32) -> Self {
        Self::inline(tag::INT, 0, integer as u64)
    }
}

impl From<u32> for Value {
    #[inline(always)]
    fn from(integer: u32) -> Self {
        Self::inline(tag::INT, 0, integer as u64)
    }
}

impl From<usize> for Value {
    #[inline(always)]
    fn from(count: usize) -> Self {
        // Out of line, as for `i64`.
        #[cold]
        #[inline(never)]
        fn rounded(count: usize) -> Value {
            (count as f64).into()
        }
        if (count as u64) < INT_LIMIT as u64 {
            Self::inline(tag::INT, 0, count as u64)
        } else {
            rounded(count)
        }
    }
}

impl Number {
    #[inline(always)]
    pub(crate) fn form(&self) -> Form<'_> {
        let head = self.0.head();
        let data = self.0.data();
        match (self.0.tag(), self.0.as_literal(), self.0.as_big()) {
            (tag::INT, ..) => Form::Int(data as i64),
            (tag::FLOAT, ..) => Form::Float(f64::from_bits(data)),
            (_, Some(literal), _) => Form::Literal(literal),
            (_, _, Some(big)) => Form::Big(big),
            _ => Form::Decimal(Decimal {
                negative: head >> 8 & 1 != 0,
                digits: data,
                scale: u32::from((head >> 16) as u8),
            }),
        }
    }

    /// The nearest double, as jq finds it.
    #[inline(always)]
    pub fn to_f64(&self) -> f64 {
        self.0
            .as_computed()
            .unwrap_or_else(|| self.written_to_f64())
    }

    fn written_to_f64(&self) -> f64 {
        match self.form() {
            Form::Int(integer) => integer as f64,
            Form::Float(number) => number,
            Form::Decimal(decimal) => decimal.to_f64(),
            Form::Literal(literal) => literal.to_f64(),
            Form::Big(integer) => big::to_f64(integer),
        }
    }
}

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Number {
    /// Whether this number keeps the digits that it was written with.
    #[inline]
    pub fn is_literal(&self) -> bool {
        self.0.tag() > tag::FLOAT || self.0.head() >> 8 != 0
    }

    /// The same digits with this sign.
    pub fn with_sign(&self, negative: bool) -> Value {
        match self.form() {
            Form::Int(integer) => Decimal {
                negative,
                digits: integer.unsigned_abs(),
                scale: 0,
            }
            .into(),
            Form::Float(number) => number.copysign(if negative { -1.0 } else { 1.0 }).into(),
            Form::Decimal(decimal) => Decimal {
                negative,
                ..decimal
            }
            .into(),
            Form::Literal(literal) => literal.with_sign(negative),
            Form::Big(integer) if big::is_negative(integer) != negative => {
                Value::from_big(-integer.clone())
            }
            Form::Big(_) => self.0.clone(),
        }
    }

    /// `-.`, which keeps the digits of a literal.
    pub fn negated(&self) -> Value {
        if !self.is_literal() {
            return self
                .0
                .as_int()
                .filter(|&integer| integer != 0)
                .map_or((-self.to_f64()).into(), |n| (-n).into());
        }
        // jq quirk: the negation of a literal zero is zero, not -0.
        self.with_sign(
            self.compare(&Self(Value::inline(tag::INT, WRITTEN, 0)))
                .is_gt(),
        )
    }

    /// The size without the sign, which keeps the digits of a literal.
    pub fn magnitude(&self) -> Value {
        match self.0.as_int() {
            Some(integer) if !self.is_literal() => integer.abs().into(),
            _ => self.with_sign(false),
        }
    }

    /// jq's order: two literals compare exactly, anything else as doubles, and `nan` is below everything, even itself.
    #[inline]
    pub fn compare(&self, other: &Self) -> Ordering {
        if let Some((left, right)) = self.0.as_ints(&other.0) {
            return left.cmp(&right);
        }
        let left = self.to_f64();
        let right = other.to_f64();
        match left.partial_cmp(&right) {
            // Rounding keeps order, so only a tie needs the digits.
            Some(Ordering::Equal)
                if self.is_literal() && other.is_literal() && !self.0.is_same(&other.0) =>
            {
                literal::compare_exactly(self, other)
            }
            Some(order) => order,
            None if left.is_nan() => Ordering::Less,
            None => Ordering::Greater,
        }
    }
}

impl Decimal {
    #[inline]
    fn to_f64(self) -> f64 {
        const POWERS: [u64; 20] = {
            let mut powers = [1; 20];
            let mut at = 1;
            while at < 20 {
                powers[at] = powers[at - 1] * 10;
                at += 1;
            }
            powers
        };
        let mut digits = self.digits;
        let divisor = POWERS[self.scale as usize];
        let size = if digits <= INT_LIMIT as u64 {
            digits as f64 / divisor as f64
        } else {
            // jq quirk: a literal is first rounded to 17 digits, half to even.
            if digits >= POWERS[17] {
                let unit = POWERS[digits.ilog10() as usize - 16];
                let kept = digits / unit;
                let rest = digits % unit;
                digits = (kept + (2 * rest + kept % 2 > unit) as u64).saturating_mul(unit);
            }
            // A quotient of 63 or 64 bits with its remainder folded into the last bit rounds correctly.
            let shift = 63 + digits.leading_zeros() - divisor.leading_zeros();
            let scaled = (digits as u128) << shift;
            let quotient = (scaled / divisor as u128) as u64;
            let inexact = quotient as u128 * divisor as u128 != scaled;
            (quotient | inexact as u64) as f64 * f64::from_bits((1023 - shift as u64) << 52)
        };
        if self.negative { -size } else { size }
    }
}
