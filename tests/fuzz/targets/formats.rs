//! The first byte picks a format and its options, and the next bytes may show a compression. What is read is JSON;
//! and what a format writes, it reads back as the same values.
#![no_main]

use forq_formats::{Format, Reading, Writer, Writing, to_json, yaml};
use forq_value::{Value, json};

const FORMATS: [Format; 10] = [
    Format::Yaml,
    Format::Toml,
    Format::Csv,
    Format::Tsv,
    Format::Jsonc,
    Format::Xml,
    Format::Cbor,
    Format::Paths,
    Format::Json5,
    Format::Logfmt,
];

fn reading(format: Format) -> Reading {
    Reading {
        format: Some(format),
        trusts_marks: true,
        ..Reading::default()
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((choice, text)) = bytes.split_first() else {
        return;
    };
    let format = FORMATS[usize::from(choice & 15) % FORMATS.len()];
    let options = Reading {
        infer_types: choice & 64 != 0,
        flatten: choice & 128 != 0,
        ..reading(format)
    };
    let Ok(converted) = to_json(text, &options) else {
        return;
    };
    let values = match json::parse_all(&converted).collect::<Result<Vec<_>, _>>() {
        // Comments are only blanked out, and the rest is left to the JSON reader.
        Err(_) if format == Format::Jsonc => return,
        values => values.unwrap(),
    };
    if let (Format::Yaml, Ok(text)) = (format, str::from_utf8(text)) {
        // The simple reader agrees with the full parser.
        let mut documents = Vec::new();
        let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
        yaml::read(text, &reading(format), &mut |_, value| {
            documents.push(value)
        })
        .unwrap();
        assert_eq!(documents.len(), values.len());
        let is_same =
            |(one, other): (&Value, &Value)| one == other || one.to_string() == other.to_string();
        assert!(documents.iter().zip(&values).all(is_same));
    }
    for writing in FORMATS.map(Writing::new) {
        for value in &values {
            let (Some(mut writer), mut text) = (Writer::new(&writing), Vec::new()) else {
                continue;
            };
            if writer.write(&mut text, value).is_ok()
                && matches!(
                    writing.format,
                    Format::Yaml | Format::Toml | Format::Xml | Format::Cbor | Format::Paths
                )
            {
                let again = to_json(&text[..], &reading(writing.format))
                    .map(|json| json::parse(&json).unwrap());
                let again =
                    again.unwrap_or_else(|error| panic!("{error}: {}", text.escape_ascii()));
                // TOML moves tables to the end and has only 64 bits, and `nan` equals nothing.
                let is_exact = matches!(writing.format, Format::Yaml | Format::Paths)
                    && !value.to_string().contains("e+308")
                    && *value == json::parse(value.to_string().as_bytes()).unwrap();
                assert!(
                    !is_exact || again == *value,
                    "{value} became {again} by {}",
                    text.escape_ascii()
                );
            }
        }
    }
});
