//! Stands in for `system` where the C library is not POSIX's. It knows English names and years of four digits only.

use super::fields::Fields;
use jiff::civil::DateTime;
use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::TimeZone;
use jiff::{Timestamp, Zoned};
use std::sync::LazyLock;

static LOCAL_ZONE: LazyLock<TimeZone> = LazyLock::new(TimeZone::system);

/// A zone's difference from UTC at some instant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Offset {
    /// East of Greenwich.
    pub seconds: i64,
    pub is_summer: bool,
    is_local: bool,
}

/// Without the C library, the zone is looked up only once.
pub fn look_up_zone() {}

fn zone(is_local: bool) -> TimeZone {
    if is_local {
        LOCAL_ZONE.clone()
    } else {
        TimeZone::UTC
    }
}

fn fields_of(time: &Zoned) -> Fields {
    Fields {
        year: i32::from(time.year()) - Fields::BASE_YEAR,
        month: i32::from(time.month()) - 1,
        day: time.day().into(),
        hour: time.hour().into(),
        minute: time.minute().into(),
        second: time.second().into(),
        weekday: time.weekday().to_sunday_zero_offset().into(),
        year_day: i32::from(time.day_of_year()) - 1,
    }
}

fn time_at(seconds: i64, is_local: bool) -> Option<(Fields, Offset)> {
    let instant = Timestamp::from_second(seconds).ok()?;
    let time = instant.to_zoned(zone(is_local));
    let offset = Offset {
        seconds: time.offset().seconds().into(),
        is_summer: time.time_zone().to_offset_info(instant).dst().is_dst(),
        is_local,
    };
    Some((fields_of(&time), offset))
}

/// The time at `seconds` since the epoch, in UTC.
pub fn utc(seconds: i64) -> Option<(Fields, Offset)> {
    time_at(seconds, false)
}

/// The time at `seconds` since the epoch, in the local zone.
pub fn local(seconds: i64) -> Option<(Fields, Offset)> {
    time_at(seconds, true)
}

/// The seconds since the epoch of a time in UTC, whose fields are in range.
pub fn utc_seconds(fields: Fields) -> Option<i64> {
    let small = |field: i32| i8::try_from(field).ok();
    let time = DateTime::new(
        fields
            .year
            .checked_add(Fields::BASE_YEAR)?
            .try_into()
            .ok()?,
        small(fields.month)?.checked_add(1)?,
        small(fields.day)?,
        small(fields.hour)?,
        small(fields.minute)?,
        small(fields.second)?,
        0,
    );
    let time = time.ok()?.to_zoned(TimeZone::UTC).ok()?;
    Some(time.timestamp().as_second())
}

/// `strftime`
pub fn format(fields: Fields, offset: Option<Offset>, format: &str) -> Option<Vec<u8>> {
    let offset = offset?;
    let instant = Timestamp::from_second(utc_seconds(fields)? - offset.seconds).ok()?;
    let text = strtime::format(format, &instant.to_zoned(zone(offset.is_local)));
    text.ok().map(String::into_bytes)
}

/// `strptime`: sets the fields that `format` names from the start of `text`, and returns how many bytes that took.
pub fn parse(fields: &mut Fields, text: &str, format: &str) -> Option<usize> {
    let (time, end) = BrokenDownTime::parse_prefix(format, text).ok()?;
    if let Some(year) = time.year() {
        fields.year = i32::from(year) - Fields::BASE_YEAR;
    }
    for (field, found) in [
        (&mut fields.month, time.month().map(|month| month - 1)),
        (&mut fields.day, time.day()),
        (&mut fields.hour, time.hour()),
        (&mut fields.minute, time.minute()),
        (&mut fields.second, time.second()),
    ] {
        if let Some(found) = found {
            *field = found.into();
        }
    }
    if let Ok(day) = time.to_date().and_then(|date| date.to_zoned(TimeZone::UTC)) {
        fields.weekday = fields_of(&day).weekday;
        fields.year_day = fields_of(&day).year_day;
    }
    Some(end)
}
