//! glibc's view of time: zones, locales, `strftime` and `strptime`. jq's answers are whatever these give.
#![allow(unsafe_code)]

use super::SPARE_BYTES;
use super::fields::Fields;
use std::ffi::{CString, c_char};
use std::sync::{Once, OnceLock};

unsafe extern "C" {
    fn tzset();
}

/// A zone's difference from UTC at some instant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Offset {
    /// East of Greenwich.
    pub seconds: i64,
    pub is_summer: bool,
    /// The address of the zone's abbreviation, which the C library keeps in static storage.
    name: usize,
}

fn to_tm(fields: Fields) -> libc::tm {
    // SAFETY: `tm` holds integers and a pointer that may be null, so all zeros is a valid one.
    let mut tm: libc::tm = unsafe { std::mem::zeroed() };
    tm.tm_year = fields.year;
    tm.tm_mon = fields.month;
    tm.tm_mday = fields.day;
    tm.tm_hour = fields.hour;
    tm.tm_min = fields.minute;
    tm.tm_sec = fields.second;
    tm.tm_wday = fields.weekday;
    tm.tm_yday = fields.year_day;
    tm
}

fn fields_of(tm: &libc::tm) -> Fields {
    Fields {
        year: tm.tm_year,
        month: tm.tm_mon,
        day: tm.tm_mday,
        hour: tm.tm_hour,
        minute: tm.tm_min,
        second: tm.tm_sec,
        weekday: tm.tm_wday,
        year_day: tm.tm_yday,
    }
}

fn offset_of(tm: &libc::tm) -> Offset {
    Offset {
        seconds: tm.tm_gmtoff as _,
        is_summer: tm.tm_isdst > 0,
        name: tm.tm_zone.expose_provenance(),
    }
}

/// The time at `seconds` since the epoch, in UTC.
pub fn utc(seconds: i64) -> Option<(Fields, Offset)> {
    let mut tm = to_tm(Fields::default());
    // SAFETY: both pointers come from references.
    let result = unsafe { libc::gmtime_r(&(seconds as libc::time_t), &mut tm) };
    (!result.is_null()).then(|| (fields_of(&tm), offset_of(&tm)))
}

/// Has the C library read `TZ` again.
pub fn look_up_zone() {
    // SAFETY: forq never changes the environment that `tzset` reads.
    unsafe { tzset() }
}

/// The time at `seconds` since the epoch, in the local zone, which is looked up on the first call.
pub fn local(seconds: i64) -> Option<(Fields, Offset)> {
    static ZONE: Once = Once::new();
    ZONE.call_once(look_up_zone);
    let mut tm = to_tm(Fields::default());
    // SAFETY: both pointers come from references.
    let result = unsafe { libc::localtime_r(&(seconds as libc::time_t), &mut tm) };
    (!result.is_null()).then(|| (fields_of(&tm), offset_of(&tm)))
}

/// The seconds since the epoch of a time in UTC, whose fields may be out of range.
pub fn utc_seconds(fields: Fields) -> Option<i64> {
    // SAFETY: the pointer comes from a reference.
    let seconds = unsafe { libc::timegm(&mut to_tm(fields)) };
    (seconds != -1).then_some(seconds as _)
}

/// `strftime`. Without an offset, the zone is unknown. `None` if the text is too long for jq.
pub fn format(fields: Fields, offset: Option<Offset>, format: &str) -> Option<Vec<u8>> {
    in_user_locale(|| format_in_thread_locale(fields, offset, format))
}

/// The same in the locale of the thread, which is the C locale unless another has been set.
pub fn format_in_thread_locale(
    fields: Fields,
    offset: Option<Offset>,
    format: &str,
) -> Option<Vec<u8>> {
    let mut tm = to_tm(fields);
    if let Some(offset) = offset {
        tm.tm_gmtoff = offset.seconds as _;
        tm.tm_isdst = offset.is_summer.into();
        tm.tm_zone = std::ptr::with_exposed_provenance_mut::<c_char>(offset.name);
    } else {
        tm.tm_isdst = -1;
    }
    let format = c_string(format);
    let mut text = vec![0u8; format.count_bytes() + SPARE_BYTES];
    // SAFETY: `text` has the stated size, `format` ends in a NUL, and `tm_zone` is null or the C library's.
    let length =
        unsafe { libc::strftime(text.as_mut_ptr().cast(), text.len(), format.as_ptr(), &tm) };
    text.truncate(length);
    (length > 0 || format.is_empty()).then_some(text)
}

/// `strptime`: sets the fields that `format` names from the start of `text`, and returns how many bytes that took.
pub fn parse(fields: &mut Fields, text: &str, format: &str) -> Option<usize> {
    in_user_locale(|| parse_in_thread_locale(fields, text, format))
}

/// The same in the locale of the thread.
pub fn parse_in_thread_locale(fields: &mut Fields, text: &str, format: &str) -> Option<usize> {
    let text = c_string(text);
    let format = c_string(format);
    let mut tm = to_tm(*fields);
    // SAFETY: both strings end in a NUL, and the other pointer comes from a reference.
    let end = unsafe { libc::strptime(text.as_ptr(), format.as_ptr(), &mut tm) };
    *fields = fields_of(&tm);
    (!end.is_null()).then(|| end.addr() - text.as_ptr().addr())
}

/// `text` has no NUL.
fn c_string(text: &str) -> CString {
    CString::new(text).unwrap_or_default()
}

/// Runs `call` in the locale that the environment asks for. It is loaded on first use, and set for this thread alone,
/// so that neither start-up nor a program that embeds forq is affected. A host that follows its process has set its own.
fn in_user_locale<T>(call: impl FnOnce() -> T) -> T {
    if super::settings::follows_process() {
        return call();
    }
    static LOCALE: OnceLock<usize> = OnceLock::new();
    let locale = LOCALE.get_or_init(|| {
        // SAFETY: the name ends in a NUL, and a null base asks for a new locale.
        unsafe { libc::newlocale(libc::LC_ALL_MASK, c"".as_ptr(), std::ptr::null_mut()) as usize }
    });
    // SAFETY: the locale is never freed. It is null if loading failed, and then `uselocale` changes nothing.
    let previous = unsafe { libc::uselocale(*locale as libc::locale_t) };
    let result = call();
    // SAFETY: `previous` was this thread's locale a moment ago.
    unsafe { libc::uselocale(previous) };
    result
}
