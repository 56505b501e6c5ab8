//! The state of code generation, and the filters that choose between others.
//!
//! Backtracking is compiled to plain jumps wherever the generator to resume is known. Each filter is compiled with a
//! [`Fail`], which says where to go for the next alternative, and each output comes with a new one. A real fork is
//! pushed only where that knowledge is about to be lost: at a call, at a return, and where branches meet.

use super::{Code, Draft, Tables};
use crate::ir::{Expr, Id, Op};
use crate::passes::Function;
use foldhash::HashMap;
use forq_syntax::descend;
use forq_vm::{Address, Instruction, Line, Operand, Slot};

/// A position in the code, which may not have been reached yet.
pub(super) type Label = Address;

/// Where to go for the next alternative.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Fail {
    pub to: Label,
    /// The `Backtrack` that pops the newest fork. It also names the state of the fork stack.
    pub forks: Label,
}

/// An output, and how to get the one after it.
pub(super) type Output = (Operand, Fail);

/// What is done with each output of a filter. All but `Join` are short enough to repeat in every branch.
pub(super) enum Sink<'a> {
    /// Continue at the label, after two instructions whose places are noted, to be filled when all branches are known.
    Join(Label, &'a mut Vec<(usize, Output)>),
    Append(Slot),
    Store(Slot),
    /// For a filter with at most one output: jump by its truth.
    Test {
        yes: Label,
        no: Label,
    },
    Return,
}

pub(super) struct Emitter<'a, 'b> {
    pub tables: &'a mut Tables<'b>,
    pub code: Code,
    labels: Vec<Address>,
    /// For each slot, whether it only ever holds a number that the machine made, and so never needs clearing.
    uncounted: Vec<bool>,
    pub variables: HashMap<Id, Operand>,
    /// For each block, where its exits go, and the height of the fork stack at its start.
    pub blocks: HashMap<Id, (Fail, Slot)>,
    /// For each loop, its start, and the slots of its input and variables.
    pub loops: HashMap<Id, (Label, Vec<Slot>)>,
    pub handler: Option<Label>,
    pub site: u32,
    /// How many instructions so far may have pushed a fork or a frame.
    pub pushes: usize,
}

/// The code of a function, and which of its slots are uncounted.
pub(super) fn function(function: &Function, tables: &mut Tables) -> (Code, Vec<bool>) {
    let (code, labels, uncounted, variables, blocks, loops) = Default::default();
    let mut emitter = Emitter {
        tables,
        code,
        labels,
        uncounted,
        variables,
        blocks,
        loops,
        handler: None,
        site: 0,
        pushes: 0,
    };
    let input = emitter.slot().into();
    for &id in function
        .signature
        .parameters
        .iter()
        .chain(&function.captures)
    {
        let slot = emitter.slot();
        emitter.variables.insert(id, slot.into());
    }
    let end = emitter.label();
    emitter.feed(
        &function.body,
        input,
        Fail {
            to: end,
            forks: end,
        },
        &mut Sink::Return,
    );
    emitter.place(end);
    emitter.emit(Instruction::Backtrack);
    let Emitter {
        mut code,
        labels,
        uncounted,
        ..
    } = emitter;
    super::flow::retarget(&mut code, |label| labels[label as usize]);
    (code, uncounted)
}

impl Emitter<'_, '_> {
    pub fn slot(&mut self) -> Slot {
        self.uncounted.push(false);
        Slot::new(self.uncounted.len() - 1)
    }

    pub fn counter(&mut self) -> Slot {
        self.uncounted.push(true);
        Slot::new(self.uncounted.len() - 1)
    }

    /// A new slot that starts as `value`.
    pub fn copy(&mut self, value: Operand) -> Slot {
        let out = self.slot();
        self.emit(Instruction::Move { out, value });
        out
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(0);
        self.labels.len() as Label - 1
    }

    pub fn place(&mut self, label: Label) -> Label {
        self.labels[label as usize] = self.code.len() as Address;
        label
    }

    pub fn here(&mut self) -> Label {
        let label = self.label();
        self.place(label)
    }

    fn draft(&self, instruction: Instruction, resumes_at: Vec<Label>) -> Option<Draft> {
        Some(Draft {
            line: Line {
                instruction,
                handler: self.handler,
                site: self.site,
            },
            resumes_at,
        })
    }

    pub fn emit(&mut self, instruction: Instruction) {
        self.emit_resuming(instruction, Vec::new());
    }

    pub fn emit_resuming(&mut self, instruction: Instruction, resumes_at: Vec<Label>) {
        self.code.push(self.draft(instruction, resumes_at));
    }

    pub fn jump(&mut self, to: Label) {
        self.emit(Instruction::Jump { to });
    }

    /// The failure that pops a fork, where that may lead back to any of `resumes_at`.
    pub fn backtrack(&mut self, resumes_at: Vec<Label>) -> Fail {
        let over = self.label();
        self.jump(over);
        let to = self.here();
        self.emit_resuming(Instruction::Backtrack, resumes_at);
        self.place(over);
        Fail { to, forks: to }
    }

    /// Pushes a fork for `fail`, unless it is one already.
    pub fn fork(&mut self, fail: Fail) -> Fail {
        if fail.to == fail.forks {
            return fail;
        }
        self.pushes += 1;
        self.emit(Instruction::Fork { resume: fail.to });
        self.backtrack(vec![fail.to])
    }

    /// Compiles a filter so that each output continues after its code. `None` if it has none.
    pub fn value(&mut self, expr: &Expr, input: Operand, fail: Fail) -> Option<Output> {
        let outer = self.enter(expr);
        let output = descend(|| match (&expr.op, &expr.args[..]) {
            (Op::Pipe, stages) => self.stages(stages, input, fail),
            (op, _) if Self::branches(op) => {
                self.join(|this, sink| _ = this.branch(expr, input, fail, sink))
            }
            _ => self.step(expr, input, fail),
        });
        self.site = outer;
        let (value, fail) = output?;
        if !expr.count.yields {
            // This is never run, but it keeps alive what a later `?//` alternative needs.
            self.jump(fail.to);
        }
        expr.count.yields.then_some((value, fail))
    }

    /// Compiles a filter so that each output goes to `sink`. Its code is never run off the end.
    pub fn feed(&mut self, expr: &Expr, input: Operand, fail: Fail, sink: &mut Sink) {
        let is_tail_call = matches!(
            (&expr.op, &sink),
            (Op::Call(_) | Op::CallParameter(_), Sink::Return)
        ) && self.handler.is_none();
        if expr.count.yields && (Self::branches(&expr.op) || is_tail_call) {
            let outer = self.enter(expr);
            descend(|| self.branch(expr, input, fail, sink));
            self.site = outer;
        } else if let Some(output) = self.value(expr, input, fail) {
            self.deliver(output, sink);
        }
    }

    fn enter(&mut self, expr: &Expr) -> u32 {
        let site = if expr.site == 0 { self.site } else { expr.site };
        std::mem::replace(&mut self.site, site)
    }

    fn stages(&mut self, stages: &[Expr], input: Operand, fail: Fail) -> Option<Output> {
        stages
            .iter()
            .try_fold((input, fail), |(input, fail), stage| {
                self.value(stage, input, fail)
            })
    }

    pub fn deliver(&mut self, (value, fail): Output, sink: &mut Sink) {
        match sink {
            Sink::Join(end, outputs) => {
                outputs.push((self.code.len(), (value, fail)));
                self.code.extend([None, None]);
                self.jump(*end);
            }
            &mut Sink::Append(array) => {
                self.emit(Instruction::Append { array, item: value });
                self.jump(fail.to);
            }
            &mut Sink::Store(out) => {
                self.emit(Instruction::Move { out, value });
                self.jump(fail.to);
            }
            &mut Sink::Test { yes, no } => match self.tables.known(value) {
                Some(constant) => self.jump(if constant.is_truthy() { yes } else { no }),
                None => {
                    self.emit(Instruction::JumpIf {
                        value,
                        when: false,
                        to: no,
                    });
                    self.jump(yes);
                }
            },
            Sink::Return => {
                let fail = self.fork(fail);
                self.emit_resuming(Instruction::Return(value), vec![fail.to]);
            }
        }
    }

    /// Brings the outputs of several branches to one place, in one slot and with one way to fail.
    pub fn join(&mut self, branches: impl FnOnce(&mut Self, &mut Sink)) -> Option<Output> {
        let (end, mut outputs) = (self.label(), Vec::new());
        branches(self, &mut Sink::Join(end, &mut outputs));
        self.place(end);
        let (mut value, mut fail) = outputs.first()?.1;
        if outputs.iter().any(|(_, output)| output.0 != value) {
            let out = self.slot();
            for &(at, (value, _)) in &outputs {
                self.code[at] = self.draft(Instruction::Move { out, value }, Vec::new());
            }
            value = out.into();
        }
        if outputs.iter().any(|(_, output)| output.1 != fail) {
            for &(at, (_, fail)) in outputs
                .iter()
                .filter(|(_, (_, fail))| fail.to != fail.forks)
            {
                self.code[at + 1] = self.draft(Instruction::Fork { resume: fail.to }, Vec::new());
                self.pushes += 1;
            }
            fail = self.backtrack(outputs.iter().map(|(_, (_, fail))| fail.to).collect());
        }
        Some((value, fail))
    }

    /// Whether [`Self::branch`] compiles this, rather than [`Self::step`].
    fn branches(op: &Op) -> bool {
        use Op::*;
        matches!(
            op,
            Pipe | Comma
                | If
                | Compare(..)
                | Alternative
                | Try
                | Fallback
                | Bind(_)
                | Cell(_)
                | Label(_)
                | Block(_)
                | Loop(..)
        )
    }

    /// Compiles a filter whose outputs are those of its children.
    fn branch(&mut self, expr: &Expr, input: Operand, fail: Fail, sink: &mut Sink) -> Option<()> {
        match (&expr.op, &expr.args[..]) {
            (Op::Pipe, [stages @ .., last]) => {
                let (input, fail) = self.stages(stages, input, fail)?;
                self.feed(last, input, fail, sink);
            }
            (Op::Comma, [branches @ .., last]) => {
                for branch in branches {
                    let to = self.label();
                    self.feed(branch, input, Fail { to, ..fail }, sink);
                    self.place(to);
                }
                self.feed(last, input, fail, sink);
            }
            (Op::If, [condition, then, otherwise]) => {
                let (yes, no) = (self.label(), self.label());
                let fail = self.test(condition, input, fail, yes, no)?;
                for (label, branch) in [(yes, then), (no, otherwise)] {
                    self.place(label);
                    self.feed(branch, input, fail, sink);
                }
            }
            (Op::Compare(comparison, order), operands) => {
                let (operands, fail) = self.operands(operands, *order, input, fail)?;
                let to = self.label();
                self.emit(Instruction::JumpCompare {
                    comparison: *comparison,
                    left: operands[0],
                    right: operands[1],
                    to,
                });
                let [no, yes] = [false, true].map(|truth| self.tables.constant(truth));
                self.deliver((no, fail), sink);
                self.place(to);
                self.deliver((yes, fail), sink);
            }
            (Op::Alternative, [left, right]) => self.alternative(left, right, input, fail, sink),
            (Op::Try, [body, handler]) => {
                let error = self.guarded(body, None, input, fail, sink);
                self.feed(handler, error, fail, sink);
            }
            (Op::Label(id), [body]) => {
                let out = self.slot();
                self.emit(Instruction::NewLabel { out });
                self.variables.insert(*id, out.into());
                self.guarded(body, Some(out.into()), input, fail, sink);
                self.jump(fail.to);
            }
            (Op::Block(id), [body]) => {
                let mark = self.mark();
                self.blocks.insert(*id, (fail, mark));
                self.feed(body, input, fail, sink);
            }
            (Op::Fallback, [first, second]) => {
                let (outer, resume) = (self.fork(fail), self.label());
                self.pushes += 1;
                self.emit(Instruction::ForkOnError { resume });
                let inner = self.backtrack(vec![resume, outer.to]);
                self.feed(first, input, inner, sink);
                self.place(resume);
                self.feed(second, input, outer, sink);
            }
            (Op::Bind(id), [source, body]) => {
                let (value, fail) = self.value(source, input, fail)?;
                self.variables.insert(*id, value);
                self.feed(body, input, fail, sink);
            }
            (Op::Cell(id), [body]) => {
                let cell = self.copy(input);
                self.variables.insert(*id, cell.into());
                self.feed(body, input, fail, sink);
            }
            (Op::Loop(id, variables), [arguments @ .., body]) => {
                let (values, fail) =
                    self.operands(arguments, crate::ir::Order::Forward, input, fail)?;
                let slots: Vec<_> = [input]
                    .into_iter()
                    .chain(values)
                    .map(|value| self.copy(value))
                    .collect();
                self.variables.extend(
                    variables
                        .iter()
                        .zip(&slots[1..])
                        .map(|(&id, &slot)| (id, Operand::from(slot))),
                );
                let (input, start) = (slots[0].into(), self.here());
                self.loops.insert(*id, (start, slots));
                self.feed(body, input, fail, sink);
            }
            _ => {
                let output = self.call(expr, input, fail, true)?;
                self.deliver(output, sink);
            }
        }
        Some(())
    }

    /// Jumps to `yes` or `no` for each output of `condition`, and returns how to fail there.
    fn test(
        &mut self,
        condition: &Expr,
        input: Operand,
        fail: Fail,
        yes: Label,
        no: Label,
    ) -> Option<Fail> {
        if !condition.count.resumes {
            self.feed(condition, input, fail, &mut Sink::Test { yes, no });
            return Some(fail);
        }
        let output = self.value(condition, input, fail)?;
        self.deliver(output, &mut Sink::Test { yes, no });
        Some(output.1)
    }

    fn alternative(
        &mut self,
        left: &Expr,
        right: &Expr,
        input: Operand,
        fail: Fail,
        sink: &mut Sink,
    ) {
        let [no, yes] = [false, true].map(|truth| self.tables.constant(truth));
        let found = left.count.resumes.then(|| self.copy(no));
        let to = self.label();
        if let Some((value, next)) = self.value(left, input, Fail { to, ..fail }) {
            self.emit(Instruction::JumpIf {
                value,
                when: false,
                to: next.to,
            });
            found
                .into_iter()
                .for_each(|out| self.emit(Instruction::Move { out, value: yes }));
            self.deliver((value, if found.is_some() { next } else { fail }), sink);
        }
        self.place(to);
        found.into_iter().for_each(|found| {
            self.emit(Instruction::JumpIf {
                value: found.into(),
                when: true,
                to: fail.to,
            })
        });
        self.feed(right, input, fail, sink);
    }

    /// Notes the height of the fork stack. The instruction is dropped if nothing uses it.
    pub fn mark(&mut self) -> Slot {
        let out = self.counter();
        self.emit(Instruction::Mark { out });
        out
    }

    /// Compiles `body` with an error handler, which starts after it. Returns the error.
    fn guarded(
        &mut self,
        body: &Expr,
        only: Option<Operand>,
        input: Operand,
        fail: Fail,
        sink: &mut Sink,
    ) -> Operand {
        let (mark, pushes, catch) = (self.mark(), self.pushes, self.label());
        let outer = self.handler.replace(catch);
        self.feed(body, input, fail, sink);
        self.handler = outer;
        self.place(catch);
        let out = self.slot();
        self.emit(Instruction::Catch {
            out,
            mark: (self.pushes > pushes).then_some(mark.into()),
            only,
        });
        out.into()
    }
}
