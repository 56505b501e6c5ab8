//! A compiled program.

use crate::instruction::{Access, Address, Instruction, Operand};
use crate::native::Native;
use crate::specialise::{is_specialised, specialise};
use crate::stacks::MAX_SLOTS;
use forq_value::{Portable, Value};

/// An instruction, with what is known about it apart from running it.
#[derive(Clone)]
pub struct Line {
    /// What to do.
    pub instruction: Instruction,
    /// The `Catch` in the same function that its errors go to. Because of this, entering a `try` costs nothing.
    pub handler: Option<Address>,
    /// The compiler's number for the place in the source that it came from.
    pub site: u32,
}

impl From<Instruction> for Line {
    fn from(instruction: Instruction) -> Self {
        Self {
            instruction,
            handler: None,
            site: 0,
        }
    }
}

/// A run of instructions with a frame of its own. It ends where the next one starts.
#[derive(Clone)]
pub struct Function {
    /// Its name, for the disassembly.
    pub name: String,
    /// Its first instruction.
    pub entry: Address,
    /// How many slots a call fills, counting the input.
    pub parameters: u32,
    /// The size of its frame.
    pub slots: u32,
}

/// A compiled program, which threads can share. Its first function is the main one.
pub struct Bytecode {
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) handlers: Vec<Option<Address>>,
    pub(crate) sites: Vec<u32>,
    pub(crate) functions: Vec<Function>,
    pub(crate) globals: usize,
    pub(crate) constants: Vec<Portable>,
    pub(crate) natives: Vec<Native>,
}

impl Bytecode {
    /// Puts a program together. Constants are numbered after the globals, and a shape is a constant array of keys.
    ///
    /// # Panics
    /// If an instruction could reach outside its frame, its function or the constants, or is one of the forms that
    /// only this function may make. The machine relies on this check instead of making its own.
    pub fn new(
        mut lines: Vec<Line>,
        functions: Vec<Function>,
        globals: usize,
        constants: &[Value],
        natives: Vec<Native>,
    ) -> Self {
        assert!(functions[0].entry == 0 && functions[0].parameters == 1);
        for (index, function) in functions.iter().enumerate() {
            let end = match functions.get(index + 1) {
                Some(next) => next.entry as usize,
                None => lines.len(),
            };
            let body = &mut lines[function.entry as usize..end];
            check_function(function, body, globals + constants.len());
        }
        let integer =
            |operand: Operand| constants[operand.as_constant()?.checked_sub(globals)?].as_int();
        for line in &mut lines {
            specialise(&mut line.instruction, integer);
        }
        let (handlers, sites) = lines.iter().map(|line| (line.handler, line.site)).unzip();
        let instructions = lines.into_iter().map(|line| line.instruction).collect();
        Self {
            instructions,
            handlers,
            sites,
            functions,
            globals,
            constants: constants.iter().map(Portable::new).collect(),
            natives,
        }
    }
}

fn check_function(function: &Function, body: &mut [Line], constants: usize) {
    let addresses = function.entry..function.entry + body.len() as Address;
    let slots = function.slots as usize;
    assert!(
        body.last()
            .is_some_and(|last| !last.instruction.falls_through())
    );
    assert!((1..=function.slots).contains(&function.parameters));
    // The end of a frame is computed in 32 bits.
    assert!(slots <= MAX_SLOTS);
    for line in body {
        // These forms take their left operand for a slot, which only `specialise` makes sure of.
        assert!(!is_specialised(&line.instruction));
        assert!(
            line.handler
                .is_none_or(|handler| addresses.contains(&handler))
        );
        line.instruction.visit(|access| match access {
            Access::Read(operand) if operand.is_constant() => {
                assert!(operand.place().index() < constants)
            }
            Access::Read(operand) => assert!(operand.place().index() < slots),
            Access::Write(slot) | Access::Change(slot) => assert!(slot.index() < slots),
            Access::Branch(to) | Access::Resume(to) => assert!(addresses.contains(to)),
        });
    }
}
