//! The text that a pattern is matched against, and how a match is reported.

use super::characters::is_word_by_one_table;
use std::borrow::Cow;
use std::cell::OnceCell;
use std::ops::Range;

/// A match is a list of *slots*: its start and end, and then those of each group. This is the slot of a group that took
/// no part.
pub const UNSET: usize = usize::MAX;

/// What is wrong with a pattern or a search, in Oniguruma's words.
pub type Fault = Cow<'static, str>;

pub struct Subject<'a> {
    pub text: &'a str,
    /// The part of the text that stands for continuation bytes, in a search that starts inside a character.
    pub continuation: Range<usize>,
    has_disputed_characters: OnceCell<bool>,
}

impl<'a> Subject<'a> {
    pub fn new(text: &'a str) -> Self {
        Self::with_continuation(text, 0..0)
    }

    pub fn with_continuation(text: &'a str, continuation: Range<usize>) -> Self {
        Self {
            text,
            continuation,
            has_disputed_characters: OnceCell::new(),
        }
    }

    /// The text before `at`. Seen from behind, continuation bytes are part of the character that they belong to.
    pub fn before(&self, at: usize) -> &'a str {
        if self.continuation.start < at && at <= self.continuation.end {
            &self.text[..self.continuation.start]
        } else {
            &self.text[..at]
        }
    }

    /// Whether Oniguruma and Unicode may disagree on where its words start and end.
    pub fn has_disputed_word_boundaries(&self) -> bool {
        let search = || self.text.contains(is_word_by_one_table);
        *self.has_disputed_characters.get_or_init(search)
    }
}
