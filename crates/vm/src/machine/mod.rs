//! The machine: its state, and what happens to an error. The instructions are in [`execute`].
// Slots and instructions are reached without bounds checks, which `Bytecode::new` has made once for all.
#![allow(unsafe_code)]

mod execute;
mod slots;

use crate::stacks::Stacks;
use crate::{Address, Bytecode, Host, Instruction, Operand};
use forq_value::{Error, ErrorKind, Portable, Result, Shape, Value};
use std::sync::Arc;

/// Runs one program, on one input at a time.
pub struct Machine {
    bytecode: Arc<Bytecode>,
    constants: Vec<Value>,
    /// For each constant that an `Object` instruction names, its keys as a shape.
    shapes: Vec<Option<Shape>>,
    stacks: Stacks,
    input: Option<Value>,
    labels: usize,
    error_sites: Vec<u32>,
    traced: bool,
    watched: bool,
}

/// How many callers [`Machine::error_sites`] lists.
const MAX_ERROR_SITES: usize = 64;

impl Machine {
    /// A machine with these values for the program's globals. Missing ones are `null`.
    pub fn new(bytecode: Arc<Bytecode>, mut globals: Vec<Value>) -> Self {
        globals.resize(bytecode.globals, Value::NULL);
        let constants: Vec<_> = globals
            .into_iter()
            .chain(bytecode.constants.iter().map(Portable::to_value))
            .collect();
        let mut shapes = vec![None; constants.len()];
        for instruction in &bytecode.instructions {
            if let Instruction::Object { shape, .. } = *instruction {
                shapes[shape as usize] = constants[shape as usize]
                    .as_array()
                    .and_then(|keys| Shape::new(&keys.items()));
            }
        }
        let (stacks, error_sites) = Default::default();
        Self {
            bytecode,
            constants,
            shapes,
            stacks,
            input: None,
            labels: 0,
            error_sites,
            traced: false,
            watched: false,
        }
    }

    /// Whether each instruction is shown to [`Host::trace`].
    pub fn set_trace(&mut self, traced: bool) {
        self.traced = traced;
    }

    /// Whether [`Host::step`] is called before each instruction.
    pub fn set_watched(&mut self, watched: bool) {
        self.watched = watched;
    }

    /// Abandons the current run, if any, and readies one on `input`.
    #[inline]
    pub fn start(&mut self, input: Value) {
        self.stacks.clear();
        self.input = Some(input);
    }

    /// The next output. After an error there are no more.
    #[inline]
    pub fn next(&mut self, host: &mut dyn Host) -> Option<Result> {
        let mut address = match self.input.take() {
            Some(input) => {
                if let Err(error) = self.stacks.push_frame(&self.bytecode.functions[0], 0) {
                    return Some(Err(error));
                }
                self.stacks.values[0] = input;
                0
            }
            None => self.stacks.backtrack(false)?,
        };
        loop {
            let observed = self.traced || self.watched;
            let outcome = if observed {
                self.execute::<true>(host, &mut address)
            } else {
                self.execute::<false>(host, &mut address)
            };
            match outcome.map_err(|error| self.unwind(error, address)) {
                Ok(Some(output)) => return Some(Ok(output)),
                Err(Ok(handler)) => address = handler,
                ended => {
                    self.stacks.clear();
                    return ended.err()?.err().map(Err);
                }
            }
        }
    }

    /// Where the last uncaught error was raised, and then the calls that led there, as the compiler's site numbers.
    pub fn error_sites(&self) -> &[u32] {
        &self.error_sites
    }

    /// The frames of the calls in progress, innermost first, each with the address that it has reached.
    fn calls(&self, address: Address) -> impl Iterator<Item = (usize, usize)> {
        std::iter::successors(
            Some((self.stacks.current, address as usize)),
            |&(frame, _)| {
                let callee = self.stacks.frames[frame];
                (frame != 0).then(|| (callee.caller as usize, callee.receiver as usize - 1))
            },
        )
    }

    /// Takes an error that was raised at `address` to its handler, and returns where to continue.
    fn unwind(&mut self, error: Error, address: Address) -> Result<Address> {
        if error.kind() == ErrorKind::Raised {
            let catcher = self
                .calls(address)
                .find_map(|(frame, address)| self.catcher(frame, address, &error));
            let height = catcher.map_or(0, |(_, _, height)| height);
            // jq quirk: `?//` catches errors from anywhere downstream, even outside an enclosing `try`.
            if self
                .stacks
                .forks
                .iter()
                .skip(height)
                .any(|fork| fork.on_error)
            {
                return self.stacks.backtrack(true).ok_or(error);
            }
            if let Some((frame, handler, height)) = catcher
                && let Instruction::Catch { out, .. } = self.bytecode.instructions[handler as usize]
            {
                self.stacks.current = frame;
                self.stacks.cut(height);
                let base = self.stacks.frame().base as usize;
                self.stacks.values[base + out.index()] = error.into_value();
                return Ok(handler + 1);
            }
        }
        self.error_sites = self
            .calls(address)
            .map(|(_, address)| self.bytecode.sites[address])
            .take(MAX_ERROR_SITES)
            .collect();
        Err(error)
    }

    /// The handler in `frame` that takes an error from `address`, and the height of the fork stack at its `try`.
    fn catcher(
        &self,
        frame: usize,
        mut address: usize,
        error: &Error,
    ) -> Option<(usize, Address, usize)> {
        let read = |operand: Operand| match operand.slot() {
            Some(slot) => {
                &self.stacks.values[self.stacks.frames[frame].base as usize + slot.index()]
            }
            None => &self.constants[operand.place().index()],
        };
        loop {
            let handler = self.bytecode.handlers[address]?;
            address = handler as usize;
            if let Instruction::Catch { mark, only, .. } = self.bytecode.instructions[address]
                && only.is_none_or(|label| read(label) == error.value())
            {
                let height = mark.and_then(|mark| read(mark).as_int());
                return Some((
                    frame,
                    handler,
                    height.map_or(self.stacks.forks.len(), |height| height as usize),
                ));
            }
        }
    }
}
