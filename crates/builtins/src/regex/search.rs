//! Going through the matches of a pattern as jq does, with a cache of compiled patterns.

use super::engine::{Engine, Mode};
use super::quick::UNSET;
use super::stray;
use super::translate::Fault;
use forq_value::{Error, Shape, Str, Value};
use std::cell::RefCell;
use std::ops::Range;

/// How many compiled patterns each thread keeps.
const CACHED_PATTERNS: usize = 64;

thread_local! {
    /// The latest first.
    static CACHE: RefCell<Vec<Pattern>> = const { RefCell::new(Vec::new()) };
}

/// How much of the matches a caller wants.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Detail {
    /// The first match, even under the `g` modifier.
    First,
    Bounds,
    Groups,
}

struct Pattern {
    source: Value,
    mode: Mode,
    /// Which kind of text the engine is for, if that matters.
    final_newline: Option<bool>,
    engine: Box<Engine>,
    names: Names,
    slots: Vec<usize>,
}

/// The names of a pattern's groups.
struct Names {
    /// A name or `null` for each group, from group 1.
    by_group: Vec<Value>,
    /// The distinct names, if there are any.
    shape: Option<Shape>,
    /// For each distinct name, the last group that has it.
    last_groups: Vec<usize>,
}

impl Names {
    fn new(names: &[Option<String>]) -> Names {
        let by_group: Vec<Value> = names
            .iter()
            .map(|name| name.as_deref().map_or(Value::NULL, Value::from))
            .collect();
        let named = by_group
            .iter()
            .zip(1usize..)
            .filter(|(name, _)| !name.is_null());
        let groups: forq_value::Object = named
            .map(|(name, group)| (name.clone(), group.into()))
            .collect();
        let last_groups = groups
            .entries()
            .iter()
            .filter_map(|(_, group)| Some(group.as_int()? as usize))
            .collect();
        let shape = Shape::new(&groups.keys(false).items()).filter(|_| !groups.is_empty());
        Names {
            by_group,
            shape,
            last_groups,
        }
    }
}

/// One match.
pub(super) struct Found<'a> {
    pub text: &'a Str,
    slots: &'a [usize],
    names: &'a Names,
    /// The text of each group, if the match starts inside a character.
    stray_texts: &'a [Value],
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
        let (start, end) = (self.slots[2 * group], self.slots[2 * group + 1]);
        (group == 0 || end != UNSET && start <= end).then(|| {
            if self.range().is_empty() {
                self.range()
            } else {
                start..end
            }
        })
    }

    /// The text of a group, or `null`.
    pub fn group_text(&self, group: usize) -> Value {
        let text = |range| {
            self.stray_texts
                .get(group)
                .cloned()
                .unwrap_or_else(|| self.text.substring(range).into())
        };
        self.group(group).map_or(Value::NULL, text)
    }

    /// What `capture` gives.
    pub fn named_groups(&self) -> Value {
        let build =
            |shape: &Shape| shape.build(|slot| self.group_text(self.names.last_groups[slot]));
        self.names
            .shape
            .as_ref()
            .map(build)
            .unwrap_or_default()
            .into()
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
    let subject = subject(input)?;
    let source = pattern.as_string().ok_or_else(|| not_a_string(pattern))?;
    let (mode, is_global) = parse_modifiers(modifiers)?;
    let text = &*subject.to_str();
    CACHE.with_borrow_mut(|cache| {
        let Pattern {
            engine,
            names,
            slots,
            ..
        } = cached(cache, source, mode, text.ends_with('\n')).map_err(failure)?;
        let (mut from, mut stray_texts) = (0, Vec::new());
        while from <= text.len() {
            stray_texts.clear();
            let next = if text.is_char_boundary(from) {
                if !engine
                    .search(text, from, detail == Detail::Groups, slots)
                    .map_err(failure)?
                {
                    break;
                }
                slots[1] + usize::from(slots[0] >= slots[1] || slots[1] == from)
            } else if let Some(end) =
                stray::search(engine, text, from, slots, &mut stray_texts).map_err(failure)?
            {
                end.max(from + 1)
            } else {
                from += 1;
                continue;
            };
            visit(Found {
                text: subject,
                slots,
                names,
                stray_texts: &stray_texts,
            })?;
            if !is_global || detail == Detail::First {
                break;
            }
            from = next;
        }
        Ok(())
    })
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

/// The mode, and whether every match is wanted.
fn parse_modifiers(modifiers: &Value) -> Result<(Mode, bool), Error> {
    let (mut mode, mut is_global) = (Mode::default(), false);
    if modifiers.is_null() {
        return Ok((mode, is_global));
    }
    let letters = modifiers
        .as_string()
        .ok_or_else(|| not_a_string(modifiers))?;
    for letter in letters.as_bytes() {
        match letter {
            b'g' => is_global = true,
            b'i' => mode.options.ignore_case = true,
            b'x' => mode.options.extended = true,
            b'n' => mode.skip_empty = true,
            b'l' => mode.options.longest = true,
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
    Ok((mode, is_global))
}

fn cached<'a>(
    cache: &'a mut Vec<Pattern>,
    source: &Str,
    mode: Mode,
    final_newline: bool,
) -> Result<&'a mut Pattern, Fault> {
    let position = cache.iter().position(|pattern| {
        pattern.source.as_bytes() == Some(source.as_bytes())
            && pattern.mode == mode
            && pattern.final_newline != Some(!final_newline)
    });
    match position {
        Some(position) => cache[..=position].rotate_right(1),
        None => {
            let engine = Box::new(Engine::new(&source.to_str(), mode, final_newline)?);
            let final_newline = engine
                .translation
                .depends_on_final_newline
                .then_some(final_newline);
            let (source, names) = (
                Str::from_bytes(source.as_bytes()).into(),
                Names::new(&engine.translation.names),
            );
            cache.truncate(CACHED_PATTERNS - 1);
            cache.insert(
                0,
                Pattern {
                    source,
                    mode,
                    final_newline,
                    engine,
                    names,
                    slots: Vec::new(),
                },
            );
        }
    }
    Ok(&mut cache[0])
}
