//! A compiled program.

use crate::{Access, Address, Instruction, Native};
use forq_value::Portable;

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
    /// If an instruction could reach outside its frame, its function or the constants. The machine relies on this
    /// check instead of making its own.
    pub fn new(
        mut lines: Vec<Line>,
        functions: Vec<Function>,
        globals: usize,
        constants: Vec<Portable>,
        natives: Vec<Native>,
    ) -> Self {
        assert!(functions[0].entry == 0 && functions[0].parameters == 1);
        for (index, function) in functions.iter().enumerate() {
            let body = function.entry
                ..functions
                    .get(index + 1)
                    .map_or(lines.len() as Address, |next| next.entry);
            assert!(!body.is_empty() && !lines[body.end as usize - 1].instruction.falls_through());
            assert!((1..=function.slots).contains(&function.parameters));
            for line in &mut lines[body.start as usize..body.end as usize] {
                assert!(line.handler.is_none_or(|handler| body.contains(&handler)));
                line.instruction.visit(|access| match access {
                    Access::Read(operand) if operand.is_constant() => {
                        assert!(operand.place().index() < globals + constants.len())
                    }
                    Access::Read(operand) => {
                        assert!(operand.place().index() < function.slots as usize)
                    }
                    Access::Write(slot) | Access::Change(slot) => {
                        assert!(slot.index() < function.slots as usize)
                    }
                    Access::Branch(to) | Access::Resume(to) => assert!(body.contains(to)),
                });
            }
        }
        let (handlers, sites) = lines.iter().map(|line| (line.handler, line.site)).unzip();
        let instructions = lines.into_iter().map(|line| line.instruction).collect();
        Self {
            instructions,
            handlers,
            sites,
            functions,
            globals,
            constants,
            natives,
        }
    }
}
