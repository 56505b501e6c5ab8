//! Matching brackets, which is the one step of the scan that needs a stack.

use super::group::Group;
use super::masks::blocks_where;
use super::{BLOCK, Level, MAX_DEPTH};
use crate::document::{CONTAINER, OBJECT, POSITION, ROOT};

/// The one bit by which `{` and `}` differ from `[` and `]`.
const CURLY_BIT: u8 = b'{' ^ b'[';

/// The containers that are open. Each is its tape position, with `OBJECT` set for an object.
#[derive(Clone, Default)]
pub(super) struct Brackets {
    /// The root, if no other is open.
    innermost: u32,
    outer: Vec<u32>,
    pub max_depth: usize,
}

impl Brackets {
    pub fn at(level: Level) -> Self {
        Self {
            innermost: ROOT as u32 | level.root_kind(),
            outer: Vec::new(),
            max_depth: MAX_DEPTH,
        }
    }

    /// The tape position and the level of each open container but the root, outermost first.
    pub fn open(&self) -> Vec<(usize, Level)> {
        let all = self.outer.iter().chain([&self.innermost]);
        let describe = |&open: &u32| match open & OBJECT {
            0 => ((open & POSITION) as usize, Level::Array),
            _ => ((open & POSITION) as usize, Level::Object),
        };
        all.skip(1).map(describe).collect()
    }

    /// Replaces each opening bracket's tape entry by the position after its contents, and fills in the group's flips.
    /// `bytes` start with the group. Gives the offset in it at which the scan must stop: a bracket that does not match
    /// or is too deep, or the byte after the root's own.
    #[inline(always)]
    pub fn match_up<const GROUP: usize>(
        &mut self,
        level: Level,
        bytes: &[u8],
        group: &mut Group<GROUP>,
        tape: &mut [u32],
    ) -> Option<usize> {
        // As locals, these stay in registers.
        let mut innermost = self.innermost;
        let mut stack = std::mem::take(&mut self.outer);
        let mut stop = None;
        let mut blocks = blocks_where::<GROUP>(|at| group.open[at] | group.close[at] != 0);
        while blocks != 0 {
            let block = blocks.trailing_zeros() as usize % GROUP;
            blocks &= blocks - 1;
            let text = &bytes[block * BLOCK..];
            let mut brackets = group.open[block] | group.close[block];
            while brackets != 0 {
                let at = brackets.trailing_zeros() as usize;
                let bit = brackets & brackets.wrapping_neg();
                brackets ^= bit;
                let kind = u32::from(text[at] & CURLY_BIT) * (OBJECT / CURLY_BIT as u32);
                let earlier = group.starts[block] & (bit - 1);
                let position = group.tape_len[block] + earlier.count_ones();
                let around;
                if group.open[block] & bit != 0 {
                    if stack.len() + 1 == self.max_depth {
                        stop = Some(block * BLOCK + at);
                        blocks = 0;
                        break;
                    }
                    around = innermost;
                    stack.push(innermost);
                    innermost = position | kind;
                } else if let Some(outer) = stack.pop_if(|_| innermost & OBJECT == kind) {
                    tape[(innermost & POSITION) as usize] = CONTAINER | kind | position;
                    around = outer;
                    innermost = outer;
                } else {
                    let closes_root = level != Level::Top && innermost == ROOT as u32 | kind;
                    stop = Some(block * BLOCK + at + usize::from(closes_root));
                    blocks = 0;
                    break;
                }
                if around & POSITION == ROOT as u32 {
                    group.nested_flips[block] |= bit;
                }
                if around & OBJECT != kind {
                    group.object_flips[block] |= bit;
                }
            }
        }
        self.innermost = innermost;
        self.outer = stack;
        stop
    }
}
