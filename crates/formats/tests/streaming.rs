//! Large inputs are converted as they are read, and the answer does not depend on how they arrive.

use std::io::{self, Read};
use std::sync::atomic::{AtomicUsize, Ordering};

use forq_formats::{Format, Reading, convert, to_json};

fn reading(format: Format) -> Reading {
    Reading {
        format: Some(format),
        ..Reading::default()
    }
}

/// Gives at most `step` bytes at a time, and counts them.
struct Metered<'a> {
    bytes: &'a [u8],
    step: usize,
    count: &'a AtomicUsize,
}

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.step.min(buffer.len());
        let length = self.bytes.read(&mut buffer[..wanted])?;
        self.count.fetch_add(length, Ordering::Relaxed);
        Ok(length)
    }
}

/// Each text that is sent, and how much had been read by then.
fn sendings(bytes: &[u8], step: usize, reading: &Reading) -> Vec<(usize, String)> {
    let count = AtomicUsize::new(0);
    let mut sent = Vec::new();
    let mut receive = |json| {
        sent.push((
            count.load(Ordering::Relaxed),
            String::from_utf8(json).unwrap(),
        ));
        Ok(())
    };
    convert(
        Metered {
            bytes,
            step,
            count: &count,
        },
        reading,
        &mut receive,
    )
    .unwrap();
    sent
}

#[test]
fn a_large_cbor_array_is_sent_while_it_is_read() {
    const ITEMS: usize = 100_000;
    let item = [b"\xa1\x61a\x74", &[b'x'; 20][..]].concat();
    let bytes = [
        b"\xd9\xd9\xf7\xa1\x61k\x9f",
        &item.repeat(ITEMS)[..],
        b"\xff",
    ]
    .concat();
    let sent = sendings(&bytes, usize::MAX, &reading(Format::Cbor));
    assert!(sent[0].0 < bytes.len() / 4);
    assert!(sent.iter().all(|(_, json)| json.len() < 300_000));
    let items = vec![format!(r#"{{"a":"{}"}}"#, "x".repeat(20)); ITEMS].join(",");
    let json: String = sent.into_iter().map(|(_, json)| json).collect();
    assert!(json == format!("{{\"k\":[{items}]}}\n"));
}

#[test]
fn cbor_references_are_bounded() {
    // Each shared array holds the one before it twice.
    let mut bytes = b"\x9f\xd8\x1c\x80".to_vec();
    for number in 0..60 {
        bytes.extend([
            0xd8, 0x1c, 0x82, 0xd8, 0x1d, 0x18, number, 0xd8, 0x1d, 0x18, number,
        ]);
    }
    let error = convert(&bytes[..], &reading(Format::Cbor), &mut |_| Ok(())).unwrap_err();
    assert!(error.to_string().contains("limit of 16 MiB"), "{error}");
}

#[test]
fn xml_is_cut_into_blocks_anywhere() {
    const ITEMS: usize = 1200;
    let angles = "<".repeat(500);
    let item = format!("<a k='é'><![CDATA[{angles}]]></a><!--{angles}--><b/><?p {angles}?>\n");
    let text = format!(
        "<!DOCTYPE r [<!ENTITY e 'x'>]><r>{}<c>&e;</c></r>",
        item.repeat(ITEMS)
    );
    let json = to_json(text.as_bytes(), &reading(Format::Xml)).unwrap();
    let a = vec![format!(r##"{{"@k":"é","#text":"{angles}"}}"##); ITEMS].join(",");
    let b = vec!["null"; ITEMS].join(",");
    assert!(json.trim_ascii() == format!(r#"{{"r":{{"a":[{a}],"b":[{b}],"c":"x"}}}}"#).as_bytes());

    for (end, message) in [
        (
            "</q>",
            "line 1201: </q> comes while <r> from line 1 is open",
        ),
        ("<q a=1>", "line 1201: invalid attribute"),
        ("", "line 1: <r> is never closed"),
    ] {
        let damaged = text.replace("</r>", end);
        let error = to_json(damaged.as_bytes(), &reading(Format::Xml)).unwrap_err();
        assert_eq!(error.to_string(), message);
    }
}

#[test]
fn the_separator_does_not_depend_on_timing() {
    for text in [
        "a;b;c,d\n1;2;3,4\n5;6,7\n8,9\n",
        "a;b,c\n1;2,3\n4;5\n",
        "a;b;c,d\n1;2;3,4\n",
        "a,\"b;\nc\"\n1,2\n",
        "Sales report\nin euros\na;b\n1;2\n",
        "# one\n# two\na,b\n1,2\n",
        "sep=;\na,b;c\n1,2;3\n",
    ] {
        let read = |step| {
            let count = &AtomicUsize::new(0);
            let input = Metered {
                bytes: text.as_bytes(),
                step,
                count,
            };
            let json = to_json(input, &reading(Format::Csv));
            json.map(|json| json.trim_ascii_end().to_vec())
                .map_err(|error| error.to_string())
        };
        for step in 1..text.len() {
            assert_eq!(read(step), read(usize::MAX), "{text:?}, {step} at a time");
        }
    }
}

#[test]
fn a_value_is_sent_as_soon_as_it_is_whole() {
    let long_row = format!("a,b\n{},1\n", "x".repeat(600_000));
    for (format, no_header, whole, rest, step) in [
        (Format::Csv, true, "1,2\n", "3,4\n", 1),
        (Format::Csv, false, "a;b\n1;2\n", "3;4\n", 1),
        (Format::Csv, false, "name\nAnn\n", "Bob\n", 1),
        (
            Format::Csv,
            false,
            &long_row,
            &"2,3\n".repeat(100_000),
            1000,
        ),
        (Format::Yaml, false, "a: 1\n...\n", "b: 2\n", 1),
    ] {
        let reading = Reading {
            no_header,
            ..reading(format)
        };
        let sent = sendings([whole, rest].concat().as_bytes(), step, &reading);
        assert!(sent[0].0 < whole.len() + step, "{format:?}: {}", sent[0].0);
    }
}

#[test]
fn directives_of_yaml_1_1_last_from_piece_to_piece() {
    let text = "%YAML 1.1\n%TAG !u! tag:example.com,2011:\n--- !u!1\na: 1\n--- !u!2\nb: 2\n--- !u!3\nc: 3\n";
    let sent = sendings(text.as_bytes(), 1, &reading(Format::Yaml));
    let json: String = sent.into_iter().map(|(_, json)| json).collect();
    assert_eq!(json, "\n\n\n{\"a\":1}\n\n{\"b\":2}\n\n{\"c\":3}\n");
}
