//! The machine: its state, and how a run is started and resumed.
// Slots and instructions are reached without bounds checks, which `Bytecode::new` has made once for all.
#![allow(unsafe_code)]

mod calls;
mod execute;
mod operations;
mod slots;
mod unwind;

use crate::bytecode::Bytecode;
use crate::instruction::{Address, Instruction};
use crate::native::Host;
use crate::stacks::{ForkKind, Stacks};
use forq_value::{Portable, Result, Shape, Value};
use slots::Slots;
use std::sync::Arc;

/// When a machine calls [`Host::step`], which can stop the run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Polling {
    /// Not at all.
    Never,
    /// Once in this many instructions.
    Instructions(u32),
    /// Once in this many jumps, calls and outputs. That is cheaper, and still reaches into every loop. It also polls
    /// at each of them once the thread has spent its [allowance](forq_value::allowance).
    Jumps(u32),
}

/// Runs one program, on one input at a time.
pub struct Machine {
    bytecode: Arc<Bytecode>,
    /// The globals, and then the program's constants.
    constants: Vec<Value>,
    /// For each constant that an `Object` instruction names, its keys as a shape.
    shapes: Vec<Option<Shape>>,
    stacks: Stacks,
    /// The first instruction of a run that has not taken its first step.
    entry: Option<Address>,
    labels_made: usize,
    error_sites: Vec<u32>,
    is_traced: bool,
    polling: Polling,
    /// How many more instructions or jumps run before the host is next polled.
    until_poll: u32,
}

impl Machine {
    /// A machine with these values for the program's globals. Missing ones are `null`.
    pub fn new(bytecode: Arc<Bytecode>, globals: Vec<Value>) -> Self {
        let mut constants = globals;
        constants.resize(bytecode.globals, Value::NULL);
        constants.extend(bytecode.constants.iter().map(Portable::to_value));
        let mut shapes = vec![None; constants.len()];
        for instruction in &bytecode.instructions {
            if let Instruction::Object { shape, .. } = *instruction
                && let Some(keys) = constants[shape as usize].as_array()
            {
                shapes[shape as usize] = Shape::new(&keys.items());
            }
        }
        Self {
            bytecode,
            constants,
            shapes,
            stacks: Stacks::default(),
            entry: None,
            labels_made: 0,
            error_sites: Vec::new(),
            is_traced: false,
            polling: Polling::Never,
            until_poll: 0,
        }
    }

    /// Whether each instruction is shown to [`Host::trace`].
    pub fn set_trace(&mut self, is_traced: bool) {
        self.is_traced = is_traced;
    }

    /// Sets when the host is polled. The first poll comes before the next instruction.
    pub fn set_polling(&mut self, polling: Polling) {
        self.polling = polling;
        self.until_poll = 0;
    }

    /// Sets the number of the next label. A machine that runs another's closures must not repeat its labels.
    pub fn set_next_label(&mut self, number: usize) {
        self.labels_made = number;
    }

    /// Abandons the current run, if any, and readies one on `input`.
    #[inline]
    pub fn start(&mut self, input: Value) {
        self.stacks.clear();
        let main = &self.bytecode.functions[0];
        self.stacks.push_first_frame(main, input);
        self.entry = Some(main.entry);
    }

    /// Like [`Self::start`], for a closure that the same bytecode has made.
    #[inline]
    pub fn start_closure(&mut self, closure: &[Value], input: Value) {
        self.stacks.clear();
        let function = &self.bytecode.functions[closure[0].as_int().unwrap_or(0) as usize];
        self.stacks.push_first_frame(function, input);
        let captures = 1..function.parameters as usize;
        self.stacks.values[captures.clone()].clone_from_slice(&closure[captures]);
        self.entry = Some(function.entry);
    }

    /// The next output. After an error there are no more.
    #[inline]
    pub fn next(&mut self, host: &mut dyn Host) -> Option<Result> {
        let mut address = match self.entry.take() {
            Some(entry) => entry,
            None => self.stacks.backtrack(ForkKind::Backtrack)?,
        };
        let end = loop {
            // SAFETY: an entry, a fork and a handler each give an address along with the frame of its function.
            let outcome = unsafe {
                match self.polling {
                    Polling::Never if !self.is_traced => {
                        self.execute::<false, false>(host, &mut address)
                    }
                    Polling::Jumps(_) if !self.is_traced => {
                        self.execute::<false, true>(host, &mut address)
                    }
                    _ => self.execute::<true, false>(host, &mut address),
                }
            };
            match outcome {
                Ok(Some(output)) => return Some(Ok(output)),
                Ok(None) => break None,
                Err(error) => match self.unwind(error, address) {
                    Ok(handler) => address = handler,
                    Err(uncaught) => break Some(Err(uncaught)),
                },
            }
        };
        self.stacks.clear();
        end
    }

    /// Where the last uncaught error was raised, and then the calls that led there, as the compiler's site numbers.
    pub fn error_sites(&self) -> &[u32] {
        &self.error_sites
    }

    /// The slots of the frame that starts at `base`. They do not borrow the machine, whose other parts the
    /// instructions need too.
    ///
    /// # Safety
    /// They are used only for the instructions of that frame's function, and only until the data stack may have moved
    /// or something else has touched the frame.
    #[inline(always)]
    unsafe fn slots_at(&mut self, base: u32) -> Slots<'static> {
        // SAFETY: a frame has the size that its function asks for, and `Bytecode::new` has checked that function's
        // slots and operands against it. The caller promises the rest.
        unsafe { Slots::new(&mut self.stacks.values, base, &self.constants) }
    }

    /// # Safety
    /// As for [`Self::slots_at`].
    #[inline(always)]
    unsafe fn current_slots(&mut self) -> Slots<'static> {
        // SAFETY: as the caller promises.
        unsafe { self.slots_at(self.stacks.frame().base) }
    }
}
