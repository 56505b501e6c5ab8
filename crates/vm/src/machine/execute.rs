//! The loop that runs instructions. They are documented where they are defined, in [`Instruction`].
//!
//! The loop itself has control flow and the cases for small numbers. The work on other values is in
//! [`super::operations`].

use super::operations::{self as ops, Stepped};
use super::slots::Slots;
use super::{Machine, Polling};
use crate::instruction::{Address, Comparison, Instruction, Operand, Operands};
use crate::native::Host;
use crate::stacks::{Destination, ForkKind};
use forq_value::{Result, Value};

impl Machine {
    /// Shows the host the instruction at `address` if the run is traced, and lets it stop the run.
    #[cold]
    fn poll(&mut self, host: &mut dyn Host, address: Address, slots: Slots) -> Result<()> {
        self.until_poll = match self.polling {
            Polling::Never => 1,
            Polling::Instructions(count) | Polling::Jumps(count) => count.max(1),
        };
        if self.is_traced {
            self.until_poll = 1;
            host.trace(&ops::trace(&self.bytecode, address, slots));
        }
        host.step()
    }

    /// Runs from `address` to the next output, the end, or an error, whose place it leaves in `address`.
    ///
    /// # Safety
    /// `address` lies in the function of the current frame.
    #[inline(never)]
    pub(super) unsafe fn execute<const COUNTS_INSTRUCTIONS: bool, const COUNTS_JUMPS: bool>(
        &mut self,
        host: &mut dyn Host,
        address: &mut Address,
    ) -> Result<Option<Value>> {
        // This starts the function on a cache line. Otherwise the rest of the program decides
        // whether the dispatch code straddles two lines, which costs a fifth of the speed.
        #[cfg(all(target_arch = "x86_64", target_os = "linux"))]
        // SAFETY: the directive pads by one `nop` at most.
        unsafe {
            std::arch::asm!(".p2align 6, , 1", options(nomem, nostack, preserves_flags));
        }
        let code = self.bytecode.instructions.as_ptr();
        let at = |address: Address| code.wrapping_add(address as usize);
        // SAFETY: the pointer is only ever to an instruction of this program.
        let address_of =
            |pointer: *const Instruction| unsafe { pointer.offset_from(code) as Address };
        let mut current = at(*address);
        macro_rules! current_slots {
            () => {
                // SAFETY: `slots` is the only such value in use, and is made anew after each instruction that changes
                // the current frame or may move the data stack. It gets only the operands of that frame's function.
                unsafe { self.current_slots() }
            };
        }
        let mut slots = current_slots!();

        // `?` that notes where the error was raised.
        macro_rules! attempt {
            ($result:expr) => {
                match $result {
                    Ok(value) => value,
                    Err(error) => {
                        *address = address_of(current);
                        return Err(error);
                    }
                }
            };
        }
        macro_rules! count_towards_poll {
            () => {
                if self.until_poll == 0 || COUNTS_JUMPS && forq_value::allowance::is_spent() {
                    attempt!(self.poll(host, address_of(current), slots.reborrow()));
                }
                self.until_poll -= 1;
            };
        }
        macro_rules! jump {
            ($to:expr) => {{
                current = as_branch(at($to));
                if COUNTS_JUMPS {
                    count_towards_poll!();
                }
                continue;
            }};
        }

        if COUNTS_JUMPS {
            count_towards_poll!();
        }
        loop {
            // SAFETY: `Bytecode::new` has checked every address, and that no function runs off its end.
            let instruction = unsafe { &*current };
            if COUNTS_INSTRUCTIONS {
                count_towards_poll!();
            }
            match *instruction {
                Instruction::Move { out, value } => {
                    let value = slots.take(value);
                    slots.set(out, value);
                }
                Instruction::Clear(slot) => slots.set(slot, Value::NULL),

                Instruction::Add(ref operands) => {
                    let on_ints = |a, b| Value::small_int(a + b);
                    attempt!(arithmetic(
                        slots.reborrow(),
                        operands,
                        on_ints,
                        |a, b| Some(a + b)
                    ));
                }
                Instruction::Subtract(ref operands) => {
                    let on_ints = |a, b| Value::small_int(a - b);
                    attempt!(arithmetic(
                        slots.reborrow(),
                        operands,
                        on_ints,
                        |a, b| Some(a - b)
                    ));
                }
                Instruction::Multiply(ref operands) => {
                    let on_ints = forq_value::ops::multiply_ints;
                    attempt!(arithmetic(
                        slots.reborrow(),
                        operands,
                        on_ints,
                        |a, b| Some(a * b)
                    ));
                }
                Instruction::Divide(ref operands) => {
                    let on_ints = |a, b| (b != 0).then(|| Value::whole(a as f64 / b as f64));
                    let on_doubles = |a, b| (b != 0.0).then(|| a / b);
                    attempt!(arithmetic(slots.reborrow(), operands, on_ints, on_doubles));
                }
                Instruction::Remainder(ref operands) => {
                    let on_ints = |a: i64, b| Value::small_int(a.checked_rem(b)?);
                    attempt!(arithmetic(slots.reborrow(), operands, on_ints, |_, _| None));
                }
                Instruction::AddInt(right, ref operands) => {
                    attempt!(on_int(slots.reborrow(), operands, |left| Some(
                        left + i64::from(right)
                    )));
                }
                Instruction::SubtractInt(right, ref operands) => {
                    attempt!(on_int(slots.reborrow(), operands, |left| Some(
                        left - i64::from(right)
                    )));
                }
                Instruction::MultiplyInt(right, ref operands) => {
                    attempt!(on_int(slots.reborrow(), operands, |left| left
                        .checked_mul(right.into())));
                }
                Instruction::RemainderInt(right, ref operands) => {
                    attempt!(on_int(slots.reborrow(), operands, |left| remainder(
                        left,
                        right as u32
                    )));
                }
                Instruction::Index(ref operands) => {
                    attempt!(ops::index(slots.reborrow(), operands))
                }
                Instruction::TryIndex {
                    ref operands,
                    otherwise,
                } => {
                    if ops::try_index(slots.reborrow(), operands) == Stepped::Done {
                        jump!(otherwise);
                    }
                }
                Instruction::Length { out, value } => {
                    attempt!(ops::length(slots.reborrow(), out, value))
                }
                Instruction::Type { out, value } => ops::type_name(slots.reborrow(), out, value),
                Instruction::Native {
                    out,
                    native,
                    ref operands,
                } => {
                    let native = &self.bytecode.natives[native as usize];
                    attempt!(ops::call_native(
                        slots.reborrow(),
                        out,
                        native,
                        operands,
                        host
                    ));
                }

                Instruction::Array { out, ref items } => ops::array(slots.reborrow(), out, items),
                Instruction::Append { array, item } => ops::append(slots.reborrow(), array, item),
                Instruction::Object {
                    out,
                    shape,
                    ref values,
                } => ops::object(slots.reborrow(), out, &self.shapes[shape as usize], values),
                Instruction::Concat { out, ref parts } => {
                    attempt!(ops::concat(slots.reborrow(), out, parts))
                }

                Instruction::TakeChild {
                    out,
                    container,
                    key,
                    general,
                } => attempt!(ops::take_child(
                    slots.reborrow(),
                    out,
                    container,
                    key,
                    general
                )),
                Instruction::CheckChild {
                    container,
                    key,
                    general,
                } => attempt!(ops::check_child(slots.reborrow(), container, key, general)),
                Instruction::PutChild {
                    container,
                    key,
                    value,
                    general,
                } => attempt!(ops::put_child(
                    slots.reborrow(),
                    container,
                    key,
                    value,
                    general
                )),
                Instruction::TakeNext {
                    out,
                    container,
                    cursor,
                    done,
                } => {
                    if ops::take_next(slots.reborrow(), out, container, cursor) == Stepped::Done {
                        jump!(done);
                    }
                }
                Instruction::PutBack {
                    container,
                    cursor,
                    value,
                } => ops::put_back(slots.reborrow(), container, cursor, value),

                Instruction::Open {
                    out,
                    cursor,
                    value,
                    otherwise,
                } => {
                    if let Some(to) =
                        attempt!(ops::open(slots.reborrow(), out, cursor, value, otherwise))
                    {
                        jump!(to);
                    }
                }
                Instruction::Each {
                    out,
                    container,
                    cursor,
                    done,
                } => {
                    if ops::each(slots.reborrow(), out, container, cursor) == Stepped::Done {
                        jump!(done);
                    }
                }
                Instruction::EachEntry {
                    key,
                    value,
                    container,
                    cursor,
                    done,
                } => {
                    if ops::each_entry(slots.reborrow(), key, value, container, cursor)
                        == Stepped::Done
                    {
                        jump!(done);
                    }
                }
                Instruction::Range {
                    out,
                    next,
                    end,
                    done,
                } => {
                    if let Some((number, end)) = slots.get(next.into()).as_ints(slots.get(end))
                        && number < end
                        && let Some(following) = Value::small_int(number + 1)
                    {
                        let number = slots.get_mut(next).clone();
                        slots.set(next, following);
                        slots.set(out, number);
                    } else if attempt!(ops::range(slots.reborrow(), out, next, end))
                        == Stepped::Done
                    {
                        jump!(done);
                    }
                }
                Instruction::Step {
                    out,
                    native,
                    state,
                    cursor,
                    done,
                } => {
                    let native = &self.bytecode.natives[native as usize];
                    let stepped = attempt!(ops::step(
                        slots.reborrow(),
                        out,
                        native,
                        state,
                        cursor,
                        host
                    ));
                    if stepped == Stepped::Done {
                        jump!(done);
                    }
                }

                Instruction::Jump { to } => jump!(to),
                Instruction::JumpIf { value, when, to } => {
                    if slots.get(value).is_truthy() == when {
                        slots.release(value);
                        jump!(to);
                    }
                    slots.release(value);
                }
                Instruction::JumpCompare {
                    comparison,
                    left,
                    right,
                    to,
                } => {
                    if attempt!(compare(slots.reborrow(), comparison, left, right)) {
                        jump!(to);
                    }
                }
                Instruction::JumpCompareInt {
                    comparison,
                    left,
                    right,
                    to,
                    holds_in,
                } => {
                    let holds = match slots.get_mut(left.place()).as_int() {
                        Some(left) => holds_in.contains(left),
                        None => attempt!(ops::compare(slots.reborrow(), comparison, left, right)),
                    };
                    if holds {
                        jump!(to);
                    }
                }

                Instruction::Fork { resume } => self.stacks.fork(resume, ForkKind::Backtrack),
                Instruction::ForkOnError { resume } => self.stacks.fork(resume, ForkKind::Error),
                Instruction::Unfork => self.stacks.unfork(),
                Instruction::Backtrack => match self.stacks.backtrack(ForkKind::Backtrack) {
                    Some(resume) => {
                        slots = current_slots!();
                        jump!(resume);
                    }
                    None => return Ok(None),
                },
                Instruction::Mark { out } => slots.set(out, self.stacks.forks.len().into()),
                Instruction::Cut { mark } => {
                    let height = slots.get(mark).as_int().unwrap_or(0);
                    self.stacks.cut(height as usize);
                    slots = current_slots!();
                }
                Instruction::NewLabel { out } => {
                    ops::new_label(slots.reborrow(), out, self.labels_made);
                    self.labels_made += 1;
                }

                Instruction::Call {
                    function,
                    mode,
                    ref arguments,
                } => {
                    let receiver = address_of(current) + 1;
                    // SAFETY: the operands are this function's, and the result replaces `slots`.
                    let called = unsafe { self.call(function, mode, arguments, receiver) };
                    let (entry, callee) = attempt!(called);
                    slots = callee;
                    jump!(entry);
                }
                Instruction::CallClosure {
                    closure,
                    mode,
                    input,
                } => {
                    let receiver = address_of(current) + 1;
                    // SAFETY: the operands are this function's, and the result replaces `slots`.
                    let called = unsafe { self.call_closure(closure, mode, input, receiver) };
                    let (entry, callee) = attempt!(called);
                    slots = callee;
                    jump!(entry);
                }
                Instruction::Return(value) => {
                    let value = slots.take(value);
                    let Destination { frame, receiver } = self.stacks.leave();
                    if frame == Destination::HOST.frame {
                        return Ok(Some(value));
                    }
                    let Instruction::Receive { out } =
                        self.bytecode.instructions[receiver as usize]
                    else {
                        unreachable!("a call is followed by its `Receive`")
                    };
                    slots = current_slots!();
                    slots.set(out, value);
                    jump!(receiver + 1);
                }
                Instruction::Catch { .. } | Instruction::Receive { .. } => {
                    unreachable!("only errors and returns come here")
                }
            }
            current = current.wrapping_add(1);
        }
    }
}

/// Keeps a jump a branch that the processor predicts, rather than a conditional move that it must wait for.
#[inline(always)]
fn as_branch(target: *const Instruction) -> *const Instruction {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
    target
}

/// Where neither closure applies or has a result, the dialect's operator takes over.
#[inline(always)]
fn arithmetic(
    mut slots: Slots,
    operands: &Operands,
    on_ints: impl Fn(i64, i64) -> Option<Value>,
    on_doubles: impl Fn(f64, f64) -> Option<f64>,
) -> Result<()> {
    let left = slots.get(operands.left);
    let right = slots.get(operands.right);
    if let Some((left, right)) = left.as_ints(right) {
        if let Some(result) = on_ints(left, right) {
            slots.set(operands.out, result);
            return Ok(());
        }
    } else if let Some(left) = left.as_computed()
        && let Some(right) = right.as_computed()
        && let Some(result) = on_doubles(left, right)
    {
        slots.set(operands.out, result.into());
        return Ok(());
    }
    ops::general(slots, operands)
}

/// Arithmetic whose right operand is known to `operation`, and whose left one is a slot.
#[inline(always)]
fn on_int(
    mut slots: Slots,
    operands: &Operands,
    operation: impl Fn(i64) -> Option<i64>,
) -> Result<()> {
    let left = slots.get_mut(operands.left.place()).as_int();
    match left.and_then(operation).and_then(Value::small_int) {
        Some(result) => slots.set(operands.out, result),
        None => ops::general(slots, operands)?,
    }
    Ok(())
}

#[inline(always)]
fn remainder(left: i64, right: u32) -> Option<i64> {
    // Dividing 32 bits is quicker.
    match u32::try_from(left) {
        Ok(left) => left.checked_rem(right).map(i64::from),
        Err(_) => left.checked_rem(right.into()),
    }
}

#[inline(always)]
fn compare(
    mut slots: Slots,
    comparison: Comparison,
    left: Operand,
    right: Operand,
) -> Result<bool> {
    if let Some((left, right)) = slots.get(left).as_ints(slots.get(right)) {
        return Ok(comparison.accepts(left.cmp(&right)));
    }
    if matches!(comparison, Comparison::Equal | Comparison::NotEqual)
        && let Some(is_equal) = slots.get(left).quick_equals(slots.get(right))
    {
        slots.release(left);
        slots.release(right);
        return Ok(is_equal == (comparison == Comparison::Equal));
    }
    ops::compare(slots, comparison, left, right)
}
