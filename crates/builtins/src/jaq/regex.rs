//! jaq's regular expressions, which are those of the `regex-lite` crate.

use super::strings::text;
use forq_value::{Array, Error, Object, Result, Str, Value};
use forq_vm::Body::Args2;
use forq_vm::Native;
use regex_lite::{Regex, RegexBuilder};
use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

pub(super) const NATIVES: &[Native] = &[
    Native::new("_pieces", Args2(pieces)),
    Native::new("_has_match", Args2(has_match)),
];

const MAX_CACHED: usize = 256;

struct Pattern {
    regex: Regex,
    is_global: bool,
    skips_empty: bool,
}

fn compile(pattern: &Value, flags: &Value) -> Result<Rc<Pattern>> {
    type Cache = HashMap<(Vec<u8>, Vec<u8>), Rc<Pattern>>;
    thread_local!(static CACHE: RefCell<Cache> = RefCell::default());
    let source = text(pattern)?;
    let letters = text(flags)?.as_bytes();
    let key = (source.as_bytes().to_vec(), letters.to_vec());
    if let Some(known) = CACHE.with_borrow(|cache| cache.get(&key).cloned()) {
        return Ok(known);
    }
    if !letters.iter().all(|letter| b"gnimslxp".contains(letter)) {
        return Err(Error::about(flags, "is not a valid modifier string"));
    }
    let has = |letter: u8| letters.contains(&letter);
    let regex = RegexBuilder::new(&source.to_str())
        .case_insensitive(has(b'i'))
        .multi_line(has(b'm') || has(b'p'))
        .dot_matches_new_line(has(b's') || has(b'p'))
        .swap_greed(has(b'l'))
        .ignore_whitespace(has(b'x'))
        .build()
        .map_err(|error| Error::about(pattern, &format!("is not a valid regex: {error}")))?;
    let compiled = Rc::new(Pattern {
        regex,
        is_global: has(b'g'),
        skips_empty: has(b'n'),
    });
    CACHE.with_borrow_mut(|cache| {
        if cache.len() == MAX_CACHED {
            cache.clear();
        }
        cache.insert(key, compiled.clone());
    });
    Ok(compiled)
}

fn has_match(input: Value, pattern: &Value, flags: &Value) -> Result {
    let pattern = compile(pattern, flags)?;
    let subject = text(&input)?.to_str();
    Ok(pattern
        .regex
        .find_iter(&subject)
        .any(|found| !(pattern.skips_empty && found.is_empty()))
        .into())
}

/// The text between the matches, with the list of each match's groups in between.
fn pieces(input: Value, pattern: &Value, flags: &Value) -> Result {
    let pattern = compile(pattern, flags)?;
    let subject = text(&input)?.to_str();
    let whole = Str::from(&*subject);
    let mut pieces = Array::new();
    let mut end = 0;
    let matches = pattern
        .regex
        .captures_iter(&subject)
        .filter(|groups| !(pattern.skips_empty && groups[0].is_empty()));
    for groups in matches.take(if pattern.is_global { usize::MAX } else { 1 }) {
        let range = groups.get(0).map_or(end..end, |found| found.range());
        pieces.push(subject[end..range.start].into());
        end = range.end;
        let mut described = Array::new();
        for (group, name) in groups.iter().zip(pattern.regex.capture_names()) {
            if let Some(group) = group {
                described.push(describe(&whole, group, name));
            }
        }
        pieces.push(described.into());
    }
    pieces.push(subject[end..].into());
    Ok(pieces.into())
}

fn describe(whole: &Str, group: regex_lite::Match, name: Option<&str>) -> Value {
    let mut object = Object::from_iter([
        ("offset".into(), whole.chars_before(group.start()).into()),
        ("length".into(), group.as_str().chars().count().into()),
        ("string".into(), group.as_str().into()),
    ]);
    if let Some(name) = name {
        object.insert(&"name".into(), name.into());
    }
    object.into()
}
