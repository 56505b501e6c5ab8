//! jaq's dates, with zones and fractions of a second. Its formats are those of the `jiff` crate.

use super::strings::text;
use forq_value::{Array, Error, Result, Value, exact};
use forq_vm::Body::{Args0, Args1};
use forq_vm::Native;
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::fmt::strtime;
use jiff::tz::TimeZone;
use std::cell::RefCell;

/// Looking it up takes a process-wide lock, so that is done once.
/// The local zone. That of a host is known only as it is at one time.
fn zone_at(time: &Value) -> Result<TimeZone> {
    let Some(zone) = crate::dates::host_zone() else {
        return Ok(local_zone());
    };
    let offset_at = |seconds| (zone.offset)(seconds).map_or(0, |offset| i64::from(offset.seconds));
    let seconds = match time.as_array() {
        Some(_) => {
            let as_utc = TimeZone::UTC
                .to_timestamp(civil(time)?)
                .map_err(fault)?
                .as_second();
            as_utc - offset_at(as_utc - offset_at(as_utc))
        }
        None => instant(time)?.as_second(),
    };
    let offset = offset_at(seconds);
    // POSIX counts westwards.
    let sign = if offset > 0 { '-' } else { '+' };
    let [hours, minutes, rest] = [offset / 3600, offset / 60 % 60, offset % 60].map(i64::abs);
    let rule = format!(
        "<{}>{sign}{hours}:{minutes:02}:{rest:02}",
        (zone.name)(seconds)
    );
    TimeZone::posix(&rule).map_err(fault)
}

/// The local zone, which is looked up again only if a host has changed it.
fn local_zone() -> TimeZone {
    thread_local!(static KNOWN: RefCell<Option<(usize, TimeZone)>> = const { RefCell::new(None) });
    let version = crate::dates::zone_version();
    KNOWN.with_borrow_mut(|known| match known {
        Some((known_version, zone)) if *known_version == version => zone.clone(),
        _ => known.insert((version, look_up_zone())).1.clone(),
    })
}

/// jiff's `system` remembers its answer for some minutes, so it is asked only where `TZ` names no zone.
fn look_up_zone() -> TimeZone {
    let name = std::env::var("TZ").unwrap_or_default();
    let named = TimeZone::posix(&name).or_else(|_| TimeZone::get(name.trim_start_matches(':')));
    named.unwrap_or_else(|_| TimeZone::system())
}

pub(super) const NATIVES: &[Native] = &[
    Native::new(
        "todate",
        Args0(|input| Ok(instant(&input)?.to_string().into())),
    ),
    Native::new("fromdate", Args0(from_date)),
    Native::new(
        "gmtime",
        Args0(|input| Ok(broken_down(TimeZone::UTC.to_datetime(instant(&input)?)))),
    ),
    Native::new(
        "localtime",
        Args0(|input| Ok(broken_down(zone_at(&input)?.to_datetime(instant(&input)?)))),
    ),
    Native::new(
        "mktime",
        Args0(|input| {
            Ok(seconds(
                TimeZone::UTC.to_timestamp(civil(&input)?).map_err(fault)?,
                false,
            ))
        }),
    ),
    Native::new(
        "strftime",
        Args1(|input, format| write(&input, format, TimeZone::UTC)),
    ),
    Native::new(
        "strflocaltime",
        Args1(|input, format| write(&input, format, zone_at(&input)?)),
    ),
    Native::new("strptime", Args1(read)),
];

fn fault(error: jiff::Error) -> Error {
    Error::new(error.to_string())
}

fn instant(seconds: &Value) -> Result<Timestamp> {
    let micros = match exact::to_i64(seconds) {
        Some(seconds) => seconds.saturating_mul(1_000_000),
        None => {
            (exact::to_f64(seconds).ok_or_else(|| Error::about(seconds, "is not a time"))? * 1e6)
                as i64
        }
    };
    Timestamp::from_microsecond(micros).map_err(fault)
}

fn seconds(time: Timestamp, as_double: bool) -> Value {
    if as_double || time.subsec_nanosecond() != 0 {
        (time.as_microsecond() as f64 / 1e6).into()
    } else {
        time.as_second().into()
    }
}

fn from_date(input: Value) -> Result {
    let date = text(&input)?.to_str();
    Ok(seconds(date.parse().map_err(fault)?, date.contains('.')))
}

fn broken_down(time: DateTime) -> Value {
    let whole = |number: i16| Value::from(i32::from(number));
    let second = match time.subsec_nanosecond() {
        0 => whole(time.second().into()),
        nanos => (f64::from(time.second()) + f64::from(nanos) / 1e9).into(),
    };
    let start = [
        time.year(),
        (time.month() - 1).into(),
        time.day().into(),
        time.hour().into(),
        time.minute().into(),
    ];
    let end = [
        time.weekday().to_sunday_zero_offset().into(),
        time.day_of_year() - 1,
    ];
    start
        .map(whole)
        .into_iter()
        .chain([second])
        .chain(end.map(whole))
        .collect::<Array>()
        .into()
}

fn civil(input: &Value) -> Result<DateTime> {
    let read = || {
        let parts = input.as_array()?.items();
        let small = |at: usize| i8::try_from(parts.get(at)?.as_int()?).ok();
        let year = parts.first()?.as_int()?.try_into().ok()?;
        let second = parts.get(5)?.as_f64()?;
        let nanos = (second.fract() * 1e9) as i32;
        DateTime::new(
            year,
            small(1)?.checked_add(1)?,
            small(2)?,
            small(3)?,
            small(4)?,
            second.floor() as i8,
            nanos,
        )
        .ok()
    };
    read().ok_or_else(|| Error::about(input, "is not a broken-down time"))
}

fn write(input: &Value, format: &Value, zone: TimeZone) -> Result {
    let time = match input.as_array() {
        Some(_) => civil(input)?.to_zoned(zone).map_err(fault)?,
        None => instant(input)?.to_zoned(zone),
    };
    strtime::format(text(format)?.as_bytes(), &time)
        .map(Value::from)
        .map_err(fault)
}

fn read(input: Value, format: &Value) -> Result {
    let time = strtime::parse(text(format)?.as_bytes(), text(&input)?.as_bytes()).map_err(fault)?;
    let has_zone =
        time.offset().is_some() || time.iana_time_zone().is_some() || time.timestamp().is_some();
    let time = if has_zone {
        time.to_zoned().map(|zoned| zoned.datetime())
    } else {
        time.to_datetime()
    };
    time.map(broken_down).map_err(fault)
}
