//! Stands in for `system` where the C library is not glibc, and gives glibc's answers in the C locale.

use super::c_locale;
use super::fields::Fields;
use super::host::host_zone;
use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::{self, TimeZone};
use std::path::PathBuf;
use std::sync::{PoisonError, RwLock};
use std::{env, fs};

const SECONDS_PER_DAY: i64 = 86_400;
/// The calendar, with its weekdays, repeats after this.
const CYCLE_YEARS: i64 = 400;
const CYCLE_SECONDS: i64 = 146_097 * SECONDS_PER_DAY;
/// So many cycles from the epoch, each zone has only a rule, or no change at all.
const MAX_CYCLES: i64 = 15;
const MAX_NAME_BYTES: usize = 15;

static LOCAL_ZONE: RwLock<Option<TimeZone>> = RwLock::new(None);

/// A zone's difference from UTC at some instant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Offset {
    /// East of Greenwich.
    pub seconds: i64,
    pub is_summer: bool,
    /// The zone's abbreviation, and then zeros. That of a host's zone is asked for only when it is shown.
    name: [u8; MAX_NAME_BYTES],
}

impl Offset {
    fn new(seconds: i64, is_summer: bool, abbreviation: &str) -> Self {
        let mut name = [0; MAX_NAME_BYTES];
        for (place, byte) in name.iter_mut().zip(abbreviation.bytes()) {
            *place = byte;
        }
        Self {
            seconds,
            is_summer,
            name,
        }
    }
}

/// Has `TZ` read again.
pub fn look_up_zone() {
    *LOCAL_ZONE.write().unwrap_or_else(PoisonError::into_inner) = None;
}

fn local_zone() -> TimeZone {
    if let Some(zone) = &*LOCAL_ZONE.read().unwrap_or_else(PoisonError::into_inner) {
        return zone.clone();
    }
    let zone = match env::var("TZ") {
        Ok(setting) => zone_named(setting.strip_prefix(':').unwrap_or(&setting)),
        Err(_) => TimeZone::try_system().ok(),
    };
    let mut known = LOCAL_ZONE.write().unwrap_or_else(PoisonError::into_inner);
    known.insert(zone.unwrap_or(TimeZone::UTC)).clone()
}

/// `TZ` is a file, or a rule of POSIX. Anything else is UTC, under the letters with which it starts.
fn zone_named(setting: &str) -> Option<TimeZone> {
    let folder = env::var_os("TZDIR").map_or("/usr/share/zoneinfo".into(), PathBuf::from);
    if let Ok(data) = fs::read(folder.join(setting))
        && let Ok(zone) = TimeZone::tzif(setting, &data)
    {
        return Some(zone);
    }
    // Windows has no such files, so its build holds the zones itself.
    if cfg!(windows)
        && let Ok(zone) = tz::db().get(setting)
    {
        return Some(zone);
    }
    let letters: String = setting
        .chars()
        .take_while(char::is_ascii_alphabetic)
        .collect();
    let with_usual_summer = format!("{setting},M3.2.0,M11.1.0");
    let rules = [setting, &with_usual_summer, &format!("{letters}0")];
    rules
        .into_iter()
        .find_map(|rule| TimeZone::posix(rule).ok())
}

fn break_down(seconds: i64) -> Option<Fields> {
    let time = Timestamp::from_second(seconds.rem_euclid(CYCLE_SECONDS)).ok()?;
    let time = tz::Offset::UTC.to_datetime(time);
    let year = i64::from(time.year()) + seconds.div_euclid(CYCLE_SECONDS) * CYCLE_YEARS;
    Some(Fields {
        year: (year - i64::from(Fields::BASE_YEAR)).try_into().ok()?,
        month: i32::from(time.month()) - 1,
        day: time.day().into(),
        hour: time.hour().into(),
        minute: time.minute().into(),
        second: time.second().into(),
        weekday: time.weekday().to_sunday_zero_offset().into(),
        year_day: i32::from(time.day_of_year()) - 1,
    })
}

fn offset_at(seconds: i64) -> Option<Offset> {
    if let Some(zone) = host_zone() {
        let offset = (zone.offset)(seconds)?;
        return Some(Offset::new(offset.seconds.into(), offset.is_summer, ""));
    }
    let cycles = (seconds / CYCLE_SECONDS).clamp(-MAX_CYCLES, MAX_CYCLES);
    let instant = Timestamp::from_second(cycles * CYCLE_SECONDS + seconds % CYCLE_SECONDS).ok()?;
    let zone = local_zone();
    let info = zone.to_offset_info(instant);
    Some(Offset::new(
        info.offset().seconds().into(),
        info.dst().is_dst(),
        info.abbreviation(),
    ))
}

/// The time at `seconds` since the epoch, in UTC.
pub fn utc(seconds: i64) -> Option<(Fields, Offset)> {
    Some((break_down(seconds)?, Offset::new(0, false, "GMT")))
}

/// The time at `seconds` since the epoch, in the local zone.
pub fn local(seconds: i64) -> Option<(Fields, Offset)> {
    let offset = offset_at(seconds)?;
    Some((break_down(seconds.checked_add(offset.seconds)?)?, offset))
}

/// The seconds since the epoch of a time in UTC, whose fields may be out of range.
pub fn utc_seconds(fields: Fields) -> Option<i64> {
    let months = i64::from(fields.month);
    let years = i64::from(fields.year) + i64::from(Fields::BASE_YEAR) + months.div_euclid(12);
    let first_day = Date::new(
        years.rem_euclid(CYCLE_YEARS) as i16,
        months.rem_euclid(12) as i8 + 1,
        1,
    )
    .ok()?;
    let start = tz::Offset::UTC
        .to_timestamp(first_day.into())
        .ok()?
        .as_second();
    let hours = (i64::from(fields.day) - 1) * 24 + i64::from(fields.hour);
    let elapsed = (hours * 60 + i64::from(fields.minute)) * 60 + i64::from(fields.second);
    let seconds = years.div_euclid(CYCLE_YEARS) * CYCLE_SECONDS + start + elapsed;
    break_down(seconds).and(Some(seconds))
}

/// What `%s` shows of a time in UTC: glibc takes its fields for the local zone's standard time.
fn as_standard_time(fields: Fields) -> Option<i64> {
    let seconds = utc_seconds(fields)?;
    let offsets = [0, -90, 90, -180, 180].map(|days| offset_at(seconds + days * SECONDS_PER_DAY));
    let standard = offsets
        .into_iter()
        .flatten()
        .find(|offset| !offset.is_summer);
    Some(seconds - standard?.seconds)
}

/// `strftime`. Without an offset, the zone is unknown. `None` if the text is too long for jq.
pub fn format(fields: Fields, offset: Option<Offset>, format: &str) -> Option<Vec<u8>> {
    let Some(offset) = offset else {
        return c_locale::format(fields, None, format);
    };
    let name = match (
        str::from_utf8(&offset.name).ok()?.trim_end_matches('\0'),
        host_zone(),
    ) {
        ("", Some(zone)) if format.contains('Z') => {
            (zone.name)(utc_seconds(fields)? - offset.seconds)
        }
        (name, _) => name.to_owned(),
    };
    let zone = c_locale::Zone {
        offset: offset.seconds,
        name: &name,
        seconds: &|| as_standard_time(fields).unwrap_or(-1),
    };
    c_locale::format(fields, Some(&zone), format)
}

/// `strptime`: sets the fields that `format` names from the start of `text`, and returns how many bytes that took.
pub fn parse(fields: &mut Fields, text: &str, format: &str) -> Option<usize> {
    c_locale::parse(fields, text, format, &|seconds| Some(local(seconds)?.0))
}
