//! Code for the filters that compute a value from their operands.

use super::emit::{Emitter, Fail, Output, Sink};
use crate::ir::{Expr, Op, Order};
use crate::natives;
use forq_syntax::ast::Arithmetic;
use forq_value::Array;
use forq_vm::{Instruction, Native, Operand, Operands, Slot};

impl Emitter<'_, '_> {
    /// Runs each of `exprs` on the input. The results are in the order of `exprs`, whichever ran first.
    pub fn operands(
        &mut self,
        exprs: &[Expr],
        order: Order,
        input: Operand,
        mut fail: Fail,
    ) -> Option<(Vec<Operand>, Fail)> {
        let mut operands = vec![input; exprs.len()];
        for step in 0..exprs.len() {
            let index = if order == Order::Forward {
                step
            } else {
                exprs.len() - 1 - step
            };
            (operands[index], fail) = self.value(&exprs[index], input, fail)?;
        }
        Some((operands, fail))
    }

    /// Emits an instruction that writes a new slot.
    pub fn compute(&mut self, instruction: impl FnOnce(Slot) -> Instruction) -> Operand {
        let out = self.slot();
        self.emit(instruction(out));
        out.into()
    }

    /// Emits a call of a native, or the instruction that does the same.
    pub fn native(&mut self, out: Slot, native: &Native, operands: &[Operand]) {
        let instruction = match *operands {
            [value] if native.is(&natives::LENGTH) => Instruction::Length { out, value },
            [value] if native.is(&natives::TYPE) => Instruction::Type { out, value },
            _ => Instruction::Native {
                out,
                native: self.tables.native(native),
                operands: operands.into(),
            },
        };
        self.emit(instruction);
    }

    /// Compiles a filter whose outputs all come from one place.
    pub fn step(&mut self, expr: &Expr, input: Operand, fail: Fail) -> Option<Output> {
        let value = match (&expr.op, &expr.args[..]) {
            (Op::Identity, _) => input,
            (Op::Constant(value), _) => self.tables.constant(value.clone()),
            (Op::Variable(id), _) => self.variables[id],
            (Op::Global(index), _) => Operand::constant(*index),
            (Op::Take(id), _) => self.copy(self.variables[id].last_use()).into(),
            (Op::Store(id), _) => {
                self.emit(Instruction::Move {
                    out: self.variables[id].slot()?,
                    value: input,
                });
                input
            }
            (Op::Closure(id), _) => {
                let number = self.tables.numbers[id];
                let items = [self.tables.constant(number)]
                    .into_iter()
                    .chain(self.captures(number))
                    .collect();
                self.compute(|out| Instruction::Array { out, items })
            }
            (Op::Index { optional }, [target, key]) => {
                return self.index(target, key, *optional, input, fail);
            }
            (Op::Collect, [items]) => return self.collect(items, input, fail),
            (Op::Arithmetic(_, order) | Op::Native(_, order) | Op::Concat(order), _) => {
                return self.apply(expr, *order, input, fail);
            }
            (Op::Array | Op::Object(_), _) => return self.apply(expr, Order::Forward, input, fail),
            _ => return self.generator(expr, input, fail),
        };
        Some((value, fail))
    }

    fn apply(&mut self, expr: &Expr, order: Order, input: Operand, fail: Fail) -> Option<Output> {
        let (operands, fail) = self.operands(&expr.args, order, input, fail)?;
        let out = self.slot();
        match &expr.op {
            Op::Native(native, _) => self.native(out, native, &operands),
            Op::Concat(_) => self.emit(Instruction::Concat {
                out,
                parts: operands.into(),
            }),
            Op::Object(keys) => {
                let shape = self.tables.add_constant(keys.clone()) as u32;
                self.emit(Instruction::Object {
                    out,
                    shape,
                    values: operands.into(),
                });
            }
            Op::Arithmetic(operator, _) => {
                let instruction = match operator {
                    Arithmetic::Add => Instruction::Add,
                    Arithmetic::Subtract => Instruction::Subtract,
                    Arithmetic::Multiply => Instruction::Multiply,
                    Arithmetic::Divide => Instruction::Divide,
                    Arithmetic::Remainder => Instruction::Remainder,
                };
                self.emit(instruction(Operands {
                    out,
                    left: operands[0],
                    right: operands[1],
                    general: self.tables.rules.operators[*operator as usize],
                }));
            }
            _ => self.emit(Instruction::Array {
                out,
                items: operands.into(),
            }),
        }
        Some((out.into(), fail))
    }

    fn index(
        &mut self,
        target: &Expr,
        key: &Expr,
        optional: bool,
        input: Operand,
        fail: Fail,
    ) -> Option<Output> {
        // A slice needs no object for its bounds.
        let is_slice =
            !optional && matches!(&key.op, Op::Native(native, _) if native.is(&natives::SLICE_KEY));
        let (keys, fail) = self.operands(
            if is_slice {
                &key.args
            } else {
                std::slice::from_ref(key)
            },
            Order::Forward,
            input,
            fail,
        )?;
        let (container, fail) = self.value(target, input, fail)?;
        let (out, general) = (self.slot(), self.tables.rules.index);
        match keys[..] {
            [key] if optional => self.emit(Instruction::TryIndex {
                out,
                container,
                key,
                otherwise: fail.to,
                general,
            }),
            [key] => self.emit(Instruction::Index(Operands {
                out,
                left: container,
                right: key,
                general,
            })),
            _ => self.native(out, &natives::SLICE, &[container, keys[0], keys[1]]),
        }
        Some((out.into(), fail))
    }

    fn collect(&mut self, items: &Expr, input: Operand, fail: Fail) -> Option<Output> {
        let list = if matches!(items.op, Op::Comma) {
            &items.args
        } else {
            std::slice::from_ref(items)
        };
        if list.len() <= 64 && list.iter().all(|item| item.count.is_single()) {
            let (items, fail) = self.operands(list, Order::Forward, input, fail)?;
            return Some((
                self.compute(|out| Instruction::Array {
                    out,
                    items: items.into(),
                }),
                fail,
            ));
        }
        let empty = self.tables.constant(Array::new());
        let (array, to) = (self.copy(empty), self.label());
        self.feed(items, input, Fail { to, ..fail }, &mut Sink::Append(array));
        self.place(to);
        Some((array.into(), fail))
    }
}
