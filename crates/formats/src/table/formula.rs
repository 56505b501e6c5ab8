//! The guard against cells that a spreadsheet would run.

use crate::Warnings;
use crate::numbers::is_json_number;

const CURRENCIES: [char; 6] = ['$', '€', '£', '¥', '₹', '₩'];
/// What people put between groups of three digits, besides a point or a comma.
const GROUP_MARKS: [char; 4] = [' ', '\u{A0}', '\u{202F}', '\''];
/// A `+` before so many digits starts a telephone number, which a spreadsheet would turn into a quantity.
const TELEPHONE_DIGITS: usize = 7;

/// Whether a spreadsheet would run this text.
#[inline]
pub fn is_formula(text: &[u8]) -> bool {
    match text {
        [b'=' | b'@' | b'\t' | b'\r', ..] => true,
        [b'+' | b'-', ..] => !is_json_number(text) && !str::from_utf8(text).is_ok_and(is_amount),
        _ => false,
    }
}

/// Whether text that starts with a sign is a number as people write it: `-1,50`, `+3%`, `-$1 234.50`.
fn is_amount(text: &str) -> bool {
    let (sign, unsigned) = text.split_at(1);
    let number = unsigned.strip_prefix(CURRENCIES).unwrap_or(unsigned);
    let number = match number.strip_suffix(|c| c == '%' || CURRENCIES.contains(&c)) {
        Some(number) => number.trim_end(),
        None => number,
    };
    let is_digit = |c: char| c.is_ascii_digit();
    let has_groups_of_three = number
        .split(GROUP_MARKS)
        .skip(1)
        .all(|group| group.find(|c| !is_digit(c)).unwrap_or(group.len()) == 3);
    let is_telephone = sign == "+"
        && unsigned.chars().all(|c| is_digit(c) || c == ' ')
        && unsigned.matches(is_digit).count() >= TELEPHONE_DIGITS;
    number.ends_with(is_digit)
        && number
            .chars()
            .all(|c| is_digit(c) || c == '.' || c == ',' || GROUP_MARKS.contains(&c))
        && has_groups_of_three
        && !is_telephone
}

/// Says that a cell has got a `'` before it.
pub fn warn_of_guard(warnings: Option<&Warnings>) {
    if let Some(warnings) = warnings {
        warnings.once("formula", || {
            "a ' was put before text that a spreadsheet would run as a formula; --raw-cells writes it as it is".to_owned()
        });
    }
}
