//! The options that say how inputs are read.

use forq::unstable::compiler::Dialect;
use forq::unstable::formats::{Encoding, Format, Reading, Warnings, xml};
use forq::unstable::runtime::Input;

use super::format;
use crate::command_line::Given;
use crate::error::CommandError;
use crate::text_of;

/// The format that an input is read in, if an option or its name gives one.
pub fn format_of(input: &Input, reading: Reading) -> Option<Format> {
    match input {
        Input::File(path) => reading.for_file(path).format,
        _ => reading.format,
    }
}

pub fn reading(
    options: &Given,
    inputs: &[Input],
    dialect: Dialect,
    is_jq: bool,
) -> Result<Reading, CommandError> {
    let written = format(options, "to")?;
    let format = format(options, "from")?;
    let is_raw = options.has("raw-input");
    if is_raw && format.is_some() {
        return Err(CommandError::Usage(
            "-R reads plain text, so it cannot go with --from".to_owned(),
        ));
    }
    let encoding = options.values("encoding").last().map(|label| {
        let unknown = || {
            format!(
                "--encoding does not know {}; labels are like windows-1252 or shift_jis",
                label.display()
            )
        };
        Encoding::for_label_no_replacement(label.as_encoded_bytes())
            .ok_or_else(|| CommandError::Usage(unknown()))
    });
    let skip_lines = options
        .values("skip-lines")
        .last()
        .map_or(Some(0), |text| text.to_str()?.parse().ok());
    let reading = Reading {
        format,
        trusts_extension: !is_jq && !is_raw,
        // With -R, jq has an answer for any bytes.
        trusts_marks: !(is_jq && is_raw),
        encoding: encoding.transpose()?,
        infer_numbers: options.has("infer-numbers"),
        infer_types: options.has("infer-types"),
        flatten: options.has("flatten"),
        skip_lines: skip_lines.ok_or_else(|| {
            CommandError::Usage("--skip-lines takes a number of lines".to_owned())
        })?,
        no_header: options.has("no-header"),
        separator: separator(options)?,
        xml_lists: options
            .values("xml-list")
            .map(|name| text_of(name.as_encoded_bytes()))
            .collect::<Vec<_>>()
            .leak(),
        xml_mapping: match dialect {
            Dialect::Jaq => xml::Mapping::Nodes,
            _ => xml::Mapping::Keys,
        },
        keeps_types: dialect == Dialect::Jaq,
        keep_empty_rows: options.has("keep-empty-rows"),
        no_quotes: options.has("no-quotes"),
        warnings: Some(Box::leak(Box::new(Warnings::new(written)))),
        sequence: options.has("seq"),
    };
    if options.has("skip-invalid") {
        check_skip_invalid(options, inputs, reading)?;
    }
    Ok(reading)
}

fn check_skip_invalid(
    options: &Given,
    inputs: &[Input],
    reading: Reading,
) -> Result<(), CommandError> {
    let is_other =
        |input: &&Input| format_of(input, reading).is_some_and(|format| format != Format::Json);
    let is_given = |name: &&str| options.has(name);
    let why = if let Some(name) = ["in-place", "keep-layout", "diff"]
        .into_iter()
        .find(is_given)
    {
        format!("would lose lines, so it cannot go with --{name}")
    } else if let Some(name) = ["raw-input", "seq"].into_iter().find(is_given) {
        format!("reads JSON Lines, so it cannot go with --{name}")
    } else if reading.format.is_some_and(|format| format != Format::Json) {
        "reads JSON Lines, so it cannot go with another format".to_owned()
    } else if let Some(Input::File(path)) = inputs.iter().find(is_other) {
        format!(
            "reads JSON Lines, and {} is named as another format; --from json overrides that",
            path.display()
        )
    } else {
        return Ok(());
    };
    Err(CommandError::Usage(format!("--skip-invalid {why}")))
}

fn separator(options: &Given) -> Result<Option<u8>, CommandError> {
    match options
        .values("separator")
        .last()
        .map(|text| text.as_encoded_bytes())
    {
        None => Ok(None),
        Some(b"\\t" | b"tab") => Ok(Some(b'\t')),
        Some(&[byte]) if byte.is_ascii() && !b"\"\r\n".contains(&byte) => Ok(Some(byte)),
        Some(_) => Err(CommandError::Usage(
            "--separator takes one ASCII character other than a quote or a line break, or \\t"
                .to_owned(),
        )),
    }
}
