//! `2001-09-09T01:46:40Z` to seconds and back, without the C library. Anything unusual is left to it.

use time::{Date, UtcDateTime};

const TEMPLATE: [u8; 20] = *b"0000-00-00T00:00:00Z";
/// Where the year, month, day, hour, minute and second are.
const FIELDS: [std::ops::Range<usize>; 6] = [0..4, 5..7, 8..10, 11..13, 14..16, 17..19];

pub(super) fn parse(text: &[u8]) -> Option<i64> {
    let text: &[u8; 20] = text.try_into().ok()?;
    let fits = |(&byte, model): (&u8, u8)| {
        if model == b'0' {
            byte.is_ascii_digit()
        } else {
            byte == model
        }
    };
    text.iter().zip(TEMPLATE).all(fits).then_some(())?;
    let [year, month, day, hour, minute, second] = FIELDS.map(|field| {
        text[field]
            .iter()
            .fold(0, |number, digit| number * 10 + i32::from(digit - b'0'))
    });
    let date = Date::from_calendar_date(year, (month as u8).try_into().ok()?, day as u8).ok()?;
    Some(
        date.with_hms(hour as u8, minute as u8, second as u8)
            .ok()?
            .as_utc()
            .unix_timestamp(),
    )
}

pub(super) fn format(seconds: i64) -> Option<[u8; 20]> {
    // The C library does not pad shorter years.
    let time = UtcDateTime::from_unix_timestamp(seconds)
        .ok()
        .filter(|time| (1000..=9999).contains(&time.year()))?;
    let ((year, month, day), (hour, minute, second)) = (time.to_calendar_date(), time.as_hms());
    let numbers = [
        year,
        month as i32,
        day.into(),
        hour.into(),
        minute.into(),
        second.into(),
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
