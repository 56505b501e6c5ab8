//! The checks of the scan that look at single tokens: numbers, words and escapes.

use crate::json::simd::{WINDOW, Window, non_digits, window};
use crate::json::strings::hex4;

/// How far past its first byte a token is followed. Longer numbers go to the plain parser.
pub(super) const LOOKAHEAD: usize = 256;

#[inline(always)]
fn ends_token(byte: u8) -> bool {
    const ENDS: [bool; 256] = {
        let mut ends = [false; 256];
        let mut byte = 0;
        while byte < 256 {
            ends[byte] = matches!(
                byte as u8,
                b' ' | b'\t' | b'\n' | b'\r' | b',' | b']' | b'}'
            );
            byte += 1;
        }
        ends
    };
    ENDS[byte as usize]
}

/// Whether a strict JSON number or word starts at `at`. One that runs to the end of the text may yet become one.
#[inline(always)]
pub(super) fn is_scalar(bytes: &[u8], at: usize) -> bool {
    let Some(start) = bytes[at..].first_chunk::<{ WINDOW + 1 }>() else {
        return is_rare_scalar(&bytes[at..]);
    };
    let word = u64::from_le_bytes(window(start, 0));
    let is_common = if start[0] > b'9' {
        let is = |name: &[u8; 8], len: usize| {
            (word << (64 - 8 * len) == u64::from_le_bytes(*name) << (64 - 8 * len))
                & ends_token(start[len])
        };
        is(b"true    ", 4) | is(b"null    ", 4) | is(b"false   ", 5)
    } else {
        let text: &Window = start[(start[0] == b'-') as usize..]
            .first_chunk()
            .expect("one more byte than a window");
        let others = non_digits(text);
        let point = others.trailing_zeros() as usize;
        let has_fraction = text[point % WINDOW] == b'.';
        let end = (others & others.wrapping_sub(has_fraction as u32)).trailing_zeros() as usize;
        (point != 0)
            & (end != point + 1)
            & (end < WINDOW)
            & ((text[0] != b'0') | (point == 1))
            & ends_token(text[end % WINDOW])
    };
    is_common || is_rare_scalar(&bytes[at..])
}

fn is_rare_scalar(text: &[u8]) -> bool {
    let Some(len) = text
        .iter()
        .take(LOOKAHEAD)
        .position(|&byte| ends_token(byte))
    else {
        return text.len() < LOOKAHEAD;
    };
    fn after_digits(text: &[u8]) -> Option<&[u8]> {
        let count = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then(|| &text[count..])
    }
    if matches!(&text[..len], b"true" | b"false" | b"null") {
        return true;
    }
    let unsigned = text[..len].strip_prefix(b"-").unwrap_or(&text[..len]);
    let rest = unsigned
        .strip_prefix(b"0")
        .or_else(|| after_digits(unsigned));
    let rest = rest.and_then(|rest| rest.strip_prefix(b".").map_or(Some(rest), after_digits));
    match rest {
        Some([b'e' | b'E', b'+' | b'-', power @ ..] | [b'e' | b'E', power @ ..]) => {
            after_digits(power) == Some(&[])
        }
        rest => rest == Some(&[]),
    }
}

/// Whether jq accepts the escape whose letter is at `at`. One that runs to the end of the text may yet be accepted.
#[inline(always)]
pub(super) fn is_escape(bytes: &[u8], at: usize) -> bool {
    const SIMPLE: u128 = 1 << b'"'
        | 1 << b'\\'
        | 1 << b'/'
        | 1 << b'b'
        | 1 << b'f'
        | 1 << b'n'
        | 1 << b'r'
        | 1 << b't';
    match bytes.get(at..).unwrap_or_default() {
        [letter, ..] if SIMPLE.unbounded_shr(*letter as u32) & 1 != 0 => true,
        [b'u', rest @ ..] => match hex4(rest) {
            Some(0xD800..=0xDBFF) => {
                let low = rest[4..].strip_prefix(b"\\u").and_then(hex4);
                matches!(low, Some(0xDC00..=0xDFFF)) || rest.len() < 10 && !rest.contains(&b'"')
            }
            unit => unit.is_some() || rest.len() < 4 && !rest.contains(&b'"'),
        },
        rest => rest.is_empty(),
    }
}
