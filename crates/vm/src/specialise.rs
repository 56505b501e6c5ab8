//! Replaces an instruction whose right operand is a small integer by a form that holds that integer.
//!
//! The compiler never makes these forms. Each keeps its original operands, for when the left one is not an integer.

use crate::instruction::{Comparison, Instruction, Interval, Operand};

/// `integer` gives the value of an operand that is a constant integer.
pub(crate) fn specialise(instruction: &mut Instruction, integer: impl Fn(Operand) -> Option<i64>) {
    let immediate = |left: Operand, right: Operand| {
        left.slot()?;
        i32::try_from(integer(right)?).ok()
    };
    *instruction = match *instruction {
        Instruction::Add(operands)
        | Instruction::Subtract(operands)
        | Instruction::Multiply(operands)
        | Instruction::Remainder(operands) => {
            let Some(right) = immediate(operands.left, operands.right) else {
                return;
            };
            match instruction {
                Instruction::Add(_) => Instruction::AddInt(right, operands),
                Instruction::Subtract(_) => Instruction::SubtractInt(right, operands),
                // Zero times a negative number is -0, and a remainder needs a divisor.
                _ if right <= 0 => return,
                Instruction::Multiply(_) => Instruction::MultiplyInt(right, operands),
                _ => Instruction::RemainderInt(right, operands),
            }
        }
        Instruction::JumpCompare {
            comparison,
            left,
            right,
            to,
        } => {
            let Some(bound) = immediate(left, right) else {
                return;
            };
            Instruction::JumpCompareInt {
                comparison,
                left,
                right,
                to,
                holds_in: interval(comparison, bound.into()),
            }
        }
        _ => return,
    };
}

/// Whether this is one of the forms that [`specialise`] makes.
pub(crate) fn is_specialised(instruction: &Instruction) -> bool {
    matches!(
        instruction,
        Instruction::AddInt(..)
            | Instruction::SubtractInt(..)
            | Instruction::MultiplyInt(..)
            | Instruction::RemainderInt(..)
            | Instruction::JumpCompareInt { .. }
    )
}

/// The integers that compare with `bound` in this way.
fn interval(comparison: Comparison, bound: i64) -> Interval {
    match comparison {
        Comparison::Less => Interval::new(i64::MIN, bound - 1),
        Comparison::LessOrEqual => Interval::new(i64::MIN, bound),
        Comparison::Equal => Interval::new(bound, bound),
        Comparison::NotEqual => Interval::new(bound + 1, bound - 1),
        Comparison::GreaterOrEqual => Interval::new(bound, i64::MAX),
        Comparison::Greater => Interval::new(bound + 1, i64::MAX),
    }
}
