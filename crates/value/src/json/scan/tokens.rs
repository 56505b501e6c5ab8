//! The checks of the scan that look at single tokens: words, and the numbers and escapes that masks have left in doubt.

use super::group::is_scalar;
use super::marks::Marks;
use crate::document::Spelling;
use crate::tokens::strings::hex4;

/// How far past its first byte a token is followed. Longer ones go to the plain parser.
pub(super) const LOOKAHEAD: usize = 256;

/// jq writes a number that starts like this with an exponent.
const TINY: &[u8; 8] = b"0.000000";

/// What a token is found to be.
#[derive(Clone, Copy)]
enum Verdict {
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
    fn passes(self, spelling: &mut Spelling) -> bool {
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

/// The offset of the first of the words that is none. Here and below, the marks are those of the group at `start`.
#[inline(always)]
pub(super) fn bad_word(
    bytes: &[u8],
    start: usize,
    words: &Marks,
    spelling: &mut Spelling,
) -> Option<usize> {
    for offset in words.offsets() {
        let at = start + offset;
        if !word(bytes, at).passes(spelling) {
            return Some(at);
        }
    }
    None
}

/// An offset within the first number that is invalid. Each has one or more marks in it or right after it.
#[inline(always)]
pub(super) fn bad_number(
    bytes: &[u8],
    start: usize,
    marks: &Marks,
    spelling: &mut Spelling,
) -> Option<usize> {
    let mut checked = None;
    for offset in marks.offsets() {
        let at = start_of_scalar(bytes, start + offset);
        if checked != Some(at) && !scalar(&bytes[at..]).passes(spelling) {
            return Some(at);
        }
        checked = Some(at);
    }
    None
}

#[inline(always)]
pub(super) fn bad_escape(
    bytes: &[u8],
    start: usize,
    escapes: &Marks,
    spelling: &mut Spelling,
) -> Option<usize> {
    for offset in escapes.offsets() {
        let at = start + offset;
        if !escape(bytes, at).passes(spelling) {
            return Some(at);
        }
    }
    None
}

/// A word as an integer, with the mask of its bytes, and its length in bits.
struct Name {
    letters: u64,
    mask: u64,
    bits: u32,
}

impl Name {
    const fn new(padded: &[u8; 8], len: u32) -> Self {
        Self {
            letters: u64::from_le_bytes(*padded),
            mask: (1 << (8 * len)) - 1,
            bits: 8 * len,
        }
    }
}

/// Checks that `true`, `false` or `null` starts at `at`.
#[inline(always)]
fn word(bytes: &[u8], at: usize) -> Verdict {
    /// By the two bits in which their first letters differ.
    static WORDS: [Name; 4] = [
        Name::new(b"false\0\0\0", 5),
        Name::new(b"null\0\0\0\0", 4),
        Name::new(b"true\0\0\0\0", 4),
        Name::new(b"true\0\0\0\0", 4),
    ];
    if let Some(text) = bytes.get(at..at + 8).and_then(<[u8]>::first_chunk) {
        let text = u64::from_le_bytes(*text);
        let word = &WORDS[text as usize >> 3 & 3];
        if text & word.mask == word.letters && !is_scalar((text >> word.bits) as u8) {
            return Verdict::Canonical;
        }
    }
    scalar(&bytes[at..])
}

/// Where the scalar starts that has a byte at `at` or right before it, as far back as a token is followed.
fn start_of_scalar(bytes: &[u8], at: usize) -> usize {
    let before = bytes[..at].iter().rev().take(LOOKAHEAD);
    at - before.take_while(|&&byte| is_scalar(byte)).count()
}

/// Checks that a strict JSON number or word starts a text.
fn scalar(text: &[u8]) -> Verdict {
    let mut start = text.iter().take(LOOKAHEAD);
    let Some(len) = start.position(|&byte| !is_scalar(byte)) else {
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
fn escape(bytes: &[u8], at: usize) -> Verdict {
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
