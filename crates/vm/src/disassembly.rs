//! Bytecode as text. `r2` is a slot, `r2!` its last use, `g0` a global and `@7` an address.

use crate::{Access, Bytecode, Instruction};
use std::fmt::{self, Write};

impl Bytecode {
    /// One instruction: its name, and then its fields with the results first.
    pub(crate) fn describe(&self, address: usize) -> String {
        let mut instruction = self.instructions[address].clone();
        let mut text = format!("{address:4}  {}", self.name(&instruction));
        instruction.visit(|access| {
            _ = match access {
                Access::Read(operand) => match (operand.slot(), operand.place().index()) {
                    (Some(_), index) => write!(
                        text,
                        " r{index}{}",
                        if operand.is_last_use() { "!" } else { "" }
                    ),
                    (None, index) if index < self.globals => write!(text, " g{index}"),
                    (None, index) => write!(
                        text,
                        " {:.60}",
                        format!("{:?}", self.constants[index - self.globals])
                    ),
                },
                Access::Write(slot) => {
                    text.truncate(text.trim_end_matches(" =").len());
                    write!(text, " r{} =", slot.index())
                }
                Access::Change(slot) => write!(text, " r{}", slot.index()),
                Access::Branch(to) | Access::Resume(to) => write!(text, " @{to}"),
            }
        });
        text.truncate(text.trim_end_matches(" =").len());
        if let Some(handler) = self.handlers[address] {
            _ = write!(text, "  (errors to @{handler})");
        }
        text
    }

    fn name(&self, instruction: &Instruction) -> String {
        let native = instruction
            .native(&self.natives)
            .map_or("", |native| &native.name);
        let tail = |tail: &bool| if *tail { "Tail" } else { "" };
        macro_rules! names {
            ($($plain:ident)*) => {
                match instruction {
                    $(Instruction::$plain { .. } => stringify!($plain).into(),)*
                    Instruction::Native { .. } => format!("Native {native}"),
                    Instruction::Step { .. } => format!("Step {native}"),
                    Instruction::Object { shape, .. } => format!("Object {:?}", self.constants[*shape as usize - self.globals]),
                    Instruction::JumpIf { when, .. } => if *when { "JumpIf" } else { "JumpUnless" }.into(),
                    Instruction::JumpCompare { comparison, .. } => format!("JumpIf{comparison:?}"),
                    Instruction::Call { function, tail: is_tail, .. } => {
                        format!("{}Call {}#{function}", tail(is_tail), self.functions[*function as usize].name)
                    }
                    Instruction::CallClosure { tail: is_tail, .. } => format!("{}CallClosure", tail(is_tail)),
                }
            };
        }
        names!(
            Move Clear Add Subtract Multiply Divide Remainder Index TryIndex Length Type Array Append Concat TakeChild
            PutChild TakeNext PutBack Open Each Range Jump Fork ForkOnError Unfork Backtrack Mark Cut Catch NewLabel
            Receive Return
        )
    }
}

impl fmt::Display for Bytecode {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut functions = self.functions.iter().enumerate().peekable();
        for address in 0..self.instructions.len() {
            if let Some((index, function)) =
                functions.next_if(|(_, function)| function.entry as usize == address)
            {
                writeln!(
                    formatter,
                    "{}#{index}: {} slots",
                    function.name, function.slots
                )?;
            }
            writeln!(formatter, "{}", self.describe(address))?;
        }
        Ok(())
    }
}
