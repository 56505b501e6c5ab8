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
//! let bytecode = Bytecode::new(code.map(Line::from).into(), vec![main], 0, &[], vec![]);
//!
//! let mut machine = Machine::new(bytecode.into(), vec![]);
//! machine.start(7.into());
//! assert_eq!(std::iter::from_fn(|| machine.next(&mut ())).count(), 2);
//! ```
//!
//! # Where to start
//!
//! | file | what it has |
//! | --- | --- |
//! | `instruction.rs` | each instruction, and what it does |
//! | `stacks.rs` | frames and forks, with a diagram and their invariants |
//! | `machine/execute.rs` | the loop. `operations.rs`, `calls.rs` and `unwind.rs` beside it have the longer cases |
//! | `bytecode.rs` | a whole program, and the check that lets the machine go without bounds checks |
//! | `native.rs` | how builtins are written in Rust, and what they can ask of the host |

mod bytecode;
mod disassembly;
mod instruction;
mod machine;
mod native;
mod parallel;
mod specialise;
mod stacks;

pub use bytecode::{Bytecode, Function, Line};
pub use instruction::{
    Access, Address, CallMode, Comparison, Instruction, Interval, Operand, Operands, Operator,
    Setter, Slot,
};
pub use machine::{Machine, Polling};
pub use native::{Body, Chore, Custom, Effect, Host, Layer, Library, Native};
pub use parallel::{LoopKind, ParallelLoops};
