//! JSON's grammar, as rules on masks about which token may follow which.
//!
//! Brackets are matched before this step, so each byte knows whether it lies directly in an object. What is left to
//! check is local. An addition moves each mark to the token after it, and a rule compares that with what is there:
//!
//! ```text
//! text                  {"a": 1, "b" 2}
//! tokens                11..1.11.1...11
//! after_open_or_comma   .1.......1.....   in an object, these are the keys
//! after_key             ....1........1.
//! colon                 ....1..........
//! after_key ^ colon     .............1.   a fault: the second key has no colon
//! ```
//!
//! A string is one token, at its opening quote. The *top* is what lies in no container that the scan saw open.

use super::Level;
use super::group::Group;
use super::word::{Carry, Lanes, Word, words};
use crate::document::Spelling;

/// Where in the grammar the text scanned so far has ended.
#[derive(Clone, Copy, Default)]
pub(super) struct Grammar {
    in_object: Carry,
    nested: Carry,
    /// Whether the last token was a comma or a colon.
    after_separator: Carry,
    after_open_or_comma: Carry,
    after_key: Carry,
}

impl Grammar {
    /// The state at the start of a text.
    pub fn at(level: Level) -> Self {
        Self {
            in_object: Carry(u32::from(level == Level::Object)),
            after_separator: Carry(u32::from(level != Level::Top)),
            after_open_or_comma: Carry(u32::from(level != Level::Top)),
            ..Self::default()
        }
    }

    /// Fills in the faults and the ends of a group.
    #[inline(always)]
    pub fn check<L: Lanes>(&mut self, level: Level, group: &mut Group, spelling: &mut Spelling) {
        // All ones if the values at the top are the children of a container, with commas between them.
        let in_container = Word::<L>::repeat(if level == Level::Top { 0 } else { !0 });
        let mut escapes_in_keys = Word::<L>::repeat(0);
        let mut nested_spaces = Word::<L>::repeat(0);
        let mut carry = *self;
        group.faults.blocks = 0;
        group.ends.blocks = 0;
        for at in words::<L>(group.blocks) {
            if group.is_text[at] {
                // If this is a key, it is too long to be worth a closer look.
                spelling.has_escaped_keys |= carry.after_key.0 != 0;
                continue;
            }
            let in_object = group.object_flips.get(at).regions(&mut carry.in_object);
            let nested = group.nested_flips.get(at).regions(&mut carry.nested);
            let top = !nested;
            let in_string = group.in_string.get::<L>(at);
            let starts = group.starts.masks.get(at);
            let quote = group.class(at, b"1001");
            let scalar_end = group.scalar_ends.get(at);
            let comma = group.class(at, b"1100") & !in_string;
            let colon = group.class(at, b"1101") & !in_string;
            let open = group.brackets.masks.get(at) & starts;
            let close = group.brackets.masks.get(at) & !starts;
            let tokens = starts | close | comma | colon;

            let after_separator =
                tokens & ripple(tokens, comma | colon, &mut carry.after_separator);
            let after_open_or_comma =
                tokens & ripple(tokens, open | comma, &mut carry.after_open_or_comma);
            let keys = after_open_or_comma & in_object & starts;
            let past_keys = ripple(tokens, keys, &mut carry.after_key);
            let after_key = tokens & past_keys;

            // `[1,]` and `{"a":}`
            let missing_value = after_separator & !starts;
            // `[,1]`
            let early_comma = after_open_or_comma & comma;
            // `{1:2}`
            let key_not_a_string = keys & !quote;
            // `{"a" 1}` and `[1:2]`
            let wrong_colon = after_key ^ colon;
            // `[1 2]`
            let missing_comma =
                starts & !(after_separator | after_open_or_comma) & (nested | in_container);
            // `{},{}` and `1[]`
            let bad_top_level = (comma | scalar_end & tokens) & top & !in_container;
            let control_in_string = group.class(at, b"_01_") & in_string;
            let faults = missing_value
                | early_comma
                | key_not_a_string
                | wrong_colon
                | missing_comma
                | bad_top_level
                | control_in_string;
            group.faults.add(at, faults);

            let string_end = quote & in_string;
            let container_end = group.nested_flips.get(at).edges() & close;
            let value_end = (string_end | scalar_end) & top | container_end;
            let child_end = (comma | close) & top;
            let ends = value_end & !in_container | child_end & in_container;
            group.ends.add(at, ends);

            // The carry that finds the token after a key clears the bits of the key's own bytes.
            escapes_in_keys = escapes_in_keys | group.class(at, b"0001") & !past_keys;
            nested_spaces = nested_spaces | group.class(at, b"10_0") & !in_string & nested;
        }
        *self = carry;
        spelling.has_escaped_keys |= escapes_in_keys.marked_blocks() != 0;
        spelling.is_canonical &= nested_spaces.marked_blocks() == 0;
    }
}

/// A carry from each mark runs through the bytes that start no token, and sets the next that does.
#[inline(always)]
fn ripple<L: Lanes>(tokens: Word<L>, marks: Word<L>, carry: &mut Carry) -> Word<L> {
    (!tokens | marks).ripple(marks, carry)
}
