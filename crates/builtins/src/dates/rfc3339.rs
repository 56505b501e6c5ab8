//! `fromrfc3339`: timestamps with fractions of a second and offsets.

use forq_value::{Error, Result, Value};

use super::iso;

pub(super) fn from_rfc3339(input: Value) -> Result {
    let seconds = input.as_string().and_then(|text| parse(&text.to_str()));
    let expected = "is not a timestamp like 2024-05-06T07:08:09.5+02:00";
    seconds
        .map(Value::whole)
        .ok_or_else(|| Error::about(&input, expected))
}

fn parse(text: &str) -> Option<f64> {
    let (date, rest) = text.split_at_checked("0000-00-00".len())?;
    let rest = rest.strip_prefix(['T', 't', ' '])?;
    let (time, rest) = rest.split_at_checked("00:00:00".len())?;
    let (fraction, zone) = rest.split_at(rest.find(['Z', 'z', '+', '-'])?);
    // A leap second counts as the first of the next minute.
    let whole = match time.strip_suffix(":60") {
        Some(minute) => iso::parse(format!("{date}T{minute}:59Z").as_bytes())? + 1,
        None => iso::parse(format!("{date}T{time}Z").as_bytes())?,
    };
    let fraction = match fraction.as_bytes() {
        [] => 0.0,
        [b'.', digits @ ..] if digits.iter().all(u8::is_ascii_digit) => fraction.parse().ok()?,
        _ => return None,
    };
    Some((whole - offset(zone)?) as f64 + fraction)
}

/// The seconds by which a zone is ahead of UTC.
fn offset(zone: &str) -> Option<i64> {
    let (sign, digits) = match *zone.as_bytes() {
        [b'Z' | b'z'] => return Some(0),
        [sign @ (b'+' | b'-'), a, b, b':', c, d] | [sign @ (b'+' | b'-'), a, b, c, d] => {
            (sign, [a, b, c, d])
        }
        _ => return None,
    };
    let [a, b, c, d] = digits.map(|digit| char::from(digit).to_digit(10));
    let hours = Some(10 * a? + b?).filter(|&hours| hours < 24)?;
    let minutes = Some(10 * c? + d?).filter(|&minutes| minutes < 60)?;
    let seconds = i64::from(3600 * hours + 60 * minutes);
    Some(if sign == b'-' { -seconds } else { seconds })
}
