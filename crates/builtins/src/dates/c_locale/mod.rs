//! `strftime` and `strptime` with the answers of glibc in the C locale, for builds on any other C library.
//!
//! On glibc, tests hold the two equal.

mod format;
mod parse;

pub use format::{Zone, format};
pub use parse::parse;

const WEEKDAYS: [&str; 7] = [
    "Sunday",
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
];
const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

/// The format that a conversion is short for.
fn expansion(conversion: u8) -> Option<&'static str> {
    match conversion {
        b'c' => Some("%a %b %e %H:%M:%S %Y"),
        b'D' | b'x' => Some("%m/%d/%y"),
        b'F' => Some("%Y-%m-%d"),
        b'r' => Some("%I:%M:%S %p"),
        b'R' => Some("%H:%M"),
        b'T' | b'X' => Some("%H:%M:%S"),
        _ => None,
    }
}

fn is_leap(year: i64) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

#[cfg(all(test, glibc))]
mod tests {
    use super::super::{fields::Fields, system, zones};
    use super::*;
    use fastrand::Rng;

    fn random_time(rng: &mut Rng) -> zones::Time {
        let reach = rng
            .choice([2_000_000_000, 70_000_000_000, 900_000_000_000])
            .unwrap();
        zones::utc(rng.i64(-reach..reach)).unwrap()
    }

    /// `%s` is left out, since the C library reads it in the zone of whoever runs the test.
    fn random_format(rng: &mut Rng, parts: &[&[&str]]) -> String {
        const CONVERSIONS: &str = "aAbBcCdDeFgGhHIjklmMnpPrRStTuUVwWxXyYzZ%fQ";
        let mut format = String::new();
        for _ in 0..rng.usize(1..5) {
            format += "%";
            for choices in parts {
                format += rng.choice(*choices).unwrap();
            }
            format.push(
                rng.choice(CONVERSIONS.as_bytes())
                    .map(|&byte| char::from(byte))
                    .unwrap(),
            );
            format += rng.choice(["", " ", " ", "-", "é"]).unwrap();
        }
        format
            + rng
                .choice(["", "", "", "", "", "", "", "%", "%5", "%E"])
                .unwrap()
    }

    #[test]
    fn formatting_agrees_with_glibc() {
        let parts: [&[&str]; 3] = [
            &["", "", "", "_", "-", "0", "^", "#", "^#", "_0"],
            &["", "", "", "1", "3", "12"],
            &["", "", "", "", "E", "O"],
        ];
        for seed in 0..50_000 {
            let rng = &mut Rng::with_seed(seed);
            let mut time = random_time(rng);
            time.offset.seconds = rng.choice([0, 3600, -12_600, 45]).unwrap();
            let layout = random_format(rng, &parts);
            let zone = Zone {
                offset: time.offset.seconds,
                name: "GMT",
                seconds: &|| 0,
            };
            let text = |bytes: Option<Vec<u8>>| bytes.map(|bytes| bytes.escape_ascii().to_string());
            assert_eq!(
                text(format(time.fields, Some(&zone), &layout)),
                text(system::format_in_thread_locale(
                    time.fields,
                    Some(time.offset),
                    &layout
                )),
                "{layout} at {}",
                time.seconds
            );
        }
    }

    #[test]
    fn parsing_agrees_with_glibc() {
        // `E` and `O` are left out: after one, glibc may read a number twice, or refuse the next.
        let parts: [&[&str]; 1] = [&["", "", "", "", "", "-", "_3"]];
        for seed in 0..100_000 {
            let rng = &mut Rng::with_seed(seed);
            let time = zones::utc(rng.i64(-3_000_000_000..5_000_000_000)).unwrap();
            let layout = random_format(rng, &parts);
            let text = system::format_in_thread_locale(time.fields, Some(time.offset), &layout)
                .unwrap_or_default();
            let mut text: Vec<char> = String::from_utf8_lossy(&text).chars().collect();
            if rng.bool() {
                let at = rng.usize(..=text.len());
                let damage = rng.choice(["", " ", "0", "9", ":", "Z", "+", "x"]).unwrap();
                text.splice(at..text.len().min(at + rng.usize(..2)), damage.chars());
            }
            let text = String::from_iter(text);
            let mut ours = Fields::UNPARSED;
            let mut theirs = Fields::UNPARSED;
            let our_end = parse(&mut ours, &text, &layout, &|_| None);
            let their_end = system::parse_in_thread_locale(&mut theirs, &text, &layout);
            // For a week that reaches out of its year, glibc reads past the end of a table.
            if layout.contains(['U', 'W']) && !(0..365).contains(&theirs.year_day) {
                continue;
            }
            assert_eq!(
                our_end.map(|end| (end, ours)),
                their_end.map(|end| (end, theirs)),
                "{text} as {layout}"
            );
        }
    }
}
