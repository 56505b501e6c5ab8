//! Finds the last use of each slot, so that the value is moved rather than cloned, and can be changed in place.
//!
//! ```text
//! Move r1 = r0                        Add r0 = r0! [1]
//! Add r2 = r1 [1]        becomes      Return r0!
//! Move r3 = r2
//! Return r3
//! ```
//!
//! Where a slot dies without a last use, a `Clear` drops its value. Slots that are never live together then share a
//! place in the frame.

use super::coalesce;
use super::code::{Code, Draft, SlotKind};
use super::liveness::{Clear, Lifetime, Liveness, Uses};
use forq_vm::{Access, Address, Instruction, Slot};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;

pub fn run(code: &mut Code) {
    write_directly(code);
    let has_fallback = code
        .drafts
        .iter()
        .any(|draft| matches!(draft.line.instruction, Instruction::ForkOnError { .. }));
    // Liveness does not know the ways from an error to a `?//`.
    if !has_fallback {
        coalesce::run(code);
    }
    let uses = Uses::find(code);
    let kinds = mem::take(&mut code.slots);
    let mut liveness = Liveness::new(code, &uses);
    let mut lifetimes = Vec::with_capacity(kinds.len());
    for (slot, kind) in kinds.into_iter().enumerate() {
        // After a `?//`, any error leads back to where a loop's state is read, even just before it would be written.
        let may_be_read_again = has_fallback && uses.writes[slot].len() > 1;
        let may_clear = kind == SlotKind::Value && !may_be_read_again;
        lifetimes.push(liveness.follow(Slot::new(slot), may_clear));
    }
    let clears = liveness.clears;
    insert_clears(code, clears);
    share_slots(code, &lifetimes);
}

/// Drops the marks that nothing reads, and makes an instruction write straight to where its result is moved next.
fn write_directly(code: &mut Code) {
    let uses = Uses::find(code);
    let jump_targets = code.jump_targets();
    let is_temporary = |slot: Slot| {
        let slot = slot.index();
        slot >= code.parameters && uses.reads[slot].len() == 1 && uses.writes[slot].len() == 1
    };
    // The instruction that always runs just before the current one.
    let mut previous = None;
    for (at, is_target) in jump_targets.into_iter().enumerate() {
        if is_target {
            previous = None;
        }
        let is_removed = match code.drafts[at].line.instruction {
            Instruction::Mark { out } => uses.reads[out.index()].is_empty(),
            Instruction::Move { out, value } => match (value.slot(), previous) {
                (Some(source), Some(producer)) if is_temporary(source) => {
                    let producer: &mut Draft = &mut code.drafts[producer];
                    redirect(&mut producer.line.instruction, source, out)
                }
                _ => false,
            },
            _ => false,
        };
        if is_removed {
            code.drafts[at].is_removed = true;
        } else {
            previous = Some(at);
        }
    }
    code.compact();
}

/// Changes the result of an instruction that does not branch from `old` to `new`. Returns whether it did.
fn redirect(instruction: &mut Instruction, old: Slot, new: Slot) -> bool {
    let mut branches = false;
    instruction.visit(|access| branches |= matches!(access, Access::Branch(_)));
    if branches {
        return false;
    }
    let mut is_changed = false;
    instruction.visit(|access| {
        if let Access::Write(slot) = access
            && *slot == old
        {
            *slot = new;
            is_changed = true;
        }
    });
    is_changed
}

/// A jump to an instruction then goes to the clears before it.
fn insert_clears(code: &mut Code, mut clears: Vec<Clear>) {
    if clears.is_empty() {
        return;
    }
    clears.sort_by_key(|clear| clear.before);
    let mut drafts = Vec::with_capacity(code.drafts.len() + clears.len());
    let mut addresses = Vec::with_capacity(code.drafts.len());
    let mut clears = clears.into_iter().peekable();
    for (at, draft) in code.drafts.drain(..).enumerate() {
        addresses.push(drafts.len() as Address);
        while let Some(clear) = clears.next_if(|clear| clear.before == at) {
            drafts.push(Draft::new(Instruction::Clear(clear.slot).into()));
        }
        drafts.push(draft);
    }
    code.drafts = drafts;
    code.retarget(|to| addresses[to as usize]);
}

/// Linear-scan allocation. Parameters start first, so they keep their places.
fn share_slots(code: &mut Code, lifetimes: &[Option<Lifetime>]) {
    let mut by_start: Vec<_> = lifetimes
        .iter()
        .enumerate()
        .filter_map(|(slot, lifetime)| Some((slot, (*lifetime)?)))
        .collect();
    by_start.sort_by_key(|(_, lifetime)| lifetime.first);

    let mut places = vec![Slot::new(0); lifetimes.len()];
    // Each place with the last instruction at which it is taken, the one that is free soonest on top.
    let mut taken_until = BinaryHeap::new();
    for (slot, lifetime) in by_start {
        let place = match taken_until.peek() {
            Some(&Reverse((last, place))) if last < lifetime.first => {
                taken_until.pop();
                place
            }
            _ => taken_until.len(),
        };
        taken_until.push(Reverse((lifetime.last, place)));
        places[slot] = Slot::new(place);
    }

    code.slots = vec![SlotKind::Value; taken_until.len()];
    code.rename_slots(|slot| places[slot.index()]);
}
