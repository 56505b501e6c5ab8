//! Strings: affixes, case, code points, searching, splitting and joining.

use crate::arrays::children;
use forq_value::{Array, Error, Kind, Result, Str, Value, View, ops};
use forq_vm::Body::{Args0, Args1};
use forq_vm::Native;
use memchr::memmem;

pub(crate) static NATIVES: &[Native] = &[
    Native::new("upcase", Args0(|input| recase(&input, str::to_uppercase))),
    Native::new("downcase", Args0(|input| recase(&input, str::to_lowercase))),
    Native::new("utf8bytelength", Args0(byte_length)),
    Native::new(
        "startswith",
        Args1(|input, prefix| Ok(after_prefix(&input, prefix)?.is_some().into())),
    ),
    Native::new(
        "endswith",
        Args1(|input, suffix| Ok(before_suffix(&input, suffix)?.is_some().into())),
    ),
    Native::new("_without_prefix", Args1(without_prefix)),
    Native::new("_without_suffix", Args1(without_suffix)),
    Native::new("trim", Args0(|input| trim(input, str::trim))).passing_through(),
    Native::new("ltrim", Args0(|input| trim(input, str::trim_start))).passing_through(),
    Native::new("rtrim", Args0(|input| trim(input, str::trim_end))).passing_through(),
    Native::new(
        "_ascii_downcase",
        Args0(|input| change_case(&input, u8::to_ascii_lowercase)),
    ),
    Native::new(
        "_ascii_upcase",
        Args0(|input| change_case(&input, u8::to_ascii_uppercase)),
    ),
    Native::new("explode", Args0(|input| explode(&input))),
    Native::new("implode", Args0(|input| implode(&input))),
    Native::new("split", Args1(split)),
    Native::new("_join", Args1(join)),
    Native::new(
        "_strindices",
        Args1(|input, part| string_indices(&input, part)),
    ),
    Native::new(
        "_first_index",
        Args1(|input, part| first_index(&input, part)),
    ),
];

#[inline]
fn string<'a>(input: &'a Value, complaint: &str) -> Result<&'a Str> {
    input
        .as_string()
        .ok_or_else(|| Error::new(complaint).blaming(input))
}

#[inline]
fn both_strings<'a>(
    input: &'a Value,
    argument: &'a Value,
    complaint: &str,
) -> Result<(&'a Str, &'a [u8])> {
    Ok((
        string(input, complaint)?,
        string(argument, complaint)?.as_bytes(),
    ))
}

/// The text and the offset at which `prefix` ends, if the text starts with it.
fn after_prefix<'a>(input: &'a Value, prefix: &'a Value) -> Result<Option<(&'a Str, usize)>> {
    let (text, prefix) = both_strings(input, prefix, "startswith() requires string inputs")?;
    Ok(text
        .as_bytes()
        .starts_with(prefix)
        .then_some((text, prefix.len())))
}

/// The text and the offset at which `suffix` starts, if the text ends with it.
fn before_suffix<'a>(input: &'a Value, suffix: &'a Value) -> Result<Option<(&'a Str, usize)>> {
    let (text, suffix) = both_strings(input, suffix, "endswith() requires string inputs")?;
    Ok(text
        .as_bytes()
        .strip_suffix(suffix)
        .map(|rest| (text, rest.len())))
}

fn without_prefix(input: Value, prefix: &Value) -> Result {
    match after_prefix(&input, prefix)? {
        Some((text, start)) => Ok(text.substring(start..text.len()).into()),
        None => Ok(input),
    }
}

fn without_suffix(input: Value, suffix: &Value) -> Result {
    match before_suffix(&input, suffix)? {
        Some((text, end)) => Ok(text.substring(0..end).into()),
        None => Ok(input),
    }
}

fn byte_length(input: Value) -> Result {
    match input.as_bytes() {
        Some(bytes) => Ok(bytes.len().into()),
        None => Err(Error::about(&input, "only strings have UTF-8 byte length")),
    }
}

fn split(input: Value, separator: &Value) -> Result {
    let complaint = "split input and separator must be strings";
    let (text, separator) = both_strings(&input, separator, complaint)?;
    Ok(text.split(separator).into())
}

fn trim(input: Value, trim: fn(&str) -> &str) -> Result {
    let text = string(&input, "trim input must be a string")?.to_str();
    let trimmed = trim(&text);
    Ok(if trimmed.len() == text.len() {
        input.clone()
    } else {
        trimmed.into()
    })
}

/// jq changes case by way of `explode`, and fails in its words.
const NOT_EXPLODABLE: &str = "explode input must be a string";

fn change_case(input: &Value, change: impl Fn(&u8) -> u8) -> Result {
    let text = string(input, NOT_EXPLODABLE)?;
    Ok(Str::build(|out| out.extend(text.as_bytes().iter().map(change))).into())
}

fn explode(input: &Value) -> Result {
    let text = string(input, NOT_EXPLODABLE)?;
    let bytes = text.as_bytes();
    if bytes.is_ascii() {
        return Ok(Array::from_fn(bytes.len(), |at| u32::from(bytes[at]).into()).into());
    }
    Ok(text
        .to_str()
        .chars()
        .map(|c| u32::from(c).into())
        .collect::<Array>()
        .into())
}

fn implode(input: &Value) -> Result {
    let codes = input
        .as_array()
        .ok_or_else(|| Error::new("implode input must be an array").blaming(input))?;
    let text = Str::try_build(|out| {
        for code in codes.items().iter() {
            match character(code)? {
                c if c.is_ascii() => out.push(c as u8),
                c => out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
            }
        }
        Ok(())
    });
    Ok(text?.into())
}

/// A number that is no code point stands for the replacement character.
#[inline]
fn character(code: &Value) -> Result<char> {
    let code = match (code.as_int(), code.as_f64()) {
        (Some(code), _) => code,
        (None, Some(code)) if !code.is_nan() => code as i64,
        _ => {
            let complaint = "can't be imploded, unicode codepoint needs to be numeric";
            return Err(Error::about(code, complaint));
        }
    };
    let character = u32::try_from(code).ok().and_then(char::from_u32);
    Ok(character.unwrap_or(char::REPLACEMENT_CHARACTER))
}

/// jq joins with `+`, so a separator or an item of the wrong type fails as an addition to the text so far.
fn join(input: Value, separator: &Value) -> Result {
    let items = children(input)?;
    let text = Str::try_build(|out| {
        for (index, item) in items.enumerate() {
            if index > 0 {
                append(out, separator)?;
            }
            match item.view() {
                View::Number(number) => number.write(out),
                View::Bool(_) => out.extend_from_slice(item.to_json().as_bytes()),
                _ => append(out, &item)?,
            }
        }
        Ok::<(), Error>(())
    });
    Ok(text?.into())
}

/// `out + more`.
#[inline]
pub(crate) fn append(out: &mut Vec<u8>, more: &Value) -> Result<()> {
    match more.as_bytes() {
        Some(bytes) if out.len() + bytes.len() <= Str::MAX_LEN => out.extend_from_slice(bytes),
        None if more.is_null() => {}
        // This addition fails, in jq's words.
        _ => drop(ops::add(Str::from_bytes(out).into(), more)?),
    }
    Ok(())
}

/// Where `part` occurs in `text`, in characters. Occurrences may overlap.
pub(crate) fn occurrences(text: &Str, part: &[u8]) -> impl Iterator<Item = Value> {
    let finder = memmem::Finder::new(part);
    let mut from = 0;
    std::iter::from_fn(move || {
        if part.is_empty() {
            return None;
        }
        let found = from + finder.find(&text.as_bytes()[from..])?;
        from = found + 1;
        Some(text.chars_before(found).into())
    })
}

/// This helper keeps jq's name and messages, since jq's own tests call it.
fn string_indices(input: &Value, part: &Value) -> Result {
    let text = input
        .as_string()
        .ok_or_else(|| Error::about(input, "cannot be searched, as it is not a string"))?;
    let part = part
        .as_bytes()
        .ok_or_else(|| Error::about(part, "is not a string"))?;
    Ok(occurrences(text, part).collect::<Array>().into())
}

/// `indices(part)[0]`, which stops at the first.
fn first_index(input: &Value, part: &Value) -> Result {
    match (input.view(), part.as_bytes()) {
        (View::String(text), Some(part)) => Ok(occurrences(text, part).next().unwrap_or_default()),
        (View::Array(items), _) if part.kind() != Kind::Array => {
            Ok(items.position(part, 0)?.map_or(Value::NULL, Value::from))
        }
        _ => input.index(part)?.index(&0.into()),
    }
}

/// For all of Unicode, where jq's builtins know ASCII alone.
fn recase(input: &Value, change: fn(&str) -> String) -> Result {
    match input.as_string() {
        Some(text) => Ok(change(&text.to_str()).into()),
        None => Err(Error::about(
            input,
            "is not a string, and so has no letter case",
        )),
    }
}
