//! The grammar of plain decimals, such as `-0.25`, as rules on masks.
//!
//! These rules reject nothing. They point out the numbers that are not plain, or that jq writes another way, and
//! `tokens.rs` looks at those.

use super::word::{Carry, Lanes, Word};

/// The bytes of the scalars in a word, by their class.
pub(super) struct Scalars<L> {
    pub first: Word<L>,
    /// With the zeros.
    pub digit: Word<L>,
    pub zero: Word<L>,
    pub minus: Word<L>,
    pub point: Word<L>,
    pub other: Word<L>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Carries {
    minus_or_point: Carry,
    digit_or_point: Carry,
    leading_zero: Carry,
    fraction: Carry,
}

impl<L: Lanes> Scalars<L> {
    /// A byte in or right after each scalar that starts as a number does, and is no plain decimal.
    #[inline(always)]
    pub fn odd(&self, carry: &mut Carries) -> Word<L> {
        let Self {
            first,
            digit,
            zero,
            minus,
            point,
            other,
        } = *self;
        let after_minus_or_point = (minus | point).next_byte(&mut carry.minus_or_point);
        let after_digit_or_point = (digit | point).next_byte(&mut carry.digit_or_point);
        let after_point = after_minus_or_point & after_digit_or_point;
        let after_leading_zero = (zero & !after_digit_or_point).next_byte(&mut carry.leading_zero);
        let after_fraction = digit.ripple(after_point & digit, &mut carry.fraction);

        // `1e5` and `1x`
        let letter = other & after_digit_or_point;
        // `-x` and `1.`
        let missing_digit = after_minus_or_point & !digit;
        // `1-2`
        let late_minus = minus & !first;
        // `.5` and `1.2.3`
        let wrong_point = point & (first | after_fraction);
        // `01`
        let needless_zero = after_leading_zero & digit;
        // jq writes `0.0000001` with an exponent. The bytes of the next block are taken for zeros.
        let other_in_2 = !zero | (!zero).back_in_block(1);
        let other_in_6 = other_in_2 | other_in_2.back_in_block(2) | other_in_2.back_in_block(4);
        let tiny = after_leading_zero & point & !other_in_6.back_in_block(1);

        letter | missing_digit | late_minus | wrong_point | needless_zero | tiny
    }
}
