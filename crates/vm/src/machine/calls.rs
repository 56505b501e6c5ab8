//! Entering a function.

use super::Machine;
use super::slots::Slots;
use crate::instruction::{Address, CallMode, Operand, Slot};
use forq_value::Result;

impl Machine {
    /// Runs a `Call`, and returns the callee's first instruction and its slots. `receiver` is the address after the call.
    #[inline(always)]
    pub(super) fn call(
        &mut self,
        function: u32,
        mode: CallMode,
        arguments: &[Operand],
        receiver: Address,
    ) -> Result<(Address, Slots)> {
        let caller = self.stacks.frame().base;
        let function = &self.bytecode.functions[function as usize];
        let entry = function.entry;
        let parameters = function.parameters as usize;
        let callee = self.stacks.push_frame(function, receiver, mode)?;
        let mut caller = self.slots_at(caller);
        let mut callee = self.slots_at(callee);
        for (index, &argument) in arguments[..parameters].iter().enumerate() {
            callee.set(Slot::new(index), caller.take(argument));
        }
        if mode.is_tail {
            self.stacks.replace_caller(parameters);
            callee = self.current_slots();
        }
        Ok((entry, callee))
    }

    /// The same for a `CallClosure`.
    #[inline(never)]
    pub(super) fn call_closure(
        &mut self,
        closure: Operand,
        mode: CallMode,
        input: Operand,
        receiver: Address,
    ) -> Result<(Address, Slots)> {
        let mut caller = self.current_slots();
        let closure = caller.take(closure).into_array().unwrap_or_default();
        let input = caller.take(input);
        let closure = closure.items();
        let function = &self.bytecode.functions[closure[0].as_int().unwrap_or(0) as usize];
        let entry = function.entry;
        let parameters = function.parameters as usize;
        let callee = self.stacks.push_frame(function, receiver, mode)?;
        let mut callee = self.slots_at(callee);
        // The input takes the place of the function's number.
        callee.set(Slot::new(0), input);
        for (index, captured) in closure[..parameters].iter().enumerate().skip(1) {
            callee.set(Slot::new(index), captured.clone());
        }
        if mode.is_tail {
            self.stacks.replace_caller(parameters);
            callee = self.current_slots();
        }
        Ok((entry, callee))
    }
}
