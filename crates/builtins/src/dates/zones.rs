//! Between seconds and broken-down times, without a call of the C library for each value.
//!
//! The C library defines what a zone means, since jq uses it. But its conversions take a process-wide lock, `mktime`
//! looks at the zone's file again on every call, and for an hour that occurs twice `mktime` answers by what it was last
//! asked. So the calendar is computed here, and the library is asked only for a zone's offset, once for each day.

use super::fields::Fields;
use super::system::{self, Offset};
use foldhash::HashMap;
use std::cell::RefCell;
use time::{Date, Month, UtcDateTime};

const SECONDS_PER_DAY: i64 = 86_400;
/// How many days' offsets each thread keeps: about 180 years.
const MAX_CACHED_DAYS: usize = 1 << 16;
/// How many guesses are made at the instant of a local time.
const MAX_GUESSES: usize = 6;

/// A broken-down time, and the offset from UTC at which it was taken.
#[derive(Clone, Copy)]
pub struct Time {
    pub fields: Fields,
    pub offset: Offset,
    /// Since the epoch.
    pub seconds: i64,
}

/// What this thread has learnt from the C library about the zone.
struct Known {
    zone_version: usize,
    /// How the library names UTC. `None` if it counts leap seconds, which leaves all conversions to it.
    plain_utc: Option<Offset>,
    /// The local offset on each day since the epoch, unless it changes on that day.
    days: HashMap<i64, Option<Offset>>,
}

impl Known {
    #[cold]
    fn new(zone_version: usize) -> Self {
        const AFTER_LEAP_SECONDS: i64 = 1_700_000_000;
        let plain_utc = system::utc(AFTER_LEAP_SECONDS)
            .filter(|(fields, _)| Some(*fields) == break_down(AFTER_LEAP_SECONDS))
            .map(|(_, offset)| offset);
        Self {
            zone_version,
            plain_utc,
            days: HashMap::default(),
        }
    }
}

fn with_known<T>(work: impl FnOnce(&mut Known) -> T) -> T {
    thread_local!(static KNOWN: RefCell<Option<Known>> = const { RefCell::new(None) });
    let version = super::zone_version();
    KNOWN.with_borrow_mut(|known| match known {
        Some(known) if known.zone_version == version => work(known),
        _ => work(known.insert(Known::new(version))),
    })
}

fn plain_utc() -> Option<Offset> {
    with_known(|known| known.plain_utc)
}

/// Whether the zone is one of those under `right/`, with which even UTC counts leap seconds.
pub fn counts_leap_seconds() -> bool {
    plain_utc().is_none()
}

/// The time at `seconds` since the epoch, in UTC.
pub fn utc(seconds: i64) -> Option<Time> {
    let computed = break_down(seconds).zip(plain_utc());
    let (fields, offset) = computed.or_else(|| system::utc(seconds))?;
    Some(Time {
        fields,
        offset,
        seconds,
    })
}

/// The time at `seconds` since the epoch, in the local zone.
pub fn local(seconds: i64) -> Option<Time> {
    let computed = || {
        plain_utc()?;
        let offset = offset_all_day(seconds.div_euclid(SECONDS_PER_DAY))?;
        Some((break_down(seconds.checked_add(offset.seconds)?)?, offset))
    };
    let (fields, offset) = computed().or_else(|| system::local(seconds))?;
    Some(Time {
        fields,
        offset,
        seconds,
    })
}

/// The time in UTC that has these fields, of which any may be out of range.
pub fn from_utc_fields(fields: Fields) -> Option<Time> {
    let computed = plain_utc().and_then(|_| count_seconds(fields));
    utc(computed.or_else(|| system::utc_seconds(fields))?)
}

/// The local time that has these fields, of which any may be out of range.
///
/// A time that occurs twice or never is settled as jq's first call of `mktime` settles it. The first guess is the same
/// time in UTC, and each is corrected by how far off its local time is. For a time that is skipped, the guesses
/// alternate between two instants, and the one in summer time is preferred.
pub fn from_local_fields(fields: Fields) -> Option<Time> {
    // Seconds that are out of range are added afterwards, as elapsed time.
    let second = fields.second.clamp(0, 59);
    let elapsed = i64::from(fields.second) - i64::from(second);
    let fields = Fields { second, ..fields };
    let wanted = from_utc_fields(fields)?.seconds;
    let counts_leap_seconds = counts_leap_seconds();

    let mut guess = local(wanted)?;
    let mut previous = None;
    for _ in 0..MAX_GUESSES {
        let corrected = if counts_leap_seconds && let Some(gap) = clock_gap(guess.fields, fields) {
            guess.seconds + gap
        } else {
            wanted - guess.offset.seconds
        };
        if corrected == guess.seconds {
            break;
        }
        let next = local(corrected)?;
        let alternates = previous == Some(next.seconds);
        if alternates && (next.offset.is_summer || !guess.offset.is_summer) {
            guess = next;
            break;
        }
        previous = Some(guess.seconds);
        guess = next;
    }
    match elapsed {
        0 => Some(guess),
        _ => local(guess.seconds + elapsed),
    }
}

/// How far a clock must move from one reading to another. Only `from` may be a leap second.
fn clock_gap(from: Fields, to: Fields) -> Option<i64> {
    let gap = count_seconds(to)? - count_seconds(from)?;
    // Second 60 counts as the start of the next minute, which is yet to come.
    Some(gap + i64::from(from.second == 60 && gap >= 0))
}

/// The local zone's offset on a day since the epoch, unless it changes on that day.
fn offset_all_day(day: i64) -> Option<Offset> {
    let ask = || {
        let start = day.checked_mul(SECONDS_PER_DAY)?;
        let (_, first) = system::local(start)?;
        let (_, last) = system::local(start.checked_add(SECONDS_PER_DAY - 1)?)?;
        (first == last).then_some(first)
    };
    with_known(|Known { days, .. }| {
        if days.len() == MAX_CACHED_DAYS {
            days.clear();
        }
        *days.entry(day).or_insert_with(ask)
    })
}

/// The fields of a time in UTC, if its year has at most four digits.
fn break_down(seconds: i64) -> Option<Fields> {
    let time = UtcDateTime::from_unix_timestamp(seconds).ok()?;
    let (year, month, day) = time.to_calendar_date();
    Some(Fields {
        year: year - Fields::BASE_YEAR,
        month: month as i32 - 1,
        day: day.into(),
        hour: time.hour().into(),
        minute: time.minute().into(),
        second: time.second().into(),
        weekday: time.weekday().number_days_from_sunday().into(),
        year_day: i32::from(time.ordinal()) - 1,
    })
}

/// The opposite of [`break_down`], with the fields that are out of range carried.
fn count_seconds(fields: Fields) -> Option<i64> {
    let years = Fields::BASE_YEAR + fields.month.div_euclid(12);
    let month = Month::January.nth_next(fields.month.rem_euclid(12) as u8);
    let first_day = Date::from_calendar_date(fields.year.checked_add(years)?, month, 1).ok()?;
    let hours = (i64::from(fields.day) - 1) * 24 + i64::from(fields.hour);
    let seconds = (hours * 60 + i64::from(fields.minute)) * 60 + i64::from(fields.second);
    Some(first_day.midnight().as_utc().unix_timestamp() + seconds)
}
