//! An abridged edit gives the same text as one of the whole.

use fastrand::Rng;
use forq_formats::Format;
use forq_value::{Value, json};

use crate::document::patch_from;
use crate::{Options, Source};

const USERS: usize = 1200;

fn yaml_user(id: usize) -> String {
    let note = ["", "\n# note\n"][usize::from(id.is_multiple_of(7))];
    format!(
        "{note}- id: {id} # n{id}\n  mode: 0644\n  role: !Ref r{id}\n  text: |\n    - a\n    b: c\n  tags: [x, 'y']\n"
    )
}

fn json_user(id: usize, comment: &str) -> String {
    format!(
        "\n    {{\"id\": {id},{comment} \"mode\": 1.50, \"role\": \"r\\u0061,]{id}\", \"tags\": [\"x\", {id}]}}"
    )
}

fn text_in(format: Format) -> String {
    let users = |comment| (0..USERS).map(move |id| json_user(id, comment));
    let users = match format {
        Format::Yaml => {
            let users: String = (0..USERS).map(yaml_user).collect();
            return format!("# Top.\ncount: 1\nusers:\n{users}last: yes\n");
        }
        Format::Jsonc => users(" /* ] */").collect::<Vec<_>>().join(", // {"),
        _ => users("").collect::<Vec<_>>().join(","),
    };
    format!("{{\n  \"count\": 1,\n  \"users\": [{users}\n  ],\n  \"last\": true\n}}\n")
}

fn options_for(format: Format) -> Options {
    let mut options = Options::default();
    options.reading.format = Some(format);
    options
}

fn source_of(text: &str, options: &Options) -> Source {
    match options.format() {
        Format::Json => Source::of_scanned(
            text.as_bytes().to_vec().into(),
            json::parse(text.as_bytes()).unwrap(),
        ),
        _ => Source::read(text, &options.reading).unwrap(),
    }
}

fn member<'a>(value: &'a mut Value, key: &str) -> &'a mut Value {
    let object = value.as_object_mut().unwrap();
    object.get_mut(&key.into()).unwrap()
}

fn change(document: &mut Value, rng: &mut Rng) {
    let mut users = member(document, "users")
        .as_array()
        .unwrap()
        .items()
        .to_vec();
    let at = [0, users.len() - 1, rng.usize(..users.len())][rng.usize(..5).min(2)];
    match rng.u8(..5) {
        0 => drop(users.remove(at)),
        1 => users.insert(at, json::parse(br#"{"id": -1, "tags": [1]}"#).unwrap()),
        2 => *member(&mut users[at], "id") = "changed".into(),
        3 => *member(&mut users[at], "tags") = json::parse(br#"["x", {"k": 1}]"#).unwrap(),
        _ => return *member(document, "count") = 2.into(),
    }
    *member(document, "users") = users.into();
}

fn abridged(source: &Source, results: &[Value], options: &Options) -> Option<String> {
    let edited = super::patch(
        source.text().unwrap(),
        std::slice::from_ref(source),
        results,
        options,
    )?;
    String::from_utf8(edited).ok()
}

#[test]
fn an_abridged_edit_is_that_of_the_whole() {
    for format in [Format::Yaml, Format::Jsonc, Format::Json] {
        let options = options_for(format);
        for seed in 0..20 {
            let rng = &mut Rng::with_seed(seed);
            let line_end = if rng.bool() { "\n" } else { "\r\n" };
            let text = text_in(format).replace('\n', line_end);
            let sources = [source_of(&text, &options)];
            let mut results = sources[0].values.clone();
            for _ in 0..rng.usize(1..4) {
                change(&mut results[0], rng);
            }
            let traced = if sources[0].is_traced {
                &sources[..]
            } else {
                &[]
            };
            let whole = patch_from(&text, traced, &results, &options, &mut Vec::new()).ok();
            let found = abridged(&sources[0], &results, &options);
            assert!(found.is_some(), "{format:?} {seed} is not abridged");
            assert!(found == whole, "{format:?} {seed}");
        }
    }
}

#[test]
fn documents_are_cut_too() {
    let options = options_for(Format::Yaml);
    let document = |id| format!("---\nid: {id} # the number of this document\nmode: 0644\n");
    let text: String = (0..2000).map(document).collect();
    let source = source_of(&text, &options);
    let mut results = source.values.clone();
    *member(&mut results[900], "id") = (-1).into();
    let wanted = text.replace("id: 900 ", "id: -1 ");
    assert!(abridged(&source, &results, &options) == Some(wanted));
}

#[test]
fn the_bet_is_given_up_if_the_edit_needs_what_is_cut() {
    let options = options_for(Format::Yaml);
    let source = source_of(&text_in(Format::Yaml), &options);
    let mut results = source.values.clone();
    let users = member(&mut results[0], "users").clone();
    let role = member(&mut users.as_array().unwrap().get(600).unwrap(), "role").clone();
    *member(&mut results[0], "count") = role;
    assert!(abridged(&source, &results, &options).is_none());

    let text = text_in(Format::Yaml).replace("count: 1", "count: &n 1");
    let source = source_of(&text.replace("id: 600 ", "id: *n "), &options);
    let mut results = source.values.clone();
    *member(&mut results[0], "count") = 2.into();
    assert!(abridged(&source, &results, &options).is_none());
}
