//! XML, in the mapping of xmltodict.
//!
//! An element's keys are spread over its attributes, its children and its text, and the items of its arrays may be
//! interleaved. The value shows none of that order, so comparing values cannot tell whether it was kept.
//!
//! `outline` finds the parts, and `write` puts the new ones in the old order, with `runs` for text between children and
//! `pairs` and `dictionary` for children that belong together. `check` then compares the order of the nodes in both
//! texts.

mod check;
mod dictionary;
mod indent;
mod outline;
mod pairs;
mod runs;
mod write;

use std::io;
use std::ops::Range;

use forq_formats::xml::{Charset, Space, as_read, tokenizable};
use forq_formats::{Reading, malformed};
use forq_value::Value;
use xmlparser::{Token, Tokenizer};

pub use indent::reindent;
pub use outline::spots;
pub use write::write;

fn without_warnings(reading: &Reading) -> Reading {
    Reading {
        warnings: None,
        ..*reading
    }
}

pub fn read(text: &str, reading: &Reading) -> io::Result<Vec<Value>> {
    Ok(vec![forq_formats::xml::read(
        text,
        &without_warnings(reading),
    )?])
}

/// What results read as once they are in the document `text`.
pub fn normalized(
    results: &[Value],
    text: &str,
    reading: &Reading,
    space: Space,
) -> io::Result<Vec<Value>> {
    let [result] = results else {
        return Err(malformed(
            None,
            "XML holds one root element, and the filter gave a second value",
        ));
    };
    let charset = Charset::of(text, reading.encoding);
    Ok(vec![as_read(
        result,
        &without_warnings(reading),
        &charset,
        space,
    )?])
}

/// Where a document starts in a text that has a line break put before it.
fn start_of_document(text: &str) -> usize {
    text.find('<').unwrap_or_default()
}

pub fn comments(text: &str) -> Vec<Range<usize>> {
    let start = start_of_document(text);
    let source = tokenizable(&text[start..]);
    let tokens = Tokenizer::from(&*source).map_while(Result::ok);
    let comments = tokens.filter(|token| matches!(token, Token::Comment { .. }));
    comments
        .map(|token| start + token.span().start()..start + token.span().end())
        .collect()
}
