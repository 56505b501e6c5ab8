//! Seeded properties of the two readers and the writer.

use fastrand::Rng;
use forq_value::Value;
use forq_value::json::{self, Indent, Kernel, Parser, Scanner, Stop, Style, Syntax};

const SEEDS: std::ops::Range<u64> = 0..1500;

#[rustfmt::skip]
const LITERALS: &[&str] = &[
    "null", "true", "false", "0", "-0", "7", "-12", "1.50", "0.001", "0.0000001", "1e2", "-1.5E-7", "9007199254740993",
    "123456789012345678901234567890123456789", "3.141592653589793",
];
#[rustfmt::skip]
const CHARACTERS: &[&str] = &[
    "a", "b", "key", " ", "é", "東", "😀", "\x7f", "\\n", "\\\"", "\\\\", "\\/", "\\u0061", "\\u0000", "\\ud83d\\ude00",
    "[", "}", ",", ":", "0123456789abcdefghijklmnopqrstuvwxyz",
];
#[rustfmt::skip]
const DAMAGE: &[&[u8]] = &[
    b"", b",", b":", b"[", b"]", b"{", b"}", b"\"", b"\\", b"\n", b" ", b"\0", b"\x1e", b"\xff", b"\xe2\x82", b"0", b".",
    b"-", b"e", b"nan", b"\\ud800", b"\\udc00", b"\\u12", b"'",
];

fn pick<'a, T: ?Sized>(rng: &mut Rng, choices: &[&'a T]) -> &'a T {
    choices[rng.usize(..choices.len())]
}

fn string(rng: &mut Rng) -> String {
    format!(
        "\"{}\"",
        (0..rng.usize(..4))
            .map(|_| pick(rng, CHARACTERS))
            .collect::<String>()
    )
}

fn text(rng: &mut Rng, depth: usize) -> String {
    let space = pick(rng, &["", "", "", " ", "\n  ", "\r\n\t"]);
    let count = if depth == 1 && rng.usize(..20) == 0 {
        70
    } else {
        rng.usize(..5)
    };
    let value = match (depth, rng.bool()) {
        (0, true) => pick(rng, LITERALS).to_owned(),
        (0, false) => string(rng),
        (_, is_array) => {
            let child = |rng: &mut Rng| {
                let depth = rng.usize(..depth);
                text(rng, depth)
            };
            if is_array {
                format!(
                    "[{space}{}]",
                    (0..count).map(|_| child(rng)).collect::<Vec<_>>().join(",")
                )
            } else {
                let members: Vec<_> = (0..count)
                    .map(|_| format!("{}{space}:{}", string(rng), child(rng)))
                    .collect();
                format!("{{{}{space}}}", members.join(","))
            }
        }
    };
    format!("{space}{value}{space}")
}

/// Some values, one after another, and in two streams out of three a few faults.
fn stream(rng: &mut Rng) -> (Vec<u8>, bool) {
    let mut bytes: Vec<u8> = (0..rng.usize(1..12))
        .flat_map(|depth| (text(rng, depth % 5) + "\n").into_bytes())
        .collect();
    let faults = rng.usize(..3);
    for _ in 0..faults {
        let at = rng.usize(..bytes.len());
        bytes.splice(at..at + rng.usize(..2), pick(rng, DAMAGE).iter().copied());
    }
    (bytes, faults == 0)
}

fn written(value: &Value, style: &Style) -> String {
    let mut out = Vec::new();
    json::write(&mut out, value, style);
    String::from_utf8(out).unwrap()
}

fn styles() -> [Style; 6] {
    let compact = Style::COMPACT;
    [
        Style {
            indent: Indent::Spaces(2),
            ..compact.clone()
        },
        Style {
            indent: Indent::Tab,
            sort_keys: true,
            ..compact.clone()
        },
        Style {
            palette: Some(json::Palette::default()),
            ..compact.clone()
        },
        Style {
            palette: json::Palette::parse("1:2:3:4:5:6;38;2;255;255;255:7:8"),
            indent: Indent::Spaces(1),
            sort_keys: true,
            ..compact.clone()
        },
        Style {
            ascii: true,
            ..compact.clone()
        },
        compact,
    ]
}

fn values_of(scanner: Scanner, bytes: Vec<u8>) -> forq_value::Array {
    let root = scanner.into_document(bytes.into(), 0).root();
    root.into_array().unwrap()
}

fn packed(value: &Value) -> Value {
    let mut packer = forq_value::json::Packer::new(false, usize::MAX);
    packer.push(None, value).unwrap();
    packer.finish().root().index(&0.into()).unwrap()
}

fn scanned(text: &str) -> Value {
    let bytes = format!("{text}\n").into_bytes();
    let mut scanner = Scanner::new();
    assert_eq!(scanner.advance(&bytes), Stop::End, "{text}");
    values_of(scanner, bytes).get(0).unwrap()
}

#[test]
fn the_scan_agrees_with_the_plain_parser() {
    for (seed, kernel) in SEEDS.flat_map(|seed| Kernel::ALL.map(|k| (seed, k))) {
        let rng = &mut Rng::with_seed(seed);
        let (bytes, is_valid) = stream(rng);
        let context = format!("seed {seed}, {kernel:?}: {}", bytes.escape_ascii());
        let mut scanner = Scanner::new().with_kernel(kernel);
        let mut length = 0;
        while rng.usize(..4) != 0 {
            length = rng.usize(length..=bytes.len());
            let stop = scanner.advance(&bytes[..length]);
            assert!(
                !is_valid || stop != Stop::Rejected,
                "at {length}, {context}"
            );
        }
        let stop = scanner.advance(&bytes);
        assert!(!is_valid || stop == Stop::End, "{context}");

        let mut parser = Parser::between_values(Syntax::default());
        let mut at = 0;
        let ends = scanner.ends().to_vec();
        for (fast, end) in values_of(scanner, bytes.clone()).into_iter().zip(ends) {
            let plain = parser
                .next(&bytes, &mut at)
                .expect(&context)
                .expect(&context);
            assert!(
                at == end as usize + 1 && parser.is_between_values() && fast == plain,
                "{context}"
            );
            for style in styles() {
                assert_eq!(written(&fast, &style), written(&plain, &style), "{context}");
            }
            assert_eq!(packed(&fast).to_string(), plain.to_string(), "{context}");
        }
        if stop == Stop::End {
            assert!(
                parser
                    .next(&bytes, &mut at)
                    .or_else(|| parser.finish())
                    .is_none(),
                "{context}"
            );
        }
    }
}

#[test]
fn the_plain_parser_gives_the_same_however_the_bytes_arrive() {
    let read = |syntax, bytes: &[u8], step| {
        let mut parser = Parser::new(syntax);
        let mut results = Vec::new();
        for piece in bytes.chunks(step) {
            let mut at = 0;
            results.extend(std::iter::from_fn(|| parser.next(piece, &mut at)));
        }
        results.extend(std::iter::from_fn(|| parser.finish()));
        results
            .into_iter()
            .map(|result| result.map(|v| v.to_string()).map_err(|e| e.to_string()))
            .collect::<Vec<_>>()
    };
    for seed in SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let syntax = Syntax {
            events: rng.bool(),
            sequence: rng.bool(),
            extended: false,
            deep_objects: false,
        };
        let bytes = [
            if syntax.sequence { b"\x1e" } else { b" " },
            &stream(rng).0[..],
        ]
        .concat();
        assert_eq!(
            read(syntax, &bytes, rng.usize(1..9)),
            read(syntax, &bytes, usize::MAX),
            "seed {seed}"
        );
    }
}

#[test]
fn what_is_written_reads_back() {
    for seed in SEEDS {
        let value = scanned(&text(&mut Rng::with_seed(seed), 4));
        for style in styles().into_iter().filter(|style| style.palette.is_none()) {
            let once = written(&value, &style);
            let again = json::parse(once.as_bytes()).unwrap();
            assert!(
                again == value && written(&again, &style) == once,
                "seed {seed}: {once}"
            );
        }
    }
}

#[test]
fn ascii_output_is_escaped_across_drains() {
    let (text, escaped) = ["aé😀\\n", r"a\u00e9\ud83d\ude00\n"]
        .map(|part| vec![format!(r#"{{"{part}":"{part}"}}"#); 9000])
        .into();
    let mut out = "é".as_bytes().to_vec();
    let mut drained = Vec::new();
    let style = Style {
        ascii: true,
        ..Style::COMPACT
    };
    json::write_draining(
        &mut out,
        &scanned(&format!("[{}]", text.join(","))),
        &style,
        &mut |out| {
            drained.append(out);
            true
        },
    );
    assert!(!drained.is_empty());
    assert!([drained, out].concat() == format!("é[{}]", escaped.join(",")).as_bytes());
}

#[test]
fn both_readers_agree_with_serde_json() {
    fn same(ours: &Value, theirs: &serde_json::Value) -> bool {
        use serde_json::Value::*;
        match theirs {
            Null => ours.is_null(),
            Bool(truth) => *ours == Value::from(*truth),
            // jq rounds a literal to 17 digits first, so the last bit may differ.
            Number(number) => number
                .as_f64()
                .zip(ours.as_f64())
                .is_some_and(|(a, b)| (a - b).abs() <= a.abs() * 1e-15),
            String(text) => ours.as_bytes() == Some(text.as_bytes()),
            Array(items) => ours.as_array().is_some_and(|array| {
                array.len() == items.len()
                    && array
                        .iter()
                        .zip(items)
                        .all(|(ours, theirs)| same(&ours, theirs))
            }),
            Object(members) => ours.as_object().is_some_and(|object| {
                let has = |(key, theirs): (&std::string::String, _)| {
                    object
                        .get(&key.as_str().into())
                        .is_some_and(|ours| same(&ours, theirs))
                };
                object.len() == members.len() && members.iter().all(has)
            }),
        }
    }
    for seed in SEEDS {
        let text = text(&mut Rng::with_seed(seed), 4);
        let theirs = serde_json::from_str(&text).unwrap();
        let parsed = json::parse_all(text.as_bytes()).next().unwrap().unwrap();
        assert!(
            same(&scanned(&text), &theirs) && same(&parsed, &theirs),
            "{text}"
        );
    }
}

#[test]
fn a_text_must_hold_one_value() {
    let message = |text: &str| json::parse(text.as_bytes()).unwrap_err().to_string();
    assert_eq!(message(" "), "Expected JSON value (while parsing ' ')");
    assert_eq!(
        message("1 2"),
        "Unexpected extra JSON values (while parsing '1 2')"
    );
    assert_eq!(
        message("1 ]"),
        "Unmatched ']' at line 1, column 3 (while parsing '1 ]')"
    );
    assert_eq!(
        message("a\0b"),
        "Invalid numeric literal at EOF at line 1, column 3 (while parsing 'a')"
    );
    let long = format!("[{}1]", "1,".repeat(5000));
    assert_eq!(json::parse(long.as_bytes()).unwrap().to_string(), long);
    assert!(
        [" 2", "[]", " 2 "]
            .iter()
            .all(|more| message(&(long.clone() + more)).starts_with("Unexpected extra"))
    );
    assert!(
        message(&"[".repeat(10_001))
            .starts_with("Exceeds depth limit for parsing at line 1, column 10001 ")
    );
    assert!(json::parse(("[".repeat(10_000) + &"]".repeat(10_000)).as_bytes()).is_ok());
}

#[test]
fn edits_beside_a_scanned_object_equal_those_in_a_built_one() {
    const KEYS: [&str; 6] = ["a", "b", "c", "d", "a key that is not short", "\\u0061"];
    for seed in SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let members = (0..rng.usize(1..7))
            .map(|_| format!("\"{}\":{}", KEYS[rng.usize(..KEYS.len())], text(rng, 2)));
        let text = format!("{{{}}}", members.collect::<Vec<_>>().join(","));
        let mut lazy = scanned(&text).into_object().unwrap();
        let built = json::parse_all(text.as_bytes()).next().unwrap().unwrap();
        let mut built = built.into_object().unwrap();
        let mut earlier = Vec::new();
        for step in 0..rng.usize(..12) {
            let key = Value::from(KEYS[rng.usize(..KEYS.len() - 1)]);
            if rng.bool() {
                assert_eq!(lazy.remove(&key), built.remove(&key), "seed {seed}");
            } else {
                lazy.insert(&key, step.into());
                built.insert(&key, step.into());
            }
            assert_eq!(lazy.get(&key), built.get(&key), "seed {seed}");
            assert_eq!(
                (lazy.len(), lazy.is_empty()),
                (built.len(), built.is_empty())
            );
            if rng.bool() {
                earlier.push((Value::from(lazy.clone()), Value::from(built.clone())));
            }
        }
        earlier.push((lazy.into(), built.into()));
        for (lazy, built) in earlier {
            assert!(lazy == built && packed(&lazy) == built, "seed {seed}");
            for style in styles() {
                assert_eq!(
                    written(&lazy, &style),
                    written(&built, &style),
                    "seed {seed}"
                );
            }
        }
    }
}

#[test]
fn a_long_chain_of_edited_objects_is_freed_without_recursion() {
    let original = scanned(r#"{"a": 1}"#).into_object().unwrap();
    let mut chain = Value::NULL;
    for _ in 0..1_000_000 {
        let mut link = original.clone();
        link.insert(&"a".into(), chain);
        chain = link.into();
    }
    assert_eq!(chain.length().unwrap(), 1.into());
}

#[test]
fn a_wide_object_prints_a_repeated_key_once() {
    for width in [31, 32, 33, 200, 511, 512, 513] {
        let members: Vec<_> = (1..width).map(|n| format!(r#""k{n}":{n}"#)).collect();
        let members = members.join(",");
        let once = format!(r#"{{"k0":1,{members}}}"#);
        let twice = format!(r#"{{"k0":0,{members},"k0":1}}"#);
        let escaped = format!(r#"{{"k0":0,{members},"\u006b0":1}}"#);
        for text in [&once, &twice, &escaped] {
            assert_eq!(written(&scanned(text), &Style::COMPACT), once);
        }
    }
}

/// Text without white space, and mostly without the tokens that jq respells, which the writer copies in one piece.
fn compact_text(rng: &mut Rng) -> String {
    const RESPELLED: [&str; 8] = [
        "\x7f",
        "\\/",
        "\\u0061",
        "\\u0000",
        "\\ud83d\\ude00",
        "0.0000001",
        "1e2",
        "-1.5E-7",
    ];
    let members: Vec<_> = (0..rng.usize(1..6))
        .map(|_| format!("\"{}\":{}", rng.char('a'..='h'), text(rng, 3)))
        .collect();
    let mut text = format!("{{{}}}", members.join(","));
    text = text.replace([' ', '\n', '\r', '\t'], "");
    for token in RESPELLED {
        if rng.usize(..16) != 0 {
            text = text.replace(token, "1");
        }
    }
    // An escape in any key would turn the copying off.
    text.replace("\\n", "n")
        .replace("\\\\", "")
        .replace("\\\"", "")
}

#[test]
fn compact_text_is_copied_only_where_that_changes_nothing() {
    for seed in SEEDS {
        let rng = &mut Rng::with_seed(seed);
        let text = compact_text(rng);
        let mut lazy = scanned(&text).into_object().unwrap();
        let built = json::parse_all(text.as_bytes()).next().unwrap().unwrap();
        let mut built = built.into_object().unwrap();
        for step in 0..4 {
            assert_eq!(
                lazy.as_ref().to_string(),
                built.as_ref().to_string(),
                "{text}"
            );
            let key = Value::from(rng.char('a'..='h').to_string());
            if rng.bool() {
                assert_eq!(lazy.remove(&key), built.remove(&key), "{text}");
            } else {
                lazy.insert(&key, step.into());
                built.insert(&key, step.into());
            }
        }
    }
}

#[test]
fn entries_can_be_read_in_any_order() {
    let wide = (0..100).map(|key| (key.to_string().into(), key.into()));
    let mut with_holes: forq_value::Object = wide.collect();
    with_holes.remove(&"3".into());
    let mut edited = scanned(r#"{"a": 1, "b": [2], "c": 3}"#)
        .into_object()
        .unwrap();
    edited.remove(&"a".into());
    let texts = [
        r#"{"a": {"b": 1}, "c": [2, 3], "d": 4}"#,
        r#"{"a": 1, "b": 2, "a": 3}"#,
        "[[1, 2], 3]",
    ];
    for mut container in texts
        .map(scanned)
        .into_iter()
        .chain([with_holes.into(), edited.into()])
    {
        let mut walked = container.clone();
        let mut cursor = 0;
        let entries: Vec<_> = std::iter::from_fn(|| walked.next_entry(&mut cursor)).collect();
        for index in (0..=entries.len()).rev() {
            assert_eq!(container.nth_entry(index).as_ref(), entries.get(index));
        }
    }
}

#[test]
fn a_scanned_container_has_the_children_of_a_built_one() {
    fn check(mut lazy: Value, mut built: Value, text: &str) {
        assert_eq!(lazy.to_string(), built.to_string(), "{text}");
        let mut values = lazy.clone();
        let [mut lazy_cursor, mut built_cursor, mut values_cursor] = [0; 3];
        while let Some((key, child)) = built.next_entry(&mut built_cursor) {
            assert_eq!(lazy.index(&key).unwrap(), child, "{text}");
            assert_eq!(
                values.next_child(&mut values_cursor),
                Some(child.clone()),
                "{text}"
            );
            let (lazy_key, lazy_child) = lazy.next_entry(&mut lazy_cursor).unwrap();
            assert_eq!(lazy_key, key, "{text}");
            check(lazy_child, child, text);
        }
        assert_eq!(lazy.next_entry(&mut lazy_cursor), None, "{text}");
        assert_eq!(values.next_child(&mut values_cursor), None, "{text}");
    }
    for seed in SEEDS {
        let rng = &mut Rng::with_seed(seed);
        for text in [compact_text(rng), text(rng, 3)] {
            let built = json::parse_all(text.as_bytes()).next().unwrap().unwrap();
            check(scanned(&text), built, &text);
        }
    }
}

#[test]
fn a_key_is_not_found_in_the_text_around_another() {
    let padding = " ".repeat(40);
    let object = scanned(&format!(
        r#"{{"a":"b","ab":1,"0123456789abcdefg":2{padding}}}"#
    ));
    let get = |key: &str| object.index(&key.into()).unwrap().to_string();
    for key in [
        r#"a":"b"#,
        r#"a""#,
        "",
        "abc",
        "0123456789abcde",
        "0123456789abcdef",
    ] {
        assert_eq!(get(key), "null", "{key}");
    }
    assert_eq!(get("0123456789abcdefg"), "2");
}

#[test]
fn short_numbers_are_written_with_their_digits() {
    let rng = &mut Rng::with_seed(0);
    for _ in 0..20_000 {
        let limit = 10u64.pow(rng.u32(1..=9));
        let digits = rng.u64(1..limit);
        let scale = rng.usize(..=6);
        let mut text = format!("{digits:0width$}", width = scale + 1);
        if scale > 0 {
            text.insert(text.len() - scale, '.');
        }
        if rng.bool() {
            text.insert(0, '-');
        }
        assert_eq!(json::parse(text.as_bytes()).unwrap().to_string(), text);
    }
}
