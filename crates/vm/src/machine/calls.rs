//! Entering a function.

use super::Machine;
use super::slots::Slots;
use crate::instruction::{Address, CallMode, Operand, Slot};
use forq_value::Result;

impl Machine {
    /// Runs a `Call`, and returns the callee's first instruction and its slots. `receiver` is the address after the call.
    ///
    /// # Safety
    /// The operands come from an instruction of the current frame's function. No earlier `Slots` is used again, and
    /// the new one only as [`Self::slots_at`] allows.
    #[inline(always)]
    pub(super) unsafe fn call(
        &mut self,
        function: u32,
        mode: CallMode,
        arguments: &[Operand],
        receiver: Address,
    ) -> Result<(Address, Slots<'static>)> {
        let caller = self.stacks.frame().base;
        let function = &self.bytecode.functions[function as usize];
        let entry = function.entry;
        let parameters = function.parameters as usize;
        let callee = self.stacks.push_frame(function, receiver, mode)?;
        // SAFETY: the two frames are apart, and the callee's holds its parameters.
        let (mut caller, mut callee) = unsafe { (self.slots_at(caller), self.slots_at(callee)) };
        for (index, &argument) in arguments[..parameters].iter().enumerate() {
            callee.set(Slot::new(index), caller.take(argument));
        }
        if mode.is_tail {
            self.stacks.replace_caller(parameters);
            // SAFETY: the frame may have moved, and its earlier slots are not used again.
            callee = unsafe { self.current_slots() };
        }
        Ok((entry, callee))
    }

    /// The same for a `CallClosure`.
    ///
    /// # Safety
    /// As for [`Self::call`].
    #[inline(never)]
    pub(super) unsafe fn call_closure(
        &mut self,
        closure: Operand,
        mode: CallMode,
        input: Operand,
        receiver: Address,
    ) -> Result<(Address, Slots<'static>)> {
        // SAFETY: these get the caller's own operands, and are last used before the data stack grows.
        let mut caller = unsafe { self.current_slots() };
        let closure = caller.take(closure).into_array().unwrap_or_default();
        let input = caller.take(input);
        let closure = closure.items();
        let function = &self.bytecode.functions[closure[0].as_int().unwrap_or(0) as usize];
        let entry = function.entry;
        let parameters = function.parameters as usize;
        let callee = self.stacks.push_frame(function, receiver, mode)?;
        // SAFETY: the callee's frame holds its parameters.
        let mut callee = unsafe { self.slots_at(callee) };
        // The input takes the place of the function's number.
        callee.set(Slot::new(0), input);
        for (index, captured) in closure[..parameters].iter().enumerate().skip(1) {
            callee.set(Slot::new(index), captured.clone());
        }
        if mode.is_tail {
            self.stacks.replace_caller(parameters);
            // SAFETY: the frame may have moved, and its earlier slots are not used again.
            callee = unsafe { self.current_slots() };
        }
        Ok((entry, callee))
    }
}
