//! Reads all the fields that straight-line code wants from a value as soon as it reads the first. The value can then
//! be let go, which leaves its fields free to be changed in place. Once one field has been read, no other can fail.
//!
//! ```text
//! Index r1 = r0 "log"                      Index r1 = r0 "log"
//! Add r2 = r1 [1]           becomes        Index r3 = r0 "n"
//! Index r3 = r0 "n"                        Add r2 = r1 [1]
//! ```

use super::flow::{spread, targets};
use super::{Draft, Tables};
use forq_vm::{Access, Instruction};

/// How far back a read is moved, at most.
const REACH: usize = 64;

pub(super) fn read_early(code: Vec<Draft>, slots: usize, tables: &Tables) -> Vec<Draft> {
    let mut code = spread(code);
    let is_target = targets(&mut code);
    let mut code: Vec<_> = code.into_iter().flatten().collect();
    let field_read = |draft: &Draft| match draft.line.instruction {
        Instruction::Index(read) => {
            let key = tables
                .known(read.right)
                .filter(|key| key.as_string().is_some() || key.as_int().is_some())?;
            Some((read.left.slot()?, key.kind(), draft.line.handler))
        }
        _ => None,
    };
    // The first instruction that the current one can be moved back to, and likewise for reads of each slot.
    let (mut run_start, mut unchanged_since) = (0, vec![0; slots]);
    for at in 0..code.len() {
        if is_target[at] {
            run_start = at;
        }
        if let Some(read) = field_read(&code[at]) {
            let earliest = run_start
                .max(unchanged_since[read.0.index()])
                .max(at.saturating_sub(REACH));
            if let Some(previous) =
                (earliest..at).rfind(|&before| field_read(&code[before]) == Some(read))
            {
                code[previous + 1..=at].rotate_right(1);
                continue;
            }
        }
        code[at].line.instruction.visit(|access| match access {
            Access::Write(slot) | Access::Change(slot) => unchanged_since[slot.index()] = at + 1,
            Access::Branch(_) | Access::Resume(_) => run_start = at + 1,
            Access::Read(_) => {}
        });
    }
    code
}
