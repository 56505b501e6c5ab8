//! Numbers, with the digits that they were written with.

use forq_value::{Number, Value};

/// Whether `text` is a number by JSON's strict grammar.
pub fn is_json_number(text: &[u8]) -> bool {
    fn digits(text: &[u8]) -> Option<&[u8]> {
        let count = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then(|| &text[count..])
    }
    let unsigned = text.strip_prefix(b"-").unwrap_or(text);
    let mut rest = unsigned.strip_prefix(b"0").or_else(|| digits(unsigned));
    if let Some([b'.', fraction @ ..]) = rest {
        rest = digits(fraction);
    }
    if let Some([b'e' | b'E', b'+' | b'-', exponent @ ..] | [b'e' | b'E', exponent @ ..]) = rest {
        rest = digits(exponent);
    }
    rest.is_some_and(<[u8]>::is_empty)
}

/// The number that these digits spell in a base other than ten.
pub fn in_radix(digits: &str, radix: u32) -> Option<Value> {
    let nearest = digits.chars().try_fold(0.0, |sum, c| {
        Some(sum * f64::from(radix) + f64::from(c.to_digit(radix)?))
    })?;
    match u128::from_str_radix(digits, radix) {
        Ok(exact) => Value::parse_number(exact.to_string().as_bytes()),
        Err(_) => (!digits.is_empty()).then(|| nearest.into()),
    }
}

/// Writes a number as it was read if JSON can spell that, and otherwise as jq does. `special` is how the format
/// writes not-a-number, infinity and its negative.
pub fn write(out: &mut Vec<u8>, number: &Number, special: [&str; 3]) {
    let start = out.len();
    if number.is_literal() {
        number.write_as_written(out);
        if is_json_number(&out[start..]) {
            return;
        }
        out.truncate(start);
    }
    match number.to_f64() {
        float if float.is_nan() => out.extend(special[0].bytes()),
        float if float.is_infinite() => out.extend(special[1 + usize::from(float < 0.0)].bytes()),
        _ => number.write(out),
    }
}
