//! Dates. A *broken-down time* is the array `[year, month from 0, day, hour, minute, second, weekday, day of the year]`.

mod iso;
#[cfg_attr(not(unix), path = "portable.rs")]
mod system;

use forq_value::{Array, Error, Result, Str, Value, View};
use forq_vm::Body::{Args0, Args1};
use forq_vm::Native;
use std::time::{SystemTime, UNIX_EPOCH};
use system::Tm;

const ISO_FORMAT: &str = "%Y-%m-%dT%H:%M:%SZ";
const YEAR_ZERO: f64 = 1900.0;

pub(crate) static NATIVES: &[Native] = &[
    Native::new(
        "now",
        Args0(|_| {
            Ok(SystemTime::now()
                .duration_since(UNIX_EPOCH)
                .map_or(0.0, whole_microseconds)
                .into())
        }),
    ),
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
    Native::new(
        "todate",
        Args0(|input| {
            match input
                .as_f64()
                .filter(|seconds| !seconds.is_nan())
                .and_then(|seconds| iso::format(seconds as i64))
            {
                Some(text) => Ok(Str::from_bytes(&text).into()),
                None => format(&input, &ISO_FORMAT.into(), Zone::Utc),
            }
        }),
    ),
    Native::new(
        "fromdate",
        Args0(|input| match input.as_bytes().and_then(iso::parse) {
            Some(seconds) => checked_seconds(seconds),
            None => to_seconds(&parse(&input, &ISO_FORMAT.into())?),
        }),
    ),
];

#[derive(Clone, Copy, PartialEq)]
enum Zone {
    Utc,
    Local,
}

/// A string as C sees it: up to its first NUL.
fn before_nul(text: &str) -> &str {
    text.split('\0').next().unwrap_or_default()
}

fn whole_microseconds(time: std::time::Duration) -> f64 {
    time.as_secs() as f64 + f64::from(time.subsec_micros()) / 1e6
}

fn to_array(tm: &Tm, fraction: f64) -> Array {
    let mut numbers = tm.fields().map(f64::from);
    numbers[0] += YEAR_ZERO;
    numbers[5] += fraction;
    numbers.map(Value::whole).into()
}

/// Fields that are missing are zero, as C counts them.
fn from_array(array: &Array) -> Option<Tm> {
    let mut fields = [0; 8];
    for (index, item) in array.iter().take(fields.len()).enumerate() {
        let number = item.as_f64().filter(|number| !number.is_nan())?;
        fields[index] = if index == 0 {
            number - YEAR_ZERO
        } else {
            number
        } as i32;
    }
    Some(Tm::new(fields))
}

fn time_at(seconds: f64, zone: Zone) -> Result<Tm> {
    let convert = if zone == Zone::Utc {
        Tm::utc
    } else {
        Tm::local
    };
    let tm = if seconds.is_nan() {
        None
    } else {
        convert(seconds as i64)
    };
    tm.ok_or_else(|| Error::new("error converting number of seconds since epoch to datetime"))
}

fn break_down(input: &Value, zone: Zone) -> Result {
    let name = if zone == Zone::Utc {
        "gmtime"
    } else {
        "localtime"
    };
    let seconds = input
        .as_f64()
        .ok_or_else(|| Error::new(format!("{name}() requires numeric inputs")).blaming(input))?;
    // jq rounds the seconds towards zero but takes the fraction from the floor, so -0.25 comes out as 0.75.
    Ok(to_array(&time_at(seconds, zone)?, seconds - seconds.floor()).into())
}

fn to_seconds(input: &Value) -> Result {
    let array = input
        .as_array()
        .ok_or_else(|| Error::new("mktime requires array inputs").blaming(input))?;
    let mut tm = from_array(array)
        .ok_or_else(|| Error::new("mktime requires parsed datetime inputs").blaming(input))?;
    checked_seconds(tm.normalize_utc())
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
    let name = if zone == Zone::Utc {
        "strftime"
    } else {
        "strflocaltime"
    };
    let bad_input =
        || Error::new(format!("{name}/1 requires parsed datetime inputs")).blaming(input);
    let tm = match input.view() {
        View::Number(seconds) => Some(time_at(seconds.to_f64(), zone)?),
        View::Array(array) => from_array(array),
        _ => return Err(bad_input()),
    };
    let format = format
        .as_string()
        .ok_or_else(|| Error::new(format!("{name}/1 requires a string format")))?;
    let mut tm = tm.ok_or_else(bad_input)?;
    // jq goes by way of a broken-down time, so it forgets which of a repeated local hour a number stood for.
    match zone {
        Zone::Utc => drop(tm.normalize_utc()),
        Zone::Local => tm.normalize_local(),
    }
    let text = tm
        .format(&format.to_str())
        .ok_or_else(|| Error::new(format!("{name}/1: unknown system failure")))?;
    Ok(Str::from_utf8_lossy(&text).into())
}

fn parse(input: &Value, format: &Value) -> Result {
    let (Some(text), Some(format)) = (
        input.as_string().map(Str::to_str),
        format.as_string().map(Str::to_str),
    ) else {
        return Err(Error::new("strptime/1 requires string inputs and arguments").blaming(input));
    };
    // jq's marks for a weekday and a day of the year that the format does not settle.
    let mut tm = Tm::new([0, 0, 0, 0, 0, 0, 8, 367]);
    let rest = tm
        .parse(&text, &format)
        .filter(|rest| matches!(rest.first(), None | Some(b' ' | b'\t'..=b'\r')));
    let Some(rest) = rest else {
        let (text, format) = (before_nul(&text), before_nul(&format));
        return Err(Error::new(format!(
            "date \"{text}\" does not match format \"{format}\""
        ))
        .blaming(input));
    };
    let mut array = to_array(&tm, 0.0);
    array.extend((!rest.is_empty()).then(|| Str::from_utf8_lossy(&rest).into()));
    Ok(array.into())
}
