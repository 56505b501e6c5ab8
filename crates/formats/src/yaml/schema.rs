//! What a scalar without quotes stands for.

use forq_value::Value;

use crate::numbers;
use crate::quoting::is_unprintable;

/// The value of a plain scalar in the 1.2 core schema, unless it is a string.
pub fn resolve(text: &str) -> Option<Value> {
    if text
        .starts_with(|c: char| c.is_alphabetic() && !matches!(c, 'n' | 'N' | 't' | 'T' | 'f' | 'F'))
    {
        return None;
    }
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Some(Value::NULL),
        "true" | "True" | "TRUE" => Some(true.into()),
        "false" | "False" | "FALSE" => Some(false.into()),
        ".nan" | ".NaN" | ".NAN" => Some(f64::NAN.into()),
        "-.inf" | "-.Inf" | "-.INF" => Some(f64::NEG_INFINITY.into()),
        _ if matches!(
            text.strip_prefix('+').unwrap_or(text),
            ".inf" | ".Inf" | ".INF"
        ) =>
        {
            Some(f64::INFINITY.into())
        }
        _ if text.starts_with("0x") => numbers::in_radix(&text[2..], 16),
        _ if text.starts_with("0o") => numbers::in_radix(&text[2..], 8),
        _ if text.bytes().all(|byte| b"0123456789+-.eE".contains(&byte))
            && text.parse::<f64>().is_ok() =>
        {
            let number = text.trim_start_matches('+');
            if number.ends_with('.') {
                // `1.` is a float, which its digits must still show.
                Value::parse_number(format!("{number}0").as_bytes())
            } else {
                Value::parse_number(number.as_bytes())
            }
        }
        _ => None,
    }
}

pub fn is_decimal_integer(text: &str) -> bool {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a text is a few ordinary words, as most is. Then it [`is_plain`].
#[inline]
pub fn is_ordinary(text: &[u8]) -> bool {
    static IS_HARMLESS: [bool; 256] = {
        let mut table = [false; 256];
        let mut byte = 0u8;
        while byte < 128 {
            table[byte as usize] = byte.is_ascii_alphanumeric()
                || matches!(byte, b' ' | b'.' | b'-' | b'_' | b'/' | b'@');
            byte += 1;
        }
        table
    };
    let [first, .., last] = text else {
        return false;
    };
    let has_meaning = || match text.len() {
        2 => text.eq_ignore_ascii_case(b"no") || text.eq_ignore_ascii_case(b"on"),
        3 => text.eq_ignore_ascii_case(b"yes") || text.eq_ignore_ascii_case(b"off"),
        4 => text.eq_ignore_ascii_case(b"true") || text.eq_ignore_ascii_case(b"null"),
        _ => text.eq_ignore_ascii_case(b"false"),
    };
    first.is_ascii_alphabetic()
        && *last != b' '
        && text.iter().all(|&byte| IS_HARMLESS[byte as usize])
        && !has_meaning()
}

/// Whether readers of both 1.1 and 1.2 take `text`, without quotes, for this same string.
pub fn is_plain(text: &str, in_flow: bool) -> bool {
    const WORDS_OF_1_1: [&str; 11] = [
        "y", "n", "yes", "no", "on", "off", "true", "false", "null", "=", "<<",
    ];
    if is_ordinary(text.as_bytes()) {
        return true;
    }
    let is_dashed_word = text.starts_with('-')
        && text
            .trim_start_matches('-')
            .starts_with(char::is_alphabetic);
    !is_numeric_in_1_1(text)
        && resolve(text).is_none()
        && !WORDS_OF_1_1
            .iter()
            .any(|word| word.eq_ignore_ascii_case(text))
        && (is_dashed_word || !text.starts_with(|c| "-?:,[]{}#&*!|>'\"%@` ".contains(c)))
        && !["---", "..."].iter().any(|marker| text.starts_with(marker))
        && !text.ends_with([' ', ':'])
        && !(text.contains(": ") || text.contains(" #") || text.contains(is_unprintable))
        && !(in_flow && text.contains([',', '[', ']', '{', '}', ':', '?']))
}

/// 1.1 also has dates, `1_000`, `0b11`, `-0x1F` and `12:30`, which is in base sixty.
fn is_numeric_in_1_1(text: &str) -> bool {
    let unsigned = text.trim_start_matches(['+', '-']).as_bytes();
    let only = |bytes: &[u8], allowed: &[u8]| {
        bytes
            .iter()
            .all(|byte| byte.is_ascii_digit() || allowed.contains(byte))
    };
    match unsigned {
        [b'0', b'x' | b'X' | b'o' | b'O' | b'b' | b'B', digits @ ..] => {
            only(digits, b"abcdefABCDEF_")
        }
        [_, _, _, _, b'-', ..] if only(&unsigned[..4], b"") => only(unsigned, b"-+:. tTZ"),
        [b'0'..=b'9' | b'.' | b'_', ..] => only(unsigned, b"_.:,eE+-"),
        _ => false,
    }
}

/// Whether a reader of 1.1 takes this plain scalar for something else than one of 1.2 does.
pub fn differs_in_1_1(text: &str) -> bool {
    const BOOLEANS_OF_1_1: [&str; 6] = ["y", "n", "yes", "no", "on", "off"];
    if resolve(text).is_some() {
        // A leading zero makes an integer octal in 1.1, and `0o` is unknown there.
        let unsigned = text.trim_start_matches(['+', '-']).as_bytes();
        let is_octal = matches!(unsigned, [b'0', b'0'..=b'9' | b'o', ..]) && !text.contains('.');
        return is_octal || has_exponent_of_1_2(text);
    }
    let is_version = text.matches('.').count() > 1;
    is_numeric_in_1_1(text) && !is_version && text.contains(|c: char| c.is_ascii_digit())
        || BOOLEANS_OF_1_1
            .iter()
            .any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether a number has an exponent without a point before it or a sign in it, which makes it a string in 1.1.
fn has_exponent_of_1_2(number: &str) -> bool {
    let Some((mantissa, exponent)) = number.split_once(['e', 'E']) else {
        return false;
    };
    mantissa.parse::<f64>().is_ok() && !(mantissa.contains('.') && exponent.starts_with(['+', '-']))
}

/// Whether the difference would show in JSON, which has no dates. Few readers of 1.1 take `y` and `n` for booleans,
/// and those who write `1e3` mean a number.
pub fn has_other_value_in_1_1(text: &str) -> bool {
    let is_date = text.get(4..5) == Some("-");
    text.len() > 1 && !is_date && !has_exponent_of_1_2(text) && differs_in_1_1(text)
}
