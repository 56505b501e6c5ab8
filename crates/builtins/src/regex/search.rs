//! Going through the matches of a pattern as jq does.

use super::cache::{Names, Pattern, with_pattern};
use super::engine::Mode;
use super::mid_character;
use super::subject::{Fault, Subject, UNSET};
use forq_value::{Error, Object, Str, Value};
use std::ops::Range;

/// How much of the matches a caller wants.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Detail {
    /// The first match, even under the `g` modifier.
    First,
    Bounds,
    Groups,
}

/// One match.
pub(super) struct Found<'a> {
    pub text: &'a Str,
    slots: &'a [usize],
    names: &'a Names,
    /// The text of each group, if the match starts inside a character.
    partial_texts: &'a [Value],
}

impl Found<'_> {
    /// The bytes of the whole match.
    pub fn range(&self) -> Range<usize> {
        self.slots[0].min(self.slots[1])..self.slots[1]
    }

    /// The name, or `null`, of each group from group 1.
    pub fn names(&self) -> &[Value] {
        &self.names.by_group
    }

    /// The bytes of a group, if it took part. In an empty match jq makes all groups empty, even in a look-ahead.
    pub fn group(&self, group: usize) -> Option<Range<usize>> {
        let start = self.slots[2 * group];
        let end = self.slots[2 * group + 1];
        if group != 0 && (end == UNSET || start > end) {
            None
        } else if self.range().is_empty() {
            Some(self.range())
        } else {
            Some(start..end)
        }
    }

    /// The text of a group, or `null`.
    pub fn group_text(&self, group: usize) -> Value {
        match (self.group(group), self.partial_texts.get(group)) {
            (None, _) => Value::NULL,
            (Some(_), Some(text)) => text.clone(),
            (Some(range), None) => self.text.substring(range).into(),
        }
    }

    /// What `capture` gives.
    pub fn named_groups(&self) -> Value {
        match &self.names.shape {
            Some(shape) => shape
                .build(|slot| self.group_text(self.names.last_groups[slot]))
                .into(),
            None => Object::new().into(),
        }
    }
}

/// Calls `visit` with the first match of `pattern` in `input`, or with each under the `g` modifier.
pub(super) fn for_each_match(
    input: &Value,
    pattern: &Value,
    modifiers: &Value,
    detail: Detail,
    mut visit: impl FnMut(Found) -> Result<(), Error>,
) -> Result<(), Error> {
    let string = subject(input)?;
    let source = pattern.as_string().ok_or_else(|| not_a_string(pattern))?;
    let Modifiers { mode, is_global } = parse_modifiers(modifiers)?;
    let text = &*string.to_str();
    let search = |Pattern {
                      engine,
                      names,
                      slots,
                  }: &mut Pattern| {
        let subject = Subject::new(text);
        let mut partial_texts = Vec::new();
        let mut from = 0;
        while from <= text.len() {
            partial_texts.clear();
            if text.is_char_boundary(from) {
                let is_found = engine.search(&subject, from, detail == Detail::Groups, slots);
                if !is_found.map_err(failure)? {
                    break;
                }
                // jq quirk: after an empty match it moves on by one byte, even within a character.
                let is_empty = slots[0] >= slots[1] || slots[1] == from;
                from = slots[1] + usize::from(is_empty);
            } else {
                let end = mid_character::search(engine, text, from, slots, &mut partial_texts);
                from += 1;
                match end.map_err(failure)? {
                    Some(end) => from = from.max(end),
                    None => continue,
                }
            }
            visit(Found {
                text: string,
                slots,
                names,
                partial_texts: &partial_texts,
            })?;
            if !is_global || detail == Detail::First {
                break;
            }
        }
        Ok(())
    };
    with_pattern(source, mode, text.ends_with('\n'), search).map_err(failure)?
}

pub(super) fn subject(input: &Value) -> Result<&Str, Error> {
    input
        .as_string()
        .ok_or_else(|| Error::about(input, "cannot be matched, as it is not a string"))
}

fn not_a_string(value: &Value) -> Error {
    Error::about(value, "is not a string")
}

fn failure(fault: Fault) -> Error {
    Error::new(format!("Regex failure: {fault}"))
}

/// What jq's modifier letters ask for.
#[derive(Default)]
struct Modifiers {
    mode: Mode,
    /// Whether every match is wanted.
    is_global: bool,
}

fn parse_modifiers(modifiers: &Value) -> Result<Modifiers, Error> {
    if modifiers.is_null() {
        return Ok(Modifiers::default());
    }
    let mut mode = Mode::default();
    let mut is_global = false;
    let letters = modifiers
        .as_string()
        .ok_or_else(|| not_a_string(modifiers))?;
    for letter in letters.as_bytes() {
        match letter {
            b'g' => is_global = true,
            b'i' => mode.options.ignore_case = true,
            b'x' => mode.options.extended = true,
            b'n' => mode.preference.skips_empty = true,
            b'l' => mode.preference.wants_longest = true,
            // The letters are Oniguruma's, not Perl's: `m` lets `.` match a line feed, and `s` is the default.
            b'm' | b'p' => mode.options.dot_matches_newline = true,
            b's' => {}
            _ => {
                return Err(Error::new(format!(
                    "{} is not a valid modifier string",
                    letters.to_str()
                )));
            }
        }
    }
    Ok(Modifiers { mode, is_global })
}
