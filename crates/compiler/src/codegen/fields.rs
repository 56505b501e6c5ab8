//! Reads all the fields that straight-line code wants from a value as soon as it reads the first. The value can then
//! be let go, which leaves its fields free to be changed in place. Once one field has been read, no other can fail.
//!
//! ```text
//! Index r1 = r0 "log"                      Index r1 = r0 "log"
//! Add r2 = r1 [1]           becomes        Index r3 = r0 "n"
//! Index r3 = r0 "n"                        Add r2 = r1 [1]
//! ```

use super::code::{Code, Draft};
use super::tables::Tables;
use forq_value::Kind;
use forq_vm::{Access, Address, Instruction, Slot};

/// How far back a read is moved, at most.
const MAX_DISTANCE: usize = 64;

/// A read at a constant key. Two equal ones either both fail, in the same way, or neither does.
#[derive(Clone, Copy, PartialEq, Eq)]
struct FieldRead {
    container: Slot,
    key_kind: Kind,
    handler: Option<Address>,
}

fn field_read(draft: &Draft, tables: &Tables) -> Option<FieldRead> {
    let Instruction::Index(read) = draft.line.instruction else {
        return None;
    };
    let key = tables.known(read.right)?;
    if key.as_string().is_none() && key.as_int().is_none() {
        return None;
    }
    Some(FieldRead {
        container: read.left.slot()?,
        key_kind: key.kind(),
        handler: draft.line.handler,
    })
}

pub fn read_early(code: &mut Code, tables: &Tables) {
    let is_target = code.jump_targets();
    let drafts = &mut code.drafts;
    // The first instruction that the current one can be moved back to, and likewise for reads of each slot.
    let mut run_start = 0;
    let mut unchanged_since = vec![0; code.slots.len()];
    for at in 0..drafts.len() {
        if is_target[at] {
            run_start = at;
        }
        if let Some(read) = field_read(&drafts[at], tables) {
            let earliest = run_start
                .max(unchanged_since[read.container.index()])
                .max(at.saturating_sub(MAX_DISTANCE));
            let is_like = |&before: &usize| field_read(&drafts[before], tables) == Some(read);
            if let Some(previous) = (earliest..at).rfind(is_like) {
                drafts[previous + 1..=at].rotate_right(1);
                continue;
            }
        }
        drafts[at].line.instruction.visit(|access| match access {
            Access::Write(slot) | Access::Change(slot) => unchanged_since[slot.index()] = at + 1,
            Access::Branch(_) | Access::Resume(_) => run_start = at + 1,
            Access::Read(_) => {}
        });
    }
}
