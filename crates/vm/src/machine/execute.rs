//! What each instruction does. They are documented where they are defined, in [`Instruction`].

use super::Machine;
use super::slots::Slots;
use crate::{Address, Body, Host, Instruction, Operand, Operands};
use forq_value::{Array, Error, Object, Result, Str, Value, json, ops};

impl Machine {
    /// Runs from `address` to the next output, the end, or an error, whose place it leaves in `address`.
    pub(super) fn execute<const OBSERVED: bool>(
        &mut self,
        host: &mut dyn Host,
        address: &mut Address,
    ) -> Result<Option<Value>> {
        let Self {
            bytecode,
            constants,
            shapes,
            stacks,
            labels,
            traced,
            ..
        } = self;
        let bytecode = &**bytecode;
        let code = bytecode.instructions.as_ptr();
        let at = |address: Address| code.wrapping_add(address as usize);
        let address_of = |instruction: *const Instruction| {
            ((instruction.addr() - code.addr()) / size_of::<Instruction>()) as Address
        };

        // The slots of the frame at a base. They are made anew whenever the current frame or the data stack changes.
        macro_rules! slots {
            ($base:expr) => {{
                let base = $base;
                // SAFETY: a frame has the size that its function asks for, and `Bytecode::new` has checked that
                // function's slots and operands against it. Forks and returns resume a frame within its function.
                unsafe { Slots::new(&mut stacks.values, base, constants) }
            }};
        }
        let (mut next, mut slots) = (at(*address), slots!(stacks.frame().base));
        macro_rules! attempt {
            ($result:expr) => {
                match $result {
                    Ok(value) => value,
                    Err(error) => {
                        *address = address_of(next) - 1;
                        return Err(error);
                    }
                }
            };
        }
        macro_rules! out {
            ($slot:expr, $value:expr) => {{
                let value = $value;
                slots.set($slot, value);
            }};
        }
        macro_rules! out_or_jump {
            ($slot:expr, $value:expr, $to:expr) => {
                match $value {
                    Some(value) => slots.set($slot, value),
                    None => next = at($to),
                }
            };
        }
        macro_rules! arithmetic {
            ($operands:expr, $on_ints:expr, $on_doubles:expr) => {
                match quick_arithmetic(
                    slots.get($operands.left),
                    slots.get($operands.right),
                    $on_ints,
                    $on_doubles,
                ) {
                    Some(value) => slots.set($operands.out, value),
                    None => attempt!(general(&mut slots, $operands)),
                }
            };
        }
        // Enters a function, with `$argument` giving the value of each of its first slots.
        macro_rules! call {
            ($function:expr, $tail:expr, $arguments:expr, |$item:pat_param, $caller:ident| $argument:expr) => {{
                let function = &bytecode.functions[$function as usize];
                let base = stacks.frame().base;
                let frame = attempt!(stacks.push_frame(function, address_of(next)));
                let mut $caller = slots!(base);
                slots = slots!(frame.base);
                for (index, $item) in $arguments.take(function.parameters as usize).enumerate() {
                    slots.set(crate::Slot::new(index), $argument);
                }
                if $tail {
                    stacks.replace_caller(function.parameters as usize);
                    slots = slots!(stacks.frame().base);
                }
                next = at(function.entry);
            }};
        }

        loop {
            // SAFETY: `Bytecode::new` has checked every address, and that no function runs off its end.
            let instruction = unsafe { &*next };
            next = next.wrapping_add(1);
            if OBSERVED {
                if *traced {
                    host.trace(&trace(bytecode, address_of(next) as usize - 1, &slots));
                }
                attempt!(host.step());
            }
            match *instruction {
                Instruction::Move { out, value } => out!(out, slots.take(value)),
                Instruction::Clear(slot) => slots.set(slot, Value::NULL),

                Instruction::Add(ref operands) => {
                    arithmetic!(operands, |a, b| Value::small_int(a + b), |a, b| Some(a + b))
                }
                Instruction::Subtract(ref operands) => {
                    arithmetic!(operands, |a, b| Value::small_int(a - b), |a, b| Some(a - b))
                }
                Instruction::Multiply(ref operands) => {
                    arithmetic!(operands, ops::multiply_ints, |a, b| Some(a * b))
                }
                Instruction::Divide(ref operands) => {
                    arithmetic!(operands, divide_ints, |a, b| (b != 0.0).then(|| a / b))
                }
                Instruction::Remainder(ref operands) => {
                    arithmetic!(operands, remainder_of_ints, |_, _| None)
                }
                Instruction::Index(ref operands) => {
                    match slots
                        .get(operands.left)
                        .quick_index(slots.get(operands.right))
                    {
                        Some(child) => {
                            slots.release(operands.left);
                            slots.set(operands.out, child);
                        }
                        None => attempt!(general(&mut slots, operands)),
                    }
                }
                Instruction::TryIndex {
                    out,
                    container,
                    key,
                    otherwise,
                    general,
                } => {
                    let child = try_index(slots.get(container), slots.get(key), general);
                    slots.release(container);
                    out_or_jump!(out, child, otherwise);
                }
                Instruction::Length { out, value } => {
                    let length = attempt!(slots.get(value).length());
                    slots.release(value);
                    slots.set(out, length);
                }
                Instruction::Type { out, value } => {
                    let name = slots.get(value).type_value();
                    slots.release(value);
                    slots.set(out, name);
                }
                Instruction::Native {
                    out,
                    native,
                    ref operands,
                } => {
                    out!(
                        out,
                        attempt!(call_native(
                            &bytecode.natives[native as usize].body,
                            operands,
                            &mut slots,
                            host
                        ))
                    );
                }

                Instruction::Array { out, ref items } => {
                    out!(
                        out,
                        Array::from_fn(items.len(), |at| slots.take(items[at])).into()
                    )
                }
                Instruction::Append { array, item } => {
                    let item = slots.take(item);
                    if let Some(array) = slots.get_mut(array).as_array_mut() {
                        array.push(item);
                    }
                }
                Instruction::Object {
                    out,
                    shape,
                    ref values,
                } => {
                    let shape = shapes[shape as usize]
                        .as_ref()
                        .expect("the compiler gives a shape distinct keys");
                    out!(out, shape.build(|at| slots.take(values[at])).into());
                }
                Instruction::Concat { out, ref parts } => {
                    out!(out, attempt!(concatenate(parts, &mut slots)))
                }

                Instruction::TakeChild {
                    out,
                    container,
                    key,
                    general,
                } => {
                    let key = slots.take(key);
                    let container = slots.get_mut(container);
                    out!(
                        out,
                        match container.child_mut(&key) {
                            Some(child) => child.take(),
                            None => attempt!(general(container.clone(), &key)),
                        }
                    );
                }
                Instruction::PutChild {
                    container,
                    key,
                    value,
                    general,
                } => {
                    let (key, value) = (slots.take(key), slots.take(value));
                    match slots.get_mut(container).child_mut(&key) {
                        Some(child) => *child = value,
                        None => attempt!(general(slots.get_mut(container), &key, value)),
                    }
                }
                Instruction::TakeNext {
                    out,
                    container,
                    cursor,
                    done,
                } => {
                    let child = slots.with_cursor(container, cursor, |parent, at| {
                        parent.next_child_mut(at).map(Value::take)
                    });
                    out_or_jump!(out, child, done);
                }
                Instruction::PutBack {
                    container,
                    cursor,
                    value,
                } => {
                    let (value, mut last) = (
                        slots.take(value),
                        slots.get(cursor.into()).as_int().unwrap_or(1) as usize - 1,
                    );
                    if let Some(child) = slots.get_mut(container).next_child_mut(&mut last) {
                        *child = value;
                    }
                }

                Instruction::Open {
                    out,
                    cursor,
                    value,
                    otherwise,
                } => {
                    let mut container = slots.take(value);
                    if container.start_children() {
                        slots.set(out, container);
                        slots.set(cursor, 0.into());
                    } else {
                        next = at(attempt!(
                            otherwise.ok_or_else(|| Error::not_iterable(&container))
                        ));
                    }
                }
                Instruction::Each {
                    out,
                    container,
                    cursor,
                    done,
                } => {
                    out_or_jump!(
                        out,
                        slots.with_cursor(container, cursor, Value::take_next_child),
                        done
                    );
                }
                Instruction::Range {
                    out,
                    next: counter,
                    end,
                    done,
                } => match slots.get(counter.into()).as_ints(slots.get(end)) {
                    Some((current, end)) if current >= end => next = at(done),
                    Some((current, _)) => out!(
                        out,
                        std::mem::replace(slots.get_mut(counter), (current + 1).into())
                    ),
                    None => {
                        let end = slots.get(end).as_f64();
                        out_or_jump!(out, attempt!(count_up(slots.get_mut(counter), end)), done);
                    }
                },
                Instruction::Step {
                    out,
                    native,
                    state,
                    cursor,
                    done,
                } => {
                    let Body::Steps(step) = bytecode.natives[native as usize].body else {
                        unreachable!("not a generator")
                    };
                    out_or_jump!(
                        out,
                        attempt!(
                            slots.with_cursor(state, cursor, |state, at| step(host, state, at))
                        ),
                        done
                    );
                }

                Instruction::Jump { to } => next = at(to),
                Instruction::JumpIf { value, when, to } => {
                    if slots.get(value).is_truthy() == when {
                        next = branch(at(to));
                    }
                    slots.release(value);
                }
                Instruction::JumpCompare {
                    comparison,
                    left,
                    right,
                    to,
                } => {
                    let (a, b) = (slots.get(left), slots.get(right));
                    let holds = if let Some((a, b)) = a.as_ints(b) {
                        comparison.accepts(a.cmp(&b))
                    } else if let Some(order) = a
                        .as_computed()
                        .zip(b.as_computed())
                        .and_then(|(a, b)| a.partial_cmp(&b))
                    {
                        comparison.accepts(order)
                    } else {
                        let holds = attempt!(comparison.holds(a, b));
                        slots.release(left);
                        slots.release(right);
                        holds
                    };
                    if holds {
                        next = branch(at(to));
                    }
                }

                Instruction::Fork { resume } => stacks.fork(resume, false),
                Instruction::ForkOnError { resume } => stacks.fork(resume, true),
                Instruction::Unfork => _ = stacks.forks.pop(),
                Instruction::Backtrack => {
                    let Some(resume) = stacks.backtrack(false) else {
                        return Ok(None);
                    };
                    (next, slots) = (at(resume), slots!(stacks.frame().base));
                }
                Instruction::Mark { out } => slots.set(out, stacks.forks.len().into()),
                Instruction::Cut { mark } => {
                    stacks.cut(slots.get(mark).as_int().unwrap_or(0) as usize);
                    slots = slots!(stacks.frame().base);
                }
                Instruction::NewLabel { out } => {
                    slots.set(
                        out,
                        Object::from_iter([("__jq".into(), (*labels).into())]).into(),
                    );
                    *labels += 1;
                }

                Instruction::Call {
                    function,
                    tail,
                    ref arguments,
                } => {
                    call!(function, tail, arguments.iter(), |&argument, caller| caller
                        .take(argument));
                }
                Instruction::CallClosure {
                    closure,
                    tail,
                    input,
                } => {
                    let closure = slots.take(closure).into_array().unwrap_or_default();
                    let closure = closure.items();
                    // The input takes the place of the function's number.
                    let (function, items) =
                        (closure[0].as_int().unwrap_or(0), closure.iter().enumerate());
                    call!(
                        function,
                        tail,
                        items,
                        |(index, captured), caller| match index {
                            0 => caller.take(input),
                            _ => captured.clone(),
                        }
                    );
                }
                Instruction::Return(value) => {
                    let (value, is_main) = (slots.take(value), stacks.current == 0);
                    let receiver = stacks.leave().receiver;
                    if is_main {
                        return Ok(Some(value));
                    }
                    (next, slots) = (at(receiver + 1), slots!(stacks.frame().base));
                    let Instruction::Receive { out } = bytecode.instructions[receiver as usize]
                    else {
                        unreachable!("no receiver")
                    };
                    slots.set(out, value);
                }
                Instruction::Catch { .. } | Instruction::Receive { .. } => {
                    unreachable!("only errors and returns come here")
                }
            }
        }
    }
}

/// Keeps a jump a branch that the processor predicts, rather than a conditional move that it must wait for.
#[inline(always)]
fn branch(target: *const Instruction) -> *const Instruction {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
    target
}

#[inline(always)]
fn quick_arithmetic(
    left: &Value,
    right: &Value,
    on_ints: impl Fn(i64, i64) -> Option<Value>,
    on_doubles: impl Fn(f64, f64) -> Option<f64>,
) -> Option<Value> {
    match left.as_ints(right) {
        Some((left, right)) => on_ints(left, right),
        None => on_doubles(left.as_computed()?, right.as_computed()?).map(Value::from),
    }
}

#[inline(always)]
fn divide_ints(left: i64, right: i64) -> Option<Value> {
    (right != 0).then(|| Value::whole(left as f64 / right as f64))
}

#[inline(always)]
fn remainder_of_ints(left: i64, right: i64) -> Option<Value> {
    left.checked_rem(right).map(Value::from)
}

#[inline(always)]
fn general(slots: &mut Slots, operands: &Operands) -> Result<()> {
    let left = slots.take(operands.left);
    let value = (operands.general)(left, slots.get(operands.right))?;
    slots.release(operands.right);
    slots.set(operands.out, value);
    Ok(())
}

#[inline]
fn try_index(container: &Value, key: &Value, general: crate::Operator) -> Option<Value> {
    // A field of a scalar or an array is the usual failure, and is not worth a message.
    if key.as_string().is_some() && !container.is_null() {
        container.quick_index(key)
    } else {
        general(container.clone(), key).ok()
    }
}

#[inline(always)]
fn call_native(
    body: &Body,
    operands: &[Operand],
    slots: &mut Slots,
    host: &mut dyn Host,
) -> Result {
    let (input, arguments) = (slots.take(operands[0]), &operands[1..]);
    let argument = |index: usize| slots.get(arguments[index]);
    let result = match body {
        Body::Args0(function) => return function(input),
        Body::Args1(function) => function(input, argument(0)),
        Body::Args2(function) => function(input, argument(0), argument(1)),
        Body::Args3(function) => function(input, argument(0), argument(1), argument(2)),
        Body::Hosted(function) => function(host, input),
        Body::Custom(arity, function) => function(
            input,
            &(0..*arity).map(argument).cloned().collect::<Vec<_>>(),
        ),
        Body::Steps(_) => unreachable!("generators have their own instruction"),
    };
    arguments
        .iter()
        .for_each(|&argument| slots.release(argument));
    result
}

#[inline(always)]
fn concatenate(parts: &[Operand], slots: &mut Slots) -> Result {
    // A long first part is appended to, so that `"\(.)…"` in a loop is not quadratic.
    let mut text = Str::default();
    let has_long_start = slots
        .get(parts[0])
        .as_bytes()
        .is_some_and(|start| start.len() > 256);
    if has_long_start {
        text = slots.take(parts[0]).into_text();
    }
    let rest = Str::build(|rest| {
        for &part in &parts[has_long_start as usize..] {
            match slots.get(part).as_bytes() {
                Some(bytes) => rest.extend_from_slice(bytes),
                None => json::write(rest, slots.get(part), &json::Style::COMPACT),
            }
            slots.release(part);
        }
    });
    if has_long_start {
        ops::add(text.into(), rest.as_ref())
    } else {
        Ok(rest.into())
    }
}

/// A step of `range` on doubles. As in jq, a `nan` bound is never reached.
fn count_up(counter: &mut Value, end: Option<f64>) -> Result<Option<Value>> {
    match counter.as_f64().zip(end) {
        Some((current, end)) if current >= end => Ok(None),
        Some((current, _)) => Ok(Some(std::mem::replace(
            counter,
            Value::whole(current + 1.0),
        ))),
        None => Err(Error::new("Range bounds must be numeric")),
    }
}

/// An instruction and the values that it is about to read.
#[cold]
fn trace(bytecode: &crate::Bytecode, address: usize, slots: &Slots) -> String {
    let mut line = format!("{:48}", bytecode.describe(address));
    bytecode.instructions[address].clone().visit(|access| {
        if let crate::Access::Read(operand) = access
            && let Some(slot) = operand.slot()
        {
            line += &format!(" r{}={:.60}", slot.index(), slots.get(*operand).to_string());
        }
    });
    line.trim_end().into()
}
