//! Finds the last use of each slot, so that the value is moved rather than cloned, and can be changed in place.
//!
//! ```text
//! Move r1 = r0                        Add r0 = r0! [1]
//! Add r2 = r1 [1]        becomes      Return r0!
//! Move r3 = r2
//! Return r3
//! ```
//!
//! A slot is live wherever some path, including by backtracking or an error, still reads it. Where it dies without a
//! last use, a `Clear` drops it. Slots that are never live together then share a place in the frame.

use super::flow::{compact, retarget, spread, targets};
use super::{Code, Draft};
use forq_vm::{Access, Address, Instruction, Line, Slot};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Liveness takes time in proportion to the sum of all lifetimes. Past this, the remaining slots are left as they are.
const BUDGET: usize = 20_000_000;

/// Where a slot is used.
#[derive(Clone, Default)]
struct Uses {
    /// Once for each operand that reads it, or instruction that changes it.
    reads: Vec<usize>,
    writes: Vec<usize>,
}

fn find_uses(code: &mut [Draft], slots: usize) -> Vec<Uses> {
    let mut uses = vec![Uses::default(); slots];
    for (at, draft) in code.iter_mut().enumerate() {
        draft.line.instruction.visit(|access| match access {
            Access::Read(operand) => operand
                .slot()
                .into_iter()
                .for_each(|slot| uses[slot.index()].reads.push(at)),
            Access::Change(slot) => uses[slot.index()].reads.push(at),
            Access::Write(slot) => uses[slot.index()].writes.push(at),
            _ => {}
        });
    }
    uses
}

/// `uncounted` has an entry for each slot, of which the first `parameters` are filled by the caller.
/// Returns the new code and its number of slots.
pub(super) fn run(code: Vec<Draft>, parameters: usize, uncounted: &[bool]) -> (Vec<Draft>, usize) {
    let mut code = write_directly(code, parameters, uncounted.len());
    let uses = find_uses(&mut code, uncounted.len());
    // After a `?//`, any error leads back to where a loop's state is read, even just before it would be written.
    let retries = code
        .iter()
        .any(|draft| matches!(draft.line.instruction, Instruction::ForkOnError { .. }));
    let mut liveness = Liveness::new(code);
    let lifetime = |(slot, uses): (usize, &Uses)| {
        let is_never_cleared = uncounted[slot] || retries && uses.writes.len() > 1;
        liveness.follow(Slot::new(slot), uses, slot < parameters, is_never_cleared)
    };
    let lifetimes: Vec<_> = uses.iter().enumerate().map(lifetime).collect();
    let (places, size) = share_slots(&lifetimes);

    let (mut code, mut starts) = (Code::new(), Vec::new());
    for (draft, clears) in liveness.code.into_iter().zip(liveness.clears) {
        starts.push(code.len() as Address);
        let clear = |slot| {
            Some(Draft {
                line: Line::from(Instruction::Clear(slot)),
                resumes_at: Vec::new(),
            })
        };
        code.extend(clears.into_iter().map(clear).chain([Some(draft)]));
    }
    retarget(&mut code, |to| starts[to as usize]);
    for draft in code.iter_mut().flatten() {
        draft.line.instruction.visit(|access| match access {
            Access::Read(operand) => {
                *operand = operand
                    .slot()
                    .map_or(*operand, |slot| operand.moved_to(places[slot.index()]))
            }
            Access::Write(slot) | Access::Change(slot) => *slot = places[slot.index()],
            _ => {}
        });
    }
    (compact(code), size)
}

/// Drops the marks that nothing reads, and makes an instruction write straight to where its result is moved next.
fn write_directly(mut code: Vec<Draft>, parameters: usize, slots: usize) -> Vec<Draft> {
    let uses = find_uses(&mut code, slots);
    let mut code = spread(code);
    let (is_target, mut previous) = (targets(&mut code), None);
    for at in 0..code.len() {
        previous = previous.filter(|_| !is_target[at]);
        match code[at].as_ref().map(|draft| &draft.line.instruction) {
            Some(Instruction::Mark { out }) if uses[out.index()].reads.is_empty() => {
                code[at] = None
            }
            Some(&Instruction::Move { out, value }) => {
                let is_temporary = |slot: &Slot| {
                    slot.index() >= parameters
                        && uses[slot.index()].reads.len() == 1
                        && uses[slot.index()].writes.len() == 1
                };
                let producer = value
                    .slot()
                    .filter(is_temporary)
                    .zip(previous.and_then(|at: usize| code[at].as_mut()));
                if producer.is_some_and(|(source, draft)| redirect(draft, source, out)) {
                    code[at] = None;
                } else {
                    previous = Some(at);
                }
            }
            _ => previous = Some(at),
        }
    }
    compact(code)
}

/// Changes the result of an instruction that does not branch from `old` to `new`.
fn redirect(draft: &mut Draft, old: Slot, new: Slot) -> bool {
    let (mut branches, mut changed) = (false, false);
    draft
        .line
        .instruction
        .visit(|access| branches |= matches!(access, Access::Branch(_)));
    draft.line.instruction.visit(|access| match access {
        Access::Write(slot) if *slot == old && !branches => (*slot, changed) = (new, true),
        _ => {}
    });
    changed
}

struct Liveness {
    code: Vec<Draft>,
    successors: Vec<Vec<usize>>,
    predecessors: Vec<Vec<usize>>,
    /// For each `Catch`, the instructions whose errors it takes.
    raisers: Vec<Vec<usize>>,
    /// For each instruction, the last slot that was found live before it, and the last that it was found to write.
    live: Vec<Option<Slot>>,
    written: Vec<Option<Slot>>,
    /// The slots to clear before each instruction.
    clears: Vec<Vec<Slot>>,
    work: usize,
}

impl Liveness {
    fn new(mut code: Vec<Draft>) -> Self {
        let len = code.len();
        let [mut successors, mut predecessors, mut raisers] =
            std::array::from_fn(|_| vec![Vec::new(); len]);
        for (at, draft) in code.iter_mut().enumerate() {
            successors[at].extend(draft.resumes_at.iter().map(|&to| to as usize));
            successors[at].extend(draft.line.instruction.falls_through().then_some(at + 1));
            draft.line.instruction.visit(|access| {
                if let Access::Branch(to) = access {
                    successors[at].push(*to as usize);
                }
            });
            successors[at]
                .iter()
                .for_each(|&to| predecessors[to].push(at));
            draft
                .line
                .handler
                .into_iter()
                .for_each(|handler| raisers[handler as usize].push(at));
        }
        Self {
            code,
            successors,
            predecessors,
            raisers,
            live: vec![None; len],
            written: vec![None; len],
            clears: vec![Vec::new(); len],
            work: 0,
        }
    }

    /// Marks one slot's last uses and clears, and returns the first and last instruction at which it holds a value.
    fn follow(
        &mut self,
        slot: Slot,
        uses: &Uses,
        is_parameter: bool,
        is_never_cleared: bool,
    ) -> Option<(usize, usize)> {
        if self.work > BUDGET {
            return Some((0, self.code.len()));
        }
        let this = Some(slot);
        uses.writes.iter().for_each(|&at| self.written[at] = this);
        let (mut span, mut pending) = (uses.writes.clone(), uses.reads.clone());
        while let Some(at) = pending.pop() {
            if std::mem::replace(&mut self.live[at], this) != this {
                span.push(at);
                pending.extend(
                    self.predecessors[at]
                        .iter()
                        .filter(|&&before| self.written[before] != this),
                );
                pending.extend(&self.raisers[at]);
                self.work += 1
                    + self.predecessors[at].len()
                    + self.successors[at].len()
                    + self.raisers[at].len();
            }
        }

        let mut emptied = Vec::new();
        for same_instruction in uses.reads.chunk_by(|a, b| a == b) {
            let &[at] = same_instruction else { continue };
            let is_live = |to: usize| self.live[to] == this;
            let is_needed =
                self.written[at] != this && self.successors[at].iter().any(|&to| is_live(to));
            if !is_needed
                && !self.code[at]
                    .line
                    .handler
                    .is_some_and(|handler| is_live(handler as usize))
            {
                self.code[at].line.instruction.visit(|access| match access {
                    Access::Read(operand) if operand.slot() == this => {
                        *operand = operand.last_use();
                        emptied.extend((self.written[at] != this).then_some(at));
                    }
                    _ => {}
                });
            }
        }

        let holders = span.iter().filter(|at| emptied.binary_search(at).is_err());
        let next = holders
            .flat_map(|&at| &self.successors[at])
            .copied()
            .chain(is_parameter.then_some(0));
        let deaths: Vec<_> = next
            .filter(|&at| self.live[at] != this && !is_never_cleared)
            .collect();
        for mut at in deaths {
            // Nothing may come between a call and its `Receive`.
            at += (matches!(self.code[at].line.instruction, Instruction::Receive { .. })
                && self.written[at] != this) as usize;
            let is_ending = matches!(
                self.code[at].line.instruction,
                Instruction::Backtrack | Instruction::Return(_)
            );
            if !is_ending && self.written[at] != this && self.clears[at].last() != Some(&slot) {
                self.clears[at].push(slot);
                span.push(at);
            }
        }

        // A `Backtrack` writes nothing, so being live there alone is no reason for two slots to differ.
        span.retain(|&at| !matches!(self.code[at].line.instruction, Instruction::Backtrack));
        span.extend(is_parameter.then_some(0));
        span.iter().copied().min().zip(span.iter().copied().max())
    }
}

/// A place for each slot, and how many there are. Parameters start first, so they keep theirs.
fn share_slots(lifetimes: &[Option<(usize, usize)>]) -> (Vec<Slot>, usize) {
    let mut order: Vec<_> = lifetimes
        .iter()
        .enumerate()
        .filter_map(|(slot, lifetime)| lifetime.map(|(start, end)| (start, slot, end)))
        .collect();
    order.sort_unstable();
    let (mut places, mut in_use) = (
        vec![Slot::new(0); lifetimes.len()],
        BinaryHeap::<Reverse<(usize, usize)>>::new(),
    );
    for (start, slot, end) in order {
        let is_free = in_use.peek().is_some_and(|Reverse((end, _))| *end < start);
        let place = if is_free {
            in_use.pop().map_or(0, |Reverse((_, place))| place)
        } else {
            in_use.len()
        };
        in_use.push(Reverse((end, place)));
        places[slot] = Slot::new(place);
    }
    (places, in_use.len())
}
