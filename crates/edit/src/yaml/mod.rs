//! YAML.
//!
//! `outline` finds where everything is, `binding` ties that to the values, and `write` makes the new text, with
//! `scalars` to spell what is new and `anchors` to keep aliases and merge keys true.

mod anchors;
mod binding;
mod folds;
mod outline;
mod scalars;
mod write;

use std::io;
use std::ops::Range;

use forq_formats::Reading;
use forq_formats::yaml::Source;
use forq_value::Value;
use granit_parser::Event;

pub use binding::spots;
pub use outline::is_marker;
pub use write::write;

/// The documents of a text.
pub fn read(text: &str) -> io::Result<Vec<Value>> {
    let mut documents = Vec::new();
    forq_formats::yaml::read(text, &Reading::default(), &mut |_, document| {
        documents.push(document)
    })?;
    Ok(documents)
}

pub fn comments(text: &str) -> io::Result<Vec<Range<usize>>> {
    let mut comments = Vec::new();
    for event in Source::new(text).events(true) {
        if let (Event::Comment { .. }, span) = event? {
            comments.extend(span.byte_range());
        }
    }
    comments.sort_by_key(|comment| comment.start);
    Ok(comments)
}

/// The first tag that is not one of the core schema.
pub fn foreign_tag(text: &str) -> Option<String> {
    Source::new(text)
        .events(false)
        .map_while(Result::ok)
        .find_map(|(event, _)| {
            let tag = event.tag().filter(|tag| tag.core_suffix().is_none())?;
            Some(tag.original())
        })
}
