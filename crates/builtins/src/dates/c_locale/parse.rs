//! `strptime`

use std::ops::RangeInclusive;

use super::super::fields::Fields;
use super::{MONTHS, WEEKDAYS, expansion, is_leap};

struct Parser<'a> {
    rest: &'a [u8],
    fields: &'a mut Fields,
    local_time: &'a dyn Fn(i64) -> Option<Fields>,
    seen: Seen,
}

/// What has been read that says how to work out the other fields.
#[derive(Default)]
struct Seen {
    hour_of_12: bool,
    afternoon: bool,
    century: Option<i32>,
    year_in_century: bool,
    /// Any of the year, the month and its day.
    date: bool,
    month: bool,
    day: bool,
    weekday: bool,
    year_day: bool,
    week: Option<i32>,
    weeks_start_on_sunday: bool,
}

/// Sets the fields that `format` names from the start of `text`, and returns how many bytes that took. `local_time` is
/// asked for the fields of `%s`.
pub fn parse(
    fields: &mut Fields,
    text: &str,
    format: &str,
    local_time: &dyn Fn(i64) -> Option<Fields>,
) -> Option<usize> {
    let mut parser = Parser {
        rest: text.as_bytes(),
        fields,
        local_time,
        seen: Seen::default(),
    };
    parser.read_all(format.as_bytes())?;
    parser.complete();
    Some(text.len() - parser.rest.len())
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t'..=b'\r')
}

impl<'a> Parser<'a> {
    fn take_while(&mut self, test: impl Fn(u8) -> bool) -> &'a [u8] {
        let len = self.rest.iter().take_while(|&&byte| test(byte)).count();
        let (taken, rest) = self.rest.split_at(len);
        self.rest = rest;
        taken
    }

    fn take(&mut self, wanted: &[u8]) -> Option<()> {
        self.rest = self.rest.strip_prefix(wanted)?;
        Some(())
    }

    fn read_all(&mut self, mut format: &[u8]) -> Option<()> {
        while let Some(&byte) = format.split_off_first() {
            if is_space(byte) {
                self.take_while(is_space);
            } else if byte != b'%' {
                self.take(&[byte])?;
            } else {
                // The flags and the width of `strftime` mean nothing here.
                let flags = format
                    .iter()
                    .take_while(|byte| b"_-0^#".contains(byte))
                    .count();
                let width = format[flags..]
                    .iter()
                    .take_while(|byte| byte.is_ascii_digit())
                    .count();
                format = &format[flags + width..];
                let allowed: &[u8] = match format.first()? {
                    b'E' => b"cCyYxX",
                    b'O' => b"bBdehHImMSUVwWy",
                    _ => b"",
                };
                if !allowed.is_empty() {
                    format = &format[1..];
                    format.first().filter(|letter| allowed.contains(letter))?;
                }
                self.read(*format.split_off_first()?)?;
            }
        }
        Some(())
    }

    fn read(&mut self, conversion: u8) -> Option<()> {
        self.seen.date |= b"bBCdehmyY".contains(&conversion);
        self.seen.month |= b"bBhm".contains(&conversion);
        self.seen.day |= b"de".contains(&conversion);
        self.seen.weekday |= b"aAuw".contains(&conversion);
        self.seen.year_day |= conversion == b'j';
        match conversion {
            b'a' | b'A' => self.fields.weekday = self.name(&WEEKDAYS)?,
            b'b' | b'B' | b'h' => self.fields.month = self.name(&MONTHS)?,
            b'C' => self.seen.century = Some(self.number(0..=99)?),
            b'd' | b'e' => self.fields.day = self.number(1..=31)?,
            b'g' => drop(self.number(0..=99)?),
            b'G' => drop(self.take_while(|byte| byte.is_ascii_digit()).first()?),
            b'H' | b'k' => {
                self.fields.hour = self.number(0..=23)?;
                self.seen.hour_of_12 = false;
            }
            b'I' | b'l' => {
                self.fields.hour = self.number(1..=12)? % 12;
                self.seen.hour_of_12 = true;
            }
            b'j' => self.fields.year_day = self.number(1..=366)? - 1,
            b'm' => self.fields.month = self.number(1..=12)? - 1,
            b'M' => self.fields.minute = self.number(0..=59)?,
            b'n' | b't' => drop(self.take_while(is_space)),
            b'p' => self.seen.afternoon = self.name(&["AM", "PM"])? == 1,
            b's' => {
                let digits = self.take_while(|byte| byte.is_ascii_digit());
                *self.fields = (self.local_time)(str::from_utf8(digits).ok()?.parse().ok()?)?;
            }
            b'S' => self.fields.second = self.number(0..=61)?,
            b'u' => self.fields.weekday = self.number(1..=7)? % 7,
            b'U' | b'W' => {
                self.seen.week = Some(self.number(0..=53)?);
                self.seen.weeks_start_on_sunday |= conversion == b'U';
            }
            b'V' => drop(self.number(0..=53)?),
            b'w' => self.fields.weekday = self.number(0..=6)?,
            b'y' => {
                let year = self.number(0..=99)?;
                self.fields.year = if year < 69 { year + 100 } else { year };
                self.seen.year_in_century = true;
            }
            b'Y' => {
                self.fields.year = self.number(0..=9999)? - Fields::BASE_YEAR;
                self.seen.year_in_century = false;
            }
            b'z' => self.skip_offset()?,
            b'Z' => {
                self.take_while(is_space);
                self.take_while(|byte| !is_space(byte));
            }
            b'%' => self.take(b"%")?,
            _ => self.read_all(expansion(conversion)?.as_bytes())?,
        }
        Some(())
    }

    /// A number ends where one more digit would be sure to put it out of range.
    fn number(&mut self, range: RangeInclusive<i32>) -> Option<i32> {
        self.take_while(is_space);
        let mut number = self.digit()?;
        for _ in 0..range.end().ilog10() {
            if number * 10 > *range.end() {
                break;
            }
            let Some(digit) = self.digit() else {
                break;
            };
            number = number * 10 + digit;
        }
        range.contains(&number).then_some(number)
    }

    fn digit(&mut self) -> Option<i32> {
        let [digit @ b'0'..=b'9', rest @ ..] = self.rest else {
            return None;
        };
        self.rest = rest;
        Some(i32::from(digit - b'0'))
    }

    /// The index of a name, or of its first three letters, in any case.
    fn name(&mut self, names: &[&str]) -> Option<i32> {
        for (index, name) in (0..).zip(names) {
            for len in [name.len(), name.len().min(3)] {
                if let Some((start, rest)) = self.rest.split_at_checked(len)
                    && start.eq_ignore_ascii_case(&name.as_bytes()[..len])
                {
                    self.rest = rest;
                    return Some(index);
                }
            }
        }
        None
    }

    /// `Z`, `+01`, `+0130` or `+01:30`. jq has no use for its value.
    fn skip_offset(&mut self) -> Option<()> {
        self.take_while(is_space);
        if self.take(b"Z").is_some() {
            return Some(());
        }
        self.take(b"+").or_else(|| self.take(b"-"))?;
        self.digit()?;
        self.digit()?;
        if let [b':', b'0'..=b'9', ..] = self.rest {
            self.take(b":")?;
        }
        match self.digit() {
            None => Some(()),
            Some(0..=5) => self.digit().map(drop),
            Some(_) => None,
        }
    }

    /// Works out the fields that follow from those that were read.
    fn complete(&mut self) {
        let Self { fields, seen, .. } = self;
        if seen.hour_of_12 && seen.afternoon {
            fields.hour += 12;
        }
        if let Some(century) = seen.century {
            let in_century = if seen.year_in_century {
                fields.year % 100
            } else {
                0
            };
            fields.year = century * 100 + in_century - Fields::BASE_YEAR;
        }
        let year = i64::from(fields.year) + i64::from(Fields::BASE_YEAR);
        if seen.date && !seen.weekday {
            if seen.year_day {
                fill_in_date(fields, seen, year);
                seen.month = true;
                seen.day = true;
            }
            fields.weekday = weekday(year, first_day(year, fields.month) + fields.day - 1);
        }
        if seen.date && !seen.year_day {
            fields.year_day = first_day(year, fields.month) + fields.day - 1;
        }
        if let Some(week) = seen.week.filter(|_| seen.weekday) {
            let week_start = i32::from(!seen.weeks_start_on_sunday);
            if !seen.year_day {
                let first_week = (7 + week_start - weekday(year, 0)) % 7;
                fields.year_day =
                    first_week + (week - 1) * 7 + (7 + fields.weekday - week_start) % 7;
            }
            fill_in_date(fields, seen, year);
        }
    }
}

/// Takes the month and the day that were not read from the day of the year.
fn fill_in_date(fields: &mut Fields, seen: &Seen, year: i64) {
    let has_begun = |&month: &i32| first_day(year, month) <= fields.year_day;
    let month = (0..12).rfind(has_begun).unwrap_or(0);
    if !seen.day {
        fields.day = fields.year_day - first_day(year, month) + 1;
    }
    if !seen.month {
        fields.month = month;
    }
}

/// The day of the year on which a month starts.
fn first_day(year: i64, month: i32) -> i32 {
    const IN_COMMON_YEAR: [i32; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
    IN_COMMON_YEAR[month.clamp(0, 11) as usize] + i32::from(month > 1 && is_leap(year))
}

fn weekday(year: i64, year_day: i32) -> i32 {
    // The first of January of the year 1 was a Monday.
    let years = year - 1;
    let leap_days = years.div_euclid(4) - years.div_euclid(100) + years.div_euclid(400);
    // glibc quirk: before March of the year 0, it counts one more.
    let leap_days = leap_days + i64::from(year == 0 && year_day < 60);
    (1 + years + leap_days + i64::from(year_day)).rem_euclid(7) as i32
}
