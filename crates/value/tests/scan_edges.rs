//! Each kernel of the scan, with each kind of token and fault at each offset across the edges of blocks, words and groups.

use forq_value::Value;
use forq_value::json::{self, Kernel, Scanner, Stop, Style};

/// The first block, a word of four blocks and one of eight, and a group.
const EDGES: [usize; 4] = [64, 256, 512, 4096];

#[rustfmt::skip]
const VALUES: &[&[u8]] = &[
    b"true", b"false", b"null", b"tru", b"truex", b"true1", b"fals", b"falsey", b"nul", b"nulll", b"True", b"x",
    b"0", b"-0", b"10", b"100.001", b"-12.50", b"0.000001", b"0.0000001", b"-0.000000", b"1.0000001", b"1e5", b"-1.5E-7",
    b"0e+0", b"00", b"01", b"-01", b"-", b"--1", b"1-", b"1-2", b"+1", b"1.", b".5", b"-.5", b"1..2", b"1.2.3",
    b"1.00000000.3", b"1.e5", b"1e", b"1e+", b"1e5.5", b"1x", b"-x", b"1true", b"0x10", b"1\\\"", b"\\\"", b"\xc3\xa9",
    br#""\n\t\"\\\b\f\r""#, br#""\/""#, br#""\u00e9""#, br#""\u00E9\u0041""#, br#""\ud83d\ude00""#, br#""\ud7ff""#,
    br#""\\\\\\\\""#, br#""\\\\\\\"""#, br#""\\\\\\\""#, br#""\x""#, br#""\u""#, br#""\u123""#, br#""\u12g4""#,
    br#""\ug234""#, br#""\U1234""#, br#""\ud83d""#, br#""\ud83d\u0041""#, br#""\uD83Dx""#, br#""\d""#, br#""\1""#,
    b"\"\t\"", b"\"\n\"", b"\"\0\"", b"\"\x1f\"", b"\"\x7f\"", b"\"[{,:}]\"",
    b"\"\xc3\xa9\"", b"\"\xe6\x9d\xb1\"", b"\"\xf0\x9f\x98\x80\"", b"\"\xf4\x8f\xbf\xbf\"", b"\"\xed\x9f\xbf\"",
    b"\"\xc3\"", b"\"\xe6\x9d\"", b"\"\xf0\x9f\x98\"", b"\"\x80\"", b"\"\xc3\xa9\xa9\"", b"\"\xf0\x9f\x98\x80\x80\"",
    b"\"\xc0\x80\"", b"\"\xc1\xbf\"", b"\"\xe0\x9f\xbf\"", b"\"\xed\xa0\x80\"", b"\"\xf0\x8f\xbf\xbf\"",
    b"\"\xf4\x90\x80\x80\"", b"\"\xf5\x80\x80\x80\"", b"\"\xff\"",
    b"[]", b"{}", b"[[],{}]", br#"{"a":{"b":[1]},"c":2}"#, br#"{"\u0061":1,"a":2}"#, b"[ 1 , 2 ]", b"[,]", b"[1,]",
    b"[1 2]", b"[1:2]", b"[1,,2]", b"[}", b"{]", b"{1:2}", br#"{"a"}"#, br#"{"a":}"#, br#"{"a" 1}"#, br#"{"a":1,}"#,
    br#"{"a":1,2}"#, br#"{"a":1:2}"#, br#"{"a":[],1}"#, br#"[{},"a":1]"#, br#""a""b""#, b"1[]", b"[][]", b"\x0c1",
];

fn compact(value: &Value) -> String {
    let mut text = Vec::new();
    json::write(&mut text, value, &Style::COMPACT);
    String::from_utf8(text).unwrap()
}

/// Asserts that the scan takes a text if it is strict JSON, and only then, and reads it as the plain parser does.
fn check(text: &[u8], first_part: usize) {
    let is_strict = serde_json::from_slice::<serde_json::Value>(text).is_ok();
    for kernel in Kernel::ALL {
        let context = || format!("{kernel:?}, cut at {first_part}: {}", text.escape_ascii());
        let mut scanner = Scanner::new().with_kernel(kernel);
        let early_stop = scanner.advance(&text[..first_part]);
        assert!(!is_strict || early_stop != Stop::Rejected, "{}", context());
        let is_taken = scanner.advance(text) == Stop::End && scanner.ends().len() == 1;
        assert_eq!(is_taken, is_strict, "{}", context());
        if is_taken {
            let values = scanner.into_document(text.to_vec().into(), 0).root();
            let scanned = values.index(&0.into()).unwrap();
            let parsed = json::parse_all(text).next().unwrap().unwrap();
            assert_eq!(compact(&scanned), compact(&parsed), "{}", context());
        }
    }
}

#[test]
fn each_token_and_fault_is_judged_alike_across_each_edge() {
    for value in VALUES {
        for edge in EDGES {
            for start in edge - value.len() - 1..=edge + 1 {
                let filler = "x".repeat(start - 4);
                // The text goes on far enough for a first scan to have settled the edge.
                let tail = "y".repeat(300);
                let text = [
                    b"[\"",
                    filler.as_bytes(),
                    b"\",",
                    value,
                    b",\"",
                    tail.as_bytes(),
                    b"\"]",
                ]
                .concat();
                check(&text, edge);
                check(&text, text.len() - 1);
                check(&[&text[..start + value.len()], b"]"].concat(), start + 1);
            }
        }
    }
}

#[test]
fn what_is_awaited_carries_over_long_runs() {
    let texts = [
        r#"{"a"_:_1_,_"b"_:_[_]_}"#,
        r#"{"a"_1}"#,
        r#"[1_,_]"#,
        r#"[1_2]"#,
        r#"{_,_}"#,
        r#"{"~":"~","~\u0061":1,"~a":2}"#,
        r#"{"~\n~":1,"~\u000a~":2}"#,
        r#"{"~"_"~"}"#,
        "[\"~\t~\"]",
        r#"["~\q~"]"#,
        r#"["&"]"#,
        r#"["&\"]"#,
        "[0.1#]",
        "[0.#.1]",
    ];
    for length in [63, 64, 65, 200, 511, 512, 513, 1100, 4200] {
        for text in texts {
            let text = text.replace('_', &" ".repeat(length));
            let text = text.replace('~', &"x".repeat(length));
            let text = text.replace('&', &r"\\".repeat(length));
            let text = text.replace('#', &"1".repeat(length));
            check(text.as_bytes(), text.len() / 2);
        }
    }
}

#[test]
fn each_byte_has_the_same_class_in_each_kernel() {
    for byte in 0..=u8::MAX {
        for before in ["[", "[1", "[\"", "[\"\\", "[\"\\u004"] {
            let after = if before.contains('"') { "\"]" } else { "1]" };
            let blanks = " ".repeat(100);
            let text = [
                blanks.as_bytes(),
                before.as_bytes(),
                &[byte],
                after.as_bytes(),
                blanks.as_bytes(),
            ]
            .concat();
            check(&text, 0);
        }
    }
}

#[test]
fn each_pair_of_bytes_is_utf8_only_if_the_standard_library_says_so() {
    for first in 0x80..=u8::MAX {
        for second in (0x2F..=u8::MAX)
            .step_by(8)
            .chain((0x80..=u8::MAX).step_by(16))
        {
            for continuations in 0..3 {
                let mut text = [b'x'; 200];
                text[0] = b'"';
                text[199] = b'"';
                text[100] = first;
                text[101] = second;
                text[102..102 + continuations].fill(0x80);
                check(&text, 0);
            }
        }
    }
}
