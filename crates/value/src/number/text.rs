//! Numbers to and from their digits.

use super::literal::Scientific;
use super::{Decimal, Form, Number};
use crate::tokens::strings::push_prefix;
use std::iter::repeat_n;

/// The number that the digits at the start of eight bytes spell, and how many they are. There is no branch on that.
#[inline(always)]
pub(super) fn leading_digits(chunk: &[u8; 8]) -> (u64, usize) {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let digits = u64::from_le_bytes(*chunk) ^ (EACH * 0x30);
    let others = (digits.wrapping_add(EACH * 0x76) | digits) & (EACH * 0x80);
    let count = others.trailing_zeros() / 8;
    let digits = digits.unbounded_shl(64 - 8 * count);
    let pairs = (digits.wrapping_mul(10) + (digits >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100) + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    let all = (fours.wrapping_mul(10_000) + (fours >> 32)) & 0xFFFF_FFFF;
    (all, count as usize)
}

/// Appends the run of digits at `at` to `number`, wrapping on overflow, and returns where the run ends.
#[inline(always)]
pub(super) fn read_digits(text: &[u8], mut at: usize, number: &mut u64) -> usize {
    const POWERS: [u64; 9] = [
        1,
        10,
        100,
        1_000,
        10_000,
        100_000,
        1_000_000,
        10_000_000,
        100_000_000,
    ];
    while let Some(chunk) = text.get(at..).and_then(<[u8]>::first_chunk) {
        let (digits, count) = leading_digits(chunk);
        *number = number.wrapping_mul(POWERS[count]).wrapping_add(digits);
        at += count;
        if count < 8 {
            return at;
        }
    }
    while let Some(digit @ b'0'..=b'9') = text.get(at) {
        *number = number.wrapping_mul(10).wrapping_add((digit - b'0') as u64);
        at += 1;
    }
    at
}

// For the engine's crates, and no part of the library's interface.
#[doc(hidden)]
impl Number {
    /// Writes the number as jq does.
    #[inline]
    pub fn write(&self, out: &mut Vec<u8>) {
        match self.form() {
            Form::Int(integer) if integer.unsigned_abs() < SHORT_LIMIT => {
                write_short(out, integer < 0, integer.unsigned_abs(), 0)
            }
            Form::Decimal(Decimal {
                negative,
                digits: digits @ ..SHORT_LIMIT,
                scale: scale @ 1..=6,
            }) => write_short(out, negative, digits, scale as usize),
            Form::Float(number) => write_double(out, number),
            Form::Decimal(Decimal {
                digits: 0,
                scale: 0,
                ..
            }) => out.extend_from_slice(b"-0"),
            Form::Decimal(Decimal {
                negative,
                digits,
                scale,
            }) if scale > 6 => {
                let digits = itoa::Buffer::new().format(digits).into();
                write_canonical(
                    out,
                    &Scientific {
                        negative,
                        digits,
                        exponent: -(scale as i64),
                    },
                );
            }
            Form::Literal(literal) => match Scientific::parse(literal.text()) {
                Some(number) if !number.is_infinite() => write_canonical(out, &number),
                _ => write_double(out, literal.to_f64()),
            },
            _ => self.write_as_written(out),
        }
    }

    /// Writes a literal as it was written, and a double so that it reads back as one: `5.0`, `NaN`, `Infinity`.
    #[inline]
    pub fn write_as_written(&self, out: &mut Vec<u8>) {
        match self.form() {
            Form::Int(integer) => {
                out.extend_from_slice(itoa::Buffer::new().format(integer).as_bytes())
            }
            Form::Float(number) => {
                let text = zmij::Buffer::new()
                    .format(number)
                    .replace("inf", "Infinity")
                    .replace("e+", "e");
                out.extend_from_slice(text.as_bytes());
            }
            Form::Decimal(Decimal {
                digits: 0,
                scale: 0,
                ..
            }) => out.push(b'0'),
            Form::Decimal(Decimal {
                negative,
                digits,
                scale,
            }) => {
                if negative {
                    out.push(b'-');
                }
                let mut buffer = itoa::Buffer::new();
                let digits = buffer.format(digits).as_bytes();
                write_positional(out, digits, digits.len() as i64 - scale as i64);
            }
            Form::Literal(literal) => out.extend_from_slice(literal.text()),
            Form::Big(big) => out.extend_from_slice(big.to_string().as_bytes()),
        }
    }
}

/// The digits of a number below this fit in one word.
const SHORT_LIMIT: u64 = 100_000_000;

/// Writes `digits` × 10^-`scale` with copies of a fixed length, and without a branch on how many digits there are.
#[inline(always)]
fn write_short(out: &mut Vec<u8>, negative: bool, digits: u64, scale: usize) {
    // Each step splits every field of the word in two. The multiplications divide by 100 and by 10.
    let fours = (digits / 10_000) | (digits % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x0000_007F_0000_007F;
    let pairs = hundreds | (fours - hundreds * 100) << 16;
    let tens = (pairs * 103) >> 10 & 0x000F_000F_000F_000F;
    let singles = tens | (pairs - tens * 10) << 8;

    let zeros = (singles.trailing_zeros() as usize / 8).min(7 - scale);
    let text = singles | u64::from_le_bytes(*b"00000000");
    if negative {
        out.push(b'-');
    }
    push_prefix(out, &(text >> (8 * zeros)).to_le_bytes(), 8 - zeros - scale);
    if scale > 0 {
        let fraction = text >> (8 * (8 - scale)) << 8 | u64::from(b'.');
        push_prefix(out, &fraction.to_le_bytes(), 1 + scale);
    }
}

/// Writes digits with the decimal point after the first `point` of them, padding with zeros on either side.
fn write_positional(out: &mut Vec<u8>, digits: &[u8], point: i64) {
    let (whole, fraction) = digits.split_at(point.clamp(0, digits.len() as i64) as usize);
    out.extend_from_slice(whole);
    out.extend(repeat_n(b'0', point.max(1) as usize - whole.len()));
    if !fraction.is_empty() {
        out.push(b'.');
        out.extend(repeat_n(b'0', (-point).max(0) as usize));
        out.extend_from_slice(fraction);
    }
}

/// The form that the General Decimal Arithmetic specification calls `to-scientific-string`.
fn write_canonical(out: &mut Vec<u8>, number: &Scientific) {
    if number.negative {
        out.push(b'-');
    }
    if number.exponent <= 0 && number.magnitude() >= -6 {
        return write_positional(out, &number.digits, number.magnitude() + 1);
    }
    write_positional(out, &number.digits, 1);
    out.extend_from_slice(format!("E{:+}", number.magnitude()).as_bytes());
}

/// The shortest digits that read back as the same double. `nan` is `null`, and infinities are the largest doubles.
#[inline]
fn write_double(out: &mut Vec<u8>, number: f64) {
    if number == 0.0 || (1e-4..1e15).contains(&number.abs()) {
        let mut buffer = zmij::Buffer::new();
        let text = buffer.format_finite(number).as_bytes();
        out.extend_from_slice(text.strip_suffix(b".0").unwrap_or(text));
    } else {
        write_extreme_double(out, number);
    }
}

fn write_extreme_double(out: &mut Vec<u8>, number: f64) {
    let Some(mut shortest) = Scientific::parse(
        zmij::Buffer::new()
            .format(number.clamp(f64::MIN, f64::MAX))
            .as_bytes(),
    ) else {
        return out.extend_from_slice(b"null");
    };
    let magnitude = shortest.magnitude();
    while shortest.digits.pop_if(|digit| *digit == b'0').is_some() {}
    if shortest.negative {
        out.push(b'-');
    }
    if (-4..shortest.digits.len() as i64 + 15).contains(&magnitude) {
        return write_positional(out, &shortest.digits, magnitude + 1);
    }
    write_positional(out, &shortest.digits, 1);
    out.extend_from_slice(format!("e{magnitude:+03}").as_bytes());
}
