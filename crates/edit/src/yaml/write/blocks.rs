//! Keeps the value of a block scalar from depending on what comes after it.
//!
//! A block has no closing mark. It takes in a following comment or blank line that is indented as far as its text, and
//! it lacks its last line break if the file ends with it.

use std::ops::Range;

use crate::lines::{BREAKS, indentation, is_blank, next_line};
use crate::outline::ItemId;
use crate::tree::Id;
use crate::yaml::outline::{Form, Outline, parse};

/// A block scalar in the new text.
pub struct Block {
    pub node: Id,
    /// Its indicators, such as `|-`.
    pub header: Range<usize>,
    /// Its lines, from the line break before the first.
    pub body: Range<usize>,
}

impl Block {
    /// Whether it would take in a line after it.
    pub fn swallows_next_line(&self, text: &str) -> bool {
        let mut lines = text[self.body.clone()].split(BREAKS);
        let Some(first) = lines.find(|line| !is_blank(line)) else {
            return false;
        };
        let column = indentation(first).len();
        let mut end = self.body.end;
        while let Some(line) = next_line(text, end) {
            end = line.end;
            let line = &text[line];
            if !is_blank(line) {
                return line.trim_start().starts_with('#') && indentation(line).len() >= column;
            } else if line.len() > column {
                return true;
            }
        }
        false
    }
}

/// The block scalar whose text the file ends with, if it would have a last line break otherwise.
pub fn unterminated(outline: &Outline) -> Option<ItemId> {
    let last = outline.own_items().len() - 1;
    let item = &outline[last];
    let is_unterminated = matches!(item.detail.form, Form::Literal | Form::Folded)
        && item.value.end == outline.own_text().len()
        && item.detail.body < item.value.end
        && !outline
            .own_text()
            .trim_end_matches([' ', '\t'])
            .ends_with(BREAKS)
        && !outline
            .slice(&(item.value.start..item.remark.start))
            .contains('-');
    is_unterminated.then_some(last)
}

/// Gives each block the ending that its value has. `copies` are those of the old text's unterminated block, in order.
pub fn mend_endings(text: &mut String, copies: &[&Block], line_end: &'static str) {
    let length = text.len();
    for block in copies.iter().rev().filter(|block| block.body.end < length) {
        let header = text[block.header.clone()].replace('+', "") + "-";
        text.replace_range(block.header.clone(), &header);
    }
    if copies.last().is_some_and(|block| block.body.end == length) {
        return;
    }
    if !text.ends_with(BREAKS)
        && text.contains(['|', '>'])
        && parse(text, line_end).is_ok_and(|outline| unterminated(&outline).is_some())
    {
        text.push_str(line_end);
    }
}
