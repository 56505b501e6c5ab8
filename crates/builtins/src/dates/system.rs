//! The C library's view of time: zones, locales, `strftime` and `strptime`. jq's answers are whatever these give.
#![allow(unsafe_code)]

use std::ffi::CString;
use std::sync::OnceLock;

use super::before_nul;

/// A broken-down time, `struct tm`.
pub(super) struct Tm(libc::tm);

/// The public fields of a [`Tm`]: years since 1900, month, day, hour, minute, second, day of the week and of the year.
pub(super) type Fields = [i32; 8];

unsafe extern "C" {
    fn tzset();
}

impl Tm {
    pub fn new([year, month, day, hour, minute, second, weekday, year_day]: Fields) -> Tm {
        // SAFETY: `tm` holds integers and a pointer that may be null, so all zeros is a valid one.
        let mut tm: libc::tm = unsafe { std::mem::zeroed() };
        (tm.tm_year, tm.tm_mon, tm.tm_mday, tm.tm_wday, tm.tm_yday) =
            (year, month, day, weekday, year_day);
        (tm.tm_hour, tm.tm_min, tm.tm_sec) = (hour, minute, second);
        Tm(tm)
    }

    pub fn fields(&self) -> Fields {
        let tm = &self.0;
        [
            tm.tm_year, tm.tm_mon, tm.tm_mday, tm.tm_hour, tm.tm_min, tm.tm_sec, tm.tm_wday,
            tm.tm_yday,
        ]
    }

    /// The time at `seconds` since the epoch, in UTC.
    pub fn utc(seconds: i64) -> Option<Tm> {
        let mut tm = Tm::new([0; 8]);
        // SAFETY: both pointers come from references.
        let failed = unsafe { libc::gmtime_r(&(seconds as libc::time_t), &mut tm.0) }.is_null();
        (!failed).then_some(tm)
    }

    /// The time at `seconds` since the epoch, in the local zone.
    pub fn local(seconds: i64) -> Option<Tm> {
        let mut tm = Tm::new([0; 8]);
        // SAFETY: both pointers come from references, and forq never changes the environment that `tzset` reads.
        let failed = unsafe {
            tzset();
            libc::localtime_r(&(seconds as libc::time_t), &mut tm.0).is_null()
        };
        (!failed).then_some(tm)
    }

    /// Carries fields that are out of range, as a time in UTC, and returns the seconds since the epoch or -1.
    pub fn normalize_utc(&mut self) -> i64 {
        // SAFETY: the pointer comes from a reference.
        unsafe { libc::timegm(&mut self.0) as i64 }
    }

    /// Carries fields that are out of range, as a local time, and finds the zone's name and offset.
    pub fn normalize_local(&mut self) {
        self.0.tm_isdst = -1;
        // SAFETY: the pointer comes from a reference.
        unsafe { libc::mktime(&mut self.0) };
    }

    /// Fails if the text would be 100 bytes longer than the format, which is all the room that jq gives it.
    pub fn format(&self, format: &str) -> Option<Vec<u8>> {
        let format = c_string(format);
        let mut text = vec![0u8; format.count_bytes() + 100];
        let length = in_user_locale(|| {
            // SAFETY: `text` has the stated size, `format` ends in a NUL, and `tm_zone` is null or the C library's.
            unsafe {
                libc::strftime(
                    text.as_mut_ptr().cast(),
                    text.len(),
                    format.as_ptr(),
                    &self.0,
                )
            }
        });
        text.truncate(length);
        (length > 0 || format.is_empty()).then_some(text)
    }

    /// Sets the fields that `format` names from the start of `text`, and returns what is left of it.
    pub fn parse(&mut self, text: &str, format: &str) -> Option<Vec<u8>> {
        let (text, format) = (c_string(text), c_string(format));
        // SAFETY: both strings end in a NUL, and the other pointer comes from a reference.
        let end = in_user_locale(|| unsafe {
            libc::strptime(text.as_ptr(), format.as_ptr(), &mut self.0)
        });
        (!end.is_null()).then(|| text.as_bytes()[end.addr() - text.as_ptr().addr()..].to_vec())
    }
}

fn c_string(text: &str) -> CString {
    CString::new(before_nul(text)).unwrap_or_default()
}

/// Runs `call` in the locale that the environment asks for. It is loaded on first use, and set for this thread alone,
/// so that neither start-up nor a program that embeds forq is affected.
fn in_user_locale<T>(call: impl FnOnce() -> T) -> T {
    static LOCALE: OnceLock<usize> = OnceLock::new();
    // SAFETY: the name ends in a NUL, and a null base asks for a new locale.
    let load = || unsafe { libc::newlocale(libc::LC_ALL_MASK, c"".as_ptr(), std::ptr::null_mut()) }
        as usize;
    // SAFETY: the locale is never freed. It is null if loading failed, and then `uselocale` changes nothing.
    let previous = unsafe { libc::uselocale(*LOCALE.get_or_init(load) as libc::locale_t) };
    let result = call();
    // SAFETY: `previous` was this thread's locale a moment ago.
    unsafe { libc::uselocale(previous) };
    result
}
