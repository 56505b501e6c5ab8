//! Code for the filters that loop, call, or end without an output.

use super::emit::{Emitter, Failure, LoopStart, Output, Sink};
use crate::intrinsics;
use crate::ir::{Expr, Id, Node, Order};
use forq_vm::{CallMode, Instruction, Native, Operand, Slot};

/// Where a call stands in its function.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    /// Its outputs are the function's.
    Tail,
    Inner,
}

impl Emitter<'_, '_> {
    /// Compiles the filters that [`Self::step`] does not.
    pub fn generator(&mut self, expr: &Expr, input: Operand, failure: Failure) -> Option<Output> {
        match &expr.node {
            Node::Each { optional } => Some(self.each(*optional, input, failure)),
            Node::Generator(native) => Some(self.native_generator(native, input, failure)),
            Node::Range { from, upto } => self.range(from, upto, input, failure),
            Node::First(filter) => {
                let value = self.first(filter, input, failure)?;
                Some(Output { value, failure })
            }
            Node::Call { .. } | Node::CallParameter(_) => {
                self.call(expr, input, failure, Position::Inner)
            }
            Node::UpdateAt {
                key,
                update,
                is_inner,
            } => self.update_at(key, update, *is_inner, input, failure),
            Node::UpdateEach { update, optional } => {
                let value = self.update_each(update, *optional, input, failure);
                Some(Output { value, failure })
            }

            Node::Empty => {
                self.jump(failure.to);
                None
            }
            Node::StoreEach { cell, source } => {
                let sink = &mut Sink::Store(self.variables[cell].slot()?);
                self.feed(source, input, failure, sink);
                None
            }
            Node::Break(label) => {
                let out = self.slot();
                self.native(out, &intrinsics::RAISE, vec![self.variables[label]]);
                self.jump(failure.to);
                None
            }
            Node::LocalBreak(label) => {
                let target = self.break_targets[label];
                self.cut(failure, target.failure, target.mark);
                self.jump(target.failure.to);
                None
            }
            Node::Continue { label, .. } => {
                let (mut values, _) = self.children(expr, Order::LeftFirst, input, failure)?;
                values.insert(0, input);
                self.restart_loop(self.loops[label].clone(), values);
                None
            }
            _ => unreachable!("the passes leave no other kind of node"),
        }
    }

    /// Emits an instruction that gives one output each time that it is run, and so is its own failure.
    fn repeat(&mut self, failure: Failure, next: impl FnOnce(Slot) -> Instruction) -> Output {
        let again = self.here();
        Output {
            value: self.compute(next),
            failure: failure.jumping_to(again),
        }
    }

    fn each(&mut self, optional: bool, input: Operand, failure: Failure) -> Output {
        let container = self.slot();
        let cursor = self.counter();
        self.emit(Instruction::Open {
            out: container,
            cursor,
            value: input,
            otherwise: optional.then_some(failure.to),
        });
        self.repeat(failure, |out| Instruction::Each {
            out,
            container,
            cursor,
            done: failure.to,
        })
    }

    /// Binds two variables for each child of the input, and returns how to get the next.
    pub fn each_entry(&mut self, key: Id, value: Id, input: Operand, failure: Failure) -> Failure {
        let container = self.slot();
        let cursor = self.counter();
        let key_slot = self.slot();
        self.emit(Instruction::Open {
            out: container,
            cursor,
            value: input,
            otherwise: None,
        });
        let child = self.repeat(failure, |out| Instruction::EachEntry {
            key: key_slot,
            value: out,
            container,
            cursor,
            done: failure.to,
        });
        self.variables.insert(key, key_slot.into());
        self.variables.insert(value, child.value);
        child.failure
    }

    fn native_generator(&mut self, native: &Native, input: Operand, failure: Failure) -> Output {
        let native = self.tables.native(native);
        let state = self.copy(input);
        let cursor = self.counter();
        let value = self.tables.constant(0);
        self.emit(Instruction::Move { out: cursor, value });
        self.repeat(failure, |out| Instruction::Step {
            out,
            native,
            state,
            cursor,
            done: failure.to,
        })
    }

    fn range(
        &mut self,
        from: &Expr,
        upto: &Expr,
        input: Operand,
        failure: Failure,
    ) -> Option<Output> {
        let (bounds, failure) = self.operands(&[from, upto], Order::LeftFirst, input, failure)?;
        let next = self.counter();
        let out = self.counter();
        self.emit(Instruction::Move {
            out: next,
            value: bounds[0],
        });
        let again = self.here();
        self.emit(Instruction::Range {
            out,
            next,
            end: bounds[1],
            done: failure.to,
        });
        Some(Output {
            value: out.into(),
            failure: failure.jumping_to(again),
        })
    }

    /// The first output of `filter`, with its other choices dropped.
    pub fn first(&mut self, filter: &Expr, input: Operand, failure: Failure) -> Option<Operand> {
        let mark = self.mark();
        let output = self.value(filter, input, failure)?;
        self.cut(output.failure, failure, mark);
        Some(output.value)
    }

    /// Drops the choices that `inner` has and `outer` has not. If none of them is a fork, that takes no instruction.
    fn cut(&mut self, inner: Failure, outer: Failure, mark: Slot) {
        if inner.backtrack != outer.backtrack {
            self.emit(Instruction::Cut { mark: mark.into() });
        }
    }

    fn restart_loop(&mut self, LoopStart { start, slots }: LoopStart, values: Vec<Operand>) {
        let mut moves = Vec::new();
        for (&out, mut value) in slots.iter().zip(values) {
            match value.slot() {
                Some(slot) if slot == out => continue,
                // Another of the loop's slots may be overwritten first, so it is set aside.
                Some(slot) if slots.contains(&slot) => value = self.copy(value).into(),
                _ => {}
            }
            moves.push(Instruction::Move { out, value });
        }
        for instruction in moves.into_iter().rev() {
            self.emit(instruction);
        }
        self.jump(start);
    }

    /// The operands for the variables that a function captures.
    pub fn captures(&self, function: u32) -> impl Iterator<Item = Operand> {
        let captures = &self.tables.functions[function as usize].captures;
        captures.iter().map(|id| self.variables[id])
    }

    /// Compiles a `Call` or a `CallParameter`.
    pub fn call(
        &mut self,
        expr: &Expr,
        input: Operand,
        failure: Failure,
        position: Position,
    ) -> Option<Output> {
        let (mut arguments, outer) = self.children(expr, Order::LeftFirst, input, failure)?;
        let cardinality = match &expr.node {
            Node::Call { function, .. } => {
                let callee = &self.tables.functions[self.tables.numbers[function] as usize];
                callee.function.body.cardinality
            }
            _ => expr.cardinality,
        };
        // A callee that can fail does so by backtracking, so the way on must be a fork.
        let mut inner = outer;
        let mut resumes_at = Vec::new();
        if !cardinality.is_single() {
            inner = self.fork(outer);
            resumes_at.push(inner.to);
        }
        let mode = CallMode {
            is_tail: position == Position::Tail && inner.is_fork(),
            // This is settled once the code that follows the call is known.
            forwards_outputs: false,
        };
        let instruction = match &expr.node {
            Node::Call { function, .. } => {
                let function = self.tables.numbers[function];
                arguments.insert(0, input);
                arguments.extend(self.captures(function));
                Instruction::Call {
                    function,
                    mode,
                    arguments: arguments.into(),
                }
            }
            Node::CallParameter(closure) => Instruction::CallClosure {
                closure: self.variables[closure],
                mode,
                input,
            },
            _ => unreachable!("not a call"),
        };
        self.pushes += 1;
        self.emit_resuming(instruction, resumes_at);
        let receiver = self.here();
        let value = self.compute(|out| Instruction::Receive { out });

        let mut failure = outer;
        if cardinality.may_resume {
            failure = self.backtrack(vec![receiver, inner.to]);
        } else if inner != outer {
            self.emit(Instruction::Unfork);
        }
        Some(Output { value, failure })
    }
}
