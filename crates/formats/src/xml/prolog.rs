//! What comes before the root element: the declaration, and the entities of the DOCTYPE.

use std::borrow::Cow;
use std::io;
use std::ops::Range;

use memchr::memmem;
use xmlparser::{Token, Tokenizer};

use super::entities::Entities;
use crate::{causes, malformed};

/// What the start of a document settles.
pub struct Prolog {
    pub(super) entities: Entities,
    /// Where the root element starts, if the text has one.
    pub(super) root: Option<usize>,
}

impl Prolog {
    /// `text` starts a document.
    pub fn read(text: &str) -> io::Result<Self> {
        let mut entities = Entities::new(text.len());
        for token in Tokenizer::from(&*tokenizable(text)) {
            match token.map_err(|error| syntax_error(text, error))? {
                Token::Declaration { version, .. } => entities.is_1_1 = version == "1.1",
                Token::EntityDeclaration {
                    name,
                    definition,
                    span,
                } => {
                    let is_parameter = text[span.start()..name.start()].contains('%');
                    if !is_parameter {
                        entities.declare(&name, definition);
                    }
                }
                Token::ElementStart { span, .. } => {
                    return Ok(Self {
                        entities,
                        root: Some(span.start()),
                    });
                }
                _ => {}
            }
        }
        Ok(Self {
            entities,
            root: None,
        })
    }

    /// What a run of text in the document reads as. In a CDATA section, references are plain text.
    pub fn decode(&mut self, source: &str, is_cdata: bool) -> io::Result<String> {
        let source = self.entities.with_line_feeds(source);
        if is_cdata {
            return Ok(source.into_owned());
        }
        let mut text = String::new();
        self.entities
            .text(&mut text, &source, 0)
            .map_err(|cause| malformed(None, cause))?;
        Ok(text)
    }
}

/// An error of the tokenizer in [`tokenizable`]`(text)`.
pub fn syntax_error(text: &str, error: xmlparser::Error) -> io::Error {
    let has_blanked_line = text.starts_with("<?xml\n");
    let line = u64::from(error.pos().row) + u64::from(has_blanked_line);
    let cause = causes::of_xml(text, line).map_or_else(|| error.to_string(), str::to_owned);
    malformed(line, cause)
}

/// A document with spaces in place of what is well-formed but stops the tokenizer: a line break or a tab after
/// `<?xml`, a `>` within the quotes of a declaration, and a reference to a parameter entity. Every offset stays.
pub fn tokenizable(text: &str) -> Cow<'_, str> {
    let obstacles = obstacles(text.as_bytes());
    if obstacles.is_empty() {
        return text.into();
    }
    let mut blanked = text.to_owned();
    for range in obstacles {
        blanked.replace_range(range.clone(), &" ".repeat(range.len()));
    }
    blanked.into()
}

fn obstacles(text: &[u8]) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    if let Some([b'\t' | b'\r' | b'\n', ..]) = text.strip_prefix(b"<?xml") {
        found.push("<?xml".len().."<?xml ".len());
    }
    let after = |at: usize, end: &[u8]| {
        memmem::find(&text[at..], end).map_or(text.len(), |length| at + length + end.len())
    };
    let mut is_in_subset = false;
    // Whether a declaration is open, and whether the tokenizer would take its first `>` for its end.
    let mut is_in_declaration = false;
    let mut is_skimmed = false;
    let mut at = 0;
    while at < text.len() {
        let rest = &text[at..];
        let mut end = at + 1;
        match rest {
            [b'<', b'!', b'-', b'-', ..] => end = after(at + "<!--".len(), b"-->"),
            [b'<', b'?', ..] => end = after(at, b"?>"),
            [b'<', b'!', word @ ..] => {
                is_in_declaration = true;
                is_skimmed = word.starts_with(b"ATTLIST") || word.starts_with(b"NOTATION");
            }
            [b'<', ..] => break,
            [quote @ (b'"' | b'\''), ..] if is_in_declaration => {
                end = after(at + 1, &[*quote]);
                if is_skimmed {
                    found.extend(
                        (at..end)
                            .filter(|&at| text[at] == b'>')
                            .map(|at| at..at + 1),
                    );
                }
            }
            [b'[', ..] => {
                is_in_subset = true;
                is_in_declaration = false;
            }
            [b']', ..] => is_in_subset = false,
            [b'>', ..] => is_in_declaration = false,
            [b'%', ..] if is_in_subset && !is_in_declaration => {
                let length = rest.iter().position(|byte| b";<>] \t\r\n".contains(byte));
                if let Some(length) = length.filter(|&length| rest[length] == b';') {
                    end = at + length + 1;
                    found.push(at..end);
                }
            }
            _ => {}
        }
        at = end;
    }
    found
}
