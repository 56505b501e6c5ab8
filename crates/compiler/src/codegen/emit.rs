//! The state of code generation, and its two entry points: [`Emitter::value`] and [`Emitter::feed`].
//!
//! Backtracking is compiled to plain jumps wherever the generator to resume is known. Each filter is compiled with a
//! failure continuation, a [`Failure`], which says where to go for the next alternative, and each of its outputs comes
//! with a new one:
//!
//! ```text
//! [.[] | select(.a)]            Open                 failure: @done
//!                        @next  Each, or @done       failure from here on: @next
//!                               Index "a"
//!                               JumpUnless @next     `empty` is a jump to the failure
//!                               Append
//!                               Jump @next
//!                        @done
//! ```
//!
//! A real fork is pushed only where that knowledge is about to be lost: at a call, at a return, and where branches with
//! different failures meet.

use super::code::{Code, Draft, SlotKind};
use super::tables::Tables;
use crate::ir::{Expr, Id, NO_SITE, Node, SiteId};
use crate::passes::ClosedFunction;
use foldhash::HashMap;
use forq_syntax::descend;
use forq_vm::{Address, Instruction, Line, Operand, Slot};

/// A position in the code, which may not have been reached yet. Instructions hold these until the function is done.
pub type Label = Address;

/// Where to go for the next alternative.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Failure {
    pub to: Label,
    /// The `Backtrack` that pops the newest fork. It also names the state of the fork stack.
    pub backtrack: Label,
}

impl Failure {
    /// A jump to `to`, with the same forks pending.
    pub fn jumping_to(self, to: Label) -> Self {
        Self { to, ..self }
    }

    /// Whether the way on is on the fork stack, so that any code can fail to it by backtracking.
    pub fn is_fork(self) -> bool {
        self.to == self.backtrack
    }
}

/// An output, and how to get the one after it.
#[derive(Clone, Copy)]
pub struct Output {
    pub value: Operand,
    pub failure: Failure,
}

/// What is done with each output of a filter. It is short enough to repeat in every branch.
pub enum Sink<'a> {
    /// Continue at `end`, where the branches meet.
    Join {
        end: Label,
        arrivals: &'a mut Vec<Arrival>,
    },
    Append(Slot),
    Store(Slot),
    /// For a filter with at most one output: jump by its truth.
    Test {
        yes: Label,
        no: Label,
    },
    Return,
}

/// An output on its way to a join, with places for the instructions that it may turn out to need.
pub struct Arrival {
    output: Output,
    move_place: usize,
    fork_place: usize,
}

/// Where the breaks of a local label go.
#[derive(Clone, Copy)]
pub struct BreakTarget {
    pub failure: Failure,
    /// The height of the fork stack at the label.
    pub mark: Slot,
}

/// Where a `Continue` goes.
#[derive(Clone)]
pub struct LoopStart {
    pub start: Label,
    /// The loop's input, and then its variables.
    pub slots: Vec<Slot>,
}

pub struct Emitter<'a, 'b> {
    pub tables: &'a mut Tables<'b>,
    code: Code,
    /// The address of each label that has been placed.
    labels: Vec<Address>,
    pub variables: HashMap<Id, Operand>,
    pub break_targets: HashMap<Id, BreakTarget>,
    pub loops: HashMap<Id, LoopStart>,
    /// The `Catch` for the instructions that are emitted now.
    pub handler: Option<Label>,
    site: SiteId,
    /// How many instructions so far may have pushed a fork or a frame.
    pub pushes: usize,
}

pub fn function(closed: &ClosedFunction, tables: &mut Tables) -> Code {
    let function = &closed.function;
    let mut emitter = Emitter {
        tables,
        code: Code {
            drafts: Vec::new(),
            slots: Vec::new(),
            parameters: 1 + function.parameters.len() + closed.captures.len(),
        },
        labels: Vec::new(),
        variables: HashMap::default(),
        break_targets: HashMap::default(),
        loops: HashMap::default(),
        handler: None,
        site: NO_SITE,
        pushes: 0,
    };
    let input = emitter.slot().into();
    let parameters = function.parameters.iter().map(|parameter| &parameter.id);
    for &id in parameters.chain(&closed.captures) {
        let slot = emitter.slot();
        emitter.variables.insert(id, slot.into());
    }
    let end = emitter.label();
    let failure = Failure {
        to: end,
        backtrack: end,
    };
    emitter.feed(&function.body, input, failure, &mut Sink::Return);
    emitter.place(end);
    emitter.emit(Instruction::Backtrack);

    let mut code = emitter.code;
    code.retarget(|label| emitter.labels[label as usize]);
    code
}

/// Slots, labels and single instructions.
impl Emitter<'_, '_> {
    pub fn slot(&mut self) -> Slot {
        self.code.slots.push(SlotKind::Value);
        Slot::new(self.code.slots.len() - 1)
    }

    pub fn counter(&mut self) -> Slot {
        self.code.slots.push(SlotKind::Counter);
        Slot::new(self.code.slots.len() - 1)
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(0);
        self.labels.len() as Label - 1
    }

    /// Puts `label` at the next instruction.
    pub fn place(&mut self, label: Label) {
        self.labels[label as usize] = self.code.drafts.len() as Address;
    }

    /// A label for the next instruction.
    pub fn here(&mut self) -> Label {
        let label = self.label();
        self.place(label);
        label
    }

    fn draft(&self, instruction: Instruction) -> Draft {
        Draft::new(Line {
            instruction,
            handler: self.handler,
            site: self.site,
        })
    }

    pub fn emit(&mut self, instruction: Instruction) {
        self.code.drafts.push(self.draft(instruction));
    }

    /// Emits an instruction after which backtracking may lead to any of `resumes_at`.
    pub fn emit_resuming(&mut self, instruction: Instruction, resumes_at: Vec<Label>) {
        self.code.drafts.push(Draft {
            resumes_at,
            ..self.draft(instruction)
        });
    }

    /// Keeps a place for an instruction, which is dropped unless it is filled.
    fn reserve(&mut self) -> usize {
        self.code.drafts.push(Draft {
            is_removed: true,
            ..self.draft(Instruction::Unfork)
        });
        self.code.drafts.len() - 1
    }

    /// Emits an instruction that writes a new slot.
    pub fn compute(&mut self, instruction: impl FnOnce(Slot) -> Instruction) -> Operand {
        let out = self.slot();
        self.emit(instruction(out));
        out.into()
    }

    /// A new slot that starts as `value`.
    pub fn copy(&mut self, value: Operand) -> Slot {
        let out = self.slot();
        self.emit(Instruction::Move { out, value });
        out
    }

    pub fn jump(&mut self, to: Label) {
        self.emit(Instruction::Jump { to });
    }

    pub fn jump_if(&mut self, value: Operand, when: bool, to: Label) {
        self.emit(Instruction::JumpIf { value, when, to });
    }

    /// Notes the height of the fork stack. The instruction is dropped if nothing uses it.
    pub fn mark(&mut self) -> Slot {
        let out = self.counter();
        self.emit(Instruction::Mark { out });
        out
    }

    /// The failure that pops a fork, where that may lead back to any of `resumes_at`.
    pub fn backtrack(&mut self, resumes_at: Vec<Label>) -> Failure {
        let over = self.label();
        self.jump(over);
        let to = self.here();
        self.emit_resuming(Instruction::Backtrack, resumes_at);
        self.place(over);
        Failure { to, backtrack: to }
    }

    /// Pushes a fork for `failure`, unless it is one already.
    pub fn fork(&mut self, failure: Failure) -> Failure {
        if failure.is_fork() {
            return failure;
        }
        self.pushes += 1;
        self.emit(Instruction::Fork { resume: failure.to });
        self.backtrack(vec![failure.to])
    }
}

/// Whole filters.
impl Emitter<'_, '_> {
    /// Compiles a filter so that each output continues after its code. `None` if it has none.
    pub fn value(&mut self, expr: &Expr, input: Operand, failure: Failure) -> Option<Output> {
        let output = self.at_site_of(expr, |this| match &expr.node {
            Node::Pipe(stages) => this.stages(stages, input, failure),
            _ if Self::is_branching(expr) => this.join(|this, sink| {
                this.branch(expr, input, failure, sink);
            }),
            _ => this.step(expr, input, failure),
        })?;
        if !expr.cardinality.may_yield {
            // This is never run, but it keeps alive what a later `?//` alternative needs.
            self.jump(output.failure.to);
            return None;
        }
        Some(output)
    }

    /// Compiles a filter so that each output goes to `sink`. Its code is never run off the end.
    pub fn feed(&mut self, expr: &Expr, input: Operand, failure: Failure, sink: &mut Sink) {
        let is_tail_call = matches!(expr.node, Node::Call { .. } | Node::CallParameter(_))
            && matches!(sink, Sink::Return)
            && self.handler.is_none();
        if expr.cardinality.may_yield && (Self::is_branching(expr) || is_tail_call) {
            self.at_site_of(expr, |this| this.branch(expr, input, failure, sink));
        } else if let Some(output) = self.value(expr, input, failure) {
            self.deliver(output, sink);
        }
    }

    fn at_site_of<T>(&mut self, expr: &Expr, compile: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.site;
        if expr.site != NO_SITE {
            self.site = expr.site;
        }
        let result = descend(|| compile(self));
        self.site = outer;
        result
    }

    /// Compiles the stages of a pipe.
    pub fn stages(&mut self, stages: &[Expr], value: Operand, failure: Failure) -> Option<Output> {
        let mut output = Output { value, failure };
        for stage in stages {
            output = self.value(stage, output.value, output.failure)?;
        }
        Some(output)
    }

    /// Hands one output to `sink`, and goes on from there.
    pub fn deliver(&mut self, output: Output, sink: &mut Sink) {
        let Output { value, failure } = output;
        match *sink {
            Sink::Join {
                end,
                ref mut arrivals,
            } => {
                arrivals.push(Arrival {
                    output,
                    move_place: self.reserve(),
                    fork_place: self.reserve(),
                });
                self.jump(end);
            }
            Sink::Append(array) => {
                self.emit(Instruction::Append { array, item: value });
                self.jump(failure.to);
            }
            Sink::Store(out) => {
                self.emit(Instruction::Move { out, value });
                self.jump(failure.to);
            }
            Sink::Test { yes, no } => match self.tables.known(value) {
                Some(constant) if constant.is_truthy() => self.jump(yes),
                Some(_) => self.jump(no),
                None => {
                    self.jump_if(value, false, no);
                    self.jump(yes);
                }
            },
            Sink::Return => {
                let failure = self.fork(failure);
                self.emit_resuming(Instruction::Return(value), vec![failure.to]);
            }
        }
    }

    /// Brings the outputs of several branches to one place, in one slot and with one way to fail.
    fn join(&mut self, branches: impl FnOnce(&mut Self, &mut Sink)) -> Option<Output> {
        let end = self.label();
        let mut arrivals = Vec::new();
        let mut sink = Sink::Join {
            end,
            arrivals: &mut arrivals,
        };
        branches(self, &mut sink);
        self.place(end);

        let mut joined = arrivals.first()?.output;
        let outputs = || arrivals.iter().map(|arrival| arrival.output);
        if outputs().any(|output| output.value != joined.value) {
            let out = self.slot();
            for arrival in &arrivals {
                let value = arrival.output.value;
                self.code.drafts[arrival.move_place] = self.draft(Instruction::Move { out, value });
            }
            joined.value = out.into();
        }
        if outputs().any(|output| output.failure != joined.failure) {
            for arrival in &arrivals {
                let failure = arrival.output.failure;
                if !failure.is_fork() {
                    let fork = Instruction::Fork { resume: failure.to };
                    self.code.drafts[arrival.fork_place] = self.draft(fork);
                    self.pushes += 1;
                }
            }
            joined.failure = self.backtrack(outputs().map(|output| output.failure.to).collect());
        }
        Some(joined)
    }
}
