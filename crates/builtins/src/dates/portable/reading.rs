//! `strptime`

use super::{
    Fields, MONTHS, SECONDS_PER_DAY, WEEKDAYS, break_down, days_to, expansion, local, year_of,
};
use std::ops::RangeInclusive;

/// Sets the fields that `format` names from the start of `text`, and returns how many bytes that took.
pub fn parse(fields: &mut Fields, text: &str, format: &str) -> Option<usize> {
    let mut reader = Reader {
        fields: *fields,
        rest: text,
        ..Reader::default()
    };
    reader.read(format)?;
    let len = text.len() - reader.rest.len();
    *fields = reader.finish()?;
    Some(len)
}

#[derive(Default)]
struct Reader<'a> {
    fields: Fields,
    rest: &'a str,
    /// Whether some part of a date has been read, so that the other fields are worked out.
    has_date: bool,
    has_month: bool,
    has_day: bool,
    has_weekday: bool,
    has_year_day: bool,
    has_twelve_hours: bool,
    is_afternoon: bool,
    century: Option<i32>,
    has_short_year: bool,
}

fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t'..='\r')
}

impl Reader<'_> {
    fn read(&mut self, format: &str) -> Option<()> {
        let mut format = format.chars();
        while let Some(c) = format.next() {
            match c {
                '%' => self.convert(
                    format.find(|c| !matches!(c, '_' | '-' | '^' | '#' | '0'..='9' | 'E' | 'O'))?,
                )?,
                _ if is_space(c) => self.skip_spaces(),
                _ => self.rest = self.rest.strip_prefix(c)?,
            }
        }
        Some(())
    }

    fn skip_spaces(&mut self) {
        self.rest = self.rest.trim_start_matches(is_space);
    }

    /// It takes digits for as long as one more could be in range.
    fn number(&mut self, range: RangeInclusive<i32>) -> Option<i32> {
        self.skip_spaces();
        let mut number = None;
        for _ in 0..=range.end().ilog10() {
            let so_far = number.unwrap_or(0) * 10;
            match self.rest.bytes().next() {
                Some(digit @ b'0'..=b'9') if so_far <= *range.end() => {
                    number = Some(so_far + i32::from(digit - b'0'))
                }
                _ => break,
            }
            self.rest = &self.rest[1..];
        }
        number.filter(|number| range.contains(number))
    }

    /// The position of a name, in any case, and whole or as its first three letters.
    fn name(&mut self, names: &[&str]) -> Option<i32> {
        for (name, position) in names.iter().zip(0..) {
            for name in [name, name.get(..3).unwrap_or(name)] {
                if let Some((start, rest)) = self.rest.split_at_checked(name.len())
                    && start.eq_ignore_ascii_case(name)
                {
                    self.rest = rest;
                    return Some(position);
                }
            }
        }
        None
    }

    fn convert(&mut self, conversion: char) -> Option<()> {
        match conversion {
            'a' | 'A' => self.fields.weekday = self.name(&WEEKDAYS)?,
            'b' | 'B' | 'h' => self.fields.month = self.name(&MONTHS)?,
            'C' => self.century = Some(self.number(0..=99)?),
            'd' | 'e' => self.fields.day = self.number(1..=31)?,
            'H' | 'k' => self.fields.hour = self.number(0..=23)?,
            'I' | 'l' => self.fields.hour = self.number(1..=12)? % 12,
            'j' => self.fields.year_day = self.number(1..=366)? - 1,
            'm' => self.fields.month = self.number(1..=12)? - 1,
            'M' => self.fields.minute = self.number(0..=59)?,
            'n' | 't' => self.skip_spaces(),
            'p' => self.is_afternoon = self.name(&["AM", "PM"])? == 1,
            's' => {
                let rest = self.rest.trim_start_matches(|c: char| c.is_ascii_digit());
                let seconds = self.rest[..self.rest.len() - rest.len()].parse().ok()?;
                self.fields = local(seconds)?.0;
                self.rest = rest;
            }
            'S' => self.fields.second = self.number(0..=61)?,
            'u' => self.fields.weekday = self.number(1..=7)? % 7,
            'w' => self.fields.weekday = self.number(0..=6)?,
            'y' => self.fields.year = (self.number(0..=99)? + 31) % 100 + 69,
            'Y' => self.fields.year = self.number(0..=9999)? - Fields::BASE_YEAR,
            // These are read, and settle nothing.
            'g' => drop(self.number(0..=99)?),
            'G' => drop(self.number(0..=9999)?),
            'U' | 'V' | 'W' => drop(self.number(0..=53)?),
            'z' => self.skip_offset()?,
            'Z' => {
                self.rest = self
                    .rest
                    .trim_start_matches(is_space)
                    .trim_start_matches(|c| !is_space(c))
            }
            '%' => self.rest = self.rest.strip_prefix('%')?,
            _ => return self.read(expansion(conversion)?),
        }
        self.has_date |= "bBhCdemyY".contains(conversion);
        self.has_month |= "bBhm".contains(conversion);
        self.has_day |= "de".contains(conversion);
        self.has_weekday |= "aAuw".contains(conversion);
        self.has_year_day |= conversion == 'j';
        match conversion {
            'H' | 'k' | 'I' | 'l' => self.has_twelve_hours = matches!(conversion, 'I' | 'l'),
            'y' | 'Y' => self.has_short_year = conversion == 'y',
            _ => {}
        }
        Some(())
    }

    /// `Z`, `+01`, `+0100` or `+01:00`
    fn skip_offset(&mut self) -> Option<()> {
        self.skip_spaces();
        let has_two_digits = |text: &'_ str| {
            text.get(..2)
                .is_some_and(|two| two.bytes().all(|byte| byte.is_ascii_digit()))
        };
        if let Some(rest) = self.rest.strip_prefix('Z') {
            self.rest = rest;
            return Some(());
        }
        let hours = self
            .rest
            .strip_prefix(['+', '-'])
            .filter(|hours| has_two_digits(hours))?;
        self.rest = &hours[2..];
        let minutes = self.rest.strip_prefix(':').unwrap_or(self.rest);
        if has_two_digits(minutes) {
            self.rest = &minutes[2..];
        }
        Some(())
    }

    /// The fields, with those that follow from the others.
    fn finish(self) -> Option<Fields> {
        let mut fields = self.fields;
        if self.has_twelve_hours && self.is_afternoon {
            fields.hour += 12;
        }
        if let Some(century) = self.century {
            let in_century = if self.has_short_year {
                fields.year % 100
            } else {
                0
            };
            fields.year = century * 100 + in_century - Fields::BASE_YEAR;
        }
        if !self.has_date {
            return Some(fields);
        }
        let new_year = days_to(year_of(fields), 0);
        if self.has_year_day && !self.has_weekday {
            let date = break_down((new_year + i64::from(fields.year_day)) * SECONDS_PER_DAY)?;
            fields.month = if self.has_month {
                fields.month
            } else {
                date.month
            };
            fields.day = if self.has_day { fields.day } else { date.day };
        }
        let days = days_to(year_of(fields), fields.month) + i64::from(fields.day) - 1;
        if !self.has_weekday {
            fields.weekday = break_down(days * SECONDS_PER_DAY)?.weekday;
        }
        if !self.has_year_day {
            fields.year_day = (days - new_year) as i32;
        }
        Some(fields)
    }
}
