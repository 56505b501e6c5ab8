//! Removes `path(…)` and assignments, by rewriting what they enclose to pass [trails](super::trail) instead of values.
//! Nothing else pays for path tracking, and the machine knows nothing of it.
//!
//! ```text
//! path(.a | select(.b))      becomes      [.] | step_path("a") | if .[0].b then . else empty end | end_path
//! ```
//!
//! A function that is called under tracking gets a tracking twin. Where a builtin has two definitions, the choice is
//! made here, since only the plain one is right under tracking.

use super::{Passes, trail, updates};
use crate::Diagnostic;
use crate::ir::{Condition, Context, Expr, Id, Op, Signature};
use crate::natives;
use foldhash::HashMap;
use forq_syntax::ast::Arithmetic;
use forq_syntax::descend;
use forq_value::{Kind, Value};
use std::mem::take;

/// Closures are compiled both ways, which doubles the size at each level that they nest. This is where it stops.
const MAX_COPIED_NODES: usize = 2_000_000;

struct Lowering<'a> {
    context: &'a mut Context,
    passes: Passes,
    /// Whether anything in the program tracks paths. If so, each closure is passed with its twin.
    has_paths: bool,
    has_fallbacks: bool,
    by_value: HashMap<Id, Vec<bool>>,
    /// The tracking twin of each closure parameter, and of each function that needs one.
    twins: HashMap<Id, Id>,
    copied: usize,
}

pub fn run(program: &mut Expr, context: &mut Context, passes: Passes) -> Result<(), Diagnostic> {
    let has_paths = program.tally(|op| matches!(op, Op::Path | Op::Modify { .. })) > 0;
    let has_fallbacks = has_paths && program.tally(|op| matches!(op, Op::Fallback)) > 0;
    let mut lowering = Lowering {
        context,
        passes,
        has_paths,
        has_fallbacks,
        by_value: HashMap::default(),
        twins: HashMap::default(),
        copied: 0,
    };
    *program = lowering.plain(take(program));
    if lowering.copied > MAX_COPIED_NODES {
        Err(Diagnostic::new(
            "Filters are nested too deeply as arguments",
        ))
    } else {
        Ok(())
    }
}

/// The value of a trail.
fn value() -> Expr {
    Expr::default().index(Expr::constant(0))
}

/// Whether an output of `computed` may be the very value that the path has reached, and not just an equal one.
fn may_be_same(computed: &Expr) -> bool {
    let has_constant =
        |test: fn(&Value) -> bool| computed.args.iter().filter_map(Expr::as_constant).any(test);
    match &computed.op {
        Op::Native(native, _) | Op::Steps(native) => native.passes_through,
        // A stamp tells integers apart.
        Op::Constant(value) => value.as_int().is_some(),
        Op::Arithmetic(Arithmetic::Add, _) => {
            !has_constant(|operand| operand.as_string().is_some())
        }
        Op::Arithmetic(Arithmetic::Multiply, _) => {
            has_constant(|operand| operand.as_object().is_some())
        }
        op => matches!(op, Op::Variable(_) | Op::Global(_) | Op::Range),
    }
}

impl Lowering<'_> {
    /// The trail of each output of `computed`, which runs on a trail.
    fn leave(&self, computed: Expr, may_be_same: bool) -> Expr {
        Expr::native(
            self.context.rules.leave.clone(),
            [Expr::default(), computed, Expr::constant(may_be_same)],
        )
    }

    /// Lowers a filter that runs on values.
    fn plain(&mut self, mut expr: Expr) -> Expr {
        let site = expr.site;
        let lowered = descend(|| match expr.op {
            Op::Path => {
                let [path] = expr.take_args();
                Expr::pipe([
                    Op::Array.of([Expr::default()]),
                    self.tracking(path),
                    Expr::native(trail::END, [Expr::default()]),
                ])
            }
            Op::GetPath => self.plain(Expr::native(
                natives::GET_PATH,
                [Expr::default(), expr.args.remove(0)],
            )),
            Op::Tracked => self.plain(expr.args.remove(0)),
            Op::Modify { is_assignment } => {
                let [path, update] = expr.take_args();
                let modify = if !is_assignment
                    && (self.may_fall_back(&path) || self.may_fall_back(&update))
                {
                    updates::step_by_step(path, update, self.context)
                } else if let Some(steps) = self
                    .passes
                    .has("updates")
                    .then(|| updates::simple_steps(&path))
                    .flatten()
                {
                    updates::in_place(steps, update, self.context)
                } else {
                    updates::general(path, update, is_assignment, self.context)
                };
                self.plain(modify)
            }
            Op::Fast(condition) => {
                let [probe, fast, plain] = expr.take_args();
                let is_met = match condition {
                    Condition::Single => probe.count.is_single() || probe.is_identity(),
                    Condition::Settled => !probe.count.resumes,
                    Condition::Constant => probe.as_constant().is_some(),
                };
                self.plain(if is_met && self.passes.has("builtins") {
                    fast
                } else {
                    plain
                })
            }
            Op::Define(_) => self.define(expr, Self::plain),
            Op::Call(id) => self.call(id, id, &mut expr, Self::plain),
            _ => self.map(expr, Self::plain),
        });
        lowered.at(site)
    }

    /// Lowers a filter that runs on trails.
    fn tracking(&mut self, mut expr: Expr) -> Expr {
        let site = expr.site;
        let lowered = descend(|| match expr.op {
            Op::Identity | Op::Empty | Op::Break(_) | Op::Exit(_) | Op::Store(_) => expr,
            Op::Pipe
            | Op::Comma
            | Op::Fallback
            | Op::Label(_)
            | Op::Block(_)
            | Op::First
            | Op::Cell(_)
            | Op::Drain(_) => self.map(expr, Self::tracking),
            Op::Define(_) => self.define(expr, Self::tracking),
            Op::Call(id) => {
                let twin = self.twin(id);
                self.call(id, twin, &mut expr, Self::operand)
            }
            Op::CallParameter(id) => Op::CallParameter(self.twin(id)).into(),
            Op::Fast(_) => self.tracking(expr.args.remove(2)),
            Op::Index { optional } => self.index(expr.take_args(), optional),
            Op::Each { optional } => Op::Steps(if optional {
                trail::EACH_OPTIONAL
            } else {
                trail::EACH
            })
            .into(),
            Op::GetPath => Expr::native(
                trail::STEPS,
                [Expr::default(), self.operand(expr.args.remove(0))],
            ),
            Op::Native(ref native, _)
                if native.is(&natives::DELETE_PATHS) && expr.args[0].is_identity() =>
            {
                Expr::native(
                    trail::DELETE,
                    [Expr::default(), self.operand(expr.args.remove(1))],
                )
            }
            Op::If | Op::Bind(_) => self.branch(expr),
            Op::Alternative => {
                let [left, right] = expr.take_args().map(|side| self.tracking(side));
                Op::Alternative.of([
                    Expr::pipe([
                        left,
                        Op::If.of([value(), Expr::default(), Op::Empty.into()]),
                    ]),
                    right,
                ])
            }
            Op::Try => {
                let (start, [body, handler]) = (
                    self.context.new_id(),
                    expr.take_args().map(|part| self.tracking(part)),
                );
                let error = Expr::native(
                    trail::LEAVE,
                    [Expr::variable(start), Expr::default(), Expr::constant(true)],
                );
                Op::Bind(start).of([
                    Expr::default(),
                    Op::Try.of([body, Expr::pipe([error, handler])]),
                ])
            }
            Op::Collect => {
                let items = self.tracking(expr.args.remove(0));
                self.leave(Op::Collect.of([Expr::pipe([items, value()])]), false)
            }
            // jq tracks the path through the bounds too.
            Op::Range
                if !expr
                    .args
                    .iter()
                    .all(|bound| matches!(bound.op, Op::Constant(_) | Op::Variable(_))) =>
            {
                let (ids, bounds) = (
                    [(); 2].map(|()| self.context.new_id()),
                    expr.take_args::<2>(),
                );
                let bind = |rest, (id, bound)| Op::Bind(id).of([Op::Tracked.of([bound]), rest]);
                self.tracking(
                    ids.into_iter()
                        .zip(bounds)
                        .rfold(Op::Range.of(ids.map(Expr::variable)), bind),
                )
            }
            // As in jq, the path that led to a cell's value is forgotten on backtracking.
            Op::Take(_) => Expr::native(trail::RESUME, [Expr::default(), expr]),
            Op::Modify { is_assignment } => {
                let [path, update] = expr.take_args();
                if is_assignment {
                    let assignment = updates::general(path, update, true, self.context);
                    let assignment = self.operand(assignment);
                    self.leave(assignment, true)
                } else {
                    let modify = updates::step_by_step(path, update, self.context);
                    self.tracking(modify)
                }
            }
            _ => {
                let may_be_same = may_be_same(&expr);
                let computed = self.operand(expr);
                self.leave(computed, may_be_same)
            }
        });
        lowered.at(site)
    }

    /// Whether a `?//` may run inside `expr`.
    fn may_fall_back(&self, expr: &Expr) -> bool {
        self.has_fallbacks
            && expr.tally(|op| matches!(op, Op::Fallback | Op::Call(_) | Op::CallParameter(_))) > 0
    }

    /// Lowers a filter that is given a trail, and runs on its value without tracking.
    fn operand(&mut self, expr: Expr) -> Expr {
        let ignores_input = matches!(
            expr.op,
            Op::Constant(_) | Op::Variable(_) | Op::Global(_) | Op::Take(_)
        );
        if ignores_input {
            expr
        } else {
            Expr::pipe([value(), self.plain(expr)])
        }
    }

    fn map(&mut self, mut expr: Expr, lower: fn(&mut Self, Expr) -> Expr) -> Expr {
        expr.args
            .iter_mut()
            .for_each(|arg| *arg = lower(self, take(arg)));
        expr
    }

    fn index(&mut self, [target, key]: [Expr; 2], optional: bool) -> Expr {
        let (id, key, target) = (
            self.context.new_id(),
            self.operand(key),
            self.tracking(target),
        );
        let operands = [Expr::default(), Expr::variable(id)];
        let step = if optional {
            let child = Op::Index { optional }.of([value(), Expr::variable(id)]);
            Expr::pipe([
                Expr::native(trail::CHECK, operands),
                Expr::native(trail::EXTEND, [Expr::default(), Expr::variable(id), child]),
            ])
        } else {
            Expr::native(self.context.rules.step.clone(), operands)
        };
        Op::Bind(id).of([key, Expr::pipe([target, step])])
    }

    /// `If` or `Bind`: an operand, and then filters that run on the same input as it did.
    fn branch(&mut self, mut expr: Expr) -> Expr {
        let mut operand = expr.args.remove(0);
        let mut expr = self.map(expr, Self::tracking);
        if !matches!(operand.op, Op::Tracked) {
            if matches!(&operand.op, Op::Collect)
                || operand
                    .as_constant()
                    .is_some_and(|value| value.kind() >= Kind::Array)
            {
                operand = Expr::native(trail::DISTINCT, [operand]);
            }
            expr.args.insert(0, self.operand(operand));
            return expr;
        }
        // The path moves on with the operand, while the value goes back to the input.
        let input = self.context.new_id();
        expr.args.iter_mut().for_each(|arg| {
            *arg = Expr::pipe([self.leave(Expr::variable(input), true), take(arg)])
        });
        expr.args.insert(0, value());
        Op::Bind(input).of([
            value(),
            Expr::pipe([self.tracking(operand.args.remove(0)), expr]),
        ])
    }

    fn twin(&mut self, id: Id) -> Id {
        *self
            .twins
            .entry(id)
            .or_insert_with(|| self.context.new_id())
    }

    fn copy(&mut self, expr: &Expr, renamed: &mut HashMap<Id, Id>) -> Expr {
        if self.copied > MAX_COPIED_NODES {
            return Expr::default();
        }
        self.copied += expr.tally(|_| true);
        self.context.copy(expr, renamed)
    }

    fn call(
        &mut self,
        function: Id,
        callee: Id,
        call: &mut Expr,
        operand: fn(&mut Self, Expr) -> Expr,
    ) -> Expr {
        let mut arguments = Vec::new();
        for (argument, by_value) in call.args.drain(..).zip(self.by_value[&function].clone()) {
            let twin = (!by_value && self.has_paths)
                .then(|| self.copy(&argument, &mut HashMap::default()));
            arguments.push(if by_value {
                operand(self, argument)
            } else {
                self.plain(argument)
            });
            arguments.extend(twin.map(|twin| self.tracking(twin)));
        }
        Op::Call(callee).of(arguments)
    }

    fn define(&mut self, mut expr: Expr, lower_rest: fn(&mut Self, Expr) -> Expr) -> Expr {
        let ([body, rest], Op::Define(signature)) = (expr.take_args(), &expr.op) else {
            unreachable!("a definition")
        };
        self.by_value
            .insert(signature.id, signature.by_value.clone());
        let mut renamed: HashMap<_, _> = signature
            .parameters
            .iter()
            .map(|&id| (id, self.context.new_id()))
            .collect();
        let spare = self.has_paths.then(|| self.copy(&body, &mut renamed));
        let (mut rest, body) = (lower_rest(self, rest), self.plain(body));
        if let (Some(&id), Some(spare)) = (self.twins.get(&signature.id), spare) {
            let twin = Signature {
                id,
                parameters: signature.parameters.iter().map(|id| renamed[id]).collect(),
                ..signature.clone()
            };
            rest = Op::Define(self.with_twins(&twin)).of([self.tracking(spare), rest]);
        }
        Op::Define(self.with_twins(signature)).of([body, rest])
    }

    /// A signature in which each closure parameter is followed by its twin.
    fn with_twins(&mut self, signature: &Signature) -> Signature {
        let mut all = Vec::new();
        for (&id, &by_value) in signature.parameters.iter().zip(&signature.by_value) {
            all.push((id, by_value));
            all.extend((!by_value && self.has_paths).then(|| (self.twin(id), false)));
        }
        let (parameters, by_value) = all.into_iter().unzip();
        Signature {
            id: signature.id,
            name: signature.name.clone(),
            parameters,
            by_value,
        }
    }
}
