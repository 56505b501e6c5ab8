//! Code for the filters whose outputs come from more than one place, or are those of their children.

use super::emit::{BreakTarget, Emitter, Failure, Label, LoopStart, Output, Sink};
use super::generators::Position;
use crate::ir::{Expr, Id, LoopVariable, Node, Order};
use forq_vm::{Instruction, Operand};

impl Emitter<'_, '_> {
    /// Whether [`Self::branch`] compiles this, rather than [`Self::step`].
    pub fn is_branching(expr: &Expr) -> bool {
        matches!(
            expr.node,
            Node::Pipe(_)
                | Node::Comma(_)
                | Node::If { .. }
                | Node::Compare { .. }
                | Node::Alternative { .. }
                | Node::Try { .. }
                | Node::Fallback { .. }
                | Node::Bind { .. }
                | Node::EachEntry { .. }
                | Node::Cell { .. }
                | Node::Label { .. }
                | Node::LocalLabel { .. }
                | Node::Loop { .. }
        )
    }

    /// Compiles a branching filter or a tail call. `None` if it stopped early, at a part that has no output.
    pub fn branch(
        &mut self,
        expr: &Expr,
        input: Operand,
        failure: Failure,
        sink: &mut Sink,
    ) -> Option<()> {
        match &expr.node {
            Node::Pipe(stages) => {
                let (last, earlier) = stages.split_last()?;
                let output = self.stages(earlier, input, failure)?;
                self.feed(last, output.value, output.failure, sink);
            }
            Node::Comma(branches) => {
                let (last, earlier) = branches.split_last()?;
                for branch in earlier {
                    let next = self.label();
                    self.feed(branch, input, failure.jumping_to(next), sink);
                    self.place(next);
                }
                self.feed(last, input, failure, sink);
            }
            Node::If {
                condition,
                then,
                otherwise,
            } => {
                let yes = self.label();
                let no = self.label();
                let failure = self.test(condition, input, failure, yes, no)?;
                self.place(yes);
                self.feed(then, input, failure, sink);
                self.place(no);
                self.feed(otherwise, input, failure, sink);
            }
            Node::Compare {
                comparison,
                order,
                left,
                right,
            } => {
                let (operands, failure) = self.operands(&[left, right], *order, input, failure)?;
                let holds = self.label();
                self.emit(Instruction::JumpCompare {
                    comparison: *comparison,
                    left: operands[0],
                    right: operands[1],
                    to: holds,
                });
                self.deliver_truth(false, failure, sink);
                self.place(holds);
                self.deliver_truth(true, failure, sink);
            }
            Node::Alternative { left, right } => {
                self.truthy_outputs(left, input, failure, sink);
                self.feed(right, input, failure, sink);
            }
            Node::Try { body, handler } => {
                let error = self.guarded(body, None, input, failure, sink);
                self.feed(handler, error, failure, sink);
            }
            Node::Label { label, body } => {
                let token = self.compute(|out| Instruction::NewLabel { out });
                self.variables.insert(*label, token);
                self.guarded(body, Some(token), input, failure, sink);
                self.jump(failure.to);
            }
            Node::LocalLabel { label, body } => {
                let mark = self.mark();
                self.break_targets
                    .insert(*label, BreakTarget { failure, mark });
                self.feed(body, input, failure, sink);
            }
            Node::Fallback { first, second } => {
                let outer = self.fork(failure);
                let resume = self.label();
                self.pushes += 1;
                self.emit(Instruction::ForkOnError { resume });
                let inner = self.backtrack(vec![resume, outer.to]);
                self.feed(first, input, inner, sink);
                self.place(resume);
                self.feed(second, input, outer, sink);
            }
            Node::Bind {
                variable,
                source,
                body,
            } => {
                let output = self.value(source, input, failure)?;
                self.variables.insert(*variable, output.value);
                self.feed(body, input, output.failure, sink);
            }
            Node::EachEntry { key, value, body } => {
                let failure = self.each_entry(*key, *value, input, failure);
                self.feed(body, input, failure, sink);
            }
            Node::Cell { cell, body } => {
                let slot = self.copy(input);
                self.variables.insert(*cell, slot.into());
                self.feed(body, input, failure, sink);
            }
            Node::Loop {
                label,
                variables,
                body,
            } => {
                let start = self.start_loop(*label, variables, input, failure)?;
                self.feed(body, start.value, start.failure, sink);
            }
            _ => {
                let output = self.call(expr, input, failure, Position::Tail)?;
                self.deliver(output, sink);
            }
        }
        Some(())
    }

    fn deliver_truth(&mut self, truth: bool, failure: Failure, sink: &mut Sink) {
        let value = self.tables.constant(truth);
        self.deliver(Output { value, failure }, sink);
    }

    /// Jumps to `yes` or `no` for each output of `condition`, and returns how to fail there.
    fn test(
        &mut self,
        condition: &Expr,
        input: Operand,
        failure: Failure,
        yes: Label,
        no: Label,
    ) -> Option<Failure> {
        let sink = &mut Sink::Test { yes, no };
        if !condition.cardinality.may_resume {
            self.feed(condition, input, failure, sink);
            return Some(failure);
        }
        let output = self.value(condition, input, failure)?;
        self.deliver(output, sink);
        Some(output.failure)
    }

    /// The left side of `//`. The code that follows is reached only if it had no truthy output.
    fn truthy_outputs(&mut self, left: &Expr, input: Operand, failure: Failure, sink: &mut Sink) {
        let exhausted = self.label();
        if !left.cardinality.may_resume {
            if let Some(output) = self.value(left, input, failure.jumping_to(exhausted)) {
                self.jump_if(output.value, false, output.failure.to);
                self.deliver(Output { failure, ..output }, sink);
            }
            self.place(exhausted);
            return;
        }
        let no = self.tables.constant(false);
        let found = self.copy(no);
        if let Some(output) = self.value(left, input, failure.jumping_to(exhausted)) {
            self.jump_if(output.value, false, output.failure.to);
            let value = self.tables.constant(true);
            self.emit(Instruction::Move { out: found, value });
            self.deliver(output, sink);
        }
        self.place(exhausted);
        self.jump_if(found.into(), true, failure.to);
    }

    /// Gives the input and each variable a slot that `Continue` can overwrite. The output is the loop's input.
    fn start_loop(
        &mut self,
        label: Id,
        variables: &[LoopVariable],
        input: Operand,
        failure: Failure,
    ) -> Option<Output> {
        let initials: Vec<_> = variables.iter().map(|each| &each.initial).collect();
        let (values, failure) = self.operands(&initials, Order::LeftFirst, input, failure)?;
        let loop_input = self.copy(input);
        let mut slots = vec![loop_input];
        for (variable, value) in variables.iter().zip(values) {
            let slot = self.copy(value);
            self.variables.insert(variable.id, slot.into());
            slots.push(slot);
        }
        let start = self.here();
        self.loops.insert(label, LoopStart { start, slots });
        let value = loop_input.into();
        Some(Output { value, failure })
    }

    /// Compiles `body` with an error handler, which starts after it and takes `only` that error. Returns the error.
    fn guarded(
        &mut self,
        body: &Expr,
        only: Option<Operand>,
        input: Operand,
        failure: Failure,
        sink: &mut Sink,
    ) -> Operand {
        let mark = self.mark();
        let pushes_before = self.pushes;
        let catch = self.label();
        let outer = self.handler.replace(catch);
        self.feed(body, input, failure, sink);
        self.handler = outer;
        self.place(catch);
        // A body that pushes nothing leaves nothing to cut.
        let mark = (self.pushes > pushes_before).then_some(mark.into());
        self.compute(|out| Instruction::Catch { out, mark, only })
    }
}
