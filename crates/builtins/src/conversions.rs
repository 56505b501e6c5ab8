//! Other formats inside strings: `fromyaml`, `toyaml` and their like.

use std::io;

use forq_formats::{Format, Reading, Writer, Writing, toml, xml, yaml};
use forq_value::{Array, Error, Result, Str, Value};
use forq_vm::Body::Args0;
use forq_vm::Native;

pub(crate) static NATIVES: &[Native] = &[
    Native::new("_yaml_documents", Args0(|input| documents(&input, false))),
    Native::new(
        "toyaml",
        Args0(|input| written(&input, &Writing::new(Format::Yaml))),
    ),
    Native::new(
        "fromtoml",
        Args0(|input| parsed(&input, "TOML", toml::read)),
    ),
    Native::new(
        "totoml",
        Args0(|input| written(&input, &Writing::new(Format::Toml))),
    ),
    Native::new(
        "fromxml",
        Args0(|input| parsed(&input, "XML", |text| xml::read(text, &Reading::default()))),
    ),
    Native::new(
        "toxml",
        Args0(|input| built(|out| xml::write(out, &input, &Writing::new(Format::Xml)))),
    ),
];

/// What `read` makes of a string, or an error that `try` can catch.
pub(crate) fn parsed(
    input: &Value,
    format: &str,
    read: impl FnOnce(&str) -> io::Result<Value>,
) -> Result {
    let Some(text) = input.as_string() else {
        return Err(Error::about(input, &format!("is not a string of {format}")));
    };
    let text = text.to_str();
    read(text.strip_prefix('\u{FEFF}').unwrap_or(&text))
        .map_err(|error| Error::new(format!("invalid {format}: {error}")))
}

/// The string that `write` makes, or an error that `try` can catch.
pub(crate) fn built(write: impl FnOnce(&mut Vec<u8>) -> std::result::Result<(), String>) -> Result {
    Str::try_build(write).map(Value::from).map_err(Error::new)
}

pub(crate) fn written(input: &Value, writing: &Writing) -> Result {
    built(|out| match Writer::new(writing) {
        Some(mut writer) => writer.write(out, input).map_err(|error| error.to_string()),
        None => Ok(()),
    })
}

/// The array of a YAML text's documents.
pub(crate) fn documents(input: &Value, keeps_types: bool) -> Result {
    let reading = Reading {
        keeps_types,
        ..Reading::default()
    };
    parsed(input, "YAML", |text| {
        let mut documents = Array::new();
        yaml::read(text, &reading, &mut |_, document| documents.push(document))?;
        Ok(documents.into())
    })
}
