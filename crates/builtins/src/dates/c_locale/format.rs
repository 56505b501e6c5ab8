//! `strftime`

use super::super::SPARE_BYTES;
use super::super::fields::Fields;
use super::{MONTHS, WEEKDAYS, expansion, is_leap};

/// What `%z`, `%Z` and `%s` show.
pub struct Zone<'a> {
    /// In seconds east of Greenwich.
    pub offset: i64,
    pub name: &'a str,
    /// Since the epoch.
    pub seconds: &'a dyn Fn() -> i64,
}

/// What stands between a `%` and its letter.
#[derive(Clone, Copy, Default)]
struct Spec {
    /// `_`, `-` or `0`.
    padding: Option<u8>,
    is_upper: bool,
    swaps_case: bool,
    width: usize,
    /// `E` or `O`.
    modifier: Option<u8>,
}

/// What a conversion stands for.
enum Item {
    /// With so many digits, and zeros before it if need be.
    Number(i64, usize),
    /// The same, with spaces.
    Spaced(i64, usize),
    Text(String),
    /// A text that stays in lower case.
    Lower(String),
    Offset(i64),
    Nothing,
}

/// Without a zone, the time is not known to exist. `None` if the text is empty or too long for jq.
pub fn format(fields: Fields, zone: Option<&Zone>, format: &str) -> Option<Vec<u8>> {
    let max_len = format.len() + SPARE_BYTES - 1;
    let text = expand(fields, zone, format.as_bytes(), max_len)?;
    (!text.is_empty() || format.is_empty()).then_some(text)
}

fn expand(fields: Fields, zone: Option<&Zone>, format: &[u8], max_len: usize) -> Option<Vec<u8>> {
    let mut out = Vec::new();
    let mut at = 0;
    while let Some(&byte) = format.get(at) {
        let start = at;
        at += 1;
        if byte != b'%' {
            out.push(byte);
            continue;
        }
        let mut spec = Spec::read(format, &mut at);
        spec.width = spec.width.min(max_len + 1);
        let conversion = format.get(at).copied().unwrap_or(0);
        at = format.len().min(at + 1);
        spec.is_upper |= spec.swaps_case
            && b"aAbBh".contains(&conversion)
            && (spec.allows(conversion) || b"bh".contains(&conversion));
        match item(fields, zone, conversion, spec).filter(|_| spec.allows(conversion)) {
            Some(item) => spec.write(&mut out, item),
            None => spec.write_text(&mut out, &format[start..at]),
        }
        if out.len() > max_len {
            return None;
        }
    }
    (out.len() <= max_len).then_some(out)
}

impl Spec {
    fn read(format: &[u8], at: &mut usize) -> Self {
        let mut spec = Self::default();
        while let Some(&flag) = format.get(*at) {
            match flag {
                b'_' | b'-' | b'0' => spec.padding = Some(flag),
                b'^' => spec.is_upper = true,
                b'#' => spec.swaps_case = true,
                _ => break,
            }
            *at += 1;
        }
        while let Some(digit @ b'0'..=b'9') = format.get(*at) {
            spec.width = spec
                .width
                .saturating_mul(10)
                .saturating_add(usize::from(digit - b'0'));
            *at += 1;
        }
        if let Some(&modifier @ (b'E' | b'O')) = format.get(*at) {
            spec.modifier = Some(modifier);
            *at += 1;
        }
        spec
    }

    /// A modifier changes nothing in this locale, but only some conversions take one.
    fn allows(self, conversion: u8) -> bool {
        match self.modifier {
            None => true,
            Some(b'E') => b"cCnpPrRstTuxXyYzZ%".contains(&conversion),
            Some(_) => !b"aAcDFxXY".contains(&conversion),
        }
    }

    fn write(self, out: &mut Vec<u8>, item: Item) {
        match item {
            Item::Number(number, digits) => self.write_number(out, number, digits),
            Item::Spaced(number, digits) => {
                let padding = self.padding.or(Some(b'_'));
                Self { padding, ..self }.write_number(out, number, digits);
            }
            Item::Text(text) => self.write_text(out, text.as_bytes()),
            Item::Lower(text) => {
                let is_upper = false;
                Self { is_upper, ..self }.write_text(out, text.to_ascii_lowercase().as_bytes());
            }
            Item::Offset(seconds) => {
                // glibc pads the sign and the digits each to the width.
                self.write_text(out, if seconds < 0 { b"-" } else { b"+" });
                let minutes = seconds.abs() / 60;
                self.write_number(out, minutes / 60 * 100 + minutes % 60, 4);
            }
            Item::Nothing => {}
        }
    }

    fn write_number(self, out: &mut Vec<u8>, number: i64, digits: usize) {
        let digits = digits.max(self.width);
        let text = match self.padding {
            Some(b'-') => number.to_string(),
            Some(b'_') => format!("{number:digits$}"),
            _ => format!("{number:0digits$}"),
        };
        self.write_text(out, text.as_bytes());
    }

    fn write_text(self, out: &mut Vec<u8>, text: &[u8]) {
        let filler = if self.padding == Some(b'0') {
            b'0'
        } else {
            b' '
        };
        out.resize(out.len() + self.width.saturating_sub(text.len()), filler);
        if self.is_upper {
            out.extend(text.to_ascii_uppercase());
        } else {
            out.extend_from_slice(text);
        }
    }
}

fn item(fields: Fields, zone: Option<&Zone>, conversion: u8, spec: Spec) -> Option<Item> {
    let year = i64::from(fields.year.wrapping_add(Fields::BASE_YEAR));
    let hour = i64::from(fields.hour);
    let weekday = i64::from(fields.weekday);
    let year_day = i64::from(fields.year_day);
    let days_since_monday = (weekday + 6) % 7;
    let hour_of_12 = match hour {
        0 => 12,
        13.. => hour - 12,
        _ => hour,
    };
    let half_of_day = if hour > 11 { "PM" } else { "AM" }.to_owned();
    let zone_name = zone.map_or("", |zone| zone.name).to_owned();
    Some(match conversion {
        b'a' => name(&WEEKDAYS, fields.weekday, 3),
        b'A' => name(&WEEKDAYS, fields.weekday, usize::MAX),
        b'b' | b'h' => name(&MONTHS, fields.month, 3),
        b'B' => name(&MONTHS, fields.month, usize::MAX),
        b'C' => Item::Number(year.div_euclid(100), 1),
        b'd' => Item::Number(fields.day.into(), 2),
        b'e' => Item::Spaced(fields.day.into(), 2),
        b'g' => Item::Number(
            iso_week(year, year_day, days_since_monday)
                .0
                .rem_euclid(100),
            2,
        ),
        b'G' => Item::Number(iso_week(year, year_day, days_since_monday).0, 1),
        b'H' => Item::Number(hour, 2),
        b'I' => Item::Number(hour_of_12, 2),
        b'j' => Item::Number(year_day + 1, 3),
        b'k' => Item::Spaced(hour, 2),
        b'l' => Item::Spaced(hour_of_12, 2),
        b'm' => Item::Number(i64::from(fields.month) + 1, 2),
        b'M' => Item::Number(fields.minute.into(), 2),
        b'n' => Item::Text("\n".to_owned()),
        b'p' if !spec.swaps_case => Item::Text(half_of_day),
        b'p' | b'P' => Item::Lower(half_of_day),
        b's' => Item::Text(zone.map_or(-1, |zone| (zone.seconds)()).to_string()),
        b'S' => Item::Number(fields.second.into(), 2),
        b't' => Item::Text("\t".to_owned()),
        b'u' => Item::Number(days_since_monday + 1, 1),
        b'U' => Item::Number((year_day - weekday + 7) / 7, 2),
        b'V' => Item::Number(iso_week(year, year_day, days_since_monday).1, 2),
        b'w' => Item::Number(weekday, 1),
        b'W' => Item::Number((year_day - days_since_monday + 7) / 7, 2),
        b'y' => Item::Number(i64::from(fields.year).rem_euclid(100), 2),
        b'Y' => Item::Number(year, 1),
        b'z' => zone.map_or(Item::Nothing, |zone| Item::Offset(zone.offset)),
        b'Z' if spec.swaps_case => Item::Lower(zone_name),
        b'Z' => Item::Text(zone_name),
        b'%' => Item::Text("%".to_owned()),
        _ => {
            let text = expand(
                fields,
                zone,
                expansion(conversion)?.as_bytes(),
                usize::MAX / 2,
            )?;
            Item::Text(String::from_utf8(text).ok()?)
        }
    })
}

fn name(names: &[&str], index: i32, max_len: usize) -> Item {
    let name = usize::try_from(index)
        .ok()
        .and_then(|index| names.get(index));
    Item::Text(name.unwrap_or(&"?").chars().take(max_len).collect())
}

/// The year and the week of ISO 8601, in which a week belongs to the year that has its Thursday.
fn iso_week(year: i64, year_day: i64, days_since_monday: i64) -> (i64, i64) {
    let length = |year| 365 + i64::from(is_leap(year));
    let thursday = year_day - days_since_monday + 3;
    if thursday < 0 {
        (year - 1, (thursday + length(year - 1)) / 7 + 1)
    } else if thursday >= length(year) {
        (year + 1, 1)
    } else {
        (year, thursday / 7 + 1)
    }
}
