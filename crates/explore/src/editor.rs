//! A text and its cursor, edited as in a shell.

use std::ops::Range;

use unicode_segmentation::UnicodeSegmentation;

const MAX_UNDO_STEPS: usize = 1000;

pub enum Edit {
    Insert(String),
    Left,
    Right,
    WordLeft,
    WordRight,
    Start,
    End,
    DeleteBefore,
    DeleteAfter,
    CutToStart,
    CutToEnd,
    /// Back to the last white space.
    CutToBlank,
    CutWordBefore,
    CutWordAfter,
    /// Inserts what was last cut.
    PasteCut,
    Undo,
}

#[derive(Default)]
pub struct Editor {
    text: String,
    /// A byte offset between two characters.
    cursor: usize,
    last_cut: String,
    /// The text and the cursor before each change.
    history: Vec<(String, usize)>,
}

impl Editor {
    /// An editor with the cursor at the end.
    pub fn new(text: &str) -> Self {
        Self {
            text: text.to_owned(),
            cursor: text.len(),
            ..Self::default()
        }
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn cursor(&self) -> usize {
        self.cursor
    }

    pub fn apply(&mut self, edit: Edit) {
        let cursor = self.cursor;
        match edit {
            Edit::Insert(text) => self.replace(cursor..cursor, &text),
            Edit::Left => self.cursor = self.previous_character(),
            Edit::Right => self.cursor = self.next_character(),
            Edit::WordLeft => self.cursor = self.start_of_word(is_word_character),
            Edit::WordRight => self.cursor = self.end_of_word(),
            Edit::Start => self.cursor = 0,
            Edit::End => self.cursor = self.text.len(),
            Edit::DeleteBefore => self.replace(self.previous_character()..cursor, ""),
            Edit::DeleteAfter => self.replace(cursor..self.next_character(), ""),
            Edit::CutToStart => self.cut(0..cursor),
            Edit::CutToEnd => self.cut(cursor..self.text.len()),
            Edit::CutToBlank => self.cut(self.start_of_word(|c| !c.is_whitespace())..cursor),
            Edit::CutWordBefore => self.cut(self.start_of_word(is_word_character)..cursor),
            Edit::CutWordAfter => self.cut(cursor..self.end_of_word()),
            Edit::PasteCut => self.replace(cursor..cursor, &self.last_cut.clone()),
            Edit::Undo => {
                if let Some(earlier) = self.history.pop() {
                    (self.text, self.cursor) = earlier;
                }
            }
        }
    }

    /// Replaces a part of the text, and puts the cursor after it.
    pub fn replace(&mut self, range: Range<usize>, new: &str) {
        if self.text[range.clone()] != *new {
            if self.history.len() == MAX_UNDO_STEPS {
                self.history.remove(0);
            }
            self.history.push((self.text.clone(), self.cursor));
        }
        self.cursor = range.start + new.len();
        self.text.replace_range(range, new);
    }

    fn cut(&mut self, range: Range<usize>) {
        if !range.is_empty() {
            self.last_cut = self.text[range.clone()].to_owned();
            self.replace(range, "");
        }
    }

    fn previous_character(&self) -> usize {
        let last = self.text[..self.cursor].graphemes(true).next_back();
        self.cursor - last.map_or(0, str::len)
    }

    fn next_character(&self) -> usize {
        let first = self.text[self.cursor..].graphemes(true).next();
        self.cursor + first.map_or(0, str::len)
    }

    fn start_of_word(&self, is_in_word: fn(char) -> bool) -> usize {
        let before = self.text[..self.cursor].trim_end_matches(|c| !is_in_word(c));
        before.trim_end_matches(is_in_word).len()
    }

    fn end_of_word(&self) -> usize {
        let after = self.text[self.cursor..].trim_start_matches(|c| !is_word_character(c));
        self.text.len() - after.trim_start_matches(is_word_character).len()
    }
}

fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

#[cfg(test)]
mod tests {
    use super::Edit::*;
    use super::*;

    /// The text after some edits, with `‸` for the cursor.
    fn edited(text: &str, edits: impl IntoIterator<Item = Edit>) -> String {
        let mut editor = Editor::new(text);
        for edit in edits {
            editor.apply(edit);
        }
        let (before, after) = editor.text().split_at(editor.cursor());
        format!("{before}‸{after}")
    }

    #[test]
    fn words_are_cut_and_pasted() {
        assert_eq!(edited(".a | .b.cd ", [CutToBlank]), ".a | ‸");
        assert_eq!(edited(".a | .b.cd", [CutWordBefore]), ".a | .b.‸");
        assert_eq!(edited(".ab.cd", [Start, CutWordAfter]), "‸.cd");
        assert_eq!(
            edited(".ab.cd", [WordLeft, CutToStart, End, PasteCut]),
            "cd.ab.‸"
        );
        assert_eq!(edited(".ab.cd", [Start, WordRight, CutToEnd]), ".ab‸");
    }

    #[test]
    fn a_character_goes_with_its_accents() {
        assert_eq!(edited("日e\u{301}", [DeleteBefore]), "日‸");
        assert_eq!(edited("日e\u{301}x", [Start, Right, DeleteAfter]), "日‸x");
        assert_eq!(edited("", [Left, DeleteBefore, Right, DeleteAfter]), "‸");
    }

    #[test]
    fn changes_are_undone() {
        assert_eq!(
            edited(".ab", [Left, CutToStart, DeleteBefore, Undo]),
            ".a‸b"
        );
    }
}
