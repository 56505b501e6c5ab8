//! One line of a filter or an input, cut to fit and safe to show.

use forq_compiler::Site;
use forq_syntax::Span;

/// A line of up to this many bytes is shown whole.
const WHOLE_BYTES: usize = 120;
/// How many characters are shown of each of a longer line's three parts.
const MAX_CHARACTERS: usize = 50;

/// A line with one part marked.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Snippet {
    /// The file's name, or `<top-level>` for the main program.
    pub name: String,
    /// The line's number, from 1.
    pub line: u64,
    /// In a filter, the mark's column in bytes, from 1.
    pub column: Option<usize>,
    /// In a filter, the mark's place in the whole text.
    pub span: Option<Span>,
    /// The text before the mark.
    pub before: String,
    /// The marked text. It is empty at the end of a line.
    pub marked: String,
    /// The text after the mark.
    pub after: String,
}

impl Snippet {
    /// The line of a filter or module that has `span`.
    pub fn of_site(site: &Site, span: Span) -> Self {
        let position = span.position(&site.source.text);
        let line = position.line_text.as_bytes();
        let (before, rest) = line.split_at(line.len().min(position.column - 1));
        let (marked, after) = rest.split_at(rest.len().min(span.end.saturating_sub(span.start)));
        let snippet = Self::new(
            &site.source.name,
            position.line as u64,
            [before, marked, after],
        );
        Self {
            column: Some(position.column),
            span: Some(span),
            ..snippet
        }
    }

    pub(super) fn new(name: &str, line: u64, parts: [&[u8]; 3]) -> Self {
        let [before, marked, after] =
            parts.map(|part| String::from_utf8_lossy(part.strip_suffix(b"\r").unwrap_or(part)));
        if parts.iter().map(|part| part.len()).sum::<usize>() <= WHOLE_BYTES {
            let [before, marked, after] = [before, marked, after].map(|part| escaped(&part));
            return Self {
                name: name.to_owned(),
                line,
                column: None,
                span: None,
                before,
                marked,
                after,
            };
        }
        let is_marked_cut = marked.chars().nth(MAX_CHARACTERS).is_some();
        let before = match before.char_indices().nth_back(MAX_CHARACTERS) {
            Some((at, c)) => format!("...{}", escaped(&before[at + c.len_utf8()..])),
            None => escaped(&before),
        };
        let after = if is_marked_cut {
            String::new()
        } else {
            shortened(&after)
        };
        Self {
            name: name.to_owned(),
            line,
            column: None,
            span: None,
            before,
            marked: shortened(&marked),
            after,
        }
    }
}

/// The start of a text, [`escaped`].
pub(super) fn shortened(text: &str) -> String {
    match text.char_indices().nth(MAX_CHARACTERS) {
        Some((at, _)) => escaped(&text[..at]) + "...",
        None => escaped(text),
    }
}

/// The text with nothing in it that a terminal would act on or hide.
pub fn escaped(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        match c {
            '\t' => shown.push_str("\\t"),
            // After the controls: invisible spaces, and marks that change the direction of text.
            '\0'..='\x1f'
            | '\x7f'..='\u{a0}'
            | '\u{200b}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}'
            | '\u{feff}' => {
                shown.push_str(&format!("\\u{:04x}", c as u32));
            }
            _ => shown.push(c),
        }
    }
    shown
}
