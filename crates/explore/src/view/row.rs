//! The text of one row.

use forq::unstable::runtime::Printing;
use forq::unstable::value::json::Style;
use forq::unstable::value::{Kind, View};
use unicode_width::UnicodeWidthStr;

use super::tree::Position;
use crate::text;

/// A longer key or scalar is cut.
pub const MAX_SCALAR_BYTES: usize = 4000;
const COLUMNS_PER_LEVEL: usize = 2;

/// What a piece of a row is, which gives it its colour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Punctuation,
    Key,
    String,
    Number,
    Boolean,
    Null,
    /// What stands for the children of a folded container.
    Summary,
}

#[derive(Clone, Debug, Default)]
pub struct Row {
    depth: usize,
    pub text: String,
    /// The role of each piece of the text, and where that ends.
    pub pieces: Vec<(Role, usize)>,
}

impl Row {
    pub fn new(position: &Position, is_folded: bool, printing: &Printing) -> Self {
        let node = &position.node;
        let style = Style {
            ascii: printing.style.ascii,
            numbers_as_written: printing.style.numbers_as_written,
            ..Style::COMPACT
        };
        let scalar = |value| text::scalar(value, &style, MAX_SCALAR_BYTES);
        let mut row = Self {
            depth: node.depth,
            ..Self::default()
        };
        let parent = node.parent.as_ref();
        if !position.is_closing && parent.is_some_and(|parent| parent.value.kind() == Kind::Object)
        {
            row.push(Role::Key, &scalar(&node.key));
            row.push(Role::Punctuation, ": ");
        }
        let value = &node.value;
        let mut is_whole = true;
        match value.view() {
            View::Null => row.push(Role::Null, "null"),
            View::Bool(_) => row.push(Role::Boolean, &scalar(value)),
            View::Number(_) => row.push(Role::Number, &scalar(value)),
            View::String(_) if printing.raw_strings && parent.is_none() => {
                row.push(Role::String, &text::bare(value, MAX_SCALAR_BYTES));
            }
            View::String(_) => row.push(Role::String, &scalar(value)),
            View::Array(_) => {
                is_whole = row.push_container(position, is_folded, ["[", "]"], "item")
            }
            View::Object(_) => {
                is_whole = row.push_container(position, is_folded, ["{", "}"], "key")
            }
        }
        if is_whole && !node.is_last() {
            row.push(Role::Punctuation, ",");
        }
        row
    }

    /// How many columns come before the text.
    pub fn indent(&self) -> usize {
        self.depth * COLUMNS_PER_LEVEL
    }

    pub fn width(&self) -> usize {
        self.indent() + self.text.width()
    }

    /// Says whether the container ends on this row.
    fn push_container(
        &mut self,
        position: &Position,
        is_folded: bool,
        [open, close]: [&str; 2],
        child: &str,
    ) -> bool {
        if !position.is_closing {
            self.push(Role::Punctuation, open);
            match position.node.child_count() {
                0 => {}
                count if is_folded => self.push(
                    Role::Summary,
                    &format!(" … {} ", text::counted(count, child)),
                ),
                _ => return false,
            }
        }
        self.push(Role::Punctuation, close);
        true
    }

    fn push(&mut self, role: Role, text: &str) {
        self.text.push_str(text);
        self.pieces.push((role, self.text.len()));
    }
}
