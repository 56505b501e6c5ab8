//! Whatever the SIMD scan accepts, the plain parser reads as the same values; and that one takes any bytes.
#![no_main]


use forq_value::Value;
use forq_value::json::{self, Indent, Kernel, Parser, Scanner, Stop, Style, Syntax};

fn written(value: &Value) -> Vec<u8> {
    let (mut text, compact) = (Vec::new(), Style::COMPACT);
    json::write(&mut text, value, &compact);
    json::write(
        &mut text,
        value,
        &Style {
            indent: Indent::Spaces(1),
            ..compact.clone()
        },
    );
    json::write(
        &mut text,
        value,
        &Style {
            sort_keys: true,
            ascii: true,
            ..compact
        },
    );
    text
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for kernel in Kernel::ALL {
        let mut scanner = Scanner::new().with_kernel(kernel);
        scanner.advance(&bytes[..bytes.len() / 3]);
        let stop = scanner.advance(bytes);
        let (mut parser, mut at) = (Parser::between_values(Syntax::default()), 0);
        for fast in scanner.into_document(bytes.to_vec().into(), 0).root().into_array().unwrap() {
            let plain = parser
                .next(bytes, &mut at)
                .or_else(|| parser.finish())
                .unwrap()
                .unwrap();
            assert_eq!(written(&fast), written(&plain));
            assert_eq!(fast.length().ok(), plain.length().ok());
            for key in [Value::from("a"), Value::from(1), Value::from(-1)] {
                assert_eq!(fast.index(&key).ok(), plain.index(&key).ok());
            }
            assert!(fast == plain);
        }
        assert!(
            stop != Stop::End
                || parser
                    .next(bytes, &mut at)
                    .or_else(|| parser.finish())
                    .is_none()
        );
    }
    for (events, sequence) in [(false, false), (false, true), (true, false), (true, true)] {
        let (mut parser, mut at) = (
            Parser::new(Syntax {
                events,
                sequence,
                ..Syntax::default()
            }),
            0,
        );
        // As in jq, a malformed byte-order mark is reported for ever.
        let ends = std::iter::from_fn(|| parser.next(bytes, &mut at))
            .nth(2 * bytes.len())
            .is_none();
        assert!(ends || bytes.starts_with(b"\xef"));
        (0..3).for_each(|_| drop(parser.finish()));
    }
});
