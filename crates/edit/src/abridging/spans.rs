//! Finds where the members of one container start, far sooner than an outline does. For YAML this is a guess from the
//! indentation.

use std::ops::Range;

use forq_formats::Format;

use crate::json::{SYNTAX, end_of_token};
use crate::lines::{BLANKS, end_of_line, indentation, next_line, start_of_line};
use crate::outline::CommentSyntax;
use crate::yaml::is_marker;

/// One member.
pub struct Span {
    /// Where its key, dash or value starts.
    pub start: usize,
    /// The text that has its own members, if it is a container.
    pub inside: Range<usize>,
}

/// The documents of a text that has `count` of them.
pub fn documents(text: &str, format: Format, count: usize) -> Vec<Span> {
    if format != Format::Yaml && count == 1 {
        let start = SYNTAX.skip(text, 0);
        let inside = start + 1..text.len();
        return vec![Span { start, inside }];
    } else if format != Format::Yaml {
        return Vec::new();
    }
    let later_lines = memchr::memmem::find_iter(text.as_bytes(), "\n---").map(|at| at + 1);
    let lines = [0].into_iter().chain(later_lines);
    let mut starts: Vec<_> = lines.filter(|&at| is_marker(&text[at..], "---")).collect();
    if starts.len() < count {
        starts.insert(0, 0);
    }
    let inside = |start| match is_marker(&text[start..], "---") {
        true => end_of_line(text, start),
        false => start,
    };
    up_to_next(&starts, text.len(), inside)
}

pub fn members(text: &str, format: Format, inside: Range<usize>) -> Vec<Span> {
    match format {
        Format::Yaml => of_block(&text[..inside.end], inside.start),
        _ => between_brackets(&text[..inside.end], inside.start),
    }
}

/// Members that each go on to the start of the next.
fn up_to_next(starts: &[usize], end: usize, start_of_inside: impl Fn(usize) -> usize) -> Vec<Span> {
    let ends = starts.iter().copied().skip(1).chain([end]);
    let span = |(&start, end)| Span {
        start,
        inside: start_of_inside(start)..end,
    };
    starts.iter().zip(ends).map(span).collect()
}

fn of_block(text: &str, start: usize) -> Vec<Span> {
    let first = CommentSyntax::HASH.skip(text, start);
    let column = first - start_of_line(text, first);
    let is_sequence = is_marker(&text[first..], "-");
    let mut starts = vec![first];
    let mut line_end = end_of_line(text, first);
    while let Some(line) = next_line(text, line_end) {
        line_end = line.end;
        if indentation(&text[line.clone()]).len() != column {
            continue;
        }
        let content = &text[line.start + column..line.end];
        let is_trivia = content.is_empty() || content.starts_with('#') || is_marker(content, "...");
        if !is_trivia && is_marker(content, "-") == is_sequence {
            starts.push(line.start + column);
        }
    }
    // Only a dash with no anchor or tag after it can share its line with a member.
    let shares_line = |start: usize| {
        is_sequence && !(text[start + 1..].trim_start_matches(BLANKS)).starts_with(['&', '!'])
    };
    let inside = |start| match shares_line(start) {
        true => start + 1,
        false => end_of_line(text, start),
    };
    up_to_next(&starts, text.len(), inside)
}

/// `at` is just after the opening bracket.
fn between_brackets(text: &str, mut at: usize) -> Vec<Span> {
    let bytes = text.as_bytes();
    let mut spans = Vec::new();
    let mut start = SYNTAX.skip(text, at);
    let mut inside = 0..0;
    let mut depth = 0;
    while let Some(&byte) = bytes.get(at) {
        match byte {
            b'"' => {
                at = end_of_token(bytes, at);
                continue;
            }
            b'/' => {
                at = SYNTAX.end_of_comment(text, at).unwrap_or(at + 1);
                continue;
            }
            b'[' | b'{' => {
                if depth == 0 {
                    inside.start = at + 1;
                }
                depth += 1;
            }
            b']' | b'}' if depth > 0 => {
                depth -= 1;
                inside.end = at + 1;
            }
            b',' | b']' | b'}' if depth == 0 => {
                // After a trailing comma there is no member.
                if start < at {
                    let inside = std::mem::take(&mut inside);
                    spans.push(Span { start, inside });
                }
                if byte != b',' {
                    break;
                }
                start = SYNTAX.skip(text, at + 1);
            }
            _ => {}
        }
        at += 1;
    }
    spans
}
