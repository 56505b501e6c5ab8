//! Literals that are too long to live inline or have an exponent. jq holds these as arbitrary-precision decimals.

use super::Number;
use crate::Value;
use std::cmp::Ordering;

/// The largest power of ten that jq's decimals reach, and the smallest unit that they have.
const MAX_EXPONENT: i64 = 999_999_999;
const MIN_EXPONENT: i64 = -1_147_483_646;

/// A number as it was written, and the double nearest to it.
pub(crate) struct Literal {
    text: Box<[u8]>,
    nearest: f64,
}

/// `digits` × 10^`exponent`. The digits are ASCII, and start with a zero only if that is all there is.
pub(super) struct Scientific {
    pub negative: bool,
    pub digits: Vec<u8>,
    pub exponent: i64,
}

fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [sign @ (b'-' | b'+'), rest @ ..] => (*sign == b'-', rest),
        _ => (false, text),
    }
}

/// The digits that a text starts with, and the rest.
fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

fn parse_exponent(text: &[u8]) -> Option<i64> {
    let (negative, text) = split_sign(text);
    let (digits @ [_, ..], []) = split_digits(text) else {
        return None;
    };
    let power = digits.iter().fold(0, |power: i64, digit| {
        (power * 10 + i64::from(digit - b'0')).min(1 << 40)
    });
    Some(if negative { -power } else { power })
}

/// The numbers that are spelled with letters, in any case. Zeros may follow a `nan`.
fn parse_word(text: &[u8]) -> Option<f64> {
    let (negative, word) = split_sign(text);
    if word.eq_ignore_ascii_case(b"inf") || word.eq_ignore_ascii_case(b"infinity") {
        return Some(if negative {
            f64::NEG_INFINITY
        } else {
            f64::INFINITY
        });
    }
    let quiet = match word {
        [b's' | b'S', rest @ ..] => rest,
        _ => word,
    };
    let (letters, zeros) = quiet.split_at_checked(3)?;
    let is_nan = letters.eq_ignore_ascii_case(b"nan") && zeros.iter().all(|&byte| byte == b'0');
    is_nan.then_some(f64::NAN)
}

impl Literal {
    pub fn parse(text: &[u8]) -> Option<Value> {
        let Some(number) = Scientific::parse(text) else {
            return parse_word(text).map(Value::from);
        };
        Some(Value::from_literal(Self {
            text: text.into(),
            nearest: number.into_f64(),
        }))
    }

    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn to_f64(&self) -> f64 {
        self.nearest
    }

    pub(super) fn with_sign(&self, negative: bool) -> Value {
        let text = [&b"-"[..negative as usize], split_sign(&self.text).1]
            .concat()
            .into();
        Value::from_literal(Self {
            text,
            nearest: self.nearest.copysign(if negative { -1.0 } else { 1.0 }),
        })
    }
}

impl Scientific {
    /// This reads no further than the first byte that cannot be part of a number.
    pub fn parse(text: &[u8]) -> Option<Self> {
        let (negative, text) = split_sign(text);
        let (whole, rest) = split_digits(text);
        let (fraction, rest) = match rest {
            [b'.', rest @ ..] => split_digits(rest),
            _ => (&[][..], rest),
        };
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let exponent = match rest {
            [] => 0,
            [b'e' | b'E', power @ ..] => parse_exponent(power)?,
            _ => return None,
        };
        let mut digits = [whole, fraction].concat();
        digits.drain(
            ..digits
                .iter()
                .position(|&digit| digit != b'0')
                .unwrap_or(digits.len() - 1),
        );
        let mut number = Self {
            negative,
            digits,
            exponent: exponent - fraction.len() as i64,
        };
        number.round_off((MIN_EXPONENT - number.exponent).max(0) as usize, false);
        if number.is_zero() {
            number.exponent = number.exponent.min(MAX_EXPONENT);
        }
        Some(number)
    }

    fn is_zero(&self) -> bool {
        self.digits == b"0"
    }

    /// The power of ten of the first digit.
    pub fn magnitude(&self) -> i64 {
        self.exponent + self.digits.len() as i64 - 1
    }

    pub fn is_infinite(&self) -> bool {
        self.magnitude() > MAX_EXPONENT
    }

    /// Drops the last `count` digits. A half rounds up, or with `to_even` to the even neighbour.
    fn round_off(&mut self, count: usize, to_even: bool) {
        let kept = self.digits.len().saturating_sub(count);
        let is_even = self.digits[..kept]
            .last()
            .is_none_or(|digit| digit % 2 == 0);
        let round_up = match &self.digits[kept..] {
            _ if count > self.digits.len() => false,
            [b'5', rest @ ..] => !(to_even && is_even) || rest.iter().any(|&digit| digit != b'0'),
            dropped => dropped.first() > Some(&b'5'),
        };
        self.digits.truncate(kept);
        self.exponent += count as i64;
        let nines = self
            .digits
            .iter()
            .rev()
            .take_while(|&&digit| digit == b'9' && round_up)
            .count();
        self.digits[kept - nines..].fill(b'0');
        match (kept - nines).checked_sub(1) {
            Some(last) => self.digits[last] += round_up as u8,
            None => self.digits.insert(0, b'0' + round_up as u8),
        }
    }

    fn into_f64(mut self) -> f64 {
        // jq quirk: a literal is first rounded to 17 digits, half to even.
        self.round_off(self.digits.len().saturating_sub(17), true);
        self.digits.push(b'e');
        self.digits
            .extend_from_slice(itoa::Buffer::new().format(self.exponent).as_bytes());
        let size: f64 = String::from_utf8_lossy(&self.digits)
            .parse()
            .unwrap_or(f64::NAN);
        if self.negative { -size } else { size }
    }
}

/// Orders two literals by their digits.
#[cold]
pub(super) fn compare_exactly(left: &Number, right: &Number) -> Ordering {
    let sign_and_size = |number: &Number| {
        let mut text = Vec::new();
        number.write_as_written(&mut text);
        let Some(mut number) = Scientific::parse(&text).filter(|number| !number.is_zero()) else {
            return (0, (0, Vec::new()));
        };
        let magnitude = number.magnitude().min(MAX_EXPONENT + 1);
        let significant = number
            .digits
            .iter()
            .rposition(|&digit| digit != b'0')
            .map_or(0, |last| last + 1);
        number
            .digits
            .truncate(if number.is_infinite() { 0 } else { significant });
        (
            if number.negative { -1 } else { 1 },
            (magnitude, number.digits),
        )
    };
    let ((left_sign, left), (right_sign, right)) = (sign_and_size(left), sign_and_size(right));
    left_sign.cmp(&right_sign).then_with(|| {
        if left_sign < 0 {
            right.cmp(&left)
        } else {
            left.cmp(&right)
        }
    })
}
