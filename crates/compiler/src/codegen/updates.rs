//! Code for updates in place: take a child out, run the update on it, and put the result back.

use super::emit::{Emitter, Failure, Output};
use crate::intrinsics;
use crate::ir::Expr;
use forq_value::{Array, Value};
use forq_vm::{Comparison, Instruction, Operand};

impl Emitter<'_, '_> {
    /// The child is deleted if the update has no output.
    pub fn update_at(
        &mut self,
        key: &Expr,
        update: &Expr,
        is_inner: bool,
        input: Operand,
        failure: Failure,
    ) -> Option<Output> {
        let Output {
            value: key,
            failure,
        } = self.value(key, input, failure)?;
        let rules = self.tables.rules;
        let container = self.copy(input);
        let delete = self.label();
        let end = self.label();
        let general = rules.index_for_update;
        let child = if update.reads_input() {
            self.compute(|out| Instruction::TakeChild {
                out,
                container,
                key,
                general,
            })
        } else {
            self.emit(Instruction::CheckChild {
                container: container.into(),
                key,
                general,
            });
            self.tables.constant(Value::NULL)
        };
        if let Some(value) = self.first(update, child, failure.jumping_to(delete)) {
            if is_inner {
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
        self.native(container, &rules.delete, vec![container.into(), key]);
        self.place(end);
        let value = container.into();
        Some(Output { value, failure })
    }

    /// The children for which the update has no output are deleted at the end, all at once.
    pub fn update_each(
        &mut self,
        update: &Expr,
        optional: bool,
        input: Operand,
        failure: Failure,
    ) -> Operand {
        let container = self.slot();
        let cursor = self.counter();
        let not_iterable = self.label();
        let no_output = self.label();
        let done = self.label();
        let end = self.label();
        let mut keys_to_delete = None;
        if update.cardinality.may_be_empty {
            let empty = self.tables.constant(Array::new());
            keys_to_delete = Some(self.copy(empty));
        }
        self.emit(Instruction::Open {
            out: container,
            cursor,
            value: input,
            otherwise: optional.then_some(not_iterable),
        });

        let next = self.here();
        let child = self.compute(|out| Instruction::TakeNext {
            out,
            container,
            cursor,
            done,
        });
        if let Some(value) = self.first(update, child, failure.jumping_to(no_output)) {
            self.emit(Instruction::PutBack {
                container,
                cursor,
                value,
            });
            self.jump(next);
        }

        self.place(no_output);
        if let Some(array) = keys_to_delete {
            let key = self.slot();
            let operands = vec![container.into(), cursor.into()];
            self.native(key, &intrinsics::LAST_KEY, operands);
            let item = key.into();
            self.emit(Instruction::Append { array, item });
        }
        self.jump(next);

        self.place(not_iterable);
        self.emit(Instruction::Move {
            out: container,
            value: input,
        });
        self.jump(end);

        self.place(done);
        if let Some(keys) = keys_to_delete {
            let operands = vec![container.into(), keys.into()];
            self.native(container, &intrinsics::DELETE_KEYS, operands);
        }
        self.place(end);
        container.into()
    }
}
