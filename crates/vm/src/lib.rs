//! The instruction set, the machine, and the interface of native functions. Internal to forq.
//!
//! The machine has a data stack, divided into the frames of calls, and a stack of forks: places to resume at when the
//! current output has been used up. Instructions name their operands by slot in the current frame.
//!
//! ```
//! use forq_vm::{Bytecode, Function, Instruction, Line, Machine, Slot};
//!
//! // `., .`
//! let input = Slot::new(0).into();
//! let code = [Instruction::Fork { resume: 2 }, Instruction::Return(input), Instruction::Return(input)];
//! let main = Function { name: "main".into(), entry: 0, parameters: 1, slots: 1 };
//! let bytecode = Bytecode::new(code.map(Line::from).into(), vec![main], 0, vec![], vec![]);
//!
//! let mut machine = Machine::new(bytecode.into(), vec![]);
//! machine.start(7.into());
//! assert_eq!(std::iter::from_fn(|| machine.next(&mut ())).count(), 2);
//! ```

mod bytecode;
mod disassembly;
mod instruction;
mod machine;
mod native;
mod stacks;

pub use bytecode::{Bytecode, Function, Line};
pub use instruction::{
    Access, Address, Comparison, Instruction, Operand, Operands, Operator, Setter, Slot,
};
pub use machine::Machine;
pub use native::{Body, Custom, Effect, Host, Layer, Library, Native};
