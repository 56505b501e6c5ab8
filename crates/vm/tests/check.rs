//! `Bytecode::new` refuses whatever would take the machine outside its memory.

use std::panic::{self, AssertUnwindSafe};

use forq_value::{Value, ops};
use forq_vm::{Bytecode, Function, Instruction, Operand, Operands, Slot};

const INPUT: Slot = Slot::new(0);

/// Whether a function of this instruction and a `Return` passes, in a program with three constants.
fn is_accepted(instruction: Instruction, slots: u32) -> bool {
    let lines = vec![instruction.into(), Instruction::Return(INPUT.into()).into()];
    let main = Function {
        name: "main".into(),
        entry: 0,
        parameters: 1,
        slots,
    };
    let constants = [0, 1, 2].map(Value::from);
    let check = || Bytecode::new(lines, vec![main], 0, &constants, Vec::new());
    panic::catch_unwind(AssertUnwindSafe(check)).is_ok()
}

fn sum_of(left: Operand) -> Operands {
    Operands {
        out: INPUT,
        left,
        right: Operand::constant(1),
        general: ops::add,
    }
}

#[test]
fn operands_and_addresses_must_be_in_range() {
    assert!(is_accepted(
        Instruction::Add(sum_of(Operand::constant(2))),
        1
    ));
    assert!(!is_accepted(
        Instruction::Add(sum_of(Operand::constant(3))),
        1
    ));
    assert!(is_accepted(Instruction::Clear(Slot::new(1)), 2));
    assert!(!is_accepted(Instruction::Clear(Slot::new(2)), 2));
    assert!(is_accepted(Instruction::Jump { to: 1 }, 1));
    assert!(!is_accepted(Instruction::Jump { to: 2 }, 1));
}

#[test]
fn a_constant_cannot_be_passed_off_as_a_slot() {
    for form in [
        Instruction::AddInt,
        Instruction::SubtractInt,
        Instruction::MultiplyInt,
        Instruction::RemainderInt,
    ] {
        assert!(!is_accepted(form(1, sum_of(Operand::constant(2))), 1));
    }
}

#[test]
fn the_end_of_a_frame_cannot_wrap_around() {
    assert!(!is_accepted(Instruction::Clear(INPUT), u32::MAX));
}
