//! Bytecode as text. `r2` is a slot, `r2!` its last use, `g0` a global and `@7` an address.

use crate::bytecode::Bytecode;
use crate::instruction::{Access, CallMode, Instruction, Operand};
use std::fmt;

impl Bytecode {
    /// One instruction: its name, and then its fields with the results first.
    pub(crate) fn describe(&self, address: usize) -> String {
        let mut instruction = self.instructions[address].clone();
        let mut words = vec![self.name(&instruction)];
        let mut sources = Vec::new();
        instruction.visit(|access| match access {
            Access::Write(slot) => words.push(format!("r{}", slot.index())),
            Access::Read(operand) => sources.push(self.describe_operand(*operand)),
            Access::Change(slot) => sources.push(format!("r{}", slot.index())),
            Access::Branch(to) | Access::Resume(to) => sources.push(format!("@{to}")),
        });
        let has_results = words.len() > 1;
        if has_results && !sources.is_empty() {
            words.push("=".into());
        }
        words.append(&mut sources);
        let mut text = format!("{address:4}  {}", words.join(" "));
        if let Some(handler) = self.handlers[address] {
            text += &format!("  (errors to @{handler})");
        }
        text
    }

    fn describe_operand(&self, operand: Operand) -> String {
        let index = operand.place().index();
        if operand.is_last_use() {
            format!("r{index}!")
        } else if !operand.is_constant() {
            format!("r{index}")
        } else if index < self.globals {
            format!("g{index}")
        } else {
            format!("{:.60}", self.describe_constant(index))
        }
    }

    fn describe_constant(&self, index: usize) -> String {
        format!("{:?}", self.constants[index - self.globals])
    }

    fn name(&self, instruction: &Instruction) -> String {
        let native_name = |native: u32| &self.natives[native as usize].name;
        let tail = |mode: CallMode| if mode.is_tail { "Tail" } else { "" };
        // The instructions that are listed below go by the names of their variants.
        macro_rules! names {
            ($($plain:ident)*) => {
                match *instruction {
                    $(Instruction::$plain { .. } => stringify!($plain).into(),)*
                    Instruction::Native { native, .. } => format!("Native {}", native_name(native)),
                    Instruction::Step { native, .. } => format!("Step {}", native_name(native)),
                    Instruction::Object { shape, .. } => {
                        format!("Object {}", self.describe_constant(shape as usize))
                    }
                    Instruction::JumpIf { when: true, .. } => "JumpIf".into(),
                    Instruction::JumpIf { when: false, .. } => "JumpUnless".into(),
                    Instruction::JumpCompare { comparison, .. }
                    | Instruction::JumpCompareInt { comparison, .. } => format!("JumpIf{comparison:?}"),
                    Instruction::AddInt(..) => "Add".into(),
                    Instruction::SubtractInt(..) => "Subtract".into(),
                    Instruction::MultiplyInt(..) => "Multiply".into(),
                    Instruction::RemainderInt(..) => "Remainder".into(),
                    Instruction::Call { function, mode, .. } => {
                        let name = &self.functions[function as usize].name;
                        format!("{}Call {name}#{function}", tail(mode))
                    }
                    Instruction::CallClosure { mode, .. } => format!("{}CallClosure", tail(mode)),
                }
            };
        }
        names!(
            Move Clear Add Subtract Multiply Divide Remainder Index TryIndex Length Type Array Append Concat TakeChild
            CheckChild PutChild TakeNext PutBack Open Each EachEntry Range Jump Fork ForkOnError Unfork Backtrack Mark
            Cut Catch NewLabel Receive Return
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
