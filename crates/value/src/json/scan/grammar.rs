//! JSON's grammar, as rules on masks about which token may follow which.
//!
//! Brackets are matched before this step, so each byte knows whether it lies directly in an object. What is left to
//! check is local. [`next_token`] moves each mark to the token after it, and a rule compares that with what is there:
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

use super::group::Group;
use super::instructions::Instructions;
use super::masks::{blocks_where, each_block, next_token, regions, waiting_blocks};
use super::{BLOCK, Level};
use crate::document::Spelling;

/// Where in the grammar the text scanned so far has ended.
#[derive(Clone, Copy, Default)]
pub(super) struct Grammar {
    in_object: bool,
    nested: bool,
    /// Whether the last token was a comma or a colon.
    after_separator: bool,
    after_open_or_comma: bool,
    after_key: bool,
}

impl Grammar {
    /// The state at the start of a text.
    pub fn at(level: Level) -> Self {
        Self {
            in_object: level == Level::Object,
            after_separator: level != Level::Top,
            after_open_or_comma: level != Level::Top,
            ..Self::default()
        }
    }

    /// Checks the first `blocks` blocks of a group, and gives the offset in it of the first fault. `note_end` gets the
    /// offset of each byte that completes a value at the top.
    #[inline(always)]
    pub fn check<const GROUP: usize>(
        &mut self,
        instructions: impl Instructions,
        level: Level,
        group: &Group<GROUP>,
        blocks: usize,
        spelling: &mut Spelling,
        mut note_end: impl FnMut(usize),
    ) -> Option<usize> {
        let Group {
            starts,
            open,
            close,
            comma,
            colon,
            quote,
            ..
        } = group;
        let in_object = regions(instructions, &group.object_flips, &mut self.in_object);
        let nested = regions(instructions, &group.nested_flips, &mut self.nested);

        // Each `awaits_…` has a bit for each block whose first token follows such a mark in an earlier block.
        let tokens = each_block::<GROUP>(|at| starts[at] | close[at] | comma[at] | colon[at]);
        let empty = !blocks_where::<GROUP>(|at| tokens[at] != 0);
        let separators = each_block::<GROUP>(|at| comma[at] | colon[at]);
        let key_places = each_block::<GROUP>(|at| open[at] | comma[at]);
        let awaits_value = waiting_blocks(&separators, &tokens, empty, &mut self.after_separator);
        let awaits_key = waiting_blocks(&key_places, &tokens, empty, &mut self.after_open_or_comma);
        let after_open_or_comma =
            each_block::<GROUP>(|at| next_token(key_places[at], tokens[at], awaits_key >> at & 1));
        let keys = each_block::<GROUP>(|at| after_open_or_comma[at] & in_object[at] & starts[at]);
        let awaits_colon = waiting_blocks(&keys, &tokens, empty, &mut self.after_key);

        // All ones if the values at the top are the children of a container, with commas between them.
        let in_container = if level == Level::Top { 0 } else { !0 };
        let mut faults = [0; GROUP];
        let mut ends = [0; GROUP];
        let mut escaped_keys = [0; GROUP];
        for at in 0..GROUP {
            let top = !nested[at];
            let scalar_end = group.after_scalar[at] & !group.scalar[at];
            let after_separator = next_token(separators[at], tokens[at], awaits_value >> at & 1);
            let after_key = next_token(keys[at], tokens[at], awaits_colon >> at & 1);

            // `[1,]` and `{"a":}`
            let missing_value = after_separator & !starts[at];
            // `[,1]`
            let early_comma = after_open_or_comma[at] & comma[at];
            // `{1:2}`
            let key_not_a_string = keys[at] & !quote[at];
            // `{"a" 1}` and `[1:2]`
            let wrong_colon = after_key ^ colon[at];
            // `[1 2]`
            let missing_comma = starts[at]
                & !(after_separator | after_open_or_comma[at])
                & (nested[at] | in_container);
            // `{},{}` and `1[]`
            let bad_top_level = (comma[at] | scalar_end & tokens[at]) & top & !in_container;
            faults[at] = group.faults[at]
                | missing_value
                | early_comma
                | key_not_a_string
                | wrong_colon
                | missing_comma
                | bad_top_level;

            let string_end = quote[at] & !starts[at];
            let container_end = group.nested_flips[at] & close[at];
            let value_end = (string_end | scalar_end) & top | container_end;
            let child_end = (comma[at] | close[at]) & top;
            ends[at] = value_end & !in_container | child_end & in_container;

            // The borrow that finds the token after a key also flips the bits of the key's own bytes.
            let borrowed = tokens[at].wrapping_sub(keys[at] << 1 | awaits_colon >> at & 1);
            escaped_keys[at] = (tokens[at] ^ borrowed) & group.escaped[at];
        }

        let has_text = u64::MAX >> (u64::BITS as usize - blocks);
        spelling.has_escaped_keys |=
            blocks_where::<GROUP>(|at| escaped_keys[at] != 0) & has_text != 0;
        if spelling.is_canonical {
            let with_spaces = blocks_where::<GROUP>(|at| group.space[at] & nested[at] != 0);
            spelling.is_canonical = with_spaces & has_text == 0;
        }

        // One loop, not two nested ones: most blocks have a single end, and this has fewer branches to mispredict.
        let mut with_ends = blocks_where::<GROUP>(|at| ends[at] != 0) & has_text;
        while with_ends != 0 {
            let block = with_ends.trailing_zeros() as usize;
            note_end(block * BLOCK + ends[block].trailing_zeros() as usize);
            ends[block] &= ends[block] - 1;
            with_ends &= !(u64::from(ends[block] == 0) << block);
        }

        let with_faults = blocks_where::<GROUP>(|at| faults[at] != 0) & has_text;
        if with_faults == 0 {
            return None;
        }
        let block = with_faults.trailing_zeros() as usize;
        Some(block * BLOCK + faults[block].trailing_zeros() as usize)
    }
}
