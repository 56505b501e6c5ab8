//! Matching brackets, which is the one step of the scan that needs a stack.

use super::group::Group;
use super::{BLOCK, Level, MAX_DEPTH};
use crate::document::{CONTAINER, OBJECT, POSITION, ROOT};

/// The bit by which `{` and `}` differ from `[` and `]`, and one by which `[` and `{` differ from `]` and `}`.
const CURLY_BIT: u8 = b'{' ^ b'[';
const OPENING_BIT: u8 = 2;

/// The containers that are open.
#[derive(Clone, Default)]
pub(super) struct Brackets {
    /// Each is its tape position, with `OBJECT` set for an object, and `CONTAINER` for all but the root. Entries past
    /// `depth` are scratch space.
    stack: Vec<u32>,
    depth: usize,
    pub max_depth: usize,
}

impl Brackets {
    pub fn at(level: Level) -> Self {
        Self {
            stack: vec![ROOT as u32 | level.root_kind()],
            depth: 0,
            max_depth: MAX_DEPTH,
        }
    }

    /// The tape position and the level of each open container but the root, outermost first.
    pub fn open(&self) -> Vec<(usize, Level)> {
        let describe = |&open: &u32| match open & OBJECT {
            0 => ((open & POSITION) as usize, Level::Array),
            _ => ((open & POSITION) as usize, Level::Object),
        };
        self.stack[1..=self.depth].iter().map(describe).collect()
    }

    /// Replaces each opening bracket's tape entry by the position after its contents, and fills in the group's flips.
    /// `bytes` start with the group. Gives the offset in it at which the scan must stop: a bracket that does not match
    /// or is too deep, or the byte after the root's own.
    #[inline(always)]
    pub fn match_up(
        &mut self,
        level: Level,
        bytes: &[u8],
        group: &mut Group,
        tape: &mut [u32],
    ) -> Option<usize> {
        // With room for any group, the loop makes no call, and so keeps its state in registers.
        let room = self.max_depth.min(self.depth + 1 + group.blocks * BLOCK);
        if self.stack.len() < room {
            self.stack.resize(room, 0);
        }
        let stack = &mut self.stack[..];
        let mut depth = self.depth;
        let mut innermost = stack[depth];
        let mut stop = None;
        for (block, bit) in group.brackets.places() {
            let bracket = bytes[block * BLOCK + bit];
            let later_starts = (group.starts.masks.0[block] >> bit).count_ones();
            let position = group.tape_len[block] - later_starts;
            let entry = CONTAINER | kind(bracket) | position;
            let before = innermost;
            if bracket & OPENING_BIT != 0 {
                let Some(slot) = stack.get_mut(depth + 1) else {
                    stop = Some(block * BLOCK + bit);
                    break;
                };
                *slot = entry;
                innermost = entry;
                depth += 1;
            } else if innermost ^ entry <= POSITION {
                tape[(innermost & POSITION) as usize] = entry;
                depth -= 1;
                innermost = stack[depth];
            } else {
                stop = Some(block * BLOCK + bit);
                break;
            }
            if (before ^ innermost) & OBJECT != 0 {
                group.object_flips.0[block] ^= !0 << bit;
            }
            if (before ^ innermost) & CONTAINER != 0 {
                group.nested_flips.0[block] ^= !0 << bit;
            }
        }
        self.depth = depth;
        let at = stop?;
        let closes_root = level != Level::Top && innermost == ROOT as u32 | kind(bytes[at]);
        Some(at + usize::from(closes_root))
    }
}

/// `OBJECT` for a curly bracket, and otherwise 0.
#[inline(always)]
fn kind(bracket: u8) -> u32 {
    u32::from(bracket & CURLY_BIT) * (OBJECT / CURLY_BIT as u32)
}
