//! Stands in for `system` where the C library is not POSIX's. It knows English names and years of four digits only.

use jiff::civil::Date;
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, Zoned};

/// A broken-down time, and what it stands for once it has been normalised.
pub(super) struct Tm(Fields, Option<Zoned>);

/// Years since 1900, month, day, hour, minute, second, day of the week and of the year.
pub(super) type Fields = [i32; 8];

impl Tm {
    pub fn new(fields: Fields) -> Tm {
        Tm(fields, None)
    }

    pub fn fields(&self) -> Fields {
        self.0
    }

    fn of(time: Zoned) -> Tm {
        let (year, year_day) = (
            i32::from(time.year()) - 1900,
            i32::from(time.day_of_year()) - 1,
        );
        let weekday = time.weekday().to_sunday_zero_offset();
        let [month, day, hour, minute, second, weekday] = [
            time.month() - 1,
            time.day(),
            time.hour(),
            time.minute(),
            time.second(),
            weekday,
        ]
        .map(i32::from);
        Tm(
            [year, month, day, hour, minute, second, weekday, year_day],
            Some(time),
        )
    }

    pub fn utc(seconds: i64) -> Option<Tm> {
        Some(Tm::of(
            Timestamp::from_second(seconds)
                .ok()?
                .to_zoned(TimeZone::UTC),
        ))
    }

    pub fn local(seconds: i64) -> Option<Tm> {
        Some(Tm::of(
            Timestamp::from_second(seconds)
                .ok()?
                .to_zoned(TimeZone::system()),
        ))
    }

    /// Carries fields that are out of range, and returns the seconds since the epoch.
    fn normalize(&mut self, zone: TimeZone) -> Option<i64> {
        let [year, month, day, hour, minute, second, ..] = self.0.map(i64::from);
        let year = (1900 + year + month.div_euclid(12)).try_into().ok()?;
        let start = Date::new(year, month.rem_euclid(12) as i8 + 1, 1)
            .ok()?
            .at(0, 0, 0, 0);
        let rest = SignedDuration::from_secs((((day - 1) * 24 + hour) * 60 + minute) * 60 + second);
        let time = start.checked_add(rest).ok()?.to_zoned(zone).ok()?;
        let seconds = time.timestamp().as_second();
        *self = Tm::of(time);
        Some(seconds)
    }

    pub fn normalize_utc(&mut self) -> i64 {
        self.normalize(TimeZone::UTC).unwrap_or(-1)
    }

    pub fn normalize_local(&mut self) {
        self.normalize(TimeZone::system());
    }

    pub fn format(&self, format: &str) -> Option<Vec<u8>> {
        strtime::format(format, self.1.as_ref()?)
            .ok()
            .map(String::into_bytes)
    }

    /// Sets the fields that `format` names from the start of `text`, and returns what is left of it.
    pub fn parse(&mut self, text: &str, format: &str) -> Option<Vec<u8>> {
        let (time, end) = BrokenDownTime::parse_prefix(format, text).ok()?;
        let small = [
            time.month().map(|month| month - 1),
            time.day(),
            time.hour(),
            time.minute(),
            time.second(),
        ];
        let year = time.year().map(|year| i32::from(year) - 1900);
        for (field, found) in self.0.iter_mut().zip(
            [year]
                .into_iter()
                .chain(small.map(|part| part.map(i32::from))),
        ) {
            *field = found.unwrap_or(*field);
        }
        if let Ok(day) = time.to_date().and_then(|date| date.to_zoned(TimeZone::UTC)) {
            self.0[6..].copy_from_slice(&Tm::of(day).0[6..]);
        }
        Some(text.as_bytes()[end..].to_vec())
    }
}
