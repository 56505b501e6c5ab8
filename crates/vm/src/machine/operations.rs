//! The instructions that work on values, each as a function of the current frame's slots.
//!
//! A call costs about as much as a simple instruction, so the common ones are inlined into the machine's loop.

use super::slots::Slots;
use crate::bytecode::Bytecode;
use crate::instruction::{Access, Address, Comparison, Operand, Operands, Operator, Setter, Slot};
use crate::native::{Body, Host, Native};
use forq_value::{Array, Error, Object, Result, Shape, Str, Value, json, ops};

/// A first part of an interpolation that is longer than this is appended to, so that `"\(.)…"` in a loop is linear.
const LONG_TEXT: usize = 256;

/// What came of asking an instruction for an output.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stepped {
    Output,
    /// There is none, so the instruction jumps.
    Done,
}

#[inline(always)]
fn output(mut slots: Slots, out: Slot, value: Option<Value>) -> Stepped {
    match value {
        Some(value) => {
            slots.set(out, value);
            Stepped::Output
        }
        None => Stepped::Done,
    }
}

/// Runs the dialect's operator.
#[inline(never)]
pub fn general(mut slots: Slots, operands: &Operands) -> Result<()> {
    let left = slots.take(operands.left);
    let value = (operands.general)(left, slots.get(operands.right))?;
    slots.release(operands.right);
    slots.set(operands.out, value);
    Ok(())
}

#[inline(never)]
pub fn compare(
    mut slots: Slots,
    comparison: Comparison,
    left: Operand,
    right: Operand,
) -> Result<bool> {
    if let Some(left) = slots.get(left).as_computed()
        && let Some(right) = slots.get(right).as_computed()
        && let Some(order) = left.partial_cmp(&right)
    {
        return Ok(comparison.accepts(order));
    }
    let holds = comparison.holds(slots.get(left), slots.get(right))?;
    slots.release(left);
    slots.release(right);
    Ok(holds)
}

#[inline(always)]
pub fn index(mut slots: Slots, operands: &Operands) -> Result<()> {
    let container = slots.get(operands.left);
    let Some(child) = container.quick_index(slots.get(operands.right)) else {
        return general(slots, operands);
    };
    slots.release(operands.left);
    slots.set(operands.out, child);
    Ok(())
}

#[inline(never)]
pub fn try_index(mut slots: Slots, operands: &Operands) -> Stepped {
    let container = slots.get(operands.left);
    let key = slots.get(operands.right);
    // A field of a scalar or an array is the usual failure, and is not worth a message.
    let child = if key.as_string().is_some() && !container.is_null() {
        container.quick_index(key)
    } else {
        (operands.general)(container.clone(), key).ok()
    };
    slots.release(operands.left);
    output(slots, operands.out, child)
}

#[inline(always)]
pub fn length(mut slots: Slots, out: Slot, value: Operand) -> Result<()> {
    let length = match slots.get(value).as_array() {
        Some(array) => array.len().into(),
        None => slots.get(value).length()?,
    };
    slots.release(value);
    slots.set(out, length);
    Ok(())
}

#[inline(always)]
pub fn type_name(mut slots: Slots, out: Slot, value: Operand) {
    let name = slots.get(value).type_value();
    slots.release(value);
    slots.set(out, name);
}

#[inline(always)]
pub fn call_native(
    mut slots: Slots,
    out: Slot,
    native: &Native,
    operands: &[Operand],
    host: &mut dyn Host,
) -> Result<()> {
    let input = slots.take(operands[0]);
    let arguments = &operands[1..];
    let argument = |index: usize| slots.get(arguments[index]);
    let result = match &native.body {
        Body::Args0(function) => function(input),
        Body::Args1(function) => function(input, argument(0)),
        Body::Args2(function) => function(input, argument(0), argument(1)),
        Body::Args3(function) => function(input, argument(0), argument(1), argument(2)),
        Body::Hosted(function) => function(host, input),
        Body::Hosted1(function) => function(host, input, argument(0)),
        Body::Custom(arity, function) => {
            let values: Vec<_> = (0..*arity).map(argument).cloned().collect();
            function(input, &values)
        }
        Body::Steps(_) => unreachable!("generators have their own instruction"),
    };
    for &argument in arguments {
        slots.release(argument);
    }
    slots.set(out, result?);
    Ok(())
}

#[inline(always)]
pub fn array(mut slots: Slots, out: Slot, items: &[Operand]) {
    let array = Array::from_fn(items.len(), |index| slots.take(items[index]));
    slots.set(out, array.into());
}

#[inline(always)]
pub fn append(mut slots: Slots, array: Slot, item: Operand) {
    let item = slots.take(item);
    if let Some(array) = slots.get_mut(array).as_array_mut() {
        array.push(item);
    }
}

#[inline(always)]
pub fn object(mut slots: Slots, out: Slot, shape: &Option<Shape>, values: &[Operand]) {
    let shape = shape.as_ref().expect("the keys of a shape are distinct");
    let object = shape.build(|index| slots.take(values[index]));
    slots.set(out, object.into());
}

#[inline(never)]
pub fn concat(mut slots: Slots, out: Slot, parts: &[Operand]) -> Result<()> {
    let first = slots.get(parts[0]).as_bytes();
    let text = if first.is_some_and(|first| first.len() > LONG_TEXT) {
        let start = slots.take(parts[0]).into_text();
        ops::add(
            start.into(),
            join_parts(slots.reborrow(), &parts[1..]).as_ref(),
        )?
    } else {
        join_parts(slots.reborrow(), parts).into()
    };
    slots.set(out, text);
    Ok(())
}

fn join_parts(mut slots: Slots, parts: &[Operand]) -> Str {
    Str::build(|text| {
        for &part in parts {
            match slots.get(part).as_bytes() {
                Some(bytes) => text.extend_from_slice(bytes),
                None => json::write(text, slots.get(part), &json::Style::COMPACT),
            }
            slots.release(part);
        }
    })
}

#[inline(always)]
pub fn take_child(
    mut slots: Slots,
    out: Slot,
    container: Slot,
    key: Operand,
    general: Operator,
) -> Result<()> {
    let key = slots.take(key);
    let container = slots.get_mut(container);
    let container_is_object = container.as_object().is_some();
    let child = match container.child_mut(&key) {
        Some(child) => child.take(),
        None if key.as_string().is_some() && container_is_object => Value::NULL,
        None => general(container.clone(), &key)?,
    };
    slots.set(out, child);
    Ok(())
}

#[inline(always)]
pub fn check_child(
    mut slots: Slots,
    container: Operand,
    key: Operand,
    general: Operator,
) -> Result<()> {
    if !slots.get(container).is_plain_index(slots.get(key)) {
        general(slots.get(container).clone(), slots.get(key))?;
    }
    slots.release(container);
    slots.release(key);
    Ok(())
}

#[inline(always)]
pub fn put_child(
    mut slots: Slots,
    container: Slot,
    key: Operand,
    value: Operand,
    general: Setter,
) -> Result<()> {
    let key = slots.take(key);
    let value = slots.take(value);
    let container = slots.get_mut(container);
    if let Some(value) = container.quick_set(&key, value) {
        general(container, &key, value)?;
    }
    Ok(())
}

#[inline(always)]
pub fn take_next(mut slots: Slots, out: Slot, container: Slot, cursor: Slot) -> Stepped {
    let child = slots.with_cursor(container, cursor, |container, cursor| {
        container.next_child_mut(cursor).map(Value::take)
    });
    output(slots, out, child)
}

#[inline(always)]
pub fn put_back(mut slots: Slots, container: Slot, cursor: Slot, value: Operand) {
    let value = slots.take(value);
    let mut previous = slots.get(cursor.into()).as_int().unwrap_or(1) as usize - 1;
    if let Some(child) = slots.get_mut(container).next_child_mut(&mut previous) {
        *child = value;
    }
}

/// Returns `otherwise` if the value is no container.
#[inline(always)]
pub fn open(
    mut slots: Slots,
    out: Slot,
    cursor: Slot,
    value: Operand,
    otherwise: Option<Address>,
) -> Result<Option<Address>> {
    let container = slots.take(value);
    if container.is_container() {
        slots.set(out, container);
        slots.set(cursor, 0.into());
        Ok(None)
    } else if otherwise.is_some() {
        Ok(otherwise)
    } else {
        Err(Error::not_iterable(&container))
    }
}

#[inline(always)]
pub fn each(mut slots: Slots, out: Slot, container: Slot, cursor: Slot) -> Stepped {
    let child = slots.with_cursor(container, cursor, Value::take_next_child);
    output(slots, out, child)
}

#[inline(always)]
pub fn each_entry(
    mut slots: Slots,
    key_out: Slot,
    value_out: Slot,
    container: Slot,
    cursor: Slot,
) -> Stepped {
    let Some((key, value)) = slots.with_cursor(container, cursor, Value::next_entry) else {
        return Stepped::Done;
    };
    slots.set(key_out, key);
    slots.set(value_out, value);
    Stepped::Output
}

/// A step of `range` on any numbers. As in jq, a `nan` bound is never reached.
#[inline(never)]
pub fn range(mut slots: Slots, out: Slot, next: Slot, end: Operand) -> Result<Stepped> {
    let (Some(number), Some(end)) = (slots.get(next.into()).as_f64(), slots.get(end).as_f64())
    else {
        return Err(Error::new("Range bounds must be numeric"));
    };
    if number >= end {
        return Ok(Stepped::Done);
    }
    let following = match slots.get_mut(next).as_int() {
        Some(integer) => (integer + 1).into(),
        None => Value::whole(number + 1.0),
    };
    let number = std::mem::replace(slots.get_mut(next), following);
    slots.set(out, number);
    Ok(Stepped::Output)
}

#[inline(always)]
pub fn step(
    mut slots: Slots,
    out: Slot,
    native: &Native,
    state: Slot,
    cursor: Slot,
    host: &mut dyn Host,
) -> Result<Stepped> {
    let Body::Steps(step) = native.body else {
        unreachable!("not a generator")
    };
    let value = slots.with_cursor(state, cursor, |state, cursor| step(host, state, cursor))?;
    Ok(output(slots, out, value))
}

/// jq quirk: a label is an object like this one, which `catch` can see.
#[inline(never)]
pub fn new_label(mut slots: Slots, out: Slot, number: usize) {
    let label = Object::from_iter([("__jq".into(), number.into())]);
    slots.set(out, label.into());
}

/// An instruction and the values that it is about to read.
#[cold]
pub fn trace(bytecode: &Bytecode, address: Address, slots: Slots) -> String {
    let mut line = format!("{:48}", bytecode.describe(address as usize));
    let mut instruction = bytecode.instructions[address as usize].clone();
    instruction.visit(|access| {
        if let Access::Read(operand) = access
            && let Some(slot) = operand.slot()
        {
            line += &format!(" r{}={:.60}", slot.index(), slots.get(*operand).to_string());
        }
    });
    line.trim_end().into()
}
