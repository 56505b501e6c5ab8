//! Code for the filters that loop, call, or end without an output.

use super::emit::{Emitter, Fail, Output, Sink};
use crate::ir::{Expr, Op, Order};
use crate::natives;
use forq_value::{Array, Value};
use forq_vm::{Comparison, Instruction, Operand, Slot};

impl Emitter<'_, '_> {
    pub fn generator(&mut self, expr: &Expr, input: Operand, fail: Fail) -> Option<Output> {
        match (&expr.op, &expr.args[..]) {
            (Op::Each { optional }, _) => {
                let (container, cursor) = (self.slot(), self.counter());
                self.emit(Instruction::Open {
                    out: container,
                    cursor,
                    value: input,
                    otherwise: optional.then_some(fail.to),
                });
                let to = self.here();
                return Some((
                    self.compute(|out| Instruction::Each {
                        out,
                        container,
                        cursor,
                        done: fail.to,
                    }),
                    Fail { to, ..fail },
                ));
            }
            (Op::Steps(native), _) => {
                let (native, state, cursor) =
                    (self.tables.native(native), self.copy(input), self.counter());
                let zero = self.tables.constant(0);
                self.emit(Instruction::Move {
                    out: cursor,
                    value: zero,
                });
                let to = self.here();
                return Some((
                    self.compute(|out| Instruction::Step {
                        out,
                        native,
                        state,
                        cursor,
                        done: fail.to,
                    }),
                    Fail { to, ..fail },
                ));
            }
            (Op::Range, bounds) => {
                let (bounds, fail) = self.operands(bounds, Order::Forward, input, fail)?;
                let (next, out) = (self.counter(), self.counter());
                self.emit(Instruction::Move {
                    out: next,
                    value: bounds[0],
                });
                let to = self.here();
                self.emit(Instruction::Range {
                    out,
                    next,
                    end: bounds[1],
                    done: fail.to,
                });
                return Some((out.into(), Fail { to, ..fail }));
            }
            (Op::First, [body]) => {
                let mark = self.mark();
                let (value, next) = self.value(body, input, fail)?;
                self.cut(next, fail, mark);
                return Some((value, fail));
            }
            (Op::Call(_) | Op::CallParameter(_), _) => return self.call(expr, input, fail, false),
            (Op::UpdateAt { inner }, [key, update]) => {
                return self.update_at(key, update, *inner, input, fail);
            }
            (Op::UpdateEach { optional }, [update]) => {
                return Some((self.update_each(update, *optional, input, fail), fail));
            }

            (Op::Empty, _) => self.jump(fail.to),
            (Op::Drain(id), [source]) => self.feed(
                source,
                input,
                fail,
                &mut Sink::Store(self.variables[id].slot()?),
            ),
            (Op::Break(id), _) => {
                let out = self.slot();
                self.native(out, &natives::RAISE, &[self.variables[id]]);
                self.jump(fail.to);
            }
            (Op::Exit(id), _) => {
                let (outer, mark) = self.blocks[id];
                self.cut(fail, outer, mark);
                self.jump(outer.to);
            }
            (Op::Continue(id), arguments) => {
                let (values, _) = self.operands(arguments, Order::Forward, input, fail)?;
                let (start, slots) = self.loops[id].clone();
                let changed: Vec<_> = slots
                    .iter()
                    .zip([input].into_iter().chain(values))
                    .filter(|(out, value)| value.slot() != Some(**out))
                    .collect();
                // A value that is itself one of the loop's slots is set aside, since that may be overwritten first.
                let set_aside = |(&out, value): (&Slot, Operand)| match value.slot() {
                    Some(slot) if slots.contains(&slot) => (out, self.copy(value).into()),
                    _ => (out, value),
                };
                let moves: Vec<_> = changed.into_iter().map(set_aside).collect();
                moves
                    .into_iter()
                    .rev()
                    .for_each(|(out, value)| self.emit(Instruction::Move { out, value }));
                self.jump(start);
            }
            _ => unreachable!("the passes leave no other kind of node"),
        }
        None
    }

    /// Drops the choices that `inner` has and `outer` has not. If none of them is a fork, that takes no instruction.
    fn cut(&mut self, inner: Fail, outer: Fail, mark: Slot) {
        if inner.forks != outer.forks {
            self.emit(Instruction::Cut { mark: mark.into() });
        }
    }

    pub fn captures(&self, function: u32) -> impl Iterator<Item = Operand> {
        self.tables.functions[function as usize]
            .captures
            .iter()
            .map(|id| self.variables[id])
    }

    pub fn call(
        &mut self,
        expr: &Expr,
        input: Operand,
        fail: Fail,
        is_last: bool,
    ) -> Option<Output> {
        let (arguments, outer) = self.operands(&expr.args, Order::Forward, input, fail)?;
        let function = if let Op::Call(id) = expr.op {
            Some(self.tables.numbers[&id])
        } else {
            None
        };
        let count = function.map_or(expr.count, |function| {
            self.tables.functions[function as usize].body.count
        });
        // A callee that can fail does so by backtracking, so the way on must be a fork.
        let inner = if count.is_single() {
            outer
        } else {
            self.fork(outer)
        };
        let tail = is_last && inner.to == inner.forks;
        let instruction = match (function, &expr.op) {
            (None, Op::CallParameter(id)) => Instruction::CallClosure {
                closure: self.variables[id],
                tail,
                input,
            },
            _ => {
                let arguments = [input]
                    .into_iter()
                    .chain(arguments)
                    .chain(self.captures(function?))
                    .collect();
                Instruction::Call {
                    function: function?,
                    tail,
                    arguments,
                }
            }
        };
        self.pushes += 1;
        self.emit_resuming(
            instruction,
            if count.is_single() {
                Vec::new()
            } else {
                vec![inner.to]
            },
        );
        let receiver = self.here();
        let value = self.compute(|out| Instruction::Receive { out });
        if count.resumes {
            return Some((value, self.backtrack(vec![receiver, inner.to])));
        }
        if inner != outer {
            self.emit(Instruction::Unfork);
        }
        Some((value, outer))
    }

    fn update_at(
        &mut self,
        key: &Expr,
        update: &Expr,
        inner: bool,
        input: Operand,
        fail: Fail,
    ) -> Option<Output> {
        let (key, fail) = self.value(key, input, fail)?;
        let (container, delete, end) = (self.copy(input), self.label(), self.label());
        let rules = self.tables.rules;
        let child = self.compute(|out| Instruction::TakeChild {
            out,
            container,
            key,
            general: rules.index_for_update,
        });
        if let Some(value) = self.updated(update, child, Fail { to: delete, ..fail }) {
            if inner {
                let null = self.tables.constant(Value::NULL);
                self.emit(Instruction::JumpCompare {
                    comparison: Comparison::Equal,
                    left: value,
                    right: null,
                    to: end,
                });
            }
            self.emit(Instruction::PutChild {
                container,
                key,
                value,
                general: rules.set,
            });
            self.jump(end);
        }
        self.place(delete);
        self.native(container, &rules.delete, &[container.into(), key]);
        self.place(end);
        Some((container.into(), fail))
    }

    fn update_each(
        &mut self,
        update: &Expr,
        optional: bool,
        input: Operand,
        fail: Fail,
    ) -> Operand {
        let (container, cursor, key) = (self.slot(), self.counter(), self.slot());
        let [scalar, delete, done, end] = std::array::from_fn(|_| self.label());
        let none = self.tables.constant(Array::new());
        let doomed = update.count.fails.then(|| self.copy(none));
        self.emit(Instruction::Open {
            out: container,
            cursor,
            value: input,
            otherwise: optional.then_some(scalar),
        });
        let next = self.here();
        let child = self.compute(|out| Instruction::TakeNext {
            out,
            container,
            cursor,
            done,
        });
        if let Some(value) = self.updated(update, child, Fail { to: delete, ..fail }) {
            self.emit(Instruction::PutBack {
                container,
                cursor,
                value,
            });
            self.jump(next);
        }
        self.place(delete);
        if let Some(array) = doomed {
            self.native(key, &natives::LAST_KEY, &[container.into(), cursor.into()]);
            self.emit(Instruction::Append {
                array,
                item: key.into(),
            });
        }
        self.jump(next);
        self.place(scalar);
        self.emit(Instruction::Move {
            out: container,
            value: input,
        });
        self.jump(end);
        self.place(done);
        doomed.into_iter().for_each(|keys| {
            self.native(
                container,
                &natives::DELETE_KEYS,
                &[container.into(), keys.into()],
            )
        });
        self.place(end);
        container.into()
    }

    /// The first output of an update.
    fn updated(&mut self, update: &Expr, child: Operand, fail: Fail) -> Option<Operand> {
        let mark = self.mark();
        let (value, next) = self.value(update, child, fail)?;
        self.cut(next, fail, mark);
        Some(value)
    }
}
