//! Regular expressions. Each native builds only what its builtin needs from the matches.
//!
//! ```text
//! natives ─ search ─ cache ─ engine ─┬─ translate     from Oniguruma's syntax to that of fancy-regex
//!                                    ├─ backtrack     our own matcher, which is tried first
//!                                    └─ fancy         fancy-regex
//! ```
//!
//! `search` goes from match to match, and `engine` chooses the matcher for each.

mod backtrack;
mod cache;
mod call_copies;
mod characters;
mod engine;
mod fancy;
mod mid_character;
mod nesting;
mod search;
mod subject;
mod translate;

use crate::objects::Record;
use crate::strings::append;
use forq_value::{Array, Error, Kind, Result, Str, Value, View, ops};
use forq_vm::Body::{Args1, Args2, Args3};
use forq_vm::Native;
use search::{Detail, Found, for_each_match, subject};
use std::ops::Range;

pub(crate) static NATIVES: &[Native] = &[
    Native::new(
        "test",
        Args1(|input, pattern| with_one_argument(&input, pattern, test)),
    ),
    Native::new(
        "test",
        Args2(|input, pattern, modifiers| test(&input, pattern, modifiers)),
    ),
    Native::new(
        "_matches",
        Args1(|input, pattern| with_one_argument(&input, pattern, matches)),
    ),
    Native::new(
        "_matches",
        Args2(|input, pattern, modifiers| matches(&input, pattern, modifiers)),
    ),
    Native::new(
        "_captures",
        Args1(|input, pattern| with_one_argument(&input, pattern, captures)),
    ),
    Native::new(
        "_captures",
        Args2(|input, pattern, modifiers| captures(&input, pattern, modifiers)),
    ),
    // This one is jq's own, and published libraries call it.
    Native::new("_match_impl", Args3(match_or_test)),
    Native::new(
        "_scan",
        Args2(|input, pattern, modifiers| collect(&input, pattern, modifiers, scanned)),
    ),
    Native::new(
        "_split",
        Args2(|input, pattern, modifiers| split(&input, pattern, modifiers)),
    ),
    Native::new(
        "_edits",
        Args2(|input, pattern, modifiers| edits(&input, pattern, modifiers)),
    ),
    Native::new(
        "_replace",
        Args3(|input, pattern, replacement, modifiers| {
            replace(&input, pattern, replacement, modifiers)
        }),
    ),
];

/// A lone argument is a pattern, `[pattern]` or `[pattern, modifiers]`.
fn with_one_argument(
    input: &Value,
    argument: &Value,
    native: fn(&Value, &Value, &Value) -> Result,
) -> Result {
    match argument.view() {
        View::String(_) => native(input, argument, &Value::NULL),
        View::Array(parts) if !parts.is_empty() => native(
            input,
            &parts.get(0).unwrap_or_default(),
            &parts.get(1).unwrap_or_default(),
        ),
        _ => Err(Error::new(format!(
            "{} not a string or array",
            argument.type_name()
        ))),
    }
}

fn match_or_test(input: Value, pattern: &Value, modifiers: &Value, only_test: &Value) -> Result {
    if only_test.is_same(&true.into()) {
        test(&input, pattern, modifiers)
    } else {
        matches(&input, pattern, modifiers)
    }
}

fn test(input: &Value, pattern: &Value, modifiers: &Value) -> Result {
    let mut is_found = false;
    for_each_match(input, pattern, modifiers, Detail::First, |_| {
        is_found = true;
        Ok(())
    })?;
    Ok(is_found.into())
}

/// The array of what `describe` makes of each match.
fn collect(
    input: &Value,
    pattern: &Value,
    modifiers: &Value,
    describe: impl Fn(&Found) -> Value,
) -> Result {
    let mut results = Array::new();
    for_each_match(input, pattern, modifiers, Detail::Groups, |found| {
        results.push(describe(&found));
        Ok(())
    })?;
    Ok(results.into())
}

fn captures(input: &Value, pattern: &Value, modifiers: &Value) -> Result {
    collect(input, pattern, modifiers, |found| found.named_groups())
}

fn scanned(found: &Found) -> Value {
    match found.names().len() {
        0 => found.group_text(0),
        count => Array::from_fn(count, |index| found.group_text(index + 1)).into(),
    }
}

fn matches(input: &Value, pattern: &Value, modifiers: &Value) -> Result {
    thread_local! {
        static RECORDS: [Record<4>; 3] = [
            ["offset", "length", "string", "captures"],
            ["offset", "length", "string", "name"],
            // jq orders the keys differently for a group that is empty or took no part.
            ["offset", "string", "length", "name"],
        ]
        .map(Record::new);
    }
    RECORDS.with(|[whole, group, empty_group]| {
        collect(input, pattern, modifiers, |found| {
            let groups = Array::from_fn(found.names().len(), |index| {
                let name = found.names()[index].clone();
                match found.group(index + 1) {
                    None => empty_group.build([(-1).into(), Value::NULL, 0.into(), name]),
                    Some(range) if range.is_empty() => empty_group.build([
                        found.text.chars_before(range.start).into(),
                        "".into(),
                        0.into(),
                        name,
                    ]),
                    Some(_) => group.build(located(found, index + 1, name)),
                }
            });
            whole.build(located(found, 0, groups.into()))
        })
    })
}

/// The offset, length and text of a group, and one more value.
fn located(found: &Found, group: usize, last: Value) -> [Value; 4] {
    let range = found.group(group).unwrap_or_default();
    // Counting up to the first byte needs no index of the characters.
    let offset = |at| {
        if at == 0 {
            0
        } else {
            found.text.chars_before(at)
        }
    };
    let start = offset(range.start);
    let end = offset(range.end);
    [
        start.into(),
        (end - start).into(),
        found.group_text(group),
        last,
    ]
}

/// Calls `visit` with each match and the bytes between it and the one before. Returns the bytes after the last.
fn for_each_gap(
    input: &Value,
    pattern: &Value,
    modifiers: &Value,
    detail: Detail,
    mut visit: impl FnMut(Range<usize>, Found) -> Result<()>,
) -> Result<Range<usize>> {
    let mut done = 0;
    for_each_match(input, pattern, modifiers, detail, |found| {
        let Range { start, end } = found.range();
        let gap = done..start.max(done);
        done = end;
        visit(gap, found)
    })?;
    Ok(done..subject(input)?.len())
}

fn split(input: &Value, pattern: &Value, modifiers: &Value) -> Result {
    let text = subject(input)?;
    let mut parts = Array::new();
    let tail = for_each_gap(input, pattern, modifiers, Detail::Bounds, |gap, _| {
        parts.push(text.substring(gap).into());
        Ok(())
    })?;
    parts.push(text.substring(tail).into());
    Ok(parts.into())
}

/// `[[gap, named groups] for each match, the text after the last]`, from which the prelude makes substitutions.
fn edits(input: &Value, pattern: &Value, modifiers: &Value) -> Result {
    let text = subject(input)?;
    let mut edits = Array::new();
    let tail = for_each_gap(input, pattern, modifiers, Detail::Groups, |gap, found| {
        edits.push(Array::from([text.substring(gap).into(), found.named_groups()]).into());
        Ok(())
    })?;
    Ok(Array::from([edits.into(), text.substring(tail).into()]).into())
}

/// `sub` with the same replacement for every match.
fn replace(input: &Value, pattern: &Value, replacement: &Value, modifiers: &Value) -> Result {
    let text = subject(input)?.as_bytes();
    let replaced = Str::try_build(|out| {
        let tail = for_each_gap(input, pattern, modifiers, Detail::Bounds, |gap, _| {
            if replacement.kind() != Kind::String && !replacement.is_null() {
                // jq adds the replacement to the gap first, so that is the addition that its error names.
                ops::add(Str::from_bytes(&text[gap.clone()]).into(), replacement)?;
            }
            out.extend_from_slice(&text[gap]);
            append(out, replacement)
        })?;
        out.extend_from_slice(&text[tail]);
        Ok::<(), Error>(())
    });
    Ok(replaced?.into())
}
