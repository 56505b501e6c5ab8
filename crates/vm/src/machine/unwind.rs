//! Taking an error to its handler.
//!
//! Entering a `try` runs no instruction. Each instruction has the address of its `Catch` beside it, and an error looks
//! there, first for the instruction that raised it and then for each call in progress.

use super::Machine;
use crate::instruction::{Address, Instruction, Operand, Slot};
use crate::stacks::ForkKind;
use forq_value::{Error, ErrorKind, Result};

/// How many callers [`Machine::error_sites`] lists.
const MAX_ERROR_SITES: usize = 64;

/// A call in progress, and the instruction that it has reached.
#[derive(Clone, Copy)]
struct Activation {
    frame: usize,
    address: usize,
}

/// A `Catch` that takes an error.
struct Handler {
    frame: usize,
    address: Address,
    /// The slot for the error.
    out: Slot,
    /// The height of the fork stack at its `try`.
    fork_height: usize,
}

impl Machine {
    /// Takes an error that was raised at `address` to its handler, and returns where to continue.
    pub(super) fn unwind(&mut self, error: Error, address: Address) -> Result<Address> {
        if error.kind() == ErrorKind::Raised {
            let handler = self
                .activations(address)
                .find_map(|activation| self.handler(activation, &error));
            // jq quirk: `?//` catches errors from anywhere downstream, even outside an enclosing `try`.
            let height = handler.as_ref().map_or(0, |handler| handler.fork_height);
            let mut newer_forks = self.stacks.forks.iter().skip(height);
            if newer_forks.any(|fork| fork.kind == ForkKind::Error) {
                return self.stacks.backtrack(ForkKind::Error).ok_or(error);
            }
            if let Some(handler) = handler {
                self.stacks.current = handler.frame;
                self.stacks.cut(handler.fork_height);
                let base = self.stacks.frame().base as usize;
                self.stacks.values[base + handler.out.index()] = error.into_value();
                return Ok(handler.address + 1);
            }
        }
        self.error_sites = self
            .activations(address)
            .map(|activation| self.bytecode.sites[activation.address])
            .take(MAX_ERROR_SITES)
            .collect();
        Err(error)
    }

    /// The calls in progress, innermost first.
    fn activations(&self, address: Address) -> impl Iterator<Item = Activation> {
        let innermost = Activation {
            frame: self.stacks.current,
            address: address as usize,
        };
        std::iter::successors(Some(innermost), |callee| {
            let caller = self.stacks.frames[callee.frame].caller;
            (callee.frame != 0).then(|| Activation {
                frame: caller.frame as usize,
                address: caller.receiver as usize - 1,
            })
        })
    }

    /// The innermost handler of one call that takes `error`.
    fn handler(&self, Activation { frame, address }: Activation, error: &Error) -> Option<Handler> {
        let base = self.stacks.frames[frame].base as usize;
        let read = |operand: Operand| match operand.slot() {
            Some(slot) => &self.stacks.values[base + slot.index()],
            None => &self.constants[operand.place().index()],
        };
        let mut address = self.bytecode.handlers[address]?;
        loop {
            if let Instruction::Catch { out, mark, only } =
                self.bytecode.instructions[address as usize]
                && only.is_none_or(|label| read(label) == error.value())
            {
                let fork_height = match mark.and_then(|mark| read(mark).as_int()) {
                    Some(height) => height as usize,
                    None => self.stacks.forks.len(),
                };
                return Some(Handler {
                    frame,
                    address,
                    out,
                    fork_height,
                });
            }
            address = self.bytecode.handlers[address as usize]?;
        }
    }
}
