//! `fromtimestamp` and `torfc3339`: the times in logs.
//!
//! Every spelling that is read has its year first or its month as a word, so a day is never taken for a month.

use forq_value::{Error, Result, Value};
use time::{Date, Month, UtcDateTime};

#[rustfmt::skip]
const MONTHS: [&str; 12] = [
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november", "december",
];
#[rustfmt::skip]
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// The zones of RFC 2822, with their hours ahead of UTC. Other names mean different zones in different countries.
#[rustfmt::skip]
const ZONES: [(&str, i64); 12] = [
    ("Z", 0), ("UT", 0), ("UTC", 0), ("GMT", 0),
    ("EDT", -4), ("EST", -5), ("CDT", -5), ("CST", -6), ("MDT", -6), ("MST", -7), ("PDT", -7), ("PST", -8),
];

pub(super) fn from_timestamp(input: Value) -> Result {
    let seconds = input.as_bytes().and_then(parse);
    let advice =
        "is not a timestamp with its year first or its month as a word; strptime reads any layout";
    seconds
        .map(Value::whole)
        .ok_or_else(|| Error::about(&input, advice))
}

pub(super) fn to_rfc3339(input: Value) -> Result {
    let text = input.as_f64().and_then(format);
    let expected = "is not a number of seconds within the years 0 to 9999";
    text.map(Value::from)
        .ok_or_else(|| Error::about(&input, expected))
}

/// The fraction has the digits that the number is printed with, down to nanoseconds.
fn format(seconds: f64) -> Option<String> {
    let printed = Some(seconds).filter(|it| it.abs() < 1e12)?.to_string();
    let digits = printed.split_once('.').map_or(0, |(_, it)| it.len().min(9));
    let scale = 10_i64.pow(digits as u32);
    let parts = ((seconds - seconds.floor()) * scale as f64).round() as i64;
    let time = UtcDateTime::from_unix_timestamp(seconds.floor() as i64 + parts / scale).ok()?;
    let (year, month, day) = time.to_calendar_date();
    let (hour, minute, second) = time.as_hms();
    let fraction = format!(".{:0digits$}", parts % scale);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    let month = month as u8;
    (year >= 0).then(|| {
        format!("{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}{fraction}Z")
    })
}

fn parse(text: &[u8]) -> Option<f64> {
    let text = match text.trim_ascii() {
        [b'[', inner @ .., b']'] => inner,
        text => text,
    };
    let (date, clock) = Reader(text)
        .year_first()
        .or_else(|| Reader(text).with_month_name())?;
    let midnight = date.midnight().as_utc().unix_timestamp();
    Some((midnight + clock.seconds) as f64 + clock.fraction)
}

/// A time of day in UTC, which may lie in the day before or after.
#[derive(Default)]
struct Clock {
    seconds: i64,
    fraction: f64,
}

fn date(year: i64, month: i64, day: i64) -> Option<Date> {
    let month = Month::try_from(month as u8).ok()?;
    Date::from_calendar_date(year as i32, month, day as u8).ok()
}

/// The text that is left.
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    /// `2025-03-01T09:00:00Z`, `2025/03/01 09:00:00` or `20250301T090000Z`.
    fn year_first(&mut self) -> Option<(Date, Clock)> {
        let year = self.digits(4)?;
        let separator = self.take_one_of(b"-/.");
        let month = self.digits(2)?;
        if self.take_one_of(b"-/.") != separator {
            return None;
        }
        let date = date(year, month, self.digits(2)?)?;
        Some((date, self.clock_to_end(b"Tt _")?))
    }

    /// `Sat, 01 Mar 2025 09:00:00 GMT`, `01/Mar/2025:10:00:00 +0100`, `Mar 1, 2025` or `Sat Mar  1 09:00:00 2025`.
    fn with_month_name(&mut self) -> Option<(Date, Clock)> {
        if self.name_among(&WEEKDAYS).is_some() {
            self.take_while(|byte| b", ".contains(byte));
        }
        let (month, day);
        if let Some(number) = self.name_among(&MONTHS) {
            month = number;
            self.skip_spaces();
            day = self.one_or_two_digits()?;
            self.take_while(|byte| b", ".contains(byte));
        } else {
            day = self.one_or_two_digits()?;
            self.take_one_of(b" /-")?;
            month = self.name_among(&MONTHS)?;
            self.take_one_of(b" /-")?;
        }
        if let Some(year) = self.digits(4) {
            return Some((date(year, month, day)?, self.clock_to_end(b" :")?));
        }
        let clock = self.clock()?;
        self.skip_spaces();
        let year = self.digits(4).filter(|_| self.0.is_empty())?;
        Some((date(year, month, day)?, clock))
    }

    /// A date alone stands for its midnight.
    fn clock_to_end(&mut self, separators: &[u8]) -> Option<Clock> {
        if self.0.is_empty() {
            return Some(Clock::default());
        }
        self.take_one_of(separators)?;
        self.skip_spaces();
        self.clock().filter(|_| self.0.is_empty())
    }

    /// A time with its zone. A leap second counts as the first of the next minute.
    fn clock(&mut self) -> Option<Clock> {
        let hour = self.one_or_two_digits().filter(|&hour| hour < 24)?;
        let has_colons = self.take_one_of(b":").is_some();
        let minute = self.digits(2).filter(|&minute| minute < 60)?;
        let mut second = 0;
        let mut fraction = 0.0;
        let has_seconds = match has_colons {
            true => self.take_one_of(b":").is_some(),
            false => self.0.first().is_some_and(u8::is_ascii_digit),
        };
        if has_seconds {
            second = self.digits(2).filter(|&second| second <= 60)?;
            if self.take_one_of(b".,").is_some() {
                let digits = str::from_utf8(self.take_while(u8::is_ascii_digit)).ok()?;
                fraction = format!(".{digits}").parse().ok()?;
            }
        }
        let seconds = 3600 * hour + 60 * minute + second - self.zone()?;
        Some(Clock { seconds, fraction })
    }

    /// The seconds ahead of UTC, by a name, an offset, both as in `GMT+0100`, or neither.
    fn zone(&mut self) -> Option<i64> {
        self.skip_spaces();
        let name = self.take_while(u8::is_ascii_alphabetic);
        let is_named = |(known, _): &(&str, i64)| name.eq_ignore_ascii_case(known.as_bytes());
        let named = match name {
            [] => 0,
            _ => 3600 * ZONES.into_iter().find(is_named)?.1,
        };
        let Some(sign) = self.take_one_of(b"+-") else {
            if !name.is_empty() {
                self.skip_remark();
            }
            return Some(named);
        };
        let hours = self.one_or_two_digits().filter(|&hours| hours < 24)?;
        let minutes = match self.take_one_of(b":") {
            Some(_) => self.digits(2)?,
            None => self.digits(2).unwrap_or(0),
        };
        // The offset has said all, so a name after it may be any but one that speaks of the hour.
        self.skip_spaces();
        if self.take_while(u8::is_ascii_uppercase).len() == "PM".len() {
            return None;
        }
        self.skip_remark();
        let ahead = 3600 * hours + 60 * minutes;
        (minutes < 60 && named == 0).then_some(if sign == b'-' { -ahead } else { ahead })
    }

    /// Passes over `(CET)` or `[Europe/Paris]` at the end.
    fn skip_remark(&mut self) {
        if let [b'(', .., b')'] | [b'[', .., b']'] = self.0.trim_ascii_start() {
            self.0 = &[];
        }
    }

    /// The number, from 1, of the name that comes next in full or as its first three letters.
    fn name_among(&mut self, names: &[&str]) -> Option<i64> {
        let mut ahead = Reader(self.0);
        let word = ahead.take_while(u8::is_ascii_alphabetic);
        let is_it = |name: &&str| {
            let name = name.as_bytes();
            word.eq_ignore_ascii_case(name) || word.eq_ignore_ascii_case(&name[..3])
        };
        let index = names.iter().position(is_it)?;
        self.0 = ahead.0;
        Some(index as i64 + 1)
    }

    fn digits(&mut self, count: usize) -> Option<i64> {
        let (digits, rest) = self.0.split_at_checked(count)?;
        let mut number = 0;
        for &digit in digits {
            number = 10 * number + i64::from(char::from(digit).to_digit(10)?);
        }
        self.0 = rest;
        Some(number)
    }

    fn one_or_two_digits(&mut self) -> Option<i64> {
        self.digits(2).or_else(|| self.digits(1))
    }

    fn take_one_of(&mut self, marks: &[u8]) -> Option<u8> {
        let (&first, rest) = self.0.split_first().filter(|(it, _)| marks.contains(it))?;
        self.0 = rest;
        Some(first)
    }

    fn take_while(&mut self, is_part: impl Fn(&u8) -> bool) -> &'a [u8] {
        let length = self.0.iter().take_while(|byte| is_part(byte)).count();
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest;
        taken
    }

    fn skip_spaces(&mut self) {
        self.0 = self.0.trim_ascii_start();
    }
}
