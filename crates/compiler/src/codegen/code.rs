//! The code of one function, while it is being worked on.

use forq_vm::{Access, Address, Instruction, Line, Slot};

/// Addresses count from the start of the function.
pub struct Code {
    pub drafts: Vec<Draft>,
    pub slots: Vec<SlotKind>,
    /// How many slots the caller fills, counting the input.
    pub parameters: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SlotKind {
    Value,
    /// It only ever holds a number that the machine made, and so never needs clearing.
    Counter,
}

/// An instruction, with notes for the later steps.
pub struct Draft {
    pub line: Line,
    /// Where this function may continue if the instruction backtracks: for `Backtrack`, `Return` and calls.
    pub resumes_at: Vec<Address>,
    /// Whether [`Code::compact`] is to drop it.
    pub is_removed: bool,
}

impl Draft {
    pub fn new(line: Line) -> Self {
        Self {
            line,
            resumes_at: Vec::new(),
            is_removed: false,
        }
    }

    /// Visits every address in the instruction and its notes.
    pub fn for_each_address(&mut self, mut visit: impl FnMut(&mut Address)) {
        self.line.instruction.visit(|access| {
            if let Access::Branch(to) | Access::Resume(to) = access {
                visit(to);
            }
        });
        if let Some(handler) = &mut self.line.handler {
            visit(handler);
        }
        self.resumes_at.iter_mut().for_each(visit);
    }

    /// Where it goes, if it is a plain jump.
    pub fn jump_target(&self) -> Option<Address> {
        match self.line.instruction {
            Instruction::Jump { to } => Some(to),
            _ => None,
        }
    }
}

impl Code {
    /// Replaces each address.
    pub fn retarget(&mut self, new: impl Fn(Address) -> Address) {
        for draft in &mut self.drafts {
            draft.for_each_address(|to| *to = new(*to));
        }
    }

    /// Replaces each slot.
    pub fn rename_slots(&mut self, mut new: impl FnMut(Slot) -> Slot) {
        for draft in &mut self.drafts {
            draft.line.instruction.visit(|access| match access {
                Access::Read(operand) => {
                    if let Some(slot) = operand.slot() {
                        *operand = operand.moved_to(new(slot));
                    }
                }
                Access::Write(slot) | Access::Change(slot) => *slot = new(*slot),
                Access::Branch(_) | Access::Resume(_) => {}
            });
        }
    }

    /// Drops the removed instructions. A jump to one goes to what follows it.
    pub fn compact(&mut self) {
        let mut addresses = Vec::with_capacity(self.drafts.len() + 1);
        let mut kept = 0;
        for draft in &self.drafts {
            addresses.push(kept);
            kept += Address::from(!draft.is_removed);
        }
        addresses.push(kept);
        if kept as usize != self.drafts.len() {
            self.drafts.retain(|draft| !draft.is_removed);
            self.retarget(|to| addresses[to as usize]);
        }
    }

    /// For each instruction, whether anything but the one before it leads there.
    pub fn jump_targets(&mut self) -> Vec<bool> {
        let mut is_target = vec![false; self.drafts.len()];
        for draft in &mut self.drafts {
            draft.for_each_address(|to| is_target[*to as usize] = true);
        }
        is_target
    }
}
