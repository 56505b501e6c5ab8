//! `Program::edit`.

use forq::{ErrorKind, Format, Program, RunError};

fn edit(filter: &str, text: &str, format: Format) -> Result<String, RunError> {
    Program::compile(filter).unwrap().edit(text, format)
}

#[test]
fn each_format_keeps_its_layout() {
    let declared = "<?xml version=\"1.0\" encoding=\"ISO-8859-1\"?>\n<a>7</a><!-- é -->";
    for (format, text) in [
        (Format::Json, "{ \"a\" : \"7\" }\n{\"a\":\"7\"}"),
        (Format::Jsonc, "{\"a\": \"7\", /* why */}"),
        (Format::Yaml, "\u{feff}a: '7' # why\r\n"),
        (Format::Toml, "a = '7' # why\n"),
        (Format::Csv, "a,b\n7,\"x\"\n"),
        (Format::Xml, declared),
    ] {
        let wanted = text.replace('7', "2");
        assert_eq!(edit(r#".a = "2""#, text, format).unwrap(), wanted);
    }
}

#[test]
fn any_failure_fails_the_whole_edit() {
    let raised = edit("10 / .", "1 0 2", Format::Json).unwrap_err();
    assert_eq!(raised.kind(), ErrorKind::Raised);
    assert!(raised.location().is_some());
    for (filter, text, format, cause) in [
        ("empty", "a: 1", Format::Yaml, "no output"),
        ("., halt", "1 2", Format::Json, "halt"),
        (".a = null", "a = 1", Format::Toml, "null"),
        (".", "a: [", Format::Yaml, "line"),
        (".", "", Format::Cbor, "not text"),
    ] {
        let message = edit(filter, text, format).unwrap_err().to_string();
        assert!(message.contains(cause), "{filter}: {message}");
    }
}
