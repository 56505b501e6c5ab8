//! XML, in the mapping of xmltodict.
//!
//! An element's keys are spread over its attributes, its children and its text, and the items of its arrays may be
//! interleaved. `outline` finds those parts, and `write` puts the new ones in the old order.

mod outline;
mod write;

use std::io;
use std::ops::Range;

use forq_formats::{Format, Reading, Writer, Writing, malformed};
use forq_value::Value;
use xmlparser::{Token, Tokenizer};

pub use write::write;

pub fn read(text: &str, reading: &Reading) -> io::Result<Vec<Value>> {
    let reading = Reading {
        warnings: None,
        ..*reading
    };
    Ok(vec![forq_formats::xml::read(text, &reading)?])
}

/// What results read as once they are XML, in which a number is text and an array of one item is that item.
pub fn normalized(results: &[Value], reading: &Reading) -> io::Result<Vec<Value>> {
    let writing = Writing::new(Format::Xml);
    let mut text = Vec::new();
    if let Some(mut writer) = Writer::new(&writing) {
        let written = results
            .iter()
            .try_for_each(|result| writer.write(&mut text, result));
        written.map_err(|error| malformed(None, error.to_string()))?;
    }
    read(&String::from_utf8_lossy(&text), reading)
}

/// The tokens of a text that the reader has accepted, from its first `<` on, with the offset of that.
fn tokens(text: &str) -> (usize, impl Iterator<Item = Token<'_>>) {
    let start = text.find('<').unwrap_or_default();
    (start, Tokenizer::from(&text[start..]).map_while(Result::ok))
}

pub fn comments(text: &str) -> Vec<Range<usize>> {
    let (start, tokens) = tokens(text);
    let comments = tokens.filter(|token| matches!(token, Token::Comment { .. }));
    comments
        .map(|token| start + token.span().start()..start + token.span().end())
        .collect()
}
