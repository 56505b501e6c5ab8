//! Gives the two sides of a `Move` in a loop one slot, where they never hold different values that are both needed.
//! The state of a `reduce` then stays where it is.
//!
//! ```text
//! Move r2 = r0!
//! Multiply r3 = r2 31        becomes      Multiply r3 = r0 31
//! Add r0 = r3 r1                          Add r0 = r3 r1
//! ```

use super::code::{Code, SlotKind};
use super::liveness::{Liveness, Uses};
use foldhash::{HashMap, HashSet};
use forq_vm::{Access, Instruction, Slot};

/// Slots that have been given one place, and the instructions that matter to them.
struct Group {
    /// Those that write one of the slots.
    writes: HashSet<usize>,
    /// Those after which one of the slots is live.
    live_after: HashSet<usize>,
}

impl Group {
    fn size(&self) -> usize {
        self.writes.len() + self.live_after.len()
    }

    /// Whether one is written while the other is needed. `self` should be the smaller.
    fn interferes_with(&self, other: &Group) -> bool {
        self.writes.iter().any(|at| other.live_after.contains(at))
            || self.live_after.iter().any(|at| other.writes.contains(at))
    }
}

struct SlotCopy {
    at: usize,
    out: Slot,
    source: Slot,
}

pub fn run(code: &mut Code) {
    let copies = copies_in_loops(code);
    if copies.is_empty() {
        return;
    }
    // For each slot, one that it has been merged into, or itself.
    let mut merged_into: Vec<_> = (0..code.slots.len()).map(Slot::new).collect();
    let mut groups = find_groups(code, &copies);
    for copy in copies {
        let out = representative(&mut merged_into, copy.out);
        let source = representative(&mut merged_into, copy.source);
        if out != source {
            let Some(Merge { from, into }) = merge(&mut groups, out, source) else {
                continue;
            };
            merged_into[from.index()] = into;
            if code.slots[from.index()] == SlotKind::Value {
                code.slots[into.index()] = SlotKind::Value;
            }
        }
        code.drafts[copy.at].is_removed = true;
    }
    code.rename_slots(|slot| representative(&mut merged_into, slot));
    code.compact();
}

struct Merge {
    from: Slot,
    into: Slot,
}

/// Merges the smaller of two groups into the larger, unless they interfere.
fn merge(groups: &mut HashMap<usize, Group>, mut from: Slot, mut into: Slot) -> Option<Merge> {
    if groups.get(&from.index())?.size() > groups.get(&into.index())?.size() {
        std::mem::swap(&mut from, &mut into);
    }
    if groups[&from.index()].interferes_with(&groups[&into.index()]) {
        return None;
    }
    let smaller = groups.remove(&from.index())?;
    let larger = groups.get_mut(&into.index())?;
    larger.writes.extend(smaller.writes);
    larger.live_after.extend(smaller.live_after);
    Some(Merge { from, into })
}

/// The moves from slot to slot that lie between a backward jump and its target.
fn copies_in_loops(code: &mut Code) -> Vec<SlotCopy> {
    let mut copies = Vec::new();
    // Going backwards, the earliest instruction that a later one jumps back to.
    let mut loop_start = usize::MAX;
    for (at, draft) in code.drafts.iter_mut().enumerate().rev() {
        draft.line.instruction.visit(|access| {
            if let Access::Branch(to) | Access::Resume(to) = access {
                loop_start = loop_start.min(*to as usize);
            }
        });
        if let Instruction::Move { out, value } = draft.line.instruction
            && let Some(source) = value.slot()
&& loop_start <= at
// A parameter keeps its place, and is written by the call rather than by an instruction.
&& out.index().min(source.index()) >= code.parameters
        {
            copies.push(SlotCopy { at, out, source });
        }
    }
    copies
}

/// A group for each slot that a copy names, by its number.
fn find_groups(code: &mut Code, copies: &[SlotCopy]) -> HashMap<usize, Group> {
    let uses = Uses::find(code);
    let mut liveness = Liveness::new(code, &uses);
    let mut groups = HashMap::default();
    for slot in copies.iter().flat_map(|copy| [copy.out, copy.source]) {
        if !groups.contains_key(&slot.index())
            && let Some(live_after) = liveness.live_after(slot)
        {
            let writes = uses.writes[slot.index()].iter().copied().collect();
            let group = Group { writes, live_after };
            groups.insert(slot.index(), group);
        }
    }
    groups
}

fn representative(merged_into: &mut [Slot], mut slot: Slot) -> Slot {
    while merged_into[slot.index()] != slot {
        let next = merged_into[slot.index()];
        merged_into[slot.index()] = merged_into[next.index()];
        slot = next;
    }
    slot
}
