//! Edits a text that is held whole.

use std::io;
use std::ops::Range;

use forq_formats::xml::Space;
use forq_formats::{Format, malformed};
use forq_value::Value;
use forq_value::json::Indent;

use crate::holding::as_held;
use crate::lines::line_end_of;
use crate::outline::{Texts, without_comments};
use crate::tree::{ROOT, Tree};
use crate::verify::{Exceptions, verify};
use crate::{Options, Source, json, remarks, toml, xml, yaml};

pub fn read(text: &str, options: &Options) -> io::Result<Vec<Value>> {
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

/// The values of a source as its text has them.
fn old_values(source: &Source, options: &Options) -> Vec<Value> {
    let options = Options {
        sort_keys: false,
        ..*options
    };
    as_held(&source.values, &options)
}

/// Appends the texts of other files to that of the edited one, as [`Texts`] has them, and gives their places.
fn append_texts(
    all: &mut String,
    others: &[Source],
    line_end: &str,
    options: &Options,
) -> io::Result<Vec<Range<usize>>> {
    let mut parts = Vec::new();
    for other in others {
        let mut text = ["\n", other.text()?].concat();
        if options.drop_comments {
            text = without_comments(&text, &comments(&text, options.format())?);
        }
        let start = all.len();
        all.push_str(&text.replace("\r\n", "\n").replace('\n', line_end));
        parts.push(start..all.len());
    }
    Ok(parts)
}

/// Whether a result is the old documents, with no need to look inside.
fn is_unchanged(old: &Tree, new: &Tree) -> bool {
    let is_in_place = |id| new.origins.is_empty() || new.origin(id) == Some(id);
    old[ROOT].fingerprint == new[ROOT].fingerprint && new.children(ROOT).all(is_in_place)
}

/// The least changed `text` that reads as `documents`. It is JSON, JSONC, YAML, TOML or XML.
pub fn patch(text: &str, documents: &[Value], options: &Options) -> io::Result<String> {
    patch_from(text, &[], documents, options, &mut Vec::new())
}

/// [`patch`], where the values may come from `sources`. The first of them, if there are any, is that of `text`.
pub fn patch_from(
    text: &str,
    sources: &[Source],
    documents: &[Value],
    options: &Options,
    warnings: &mut Vec<String>,
) -> io::Result<String> {
    if documents.is_empty() {
        return Err(malformed(None, "the filter gave no output"));
    }
    let mut old = match sources.first() {
        Some(own) => Tree::new(&old_values(own, options)),
        None => Tree::new(&read(text, options)?),
    };
    let others = sources.get(1..).unwrap_or_default();
    for other in others {
        old.add_file(&old_values(other, options));
    }
    let mut new = match options.format() {
        Format::Xml => Tree::new(&xml::normalized(
            documents,
            text,
            &options.reading,
            Space::Kept,
        )?),
        _ => Tree::new(documents),
    };
    if !sources.is_empty() {
        new.trace(&old);
    }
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
    if !is_unchanged(&old, &new) || yaml_step.is_some() {
        let parts = append_texts(&mut padded, others, line_end, options)?;
        let texts = Texts {
            all: &padded,
            others: &parts,
            line_end,
        };
        padded = match options.format() {
            Format::Yaml => {
                let edited;
                (edited, exceptions) = yaml::write(texts, &old, &new, yaml_step, warnings)?;
                edited
            }
            Format::Toml => toml::write(texts, &old, &new)?,
            Format::Xml => xml::write(&padded, line_end, &old, &new, &options.reading)?,
            _ => json::write(texts, &old, &new, false),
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
    remarks::write(edited, &new, options)
}
