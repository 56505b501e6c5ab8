//! Spells new scalars, in the style of the old one where that can hold them.

use forq_formats::yaml::{NON_FINITE, is_plain, suits_literal};
use forq_formats::{is_unprintable, numbers, quoted};
use forq_value::{Value, View};

use super::outline::Form;
use crate::lines::{BLANKS, text_of};

/// A scalar's text.
pub enum Spelling {
    Inline(String),
    /// The indicators of a block scalar, and its lines without their indentation.
    Block(String, Vec<String>),
}

/// A string on one line.
pub fn inline_string(text: &str, style: Form, is_flow: bool) -> String {
    match style {
        Form::SingleQuoted if !text.contains(is_unprintable) => {
            format!("'{}'", text.replace('\'', "''"))
        }
        Form::SingleQuoted | Form::DoubleQuoted => text_of(|out| quoted(out, text)),
        _ if is_plain(text, is_flow) => text.to_owned(),
        _ => text_of(|out| quoted(out, text)),
    }
}

pub fn spell(value: &Value, style: Form, is_flow: bool) -> Spelling {
    let text = match value.view() {
        View::String(text) => text.to_str(),
        View::Number(number) => {
            return Spelling::Inline(text_of(|out| numbers::write(out, number, NON_FINITE)));
        }
        _ => return Spelling::Inline(value.to_string()),
    };
    let wants_block = match style {
        _ if is_flow => false,
        Form::Literal | Form::Folded => fits_block(&text),
        Form::DoubleQuoted => false,
        _ => suits_literal(&text),
    };
    if !wants_block {
        return Spelling::Inline(inline_string(&text, style, is_flow));
    }
    let (content, chomping) = match text.strip_suffix('\n') {
        Some(content) => (content, ""),
        None => (&*text, "-"),
    };
    // Folding leaves indented lines alone, so only a literal block holds them simply.
    let is_folded = style == Form::Folded && !content.lines().any(|line| line.starts_with(BLANKS));
    let mut lines: Vec<String> = Vec::new();
    for line in content.split('\n') {
        if is_folded && lines.last().is_some_and(|last| !last.is_empty()) {
            lines.push(String::new());
        }
        lines.push(line.to_owned());
    }
    let indicator = if is_folded { '>' } else { '|' };
    Spelling::Block(format!("{indicator}{chomping}"), lines)
}

/// Whether a string reads back from a block with no indicator but `-`.
fn fits_block(text: &str) -> bool {
    let content = text.strip_suffix('\n').unwrap_or(text);
    let last_line = content.rsplit('\n').next().unwrap_or_default();
    !last_line.trim().is_empty()
        && !content.starts_with(char::is_whitespace)
        && !content.contains(|c| is_unprintable(c) && c != '\n' && c != '\t')
}

/// Whether a plain scalar means the same between brackets.
pub fn suits_flow(plain: &str) -> bool {
    !plain.contains([',', '[', ']', '{', '}', '\r', '\n']) && !plain.starts_with(['?', ':'])
}
