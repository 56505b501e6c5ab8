//! `2001-09-09T01:46:40Z` to seconds and back, without the C library. Anything unusual is left to it.

use std::ops::Range;
use time::{Date, Month, UtcDateTime};

const TEMPLATE: [u8; 20] = *b"0000-00-00T00:00:00Z";
/// Where the year, month, day, hour, minute and second are.
const FIELDS: [Range<usize>; 6] = [0..4, 5..7, 8..10, 11..13, 14..16, 17..19];

pub(super) fn parse(text: &[u8]) -> Option<i64> {
    let text: &[u8; TEMPLATE.len()] = text.try_into().ok()?;
    let mut fits = true;
    for (&byte, model) in text.iter().zip(TEMPLATE) {
        let spread = if model == b'0' { 9 } else { 0 };
        fits &= byte.wrapping_sub(model) <= spread;
    }
    if !fits {
        return None;
    }
    let mut numbers = [0; FIELDS.len()];
    for (number, field) in numbers.iter_mut().zip(&FIELDS) {
        for digit in &text[field.clone()] {
            *number = *number * 10 + i32::from(digit - b'0');
        }
    }
    let [year, month, day, hour, minute, second] = numbers;
    let month = Month::try_from(month as u8).ok()?;
    let date = Date::from_calendar_date(year, month, day as u8).ok()?;
    let time = date.with_hms(hour as u8, minute as u8, second as u8).ok()?;
    Some(time.as_utc().unix_timestamp())
}

pub(super) fn format(seconds: i64) -> Option<[u8; TEMPLATE.len()]> {
    let time = UtcDateTime::from_unix_timestamp(seconds).ok()?;
    let (year, month, day) = time.to_calendar_date();
    // The C library does not pad shorter years.
    if year < 1000 {
        return None;
    }
    let numbers = [
        year,
        month as i32,
        day.into(),
        time.hour().into(),
        time.minute().into(),
        time.second().into(),
    ];
    let mut text = TEMPLATE;
    for (field, mut number) in FIELDS.into_iter().zip(numbers) {
        for digit in text[field].iter_mut().rev() {
            *digit += (number % 10) as u8;
            number /= 10;
        }
    }
    Some(text)
}
