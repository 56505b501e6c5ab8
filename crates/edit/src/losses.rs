//! What a file would lose, besides its layout, if it were written afresh from its values.

use std::io::{self, BufRead, BufReader, Read};

use forq_formats::cbor::{self, Loss};
use forq_formats::text::whole;
use forq_formats::xml::Mapping;
use forq_formats::{Format, Reading, json5, malformed};
use forq_value::json;

use crate::document::comments;
use crate::yaml;

const RECORD_SEPARATOR: u8 = 0x1E;

/// What writing a file afresh would lose.
#[derive(Default)]
pub struct Losses {
    /// Whether it has comments.
    pub has_comments: bool,
    /// What it says of the types of its values beyond JSON's, in words that can follow "its".
    pub types: Option<String>,
}

impl Losses {
    /// Those of a file that is to be written in the format `written`. Text is in UTF-8.
    pub fn of(file: impl Read, reading: &Reading, written: Format) -> io::Result<Self> {
        let format = reading.format.unwrap_or_default();
        let mut losses = Self::default();
        match format {
            Format::Xml if reading.xml_mapping == Mapping::Nodes => {}
            Format::Jsonc | Format::Yaml | Format::Toml | Format::Xml => {
                let text = whole(file)?;
                losses.has_comments = !comments(&text, format)?.is_empty();
                if format == Format::Yaml {
                    losses.types =
                        yaml::foreign_tag(&text).map(|tag| format!("tags, such as {tag}"));
                }
            }
            Format::Json5 => {
                let converted = json5::read(&whole(file)?)?;
                losses.has_comments = converted.has_comments;
                losses.types = converted
                    .has_non_finite
                    .then(|| "NaN or Infinity".to_owned());
            }
            Format::FrontMatter => {
                let cause = "writing it afresh would lose the text below its front matter";
                return Err(malformed(None, cause));
            }
            Format::Cbor => {
                let mut lost = cbor::losses(BufReader::new(file), reading.keeps_types)?;
                // In text, `1` for `1.0` is the same number.
                lost.retain(|&loss| loss != Loss::WholeFloat || written == Format::Cbor);
                let names: Vec<_> = lost.into_iter().map(Loss::plural).collect();
                losses.types = (!names.is_empty()).then(|| names.join(" and "));
            }
            _ => {}
        }
        Ok(losses)
    }

    /// Fails if there is something to lose and that is not allowed.
    pub fn refuse_unless(&self, is_allowed: bool) -> io::Result<()> {
        let cause = match &self.types {
            _ if is_allowed => return Ok(()),
            _ if self.has_comments => "its comments would be lost in the new layout".to_owned(),
            Some(types) => format!("writing it afresh would lose its {types}"),
            None => return Ok(()),
        };
        Err(malformed(
            None,
            format!("{cause}; --drop-comments allows that"),
        ))
    }
}

/// Fails if a JSON text sequence has a record that reading would drop. jq drops some without a word.
pub fn check_sequence(text: impl Read) -> io::Result<()> {
    let mut line = 1;
    for (number, record) in BufReader::new(text).split(RECORD_SEPARATOR).enumerate() {
        let record = record?;
        if number == 0 && !record.trim_ascii().is_empty() {
            return Err(malformed(
                line,
                "text before the first record separator would be lost",
            ));
        }
        // A number or a word with nothing after it may have been longer.
        let ends_in_word = record.last().is_some_and(u8::is_ascii_alphanumeric);
        if ends_in_word || json::parse_all(&record).any(|value| value.is_err()) {
            return Err(malformed(
                line,
                "this record is cut short or malformed, and would be lost",
            ));
        }
        line += memchr::memchr_iter(b'\n', &record).count() as u64;
    }
    Ok(())
}
