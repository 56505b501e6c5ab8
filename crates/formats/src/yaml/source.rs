//! A text as the parser is given it, and the events that come of it.
//!
//! YAML allows any character from the space up inside quotes, as JSON does, but the parser refuses DEL, the C1 controls
//! and two non-characters. So it reads a copy in which each is masked by a character of the same length, which keeps
//! every offset, and the real ones are put back into its scalars.

use std::borrow::Cow;

use granit_parser::{Event, Marker, Parser, ScalarStyle, ScanError, Span};

use super::MAX_DEPTH;
use super::stream::declares_1_1;

/// The masks for characters of one, two and three bytes.
const MASKS: [char; 3] = ['~', '\u{7FF}', '\u{FFFD}'];

/// A text that is ready to be parsed.
pub struct Source<'a> {
    text: &'a str,
    masked: Cow<'a, str>,
}

fn needs_quotes(c: char) -> bool {
    matches!(c, '\u{7F}'..='\u{84}' | '\u{86}'..='\u{9F}' | '\u{FFFE}' | '\u{FFFF}')
}

fn mask(c: char) -> char {
    if needs_quotes(c) {
        MASKS[c.len_utf8() - 1]
    } else {
        c
    }
}

impl<'a> Source<'a> {
    /// It copies `text` only if there is something to mask.
    pub fn new(text: &'a str) -> Self {
        let mut suspects = memchr::memchr3_iter(0x7F, 0xC2, 0xEF, text.as_bytes());
        let masked = if suspects.any(|at| text[at..].starts_with(needs_quotes)) {
            Cow::Owned(text.chars().map(mask).collect())
        } else {
            Cow::Borrowed(text)
        };
        Self { text, masked }
    }

    /// The events of a text that [`super::read`] has accepted. Comments may be among them.
    pub fn events(
        &self,
        with_comments: bool,
    ) -> impl Iterator<Item = std::io::Result<(Event<'_>, Span)>> {
        let events = self.parse(with_comments, false);
        events.map(|event| {
            event.map_err(|error| crate::malformed(error.marker().line() as u64, error.info()))
        })
    }

    pub(super) fn parse(
        &self,
        with_comments: bool,
        is_strict: bool,
    ) -> impl Iterator<Item = Result<(Event<'_>, Span), ScanError>> {
        // A file that ends in a block scalar's text adds no line break to it. Where it ends in blanks, the
        // standard's test suite wants one.
        let ends_in_text = !self
            .text
            .trim_end_matches([' ', '\t'])
            .ends_with(['\r', '\n']);
        let options = granit_parser::options! {
            strict_indentation: is_strict,
            flow_nesting_limit: MAX_DEPTH,
            block_nesting_limit: MAX_DEPTH,
            emit_comments: with_comments,
            max_buffered_comment_events: usize::MAX,
            block_scalar_eof_without_line_feed: ends_in_text,
        };
        let parser = Parser::new_from_str_with_options(&self.masked, options);
        let is_masked = matches!(self.masked, Cow::Owned(_));
        parser
            .keep_tags(declares_1_1(self.text.as_bytes()))
            .map(move |event| {
                if is_masked {
                    self.unmasked(event?)
                } else {
                    event
                }
            })
    }

    #[cold]
    fn unmasked<'e>(
        &self,
        (mut event, span): (Event<'e>, Span),
    ) -> Result<(Event<'e>, Span), ScanError> {
        if let Event::Scalar { value, style, .. } = &mut event {
            let source = &self.text[span.byte_range().unwrap_or_default()];
            if source.contains(needs_quotes) {
                *value = unmask(value, source, *style, span.start)?.into();
            }
        }
        Ok((event, span))
    }
}

/// The value of a scalar that is written as `source`, given its value with masks.
fn unmask(
    value: &str,
    source: &str,
    style: ScalarStyle,
    start: Marker,
) -> Result<String, ScanError> {
    let mut originals = source.chars().filter(|&c| MASKS.contains(&mask(c)));
    let is_quoted = matches!(
        style,
        ScalarStyle::SingleQuoted { .. } | ScalarStyle::DoubleQuoted { .. }
    );
    // If an escape has made a mask too, the two cannot be told apart.
    if !is_quoted || value.matches(MASKS).count() != originals.clone().count() {
        let cause =
            "a control character stands in this text; write it as an escape in double quotes";
        return Err(ScanError::new(start, cause));
    }
    let restore = |c: char| {
        if MASKS.contains(&c) {
            originals.next().unwrap_or(c)
        } else {
            c
        }
    };
    Ok(value.chars().map(restore).collect())
}
