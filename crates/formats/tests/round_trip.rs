//! Seeded properties: what is written reads back, and so does what is read from a damaged file.

use fastrand::Rng;
use forq_formats::{Format, Reading, Writer, Writing, to_json};
use forq_value::json::{self, Indent};
use forq_value::{Array, Object, Value};

const SEEDS: u64 = 3000;

/// Pieces that mean something in some format.
#[rustfmt::skip]
const PIECES: &[&str] = &[
    "a", "word", "é", "東", "😀", " ", "  ", "\t", "\n", "\n\n", "\r", "\r\n", "\"", "'", "\\", ",", ";", "|", ":",
    ": ", "#", " #", "-", "- ", "---", "...", "?", "[", "]", "{", "}", "&", "*", "!", ">", "%", "@", "=", "<<", "~",
    ".", "+", "_", "0", "1", "007", "1.5", "1e3", "0x1F", ".inf", "null", "true", "no", "Off", "12:30", "2024-01-31",
    "//", "/*", "\0", "\x1b", "\x7f", "\u{85}", "\u{a0}", "\u{2028}", "\u{feff}",
];
const NUMBERS: &[&str] = &[
    "0",
    "-1",
    "1.0",
    "1.10",
    "-0.5",
    "1E+400",
    "2.5E-9",
    "9223372036854775807",
];

fn text(rng: &mut Rng) -> Value {
    let repeats = if rng.usize(..200) == 0 { 1100 } else { 1 };
    (0..rng.usize(..5))
        .map(|_| PIECES[rng.usize(..PIECES.len())])
        .collect::<String>()
        .repeat(repeats)
        .into()
}

fn object(rng: &mut Rng, depth: usize, has_null: bool) -> Value {
    (0..rng.usize(..4))
        .map(|_| (text(rng), value(rng, depth, has_null)))
        .collect::<Object>()
        .into()
}

fn value(rng: &mut Rng, depth: usize, has_null: bool) -> Value {
    match rng.usize(..if depth == 0 { 5 } else { 9 }) {
        0 if has_null => Value::NULL,
        1 => rng.bool().into(),
        2 => json::parse(NUMBERS[rng.usize(..NUMBERS.len())].as_bytes()).unwrap(),
        5 | 6 => (0..rng.usize(..4))
            .map(|_| value(rng, depth - 1, has_null))
            .collect::<Array>()
            .into(),
        7 | 8 => object(rng, depth - 1, has_null),
        _ => text(rng),
    }
}

/// Values that `format` can hold.
fn values(rng: &mut Rng, format: Format) -> Vec<Value> {
    match format {
        Format::Toml => vec![object(rng, 4, false)],
        Format::Csv | Format::Tsv => {
            let keys: Vec<_> = (0..rng.usize(1..4)).map(|_| text(rng)).collect();
            (0..rng.usize(1..4))
                .map(|_| {
                    keys.iter()
                        .map(|key| (key.clone(), text(rng)))
                        .collect::<Object>()
                        .into()
                })
                .collect()
        }
        Format::Paths => vec![value(rng, 4, true)],
        _ => (0..rng.usize(1..3)).map(|_| value(rng, 4, true)).collect(),
    }
}

fn write(values: &[Value], writing: &Writing) -> Vec<u8> {
    let mut out = Vec::new();
    let mut writer = Writer::new(writing);
    for value in values {
        match &mut writer {
            Some(writer) => writer.write(&mut out, value).unwrap(),
            None => out.extend(format!("/* a value */ {value} // and its end\n").bytes()),
        }
    }
    out
}

fn reading(format: Format) -> Reading {
    Reading {
        format: Some(format),
        trusts_marks: true,
        ..Reading::default()
    }
}

fn read(bytes: &[u8], format: Format) -> Result<Vec<Value>, String> {
    let json = to_json(bytes, &reading(format)).map_err(|error| error.to_string())?;
    Ok(json::parse_all(&json).map(Result::unwrap).collect())
}

fn samples(format: Format) -> impl Iterator<Item = (Rng, Vec<Value>, Vec<u8>)> {
    (0..SEEDS).map(Rng::with_seed).map(move |mut rng| {
        let values = values(&mut rng, format);
        let mut writing = Writing::new(format);
        writing.raw_cells = true;
        writing.indent = Indent::Spaces(rng.u8(1..5));
        let bytes = write(&values, &writing);
        (rng, values, bytes)
    })
}

const FORMATS: [Format; 7] = [
    Format::Cbor,
    Format::Paths,
    Format::Jsonc,
    Format::Yaml,
    Format::Toml,
    Format::Csv,
    Format::Tsv,
];

#[test]
fn what_is_written_reads_back() {
    for format in FORMATS {
        for (_, values, bytes) in samples(format) {
            let back = read(&bytes, format);
            let shown = String::from_utf8_lossy(&bytes);
            if format == Format::Cbor && format!("{values:?}").contains("E+400") {
                // CBOR has only doubles.
                continue;
            }
            assert_eq!(back.as_ref(), Ok(&values), "{format:?}: {shown:?}");
            // TOML must put a table's plain keys first. Other text keeps the order and the digits too.
            if !matches!(format, Format::Toml | Format::Cbor) {
                // YAML puts a point before an exponent.
                let digits = |values: &[Value]| format!("{values:?}").replace(".0E", "E");
                assert_eq!(
                    digits(&back.unwrap()),
                    digits(&values),
                    "{format:?}: {shown:?}"
                );
            }
        }
    }
}

#[test]
fn damaged_text_is_refused_or_can_be_written_again() {
    // Damage can put a number into these that is written in another way, such as an infinity.
    for format in FORMATS
        .into_iter()
        .filter(|format| !matches!(format, Format::Cbor | Format::Paths))
    {
        for (mut rng, _, mut bytes) in samples(format) {
            let at = rng.usize(..=bytes.len());
            bytes.splice(
                at..bytes.len().min(at + rng.usize(..3)),
                PIECES[rng.usize(..PIECES.len())].bytes(),
            );
            // Damage can leave a table's separator a matter of opinion.
            match format {
                Format::Csv => bytes = [b"sep=,\n", &bytes[..]].concat(),
                Format::Tsv => bytes = [b"sep=\t\n", &bytes[..]].concat(),
                _ => {}
            }
            let Ok(values) = read(&bytes, format) else {
                continue;
            };
            let mut writing = Writing::new(format);
            writing.raw_cells = true;
            let again = read(&write(&values, &writing), format);
            assert_eq!(
                again,
                Ok(values),
                "{format:?}: {:?}",
                String::from_utf8_lossy(&bytes)
            );
        }
    }
}

#[test]
fn limits_are_named() {
    let refusal = |bytes: &[u8], format| read(bytes, format).unwrap_err();
    assert!(refusal(&[0x81; 100_000], Format::Cbor).contains("limit of 1000 levels"));
    assert!(refusal(&[0xC1; 100_000], Format::Cbor).contains("limit of 1000 levels"));
    assert!(refusal(b"\x5b\x7f\xff\xff\xff\xff\xff\xff\xff", Format::Cbor).contains("cut off"));
    let bignum = [&b"\xc2\x59\x08\x00"[..], &[1; 2048]].concat();
    assert!(refusal(&bignum, Format::Cbor).contains("limit of 1024 bytes"));
    assert!(refusal(b".[4000000000] = 1", Format::Paths).contains("limit of 10000000"));
    let deep = format!("{} = 1", ".a".repeat(20_000));
    assert!(refusal(deep.as_bytes(), Format::Paths).contains("limit of 10000 steps"));
}
