//! Seeded properties of edits to generated files that have comments everywhere.

mod model;
mod texts;

use forq_edit::{Editor, Options, patch};
use forq_formats::{Format, to_json};
use forq_value::{Value, json};

use model::{Generator, Node};

const SEEDS: u64 = 1500;
const FORMATS: [Format; 3] = [Format::Jsonc, Format::Yaml, Format::Toml];

fn options(format: Format) -> Options {
    let mut options = Options::default();
    options.reading.format = Some(format);
    options
}

fn read(text: &str, format: Format) -> Vec<Value> {
    let json = to_json(text.as_bytes(), &options(format).reading);
    let json = json.unwrap_or_else(|error| panic!("{error}\n{text}"));
    json::parse_all(&json).map(Result::unwrap).collect()
}

fn samples(format: Format) -> impl Iterator<Item = (Generator, Node, String)> {
    (0..SEEDS).map(move |seed| {
        let mut generator = Generator::new(seed);
        let depth = generator.rng.usize(1..4);
        let root = Node::Map(generator.members(depth, true));
        let text = texts::write(&root, format, &mut generator.rng);
        assert_eq!(read(&text, format), [root.value()], "{text}");
        (generator, root, text)
    })
}

/// The edited text, which must read as `value`.
fn edit(text: &str, value: &Value, format: Format) -> String {
    let edited = patch(text, std::slice::from_ref(value), &options(format));
    let edited = edited.unwrap_or_else(|error| panic!("{error}\n{text}\n{value}"));
    assert_eq!(
        read(&edited, format),
        std::slice::from_ref(value),
        "{text}\n{edited}"
    );
    edited
}

fn a_series_of_edits_keeps_the_comments_of_what_survives(format: Format) {
    for (mut generator, mut root, mut text) in samples(format) {
        for _ in 0..4 {
            generator.change(&mut root);
            let edited = edit(&text, &root.value(), format);
            for comment in root.comments().into_iter().chain(["heading".to_owned()]) {
                let count = edited.matches(&comment).count();
                assert_eq!(count, 1, "{comment}\n{text}\n-----\n{edited}");
            }
            text = edited;
        }
    }
}

#[test]
fn jsonc_keeps_its_comments() {
    a_series_of_edits_keeps_the_comments_of_what_survives(Format::Jsonc);
}

#[test]
fn yaml_keeps_its_comments() {
    a_series_of_edits_keeps_the_comments_of_what_survives(Format::Yaml);
}

#[test]
fn toml_keeps_its_comments() {
    a_series_of_edits_keeps_the_comments_of_what_survives(Format::Toml);
}

#[test]
fn many_changes_at_once_read_back() {
    for format in FORMATS {
        for (mut generator, mut root, text) in samples(format) {
            for _ in 0..generator.rng.usize(2..10) {
                generator.change(&mut root);
            }
            edit(&text, &root.value(), format);
        }
    }
}

#[test]
fn dropping_comments_drops_nothing_else() {
    for format in FORMATS {
        let mut options = options(format);
        options.drop_comments = true;
        for (_, _, text) in samples(format) {
            let edited = patch(&text, &read(&text, format), &options).unwrap();
            assert!(
                !edited.contains("note") && !edited.contains("heading"),
                "{edited}"
            );
            let mut kept = text.chars();
            assert!(
                edited.chars().all(|c| kept.any(|old| old == c)),
                "{text}\n{edited}"
            );
        }
    }
}

#[test]
fn json_lines_keep_the_records_that_are_left_alone() {
    for seed in 0..SEEDS {
        let mut generator = Generator::new(seed);
        let mut text = String::new();
        let mut counts = Vec::new();
        let mut wanted = Vec::new();
        let mut untouched = Vec::new();
        for _ in 0..4 {
            let mut record = Node::Map(generator.members(2, false));
            let mut line = record.value().to_string();
            if generator.rng.bool() {
                line = line.replace("\":", "\": ").replace('é', "\\u00e9");
            }
            text += &format!("{line}\n");
            let results = generator.rng.usize(..3);
            for _ in 0..results {
                if results == 1 && generator.rng.bool() {
                    untouched.push(line.clone());
                } else {
                    generator.change(&mut record);
                }
                wanted.push(record.value());
            }
            counts.push(results);
        }
        let mut editor = Editor::new(text.as_bytes(), Options::default()).unwrap();
        let mut out = Vec::new();
        let mut results = wanted.iter().cloned();
        for count in counts {
            for result in results.by_ref().take(count) {
                editor.push(result);
            }
            editor.end_record(&mut out).unwrap();
        }
        editor.finish(&mut out, &mut Vec::new()).unwrap();
        let edited = String::from_utf8(out).unwrap();
        assert_eq!(read(&edited, Format::Json), wanted, "{text}\n{edited}");
        assert!(
            wanted.is_empty() || edited.lines().count() == wanted.len(),
            "{text}\n{edited}"
        );
        assert!(
            untouched.iter().all(|line| edited.contains(line)),
            "{text}\n{edited}"
        );
    }
}
