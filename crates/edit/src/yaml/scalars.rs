//! Spells new scalars, in the style of the old one where that can hold them.

use forq_formats::yaml::{is_plain, suits_literal, write_number};
use forq_formats::{is_unprintable, quoted};
use forq_value::{Number, Value, View};

use super::folds::refold;
use super::outline::Form;
use crate::lines::{BLANKS, BREAKS, has_break, indentation, is_blank, line_end_of, text_of};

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

/// A number, in the base of the `old` one if that can hold it.
fn number(number: &Number, old: &str) -> String {
    let text = text_of(|out| write_number(out, number));
    let Ok(integer) = text.parse::<u64>() else {
        return text;
    };
    let is_octal = |digits: &[u8]| digits.iter().all(|digit| matches!(digit, b'0'..=b'7'));
    let width = old.len().saturating_sub("0x".len());
    match old.as_bytes() {
        [b'0', b'o', digits @ ..] if is_octal(digits) => format!("0o{integer:0width$o}"),
        [b'0', b'x', digits @ ..] if digits.iter().all(u8::is_ascii_hexdigit) => {
            if digits.iter().any(u8::is_ascii_lowercase) {
                format!("0x{integer:0width$x}")
            } else {
                format!("0x{integer:0width$X}")
            }
        }
        // `0644` is 644 to a filter, and octal to readers of 1.1. So the digits of the result are octal too.
        [b'0', digits @ ..]
            if !digits.is_empty() && is_octal(digits) && is_octal(text.as_bytes()) =>
        {
            format!("0{integer:0width$}", width = digits.len())
        }
        _ => text,
    }
}

/// A string that is no block. If `old` went over several lines, so does this, with the same indentation.
fn flowing_string(text: &str, style: Form, old: &str, is_flow: bool) -> String {
    let spelled = inline_string(text, style, is_flow);
    if !has_break(old) || !matches!(style, Form::Plain | Form::SingleQuoted | Form::DoubleQuoted) {
        return spelled;
    }
    let second_line = old.split(BREAKS).skip(1).find(|line| !is_blank(line));
    let margin = indentation(second_line.unwrap_or_default());
    let new_line = [line_end_of(old.as_bytes()), margin].concat();
    refold(&[spelled], old).join(&new_line)
}

/// `old` is the text of the scalar that it replaces, or empty.
pub fn spell(value: &Value, style: Form, old: &str, is_flow: bool) -> Spelling {
    let text = match value.view() {
        View::String(text) => text.to_str(),
        View::Number(number) => return Spelling::Inline(self::number(number, old)),
        _ => return Spelling::Inline(value.to_string()),
    };
    let wants_block = match style {
        _ if is_flow => false,
        Form::Literal | Form::Folded => fits_block(&text),
        Form::DoubleQuoted => false,
        _ => suits_literal(&text),
    };
    if !wants_block {
        return Spelling::Inline(flowing_string(&text, style, old, is_flow));
    }
    let (content, chomping) = match text.strip_suffix('\n') {
        Some(content) => (content, ""),
        None => (&*text, "-"),
    };
    if style != Form::Folded {
        let lines = content.split('\n').map(str::to_owned).collect();
        return Spelling::Block(format!("|{chomping}"), lines);
    }
    let mut lines = Vec::new();
    let mut follows_flush_line = false;
    for line in content.split('\n') {
        if !line.is_empty() {
            // A line break between two lines that are not indented would be folded into a space.
            let is_flush = !line.starts_with(BLANKS);
            if follows_flush_line && is_flush {
                lines.push(String::new());
            }
            follows_flush_line = is_flush;
        }
        lines.push(line.to_owned());
    }
    let old_body = old.split_once(BREAKS).map_or("", |(_, body)| body);
    Spelling::Block(format!(">{chomping}"), refold(&lines, old_body))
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
