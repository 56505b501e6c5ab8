//! Where each slot holds a value that is still needed.
//!
//! A slot is live before an instruction if some path from there, including by backtracking or an error, reads it
//! before it is written. Slots are followed one at a time, backwards from their reads, so the time is in proportion
//! to the sum of their lifetimes.

use super::code::{Code, Draft};
use foldhash::HashSet;
use forq_vm::{Access, Instruction, Slot};
use std::ops::Index;

/// Past this many steps, the remaining slots are taken to be live everywhere.
const BUDGET: usize = 20_000_000;

/// Past this many, no more slots are considered for sharing with the other side of a copy.
const COALESCING_BUDGET: usize = 1_000_000;

/// A list of instructions for each of `0..keys`, all in one allocation.
pub struct Lists {
    /// List `key` is `items[starts[key]..starts[key + 1]]`.
    starts: Vec<usize>,
    items: Vec<usize>,
}

impl Lists {
    /// From pairs of a key and an item. Each list keeps their order.
    fn new(keys: usize, pairs: &[(usize, usize)]) -> Self {
        let mut starts = vec![0; keys + 1];
        for &(key, _) in pairs {
            starts[key] += 1;
        }
        // Each entry first becomes the end of its list, and then moves back to the start as the list is filled.
        for key in 1..=keys {
            starts[key] += starts[key - 1];
        }
        let mut items = vec![0; pairs.len()];
        for &(key, item) in pairs.iter().rev() {
            starts[key] -= 1;
            items[starts[key]] = item;
        }
        Self { starts, items }
    }
}

impl Index<usize> for Lists {
    type Output = [usize];

    fn index(&self, key: usize) -> &[usize] {
        &self.items[self.starts[key]..self.starts[key + 1]]
    }
}

/// The instructions that use each slot, in order.
pub struct Uses {
    /// Once for each operand that reads it, or instruction that changes it.
    pub reads: Lists,
    pub writes: Lists,
}

impl Uses {
    pub fn find(code: &mut Code) -> Self {
        let mut reads = Vec::with_capacity(code.drafts.len() * 2);
        let mut writes = Vec::with_capacity(code.drafts.len());
        for (at, draft) in code.drafts.iter_mut().enumerate() {
            draft.line.instruction.visit(|access| match access {
                Access::Read(operand) => {
                    if let Some(slot) = operand.slot() {
                        reads.push((slot.index(), at));
                    }
                }
                Access::Change(slot) => reads.push((slot.index(), at)),
                Access::Write(slot) => writes.push((slot.index(), at)),
                Access::Branch(_) | Access::Resume(_) => {}
            });
        }
        Self {
            reads: Lists::new(code.slots.len(), &reads),
            writes: Lists::new(code.slots.len(), &writes),
        }
    }
}

/// The first and the last instruction at which a slot holds a value.
#[derive(Clone, Copy)]
pub struct Lifetime {
    pub first: usize,
    pub last: usize,
}

/// A slot that dies without a last use, and the instruction before which to clear it.
#[derive(Clone, Copy)]
pub struct Clear {
    pub before: usize,
    pub slot: Slot,
}

pub struct Liveness<'a> {
    drafts: &'a mut [Draft],
    uses: &'a Uses,
    parameters: usize,
    successors: Lists,
    predecessors: Lists,
    /// For each `Catch`, the instructions whose errors it takes.
    raisers: Lists,
    /// For each instruction, the latest slot that was found to be live before it, to be written by it, to be moved
    /// out by it and to be cleared before it. Since slots are followed in turn, these never need resetting.
    live: Vec<Option<Slot>>,
    written: Vec<Option<Slot>>,
    moved_out: Vec<Option<Slot>>,
    cleared: Vec<Option<Slot>>,
    /// The instructions at which the current slot holds a value.
    holders: Vec<usize>,
    pending: Vec<usize>,
    steps: usize,
    pub clears: Vec<Clear>,
}

impl<'a> Liveness<'a> {
    pub fn new(code: &'a mut Code, uses: &'a Uses) -> Self {
        let len = code.drafts.len();
        let mut edges = Vec::with_capacity(len * 2);
        let mut error_edges = Vec::new();
        for (at, draft) in code.drafts.iter_mut().enumerate() {
            edges.extend(draft.resumes_at.iter().map(|&to| (at, to as usize)));
            if draft.line.instruction.falls_through() {
                edges.push((at, at + 1));
            }
            draft.line.instruction.visit(|access| {
                if let Access::Branch(to) = access {
                    edges.push((at, *to as usize));
                }
            });
            if let Some(handler) = draft.line.handler {
                error_edges.push((handler as usize, at));
            }
        }
        let successors = Lists::new(len, &edges);
        for (from, to) in &mut edges {
            std::mem::swap(from, to);
        }
        Self {
            drafts: &mut code.drafts,
            uses,
            parameters: code.parameters,
            successors,
            predecessors: Lists::new(len, &edges),
            raisers: Lists::new(len, &error_edges),
            live: vec![None; len],
            written: vec![None; len],
            moved_out: vec![None; len],
            cleared: vec![None; len],
            holders: Vec::new(),
            pending: Vec::new(),
            steps: 0,
            clears: Vec::new(),
        }
    }

    /// Marks the last uses of one slot, and with `may_clear` notes where else it dies. `None` if it is never used.
    pub fn follow(&mut self, slot: Slot, may_clear: bool) -> Option<Lifetime> {
        if self.steps > BUDGET {
            let last = self.drafts.len();
            return Some(Lifetime { first: 0, last });
        }
        self.find_holders(slot);
        self.mark_last_uses(slot);
        if may_clear {
            self.find_deaths(slot);
        }
        // A `Backtrack` writes nothing, so being live there alone is no reason for two slots to differ.
        self.holders
            .retain(|&at| !matches!(self.drafts[at].line.instruction, Instruction::Backtrack));
        if slot.index() < self.parameters {
            self.holders.push(0);
        }
        Some(Lifetime {
            first: *self.holders.iter().min()?,
            last: *self.holders.iter().max()?,
        })
    }

    /// The instructions after which a slot is live, or that go to a handler in which it is. `None` if that would take too
    /// long to find out.
    pub fn live_after(&mut self, slot: Slot) -> Option<HashSet<usize>> {
        if self.steps > COALESCING_BUDGET {
            return None;
        }
        self.find_holders(slot);
        let mut before = HashSet::default();
        for &at in self
            .holders
            .iter()
            .filter(|&&at| self.live[at] == Some(slot))
        {
            before.extend(&self.predecessors[at]);
            before.extend(&self.raisers[at]);
        }
        Some(before)
    }

    fn find_holders(&mut self, slot: Slot) {
        self.holders.clear();
        for &at in &self.uses.writes[slot.index()] {
            self.written[at] = Some(slot);
            self.holders.push(at);
        }
        self.pending.extend(&self.uses.reads[slot.index()]);
        while let Some(at) = self.pending.pop() {
            if self.live[at] == Some(slot) {
                continue;
            }
            self.live[at] = Some(slot);
            self.holders.push(at);
            for &before in &self.predecessors[at] {
                if self.written[before] != Some(slot) {
                    self.pending.push(before);
                }
            }
            // An instruction that fails has written nothing.
            self.pending.extend(&self.raisers[at]);
            self.steps += 1
                + self.predecessors[at].len()
                + self.successors[at].len()
                + self.raisers[at].len();
        }
    }

    fn mark_last_uses(&mut self, slot: Slot) {
        for same_instruction in self.uses.reads[slot.index()].chunk_by(|a, b| a == b) {
            // An instruction that reads a slot twice can move it out neither time.
            let &[at] = same_instruction else { continue };
            let line = &mut self.drafts[at].line;
            let is_live = |to: usize| self.live[to] == Some(slot);
            let is_rewritten = self.written[at] == Some(slot);
            let is_read_later = !is_rewritten && self.successors[at].iter().any(|&to| is_live(to));
            let is_read_on_error = line.handler.is_some_and(|to| is_live(to as usize));
            if is_read_later || is_read_on_error {
                continue;
            }
            line.instruction.visit(|access| {
                if let Access::Read(operand) = access
                    && operand.slot() == Some(slot)
                {
                    *operand = operand.last_use();
                    if !is_rewritten {
                        self.moved_out[at] = Some(slot);
                    }
                }
            });
        }
    }

    /// Finds the instructions that are reached with a value in the slot, and from which it is never read.
    fn find_deaths(&mut self, slot: Slot) {
        for &at in &self.holders {
            if self.moved_out[at] != Some(slot) {
                self.pending.extend(&self.successors[at]);
            }
        }
        if slot.index() < self.parameters {
            self.pending.push(0);
        }
        while let Some(mut at) = self.pending.pop() {
            if self.live[at] == Some(slot) || self.written[at] == Some(slot) {
                continue;
            }
            // Nothing may come between a call and its `Receive`.
            if matches!(
                self.drafts[at].line.instruction,
                Instruction::Receive { .. }
            ) {
                at += 1;
            }
            let leaves_frame = matches!(
                self.drafts[at].line.instruction,
                Instruction::Backtrack | Instruction::Return(_)
            );
            if !leaves_frame && self.written[at] != Some(slot) && self.cleared[at] != Some(slot) {
                self.cleared[at] = Some(slot);
                self.clears.push(Clear { before: at, slot });
                self.holders.push(at);
            }
        }
    }
}
