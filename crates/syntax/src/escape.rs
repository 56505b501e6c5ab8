//! Backslash escapes in string literals, which are JSON's.

use std::str::Chars;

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
        Some('u') => {
            let mut code = code_unit(rest)?;
            if (0xD800..0xDC00).contains(&code) {
                *rest = rest.as_str().strip_prefix(r"\u").ok_or(BAD_PAIR)?.chars();
                let low = code_unit(rest)
                    .ok()
                    .filter(|low| (0xDC00..0xE000).contains(low))
                    .ok_or(BAD_PAIR)?;
                code = 0x10000 + ((code - 0xD800) << 10) + (low - 0xDC00);
            }
            // jq refuses a lone high surrogate, but replaces a lone low one.
            char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)
        }
        _ => return Err("Invalid escape"),
    })
}

fn code_unit(rest: &mut Chars) -> Result<u32, &'static str> {
    if rest.as_str().len() < 4 {
        return Err(r"Invalid \uXXXX escape");
    }
    rest.take(4)
        .try_fold(0, |code, digit| Some(code * 16 + digit.to_digit(16)?))
        .ok_or(r"Invalid characters in \uXXXX escape")
}
