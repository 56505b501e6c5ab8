//! Stands in for `system` where the C library is not POSIX's. It does what glibc does in the C locale.

mod reading;
mod writing;

pub use reading::parse;
pub use writing::format;

use super::fields::Fields;
use super::host::host_zone;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use std::sync::LazyLock;

const SECONDS_PER_DAY: i64 = 86_400;
/// The calendar repeats after 400 years.
const DAYS_PER_ERA: i64 = 146_097;
/// The days before each month, in a year that is not a leap year.
const DAYS_BEFORE_MONTH: [i64; 12] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];

const WEEKDAYS: [&str; 7] = [
    "Sunday",
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
];
const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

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

/// What a conversion that is short for several stands for.
fn expansion(conversion: char) -> Option<&'static str> {
    Some(match conversion {
        'c' => "%a %b %e %H:%M:%S %Y",
        'D' | 'x' => "%m/%d/%y",
        'F' => "%Y-%m-%d",
        'r' => "%I:%M:%S %p",
        'R' => "%H:%M",
        'T' | 'X' => "%H:%M:%S",
        _ => return None,
    })
}

fn year_of(fields: Fields) -> i64 {
    i64::from(fields.year) + i64::from(Fields::BASE_YEAR)
}

/// The days from the epoch to the first of a month, which counts from 0 and may be out of range.
fn days_to(year: i64, month: i32) -> i64 {
    let year = year + i64::from(month.div_euclid(12));
    let month = month.rem_euclid(12) as usize;
    let leap_days_through =
        |year: i64| year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    let leap_days =
        leap_days_through(if month < 2 { year - 1 } else { year }) - leap_days_through(1969);
    (year - 1970) * 365 + leap_days + DAYS_BEFORE_MONTH[month]
}

fn break_down(seconds: i64) -> Option<Fields> {
    let days = seconds.div_euclid(SECONDS_PER_DAY);
    let time = seconds.rem_euclid(SECONDS_PER_DAY) as i32;
    let about = 1970 + (days * 400).div_euclid(DAYS_PER_ERA);
    let year = (about - 1..=about + 1).rfind(|&year| days_to(year, 0) <= days)?;
    let month = (0..12).rfind(|&month| days_to(year, month) <= days)?;
    Some(Fields {
        year: (year - i64::from(Fields::BASE_YEAR)).try_into().ok()?,
        month,
        day: (days - days_to(year, month)) as i32 + 1,
        hour: time / 3600,
        minute: time / 60 % 60,
        second: time % 60,
        // The epoch was a Thursday.
        weekday: (days + 4).rem_euclid(7) as i32,
        year_day: (days - days_to(year, 0)) as i32,
    })
}

/// The time at `seconds` since the epoch, in UTC.
pub fn utc(seconds: i64) -> Option<(Fields, Offset)> {
    let offset = Offset {
        seconds: 0,
        is_summer: false,
        is_local: false,
    };
    Some((break_down(seconds)?, offset))
}

/// The time at `seconds` since the epoch, in the local zone.
pub fn local(seconds: i64) -> Option<(Fields, Offset)> {
    let (ahead, is_summer) = match host_zone() {
        Some(zone) => (zone.offset)(seconds).map(|offset| (offset.seconds, offset.is_summer))?,
        None => {
            let info = LOCAL_ZONE.to_offset_info(Timestamp::from_second(seconds).ok()?);
            (info.offset().seconds(), info.dst().is_dst())
        }
    };
    let offset = Offset {
        seconds: ahead.into(),
        is_summer,
        is_local: true,
    };
    Some((break_down(seconds.checked_add(offset.seconds)?)?, offset))
}

/// The abbreviation of the zone that some fields are in.
fn zone_name(fields: Fields, offset: Offset) -> Option<String> {
    let seconds = utc_seconds(fields)? - offset.seconds;
    Some(match host_zone() {
        _ if !offset.is_local => "GMT".to_owned(),
        Some(zone) => (zone.name)(seconds),
        None => LOCAL_ZONE
            .to_offset_info(Timestamp::from_second(seconds).ok()?)
            .abbreviation()
            .to_owned(),
    })
}

/// The seconds since the epoch of a time in UTC, whose fields may be out of range.
pub fn utc_seconds(fields: Fields) -> Option<i64> {
    let days = days_to(year_of(fields), fields.month) + i64::from(fields.day) - 1;
    let minutes = (days * 24 + i64::from(fields.hour)) * 60 + i64::from(fields.minute);
    let seconds = minutes * 60 + i64::from(fields.second);
    break_down(seconds).map(|_| seconds)
}
