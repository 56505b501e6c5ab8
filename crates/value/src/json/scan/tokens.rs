//! The checks of the scan that look at single tokens: numbers, words and escapes.

use crate::document::Spelling;
use crate::tokens::simd::{WINDOW, Window, non_digits, window};
use crate::tokens::strings::hex4;

/// How far past its first byte a token is followed. Longer numbers go to the plain parser.
pub(super) const LOOKAHEAD: usize = 256;

/// jq writes a number that starts like this with an exponent.
const TINY: &[u8; 8] = b"0.000000";

/// What a token is found to be.
#[derive(Clone, Copy)]
pub(super) enum Verdict {
    /// It is written as jq would write it.
    Canonical,
    /// It is valid, or runs to the end of the text and may yet become so.
    Valid,
    Invalid,
}

impl Verdict {
    fn valid_if(is_valid: bool) -> Self {
        if is_valid { Self::Valid } else { Self::Invalid }
    }

    /// Whether the scan goes on. A token that is not canonical is noted in `spelling`.
    #[inline(always)]
    pub fn passes(self, spelling: &mut Spelling) -> bool {
        match self {
            Self::Canonical => true,
            Self::Valid => {
                spelling.is_canonical = false;
                true
            }
            Self::Invalid => false,
        }
    }
}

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

/// Checks that a strict JSON number or word starts at `at`.
#[inline(always)]
pub(super) fn scalar(bytes: &[u8], at: usize) -> Verdict {
    let Some(start) = bytes[at..].first_chunk::<{ WINDOW + 1 }>() else {
        return rare_scalar(&bytes[at..]);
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
            & !text.starts_with(TINY)
            & ends_token(text[end % WINDOW])
    };
    if is_common {
        Verdict::Canonical
    } else {
        rare_scalar(&bytes[at..])
    }
}

fn rare_scalar(text: &[u8]) -> Verdict {
    let mut start = text.iter().take(LOOKAHEAD);
    let Some(len) = start.position(|&byte| ends_token(byte)) else {
        return Verdict::valid_if(text.len() < LOOKAHEAD);
    };
    fn after_digits(text: &[u8]) -> Option<&[u8]> {
        let count = text.iter().take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then(|| &text[count..])
    }
    if matches!(&text[..len], b"true" | b"false" | b"null") {
        return Verdict::Canonical;
    }
    let unsigned = text[..len].strip_prefix(b"-").unwrap_or(&text[..len]);
    let rest = unsigned
        .strip_prefix(b"0")
        .or_else(|| after_digits(unsigned));
    let rest = rest.and_then(|rest| rest.strip_prefix(b".").map_or(Some(rest), after_digits));
    match rest {
        Some([]) if unsigned.starts_with(TINY) => Verdict::Valid,
        Some([]) => Verdict::Canonical,
        Some([b'e' | b'E', b'+' | b'-', power @ ..] | [b'e' | b'E', power @ ..]) => {
            Verdict::valid_if(after_digits(power) == Some(&[]))
        }
        _ => Verdict::Invalid,
    }
}

/// Checks that jq accepts the escape whose letter is at `at`.
#[inline(always)]
pub(super) fn escape(bytes: &[u8], at: usize) -> Verdict {
    const CANONICAL: u128 =
        1 << b'"' | 1 << b'\\' | 1 << b'b' | 1 << b'f' | 1 << b'n' | 1 << b'r' | 1 << b't';
    match bytes.get(at..).unwrap_or_default() {
        [letter, ..] if CANONICAL.unbounded_shr(*letter as u32) & 1 != 0 => Verdict::Canonical,
        [b'/', ..] | [] => Verdict::Valid,
        [b'u', rest @ ..] => Verdict::valid_if(match hex4(rest) {
            Some(0xD800..=0xDBFF) => {
                let low = rest[4..].strip_prefix(b"\\u").and_then(hex4);
                matches!(low, Some(0xDC00..=0xDFFF)) || rest.len() < 10 && !rest.contains(&b'"')
            }
            unit => unit.is_some() || rest.len() < 4 && !rest.contains(&b'"'),
        }),
        _ => Verdict::Invalid,
    }
}
