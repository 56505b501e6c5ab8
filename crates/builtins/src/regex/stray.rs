//! Matches that start inside a character. After an empty match jq moves on by one byte, not one character, and
//! Oniguruma takes each stray continuation byte for a character that is in no class, but may be a word character.

use super::classes::is_word;
use super::engine::Engine;
use super::quick::UNSET;
use super::translate::Fault;
use forq_value::Value;

/// How much of the text after the character is tried at first. It doubles while the match takes all of it.
const FIRST_REACH: usize = 8;

/// How much of the text before it a look-behind sees.
const CONTEXT: usize = 64;

/// What stands for a stray byte that Latin-1 has as a word character, and for any other. Both are three bytes long.
const WORD: char = '\u{203F}';
const OTHER: char = '\u{FFFF}';

/// The end of the match that starts at `at`, if one does. `slots` get the bounds that jq reports, and `texts` the text
/// of each group.
#[cold]
pub(super) fn search(
    engine: &mut Engine,
    text: &str,
    at: usize,
    slots: &mut Vec<usize>,
    texts: &mut Vec<Value>,
) -> Result<Option<usize>, Fault> {
    let (before, after) = (
        text.floor_char_boundary(at.saturating_sub(CONTEXT)),
        text.ceil_char_boundary(at),
    );
    let mut probe = text[before..after].to_owned();
    let from = probe.len();
    probe.extend(
        text.as_bytes()[at..after]
            .iter()
            .map(|&byte| if is_word(byte.into()) { WORD } else { OTHER }),
    );
    let (strays_end, mut reached) = (probe.len(), after);
    loop {
        let end = text.ceil_char_boundary(reached + (reached - after).max(FIRST_REACH));
        probe.push_str(&text[std::mem::replace(&mut reached, end)..end]);
        engine.set_strays(from..strays_end);
        let found = engine.search(&probe, from, true, slots);
        engine.set_strays(0..0);
        if !found? || slots[0] != from {
            return Ok(None);
        }
        if slots[1] < probe.len() || reached == text.len() {
            break;
        }
    }

    let in_text = |slot: usize| match slot.checked_sub(from) {
        None => before + slot,
        Some(_) if slot >= strays_end => after + slot - strays_end,
        Some(past) => at + past / OTHER.len_utf8(),
    };
    let match_end = in_text(slots[1]);
    for [start, end] in slots.as_chunks_mut().0 {
        let bytes = if *end != UNSET && start <= end {
            in_text(*start)..in_text(*end)
        } else {
            UNSET..UNSET
        };
        texts.push(
            text.as_bytes()
                .get(bytes.clone())
                .map(String::from_utf8_lossy)
                .unwrap_or_default()
                .as_ref()
                .into(),
        );
        if bytes.end != UNSET {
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
    }
    if match_end == at {
        texts.clear();
    }
    Ok(Some(match_end))
}
