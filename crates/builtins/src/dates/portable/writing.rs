//! `strftime`

use super::{
    Fields, MONTHS, Offset, WEEKDAYS, days_to, expansion, utc_seconds, year_of, zone_name,
};

/// jq gives the text this many bytes more than its format has, and one of them is for a NUL.
const SPARE_BYTES: usize = 100;

/// What a conversion gives, before it is padded.
enum Piece {
    Text(String),
    /// With its usual width and padding.
    Number(i64, usize, char),
}

/// Without an offset, the zone is unknown. `None` if the text is too long for jq.
pub fn format(fields: Fields, offset: Option<Offset>, format: &str) -> Option<Vec<u8>> {
    let text = write(fields, offset, format, format.len() + SPARE_BYTES)?;
    (!text.is_empty() || format.is_empty()).then(|| text.into_bytes())
}

/// `None` unless the text is shorter than `room`.
fn write(fields: Fields, offset: Option<Offset>, mut format: &str, room: usize) -> Option<String> {
    let mut text = String::new();
    while let Some(start) = format.find('%') {
        text += &format[..start];
        let after_percent = &format[start + 1..];
        let after_flags = after_percent.trim_start_matches(['_', '-', '0', '^', '#']);
        let flags = &after_percent[..after_percent.len() - after_flags.len()];
        let after_width = after_flags.trim_start_matches(|c: char| c.is_ascii_digit());
        let width = match &after_flags[..after_flags.len() - after_width.len()] {
            "" => 0,
            digits => digits.parse().ok().filter(|&width| width < room)?,
        };
        let mut rest = after_width
            .strip_prefix(['E', 'O'])
            .unwrap_or(after_width)
            .chars();
        let piece = rest
            .next()
            .and_then(|conversion| convert(conversion, fields, offset));
        let rest = rest.as_str();
        let unknown = || Piece::Text(format[start..format.len() - rest.len()].to_owned());
        text += &pad(piece.unwrap_or_else(unknown), flags, width);
        format = rest;
    }
    text += format;
    (text.len() < room).then_some(text)
}

fn pad(piece: Piece, flags: &str, width: usize) -> String {
    let padding = flags.chars().rfind(|flag| matches!(flag, '_' | '-' | '0'));
    match (piece, padding) {
        (Piece::Number(number, ..), Some('-')) => format!("{number:width$}"),
        (Piece::Number(number, usual, '0'), None)
        | (Piece::Number(number, usual, _), Some('0')) => {
            format!("{number:0width$}", width = width.max(usual))
        }
        (Piece::Number(number, usual, _), _) => {
            format!("{number:width$}", width = width.max(usual))
        }
        (Piece::Text(mut text), _) => {
            if flags.contains('#') && !text.contains(char::is_lowercase) {
                text.make_ascii_lowercase();
            } else if flags.contains(['^', '#']) {
                text.make_ascii_uppercase();
            }
            match padding {
                Some('0') => format!("{text:0>width$}"),
                _ => format!("{text:>width$}"),
            }
        }
    }
}

/// `None` if there is no such conversion.
fn convert(conversion: char, fields: Fields, offset: Option<Offset>) -> Option<Piece> {
    let text = |text: &str| Piece::Text(text.to_owned());
    let name = |names: &[&str], index: i32, len: usize| {
        let name = usize::try_from(index)
            .ok()
            .and_then(|index| names.get(index));
        text(name.map_or("?", |name| name.get(..len).unwrap_or(name)))
    };
    let two_digits = |number: i64| Piece::Number(number, 2, '0');
    let year = year_of(fields);
    let [day, hour, weekday, year_day] =
        [fields.day, fields.hour, fields.weekday, fields.year_day].map(i64::from);
    let from_monday = (weekday + 6) % 7;
    Some(match conversion {
        'a' => name(&WEEKDAYS, fields.weekday, 3),
        'A' => name(&WEEKDAYS, fields.weekday, usize::MAX),
        'b' | 'h' => name(&MONTHS, fields.month, 3),
        'B' => name(&MONTHS, fields.month, usize::MAX),
        'C' => two_digits(year.div_euclid(100)),
        'd' => two_digits(day),
        'e' => Piece::Number(day, 2, ' '),
        'g' => two_digits(iso_week(year, year_day - from_monday).0.rem_euclid(100)),
        'G' => Piece::Number(iso_week(year, year_day - from_monday).0, 1, '0'),
        'H' => two_digits(hour),
        'I' => two_digits((hour + 11) % 12 + 1),
        'j' => Piece::Number(year_day + 1, 3, '0'),
        'k' => Piece::Number(hour, 2, ' '),
        'l' => Piece::Number((hour + 11) % 12 + 1, 2, ' '),
        'm' => two_digits(i64::from(fields.month) + 1),
        'M' => two_digits(fields.minute.into()),
        'n' => text("\n"),
        'p' => text(if hour < 12 { "AM" } else { "PM" }),
        'P' => text(if hour < 12 { "am" } else { "pm" }),
        's' => Piece::Number(
            utc_seconds(fields)? - offset.map_or(0, |offset| offset.seconds),
            1,
            ' ',
        ),
        'S' => two_digits(fields.second.into()),
        't' => text("\t"),
        'u' => Piece::Number(from_monday + 1, 1, '0'),
        'U' => two_digits((year_day + 7 - weekday) / 7),
        'V' => two_digits(iso_week(year, year_day - from_monday).1),
        'w' => Piece::Number(weekday, 1, '0'),
        'W' => two_digits((year_day + 7 - from_monday) / 7),
        'y' => two_digits(year.rem_euclid(100)),
        'Y' => Piece::Number(year, 1, '0'),
        'z' => Piece::Text(offset.map_or(String::new(), |Offset { seconds, .. }| {
            let sign = if seconds < 0 { '-' } else { '+' };
            format!(
                "{sign}{:02}{:02}",
                seconds.abs() / 3600,
                seconds.abs() / 60 % 60
            )
        })),
        'Z' => Piece::Text(
            offset
                .and_then(|offset| zone_name(fields, offset))
                .unwrap_or_default(),
        ),
        '%' => text("%"),
        _ => Piece::Text(write(fields, offset, expansion(conversion)?, usize::MAX)?),
    })
}

/// The year and the number of a week in ISO 8601, given its Monday as a day of `year`. It belongs where its Thursday is.
fn iso_week(year: i64, monday: i64) -> (i64, i64) {
    let thursday = days_to(year, 0) + monday + 3;
    let year = (year..=year + 1)
        .rfind(|&year| days_to(year, 0) <= thursday)
        .unwrap_or(year - 1);
    (year, (thursday - days_to(year, 0)) / 7 + 1)
}
