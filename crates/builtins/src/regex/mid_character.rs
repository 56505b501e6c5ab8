//! Matches that start inside a character. After an empty match jq moves on by one byte, not one character, and
//! Oniguruma takes each continuation byte for a character that is in no class, but may be a word character.
//!
//! The matchers need valid UTF-8, so they are given a probe in which a whole character stands for each such byte:
//!
//! ```text
//! text    … a b [E6│9D B1] c d …        the search starts at │
//! probe   … a b [E6 9D B1]│◇ ◇ c d …
//! ```

use super::characters::is_word;
use super::engine::Engine;
use super::subject::{Fault, Subject, UNSET};
use forq_value::Value;

/// How much of the text after the character is tried at first. It doubles while the match takes all of it.
const FIRST_REACH: usize = 8;

/// How much of the text before it a look-behind sees.
const CONTEXT: usize = 64;

/// What stands for a byte that Latin-1 has as a word character, and for any other. Both are three bytes long.
const WORD: char = '\u{203F}';
const OTHER: char = '\u{FFFF}';

/// The end of the match that starts at `at`, if one does. `slots` get the bounds that jq reports, and `texts` the text
/// of each group.
#[cold]
pub fn search(
    engine: &mut Engine,
    text: &str,
    at: usize,
    slots: &mut Vec<usize>,
    texts: &mut Vec<Value>,
) -> Result<Option<usize>, Fault> {
    let context_start = text.floor_char_boundary(at.saturating_sub(CONTEXT));
    let character_end = text.ceil_char_boundary(at);
    let mut probe = text[context_start..character_end].to_owned();
    let from = probe.len();
    for &byte in &text.as_bytes()[at..character_end] {
        probe.push(if is_word(byte.into()) { WORD } else { OTHER });
    }
    let continuation = from..probe.len();

    let mut reached = character_end;
    loop {
        let reach = (reached - character_end).max(FIRST_REACH);
        let end = text.ceil_char_boundary(reached + reach);
        probe.push_str(&text[reached..end]);
        reached = end;
        let subject = Subject::with_continuation(&probe, continuation.clone());
        if !engine.search(&subject, from, true, slots)? || slots[0] != from {
            return Ok(None);
        }
        if slots[1] < probe.len() || reached == text.len() {
            break;
        }
    }

    let in_text = |position: usize| {
        if position < continuation.start {
            context_start + position
        } else if position < continuation.end {
            at + (position - continuation.start) / OTHER.len_utf8()
        } else {
            character_end + (position - continuation.end)
        }
    };
    let match_end = in_text(slots[1]);
    slots.truncate(2 * (engine.names.len() + 1));
    for [start, end] in slots.as_chunks_mut().0 {
        if *end == UNSET || start > end {
            texts.push("".into());
            continue;
        }
        let bytes = in_text(*start)..in_text(*end);
        let group_text = String::from_utf8_lossy(&text.as_bytes()[bytes.clone()]);
        texts.push(group_text.as_ref().into());
        // jq counts characters until it meets the start, and so never leaves 0 for one inside a character.
        *end = text.ceil_char_boundary(bytes.end);
        *start = if bytes.is_empty() {
            *end
        } else if text.is_char_boundary(bytes.start) {
            bytes.start
        } else {
            0
        };
    }
    if match_end == at {
        texts.clear();
    }
    Ok(Some(match_end))
}
