//! Edits a text that is held whole.

use std::io;
use std::ops::Range;

use forq_formats::{Format, malformed};
use forq_value::Value;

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

fn comments(text: &str, format: Format) -> io::Result<Vec<Range<usize>>> {
    Ok(match format {
        Format::Jsonc => json::comments(text),
        Format::Yaml => yaml::comments(text)?,
        Format::Toml => toml::comments(text),
        Format::Xml => xml::comments(text),
        _ => Vec::new(),
    })
}

/// What writing a text afresh would lose besides its layout.
pub struct Losses {
    /// Whether it has comments.
    pub has_comments: bool,
    /// The first YAML tag that is not one of the core schema.
    pub tag: Option<String>,
}

impl Losses {
    /// Those of a text in this format.
    pub fn of(text: &str, format: Format) -> io::Result<Self> {
        Ok(Self {
            has_comments: !comments(text, format)?.is_empty(),
            tag: yaml::foreign_tag(if format == Format::Yaml { text } else { "" }),
        })
    }

    /// Fails if there is something to lose and that is not allowed.
    pub fn refuse_unless(&self, is_allowed: bool) -> io::Result<()> {
        let lost = match &self.tag {
            _ if is_allowed => return Ok(()),
            _ if self.has_comments => "its comments".to_owned(),
            Some(tag) => format!("its tags, such as {tag},"),
            None => return Ok(()),
        };
        let cause = format!("{lost} would be lost in the new layout; --drop-comments allows that");
        Err(malformed(None, cause))
    }
}

/// The least changed `text` that reads as `documents`. It is JSON, JSONC, YAML, TOML or XML.
pub fn patch(text: &str, documents: &[Value], options: &Options) -> io::Result<String> {
    if documents.is_empty() {
        return Err(malformed(None, "the filter gave no output"));
    }
    let old = Tree::new(&read(text, options)?);
    let new = match options.format() {
        Format::Xml => Tree::new(&xml::normalized(documents, &options.reading)?),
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
    let is_reindented = options.format() == Format::Yaml && options.indent.is_some();
    let mut exceptions = Exceptions::default();
    if old[ROOT].fingerprint != new[ROOT].fingerprint || is_reindented {
        padded = match options.format() {
            Format::Yaml => {
                let edited;
                (edited, exceptions) = yaml::write(&padded, line_end, &old, &new, options.indent)?;
                edited
            }
            Format::Toml => toml::write(&padded, line_end, &old, &new)?,
            Format::Xml => xml::write(&padded, line_end, &old, &new)?,
            _ => json::write(&padded, line_end, &old, &new, false)?,
        };
    }
    drop(old);
    let edited = padded.strip_prefix(line_end).unwrap_or(&padded);
    verify(&new, read(edited, options), &exceptions)?;
    Ok(edited.to_owned())
}
