//! Edits a text that is held whole.

use std::io;
use std::ops::Range;

use forq_formats::xml::Space;
use forq_formats::{Format, malformed};
use forq_value::Value;
use forq_value::json::Indent;

use crate::lines::line_end_of;
use crate::outline::without_comments;
use crate::tree::{ROOT, Tree};
use crate::verify::{Exceptions, verify};
use crate::{Options, json, toml, xml, yaml};

fn read(text: &str, options: &Options) -> io::Result<Vec<Value>> {
    match options.format() {
        Format::Yaml => yaml::read(text),
        Format::Toml => Ok(vec![forq_formats::toml::read(text)?]),
        Format::Xml => xml::read(text, &options.reading),
        _ => json::read(text),
    }
}

pub fn comments(text: &str, format: Format) -> io::Result<Vec<Range<usize>>> {
    Ok(match format {
        Format::Jsonc => json::comments(text),
        Format::Yaml => yaml::comments(text)?,
        Format::Toml => toml::comments(text),
        Format::Xml => xml::comments(text),
        _ => Vec::new(),
    })
}

fn has_outer_space(tree: &Tree) -> bool {
    let mut strings = (0..tree.len()).filter_map(|id| tree[id].value.as_string());
    strings.any(|text| text.to_str().trim().len() < text.len())
}

/// The least changed `text` that reads as `documents`. It is JSON, JSONC, YAML, TOML or XML.
pub fn patch(text: &str, documents: &[Value], options: &Options) -> io::Result<String> {
    if documents.is_empty() {
        return Err(malformed(None, "the filter gave no output"));
    }
    let old = Tree::new(&read(text, options)?);
    let mut new = match options.format() {
        Format::Xml => Tree::new(&xml::normalized(
            documents,
            text,
            &options.reading,
            Space::Kept,
        )?),
        _ => Tree::new(documents),
    };
    let line_end = line_end_of(text.as_bytes());
    let mut padded = [line_end, text].concat();
    if options.drop_comments {
        padded = without_comments(&padded, &comments(&padded, options.format())?);
        // The outlines take the text for what the old values were read from.
        let unpadded = padded.strip_prefix(line_end).unwrap_or(&padded);
        verify(&old, read(unpadded, options), &Exceptions::default())?;
    }
    let yaml_step = match options.indent {
        Some(Indent::Spaces(width @ 1..)) if options.format() == Format::Yaml => Some(width.into()),
        _ => None,
    };
    let mut exceptions = Exceptions::default();
    if !old[ROOT].has_children() && options.format() == Format::Yaml && documents == [Value::NULL] {
        // A file with no document is given to the filter as `null`, and the filter has left that alone.
        return Ok(padded.strip_prefix(line_end).unwrap_or(&padded).to_owned());
    }
    if old[ROOT].fingerprint != new[ROOT].fingerprint || yaml_step.is_some() {
        padded = match options.format() {
            Format::Yaml => {
                let edited;
                (edited, exceptions) = yaml::write(&padded, line_end, &old, &new, yaml_step)?;
                edited
            }
            Format::Toml => toml::write(&padded, line_end, &old, &new)?,
            Format::Xml => xml::write(&padded, line_end, &old, &new, &options.reading)?,
            _ => json::write(&padded, line_end, &old, &new, false)?,
        };
    }
    drop(old);
    if options.format() == Format::Xml {
        if let Some(indent) = options.indent {
            padded = xml::reindent(&padded, line_end, indent);
        }
        // White space that was assigned is in the text, but reading drops it again.
        if has_outer_space(&new) {
            new = Tree::new(&xml::normalized(
                documents,
                text,
                &options.reading,
                Space::Trimmed,
            )?);
        }
    }
    let edited = padded.strip_prefix(line_end).unwrap_or(&padded);
    verify(&new, read(edited, options), &exceptions)?;
    Ok(edited.to_owned())
}
