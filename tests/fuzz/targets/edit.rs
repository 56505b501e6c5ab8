//! The first byte picks a format, and the second seeds a change. An edit of any text is refused or reads back as its
//! result, and one that keeps all members does not lose the comments.
#![no_main]

use forq_edit::{Options, patch};
use forq_formats::{Format, to_json};
use forq_value::{Value, json};

const FORMATS: [Format; 4] = [Format::Yaml, Format::Toml, Format::Jsonc, Format::Xml];

fn read(text: &str, options: &Options) -> Option<Vec<Value>> {
    let json = to_json(text.as_bytes(), &options.reading).ok()?;
    json::parse_all(&json).collect::<Result<_, _>>().ok()
}

/// Filters that each give one result, and whether they leave all members in place.
const CHANGES: [(&str, bool); 8] = [
    (".", true),
    (r#"first(.. | scalars) = "edited""#, true),
    (
        r#"getpath(last(path(.. | objects))).edited = ["a", {b: 1}]"#,
        true,
    ),
    ("delpaths([last(path(.. | scalars))])", false),
    ("delpaths([first(paths)])", false),
    ("{wrapped: .}", true),
    (r#"walk(if type == "array" then reverse end)"#, false),
    (
        r#"walk(if type == "object" then with_entries(.key += "_") end)"#,
        true,
    ),
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [format, change, text @ ..] = bytes else {
        return;
    };
    let mut options = Options::default();
    options.reading.format = Some(FORMATS[usize::from(format & 3) % FORMATS.len()]);
    let text = str::from_utf8(text).unwrap_or_default();
    let Some(mut documents) = read(text, &options).filter(|_| !text.starts_with('\u{FEFF}')) else {
        return;
    };
    let (filter, keeps_members) = CHANGES[usize::from(change & 7)];
    let program = forq::Program::compile(filter).unwrap();
    let Some(first) = documents.first_mut() else {
        return;
    };
    let Some(Ok(result)) = program.run(first.clone()).next() else {
        return;
    };
    *first = result;
    let Ok(edited) = patch(text, &documents, &options) else {
        return;
    };
    let read_back = read(&edited, &options).expect("the edited text is valid");
    // Aliases follow their anchors, tags make text of any scalar, and `nan` equals nothing.
    // XML reads a number as text, and an array of one item as that item.
    if options.format() != Format::Xml
        && !text.contains(['*', '!'])
        && !text.to_lowercase().contains("nan")
    {
        assert!(
            read_back == documents,
            "{filter} made {edited:?} of {text:?}"
        );
    }
    let comments = |text: &str| {
        forq_edit::Losses::of(text.as_bytes(), &options.reading, options.format())
            .unwrap()
            .has_comments
    };
    assert!(
        !keeps_members || comments(&edited) == comments(text),
        "{filter} made {edited:?} of {text:?}"
    );
});
