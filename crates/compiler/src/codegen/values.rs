//! Code for the filters that compute a value from their operands.

use super::emit::{Emitter, Failure, Output, Sink};
use crate::intrinsics;
use crate::ir::{Expr, Node, Order};
use forq_syntax::ast::Arithmetic;
use forq_value::Array;
use forq_vm::{Instruction, Native, Operand, Operands, Slot};

/// `[a, b, …]` with more elements than this is appended to, so that it does not need a slot for each.
const MAX_ARRAY_OPERANDS: usize = 64;

impl Emitter<'_, '_> {
    /// Compiles a filter whose outputs all come from one place.
    pub fn step(&mut self, expr: &Expr, input: Operand, failure: Failure) -> Option<Output> {
        let value = match &expr.node {
            Node::Identity => input,
            Node::Constant(value) => self.tables.constant(value.clone()),
            Node::Variable(id) => self.variables[id],
            Node::Global(index) => Operand::constant(*index),
            Node::Take(cell) => self.copy(self.variables[cell].last_use()).into(),
            Node::Store(cell) => {
                let out = self.variables[cell].slot()?;
                self.emit(Instruction::Move { out, value: input });
                input
            }
            Node::Closure(function) => {
                let number = self.tables.numbers[function];
                let mut items = vec![self.tables.constant(number)];
                items.extend(self.captures(number));
                let items = items.into();
                self.compute(|out| Instruction::Array { out, items })
            }
            Node::Index {
                target,
                key,
                optional,
            } => return self.index(target, key, *optional, input, failure),
            Node::Collect(items) => return self.collect(items, input, failure),
            Node::Arithmetic { order, .. }
            | Node::Native { order, .. }
            | Node::Concat { order, .. } => return self.apply(expr, *order, input, failure),
            Node::Array(_) | Node::Object { .. } => {
                return self.apply(expr, Order::LeftFirst, input, failure);
            }
            _ => return self.generator(expr, input, failure),
        };
        Some(Output { value, failure })
    }

    /// Runs each of `exprs` on the input. The results are in the order of `exprs`, whichever ran first.
    pub fn operands(
        &mut self,
        exprs: &[&Expr],
        order: Order,
        input: Operand,
        mut failure: Failure,
    ) -> Option<(Vec<Operand>, Failure)> {
        let mut operands = vec![input; exprs.len()];
        for turn in 0..exprs.len() {
            let index = match order {
                Order::LeftFirst => turn,
                Order::RightFirst => exprs.len() - 1 - turn,
            };
            let output = self.value(exprs[index], input, failure)?;
            operands[index] = output.value;
            failure = output.failure;
        }
        Some((operands, failure))
    }

    /// Runs each child of `expr` as an operand.
    pub fn children(
        &mut self,
        expr: &Expr,
        order: Order,
        input: Operand,
        failure: Failure,
    ) -> Option<(Vec<Operand>, Failure)> {
        let mut children = Vec::new();
        expr.for_each_child(|child| children.push(child));
        self.operands(&children, order, input, failure)
    }

    /// Emits a call of a native, or the instruction that does the same. The input is the first operand.
    pub fn native(&mut self, out: Slot, native: &Native, operands: Vec<Operand>) {
        let instruction = match operands[..] {
            [value] if native.is(&intrinsics::LENGTH) => Instruction::Length { out, value },
            [value] if native.is(&intrinsics::TYPE) => Instruction::Type { out, value },
            _ => Instruction::Native {
                out,
                native: self.tables.native(native),
                operands: operands.into(),
            },
        };
        self.emit(instruction);
    }

    /// Compiles a node that is one instruction on its children.
    fn apply(
        &mut self,
        expr: &Expr,
        order: Order,
        input: Operand,
        failure: Failure,
    ) -> Option<Output> {
        let (operands, failure) = self.children(expr, order, input, failure)?;
        let out = self.slot();
        match &expr.node {
            Node::Native { native, .. } => self.native(out, native, operands),
            Node::Concat { .. } => {
                let parts = operands.into();
                self.emit(Instruction::Concat { out, parts });
            }
            Node::Object { keys, .. } => {
                let shape = self.tables.add_constant(keys.clone()) as u32;
                let values = operands.into();
                self.emit(Instruction::Object { out, shape, values });
            }
            Node::Arithmetic { operator, .. } => {
                let operands = Operands {
                    out,
                    left: operands[0],
                    right: operands[1],
                    general: self.tables.rules.operators.get(*operator),
                };
                self.emit(match operator {
                    Arithmetic::Add => Instruction::Add(operands),
                    Arithmetic::Subtract => Instruction::Subtract(operands),
                    Arithmetic::Multiply => Instruction::Multiply(operands),
                    Arithmetic::Divide => Instruction::Divide(operands),
                    Arithmetic::Remainder => Instruction::Remainder(operands),
                });
            }
            _ => {
                let items = operands.into();
                self.emit(Instruction::Array { out, items });
            }
        }
        let value = out.into();
        Some(Output { value, failure })
    }

    fn index(
        &mut self,
        target: &Expr,
        key: &Expr,
        optional: bool,
        input: Operand,
        failure: Failure,
    ) -> Option<Output> {
        if !optional && key.is_native(&intrinsics::SLICE_KEY) {
            return self.slice(target, key, input, failure);
        }
        let key = self.value(key, input, failure)?;
        let container = self.value(target, input, key.failure)?;
        let failure = container.failure;
        let operands = Operands {
            out: self.slot(),
            left: container.value,
            right: key.value,
            general: self.tables.rules.index,
        };
        if optional {
            let otherwise = failure.to;
            self.emit(Instruction::TryIndex {
                operands,
                otherwise,
            });
        } else {
            self.emit(Instruction::Index(operands));
        }
        let value = operands.out.into();
        Some(Output { value, failure })
    }

    /// A slice needs no object for its bounds, which are the children of `key`.
    fn slice(
        &mut self,
        target: &Expr,
        key: &Expr,
        input: Operand,
        failure: Failure,
    ) -> Option<Output> {
        let (mut operands, failure) = self.children(key, Order::LeftFirst, input, failure)?;
        let Output { value, failure } = self.value(target, input, failure)?;
        operands.insert(0, value);
        let out = self.slot();
        self.native(out, &intrinsics::SLICE, operands);
        let value = out.into();
        Some(Output { value, failure })
    }

    fn collect(&mut self, items: &Expr, input: Operand, failure: Failure) -> Option<Output> {
        let list: Vec<_> = match &items.node {
            Node::Comma(branches) => branches.iter().collect(),
            _ => vec![items],
        };
        let has_fixed_length = list.iter().all(|item| item.cardinality.is_single());
        if has_fixed_length && list.len() <= MAX_ARRAY_OPERANDS {
            let (items, failure) = self.operands(&list, Order::LeftFirst, input, failure)?;
            let items = items.into();
            let value = self.compute(|out| Instruction::Array { out, items });
            return Some(Output { value, failure });
        }
        let empty = self.tables.constant(Array::new());
        let array = self.copy(empty);
        let done = self.label();
        let sink = &mut Sink::Append(array);
        self.feed(items, input, failure.jumping_to(done), sink);
        self.place(done);
        let value = array.into();
        Some(Output { value, failure })
    }
}
