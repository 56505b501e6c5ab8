//! Seeded round trips of XML in both mappings, and its limits.

use fastrand::Rng;
use forq_formats::{Format, Reading, Writing, xml};
use forq_value::{Array, Object, Value};

const PIECES: &[&str] = &[
    "a", "é", "😀", " ", "\t", "\n", "\r", "<", ">", "&", "&amp;", "\"", "'", "]]>", "<!--",
];

fn text(rng: &mut Rng) -> String {
    (0..rng.usize(..4))
        .map(|_| PIECES[rng.usize(..PIECES.len())])
        .collect()
}

/// A value that the mapping can give: its text is trimmed, and its arrays have several items.
fn element(rng: &mut Rng, depth: usize) -> Value {
    let mut members = Object::default();
    for number in 0..rng.usize(..3) {
        members.insert(&format!("@x:a{number}").into(), text(rng).into());
    }
    for number in 0..rng.usize(..=depth) {
        let child = match rng.usize(1..4) {
            1 => element(rng, depth - 1),
            count => (0..count)
                .map(|_| element(rng, depth - 1))
                .collect::<Array>()
                .into(),
        };
        members.insert(&format!("é-{number}").into(), child);
    }
    let own = rng.bool().then(|| Value::from(format!("({})", text(rng))));
    match own {
        own if members.is_empty() => return own.unwrap_or_default(),
        Some(own) => members.insert(&xml::TEXT_KEY.into(), own),
        None => {}
    }
    members.into()
}

#[test]
fn what_is_written_reads_back() {
    for mut rng in (0..2000).map(Rng::with_seed) {
        let document = Value::from(Object::from_iter([("root".into(), element(&mut rng, 3))]));
        let mut bytes = Vec::new();
        xml::write(&mut bytes, &document, &Writing::new(Format::Xml)).unwrap();
        let text = String::from_utf8(bytes).unwrap();
        let again = xml::read(&text, &Reading::default()).unwrap();
        assert_eq!(again.to_string(), document.to_string(), "{text}");

        let mut bytes = Vec::new();
        xml::nodes::write(&mut bytes, &xml::nodes::read(&text).unwrap().into()).unwrap();
        assert_eq!(String::from_utf8(bytes).unwrap(), text);
    }
}

fn refusal(text: &str) -> String {
    xml::read(text, &Reading::default())
        .unwrap_err()
        .to_string()
}

#[test]
fn entities_and_nesting_are_bounded() {
    for leaf in ["", "text"] {
        let level = |n: usize| format!("<!ENTITY e{n} '{}'>", format!("&e{};", n - 1).repeat(10));
        let levels: String = (1..12).map(level).collect();
        for root in ["<r>&e11;</r>", "<r a='&e11;'/>"] {
            let text = format!("<!DOCTYPE r [<!ENTITY e0 '{leaf}'>{levels}]>{root}");
            assert!(refusal(&text).contains("limit of 8 MiB"));
        }
    }
    assert!(refusal("<!DOCTYPE r [<!ENTITY e '&e;'>]><r>&e;</r>").contains("limit of 20 levels"));
    assert!(refusal(&"<a>".repeat(100_000)).contains("limit of 1000 levels"));
}
