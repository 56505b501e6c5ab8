//! Dates. A *broken-down time* is the array `[year, month from 0, day, hour, minute, second, weekday, day of the year]`.

#[cfg(any(test, not(glibc)))]
mod c_locale;
mod fields;
mod host;
mod iso;
mod rfc3339;
mod settings;
#[cfg_attr(not(glibc), path = "portable.rs")]
mod system;
mod timestamps;
mod zones;

pub(crate) use host::host_zone;
pub use host::{HostOffset, HostZone, set_host_zone};
pub use settings::follow_process;
pub(crate) use settings::zone_version;

use fields::Fields;
use forq_value::{Error, Result, Str, Value, View};
use forq_vm::Body::{Args0, Args1};
use forq_vm::Native;
use std::borrow::Cow;
use std::fmt::Display;
use std::time::{SystemTime, UNIX_EPOCH};
use zones::Time;

/// How much longer than its format jq lets the text of a date be.
const SPARE_BYTES: usize = 100;
const ISO_FORMAT: &str = "%Y-%m-%dT%H:%M:%SZ";

pub(crate) static NATIVES: &[Native] = &[
    Native::new("now", Args0(now)).with_effect(forq_vm::Effect::Volatile),
    Native::new("gmtime", Args0(|input| break_down(&input, Zone::Utc))),
    Native::new("localtime", Args0(|input| break_down(&input, Zone::Local))),
    Native::new("mktime", Args0(|input| to_seconds(&input))),
    Native::new(
        "strftime",
        Args1(|input, layout| format(&input, layout, Zone::Utc)),
    ),
    Native::new(
        "strflocaltime",
        Args1(|input, layout| format(&input, layout, Zone::Local)),
    ),
    Native::new("strptime", Args1(|input, layout| parse(&input, layout))),
    Native::new("todate", Args0(to_iso)),
    Native::new("fromdate", Args0(from_iso)),
    Native::new("fromrfc3339", Args0(rfc3339::from_rfc3339)),
    Native::new("fromtimestamp", Args0(timestamps::from_timestamp)),
    Native::new("torfc3339", Args0(timestamps::to_rfc3339)),
];

#[derive(Clone, Copy, PartialEq)]
enum Zone {
    Utc,
    Local,
}

/// A string as C sees it: up to its first NUL.
fn before_nul(text: &str) -> &str {
    let end = memchr::memchr(0, text.as_bytes());
    &text[..end.unwrap_or(text.len())]
}

/// As in jq, it is in whole microseconds.
fn now(_: Value) -> Result {
    // The standard library panics where there is no clock.
    if cfg!(all(target_family = "wasm", target_os = "unknown")) {
        return Err(Error::new("now is not supported on this platform"));
    }
    let time = SystemTime::now().duration_since(UNIX_EPOCH);
    let time = time.unwrap_or_default();
    Ok((time.as_secs() as f64 + f64::from(time.subsec_micros()) / 1e6).into())
}

fn to_iso(input: Value) -> Result {
    let is_plain = |seconds: &f64| !seconds.is_nan() && !zones::counts_leap_seconds();
    let seconds = input.as_f64().filter(is_plain);
    match seconds.and_then(|seconds| iso::format(seconds as i64)) {
        Some(text) => Ok(Str::from_bytes(&text).into()),
        None => format(&input, &ISO_FORMAT.into(), Zone::Utc),
    }
}

fn from_iso(input: Value) -> Result {
    match input.as_bytes().and_then(iso::parse) {
        Some(seconds) if !zones::counts_leap_seconds() => checked_seconds(seconds),
        _ => to_seconds(&parse(&input, &ISO_FORMAT.into())?),
    }
}

fn time_at(seconds: f64, zone: Zone) -> Result<Time> {
    let time = match zone {
        _ if seconds.is_nan() => None,
        Zone::Utc => zones::utc(seconds as i64),
        Zone::Local => zones::local(seconds as i64),
    };
    time.ok_or_else(|| Error::new("error converting number of seconds since epoch to datetime"))
}

fn break_down(input: &Value, zone: Zone) -> Result {
    let name = match zone {
        Zone::Utc => "gmtime",
        Zone::Local => "localtime",
    };
    let seconds = input
        .as_f64()
        .ok_or_else(|| Error::new(format!("{name}() requires numeric inputs")).blaming(input))?;
    // jq rounds the seconds towards zero but takes the fraction from the floor, so -0.25 comes out as 0.75.
    let fraction = seconds - seconds.floor();
    Ok(time_at(seconds, zone)?.fields.to_array(fraction).into())
}

fn to_seconds(input: &Value) -> Result {
    let array = input
        .as_array()
        .ok_or_else(|| Error::new("mktime requires array inputs").blaming(input))?;
    let fields = Fields::from_array(array)
        .ok_or_else(|| Error::new("mktime requires parsed datetime inputs").blaming(input))?;
    checked_seconds(zones::from_utc_fields(fields).map_or(-1, |time| time.seconds))
}

/// jq takes the last two seconds of 1969 for marks of failure.
fn checked_seconds(seconds: i64) -> Result {
    match seconds {
        -1 => Err(Error::new("invalid gmtime representation")),
        -2 => Err(Error::new("mktime not supported on this platform")),
        _ => Ok(seconds.into()),
    }
}

fn format(input: &Value, format: &Value, zone: Zone) -> Result {
    let name = match zone {
        Zone::Utc => "strftime",
        Zone::Local => "strflocaltime",
    };
    let bad_input =
        || Error::new(format!("{name}/1 requires parsed datetime inputs")).blaming(input);
    let fields = match input.view() {
        View::Number(seconds) => Some(time_at(seconds.to_f64(), zone)?.fields),
        View::Array(array) => Fields::from_array(array),
        _ => return Err(bad_input()),
    };
    let format = format
        .as_string()
        .ok_or_else(|| Error::new(format!("{name}/1 requires a string format")))?
        .to_str();
    let format = before_nul(&format);
    let fields = fields.ok_or_else(bad_input)?;
    // jq goes by way of a broken-down time, so it forgets which of a repeated local hour a number stood for.
    let time = match zone {
        Zone::Utc => zones::from_utc_fields(fields),
        Zone::Local => zones::from_local_fields(fields),
    };
    let text = match time {
        // For `%s`, the C library would call `mktime`.
        Some(time) if zone == Zone::Local => {
            format_in_zone(&time, &fill_in(format, "%s", time.seconds))
        }
        Some(time) => format_in_zone(&time, format),
        None => system::format(fields, None, format),
    };
    let text = text.ok_or_else(|| Error::new(format!("{name}/1: unknown system failure")))?;
    Ok(Str::from_utf8_lossy(&text).into())
}

/// Fills in each use of a conversion such as `%s`.
fn fill_in<'a>(format: &'a str, conversion: &str, text: impl Display) -> Cow<'a, str> {
    if !format.contains(conversion) {
        return format.into();
    }
    let text = text.to_string();
    let parts = format
        .split("%%")
        .map(|part| part.replace(conversion, &text));
    parts.collect::<Vec<_>>().join("%%").into()
}

fn format_in_zone(time: &Time, format: &str) -> Option<Vec<u8>> {
    system::format(time.fields, Some(time.offset), format)
}

fn parse(input: &Value, format: &Value) -> Result {
    let (Some(text), Some(format)) = (input.as_string(), format.as_string()) else {
        return Err(Error::new("strptime/1 requires string inputs and arguments").blaming(input));
    };
    let text = text.to_str();
    let text = before_nul(&text);
    let format = format.to_str();
    let format = before_nul(&format);
    let mut fields = Fields::UNPARSED;
    let rest = system::parse(&mut fields, text, format).map(|end| &text.as_bytes()[end..]);
    let mut array = fields.to_array(0.0);
    match rest {
        Some([]) => {}
        Some(rest @ [b' ' | b'\t'..=b'\r', ..]) => array.push(Str::from_utf8_lossy(rest).into()),
        _ => {
            let message = format!("date \"{text}\" does not match format \"{format}\"");
            return Err(Error::new(message).blaming(input));
        }
    }
    Ok(array.into())
}
