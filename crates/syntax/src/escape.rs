//! Backslash escapes in string literals, which are JSON's.

use std::ops::Range;
use std::str::Chars;

const HIGH_SURROGATES: Range<u16> = 0xD800..0xDC00;
const BAD_PAIR: &str = r"Invalid \uXXXX\uXXXX surrogate pair escape";

/// Appends what a run of escapes stands for. The error is worded as jq words it: by its JSON parser, to which it
/// hands the run in quotes.
pub(crate) fn unescape(run: &str, out: &mut String) -> Result<(), String> {
    let mut rest = run.chars();
    while rest.next().is_some() {
        let column = run.len() + 2;
        out.push(escaped_char(&mut rest).map_err(|fault| {
            format!("{fault} at line 1, column {column} (while parsing '\"{run}\"')")
        })?);
    }
    Ok(())
}

/// Reads what follows a backslash.
fn escaped_char(rest: &mut Chars) -> Result<char, &'static str> {
    Ok(match rest.next() {
        Some(c @ ('"' | '\\' | '/')) => c,
        Some('b') => '\u{8}',
        Some('f') => '\u{c}',
        Some('n') => '\n',
        Some('r') => '\r',
        Some('t') => '\t',
        Some('u') => unicode_char(rest)?,
        _ => return Err("Invalid escape"),
    })
}

/// Reads what follows `\u`. jq refuses a lone high surrogate, but replaces a lone low one.
fn unicode_char(rest: &mut Chars) -> Result<char, &'static str> {
    let first = code_unit(rest)?;
    if !HIGH_SURROGATES.contains(&first) {
        return Ok(char::from_u32(first.into()).unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    *rest = rest.as_str().strip_prefix(r"\u").ok_or(BAD_PAIR)?.chars();
    let second = code_unit(rest).map_err(|_| BAD_PAIR)?;
    match char::decode_utf16([first, second]).next() {
        Some(Ok(c)) => Ok(c),
        _ => Err(BAD_PAIR),
    }
}

fn code_unit(rest: &mut Chars) -> Result<u16, &'static str> {
    if rest.as_str().len() < 4 {
        return Err(r"Invalid \uXXXX escape");
    }
    rest.take(4)
        .try_fold(0, |code, digit| {
            Some(code * 16 + digit.to_digit(16)? as u16)
        })
        .ok_or(r"Invalid characters in \uXXXX escape")
}
