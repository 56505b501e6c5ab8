//! jaq's assignments. They make no paths: the update is pushed down through the left side, form by form.
//!
//! ```text
//! (f | g) |= u      becomes      f |= (g |= u)
//! (f, g) |= u       becomes      (f |= u) | (g |= u)
//! ```

use super::{Branching, raise, values};
use crate::ir::{Context, Expr, Id, Op, Order, Signature};
use crate::natives;
use foldhash::HashMap;
use forq_syntax::descend;
use forq_vm::Comparison;
use std::mem::take;

/// How many copies of functions are made, at most, for use on the left of assignments.
const MAX_INSTANCES: usize = 1000;

struct Rewriter<'a> {
    context: &'a mut Context,
    functions: HashMap<Id, (Signature, Expr)>,
    /// For each function that is being rewritten, the version that takes an update.
    updaters: HashMap<Id, Id>,
    instances: usize,
}

pub(super) fn rewrite(program: &mut Expr, context: &mut Context) {
    let mut functions = HashMap::default();
    program.walk_mut(&mut |expr| match &expr.op {
        Op::Tracked => *expr = expr.args.remove(0),
        Op::Define(signature) => {
            _ = functions.insert(signature.id, (signature.clone(), expr.args[0].clone()))
        }
        _ => {}
    });
    Rewriter {
        context,
        functions,
        updaters: HashMap::default(),
        instances: 0,
    }
    .visit(program);
}

impl Rewriter<'_> {
    fn visit(&mut self, expr: &mut Expr) {
        while let Op::Modify { .. } = expr.op {
            let [path, update] = expr.take_args();
            *expr = self.update(path, update).at(expr.site);
        }
        descend(|| expr.args.iter_mut().for_each(|arg| self.visit(arg)));
    }

    fn update(&mut self, mut path: Expr, update: Expr) -> Expr {
        let (site, is_single) = (
            path.site,
            path.args
                .first()
                .is_some_and(|first| first.count.is_single()),
        );
        let rewritten = descend(|| match &path.op {
            // What can only raise an error or break does so here too.
            _ if !path.count.yields && !path.count.fails && !matches!(path.op, Op::Call(_)) => path,
            Op::Identity => update,
            Op::Empty => Expr::default(),
            Op::Pipe => path
                .args
                .drain(..)
                .rfold(update, |update, stage| self.update(stage, update)),
            Op::Comma => self.sharing(update, |this, update| {
                Expr::pipe(path.args.drain(..).map(|path| this.update(path, update())))
            }),
            &Op::Index { optional } => {
                let [target, key] = path.take_args();
                let fits = optional
                    .then(|| Expr::native(values::CAN_UPDATE, [Expr::default(), key.clone()]));
                let update = Op::UpdateAt { inner: false }.of([key, update]);
                self.update(
                    target,
                    fits.into_iter().fold(update, |update, fits| {
                        Op::If.of([fits, update, Expr::default()])
                    }),
                )
            }
            // An array takes every output of the update, and an object the first.
            &Op::Each { optional } => self.sharing(update, |_, update| {
                let kind = [
                    Expr::native(natives::TYPE, [Expr::default()]),
                    Expr::constant("array"),
                ];
                let all = Op::Collect.of([Expr::pipe([Op::Each { optional }.into(), update()])]);
                Op::If.of([
                    Op::Compare(Comparison::Equal, Order::Forward).of(kind),
                    all,
                    Op::UpdateEach { optional }.of([update()]),
                ])
            }),
            Op::If => self.sharing(update, |this, update| {
                let ([condition, then, otherwise], truth) =
                    (path.take_args(), this.context.new_id());
                let choice = Op::If.of([
                    Expr::variable(truth),
                    this.update(then, update()),
                    this.update(otherwise, update()),
                ]);
                this.for_each(condition, is_single, truth, choice)
            }),
            Op::Alternative => self.sharing(update, |this, update| {
                let [left, right] = path.take_args();
                let any = Op::First.of([Op::Alternative.of([
                    this.context.copy(&left, &mut HashMap::default()),
                    Expr::constant(false),
                ])]);
                Op::If.of([
                    any,
                    this.update(left, update()),
                    this.update(right, update()),
                ])
            }),
            &Op::Bind(id) => {
                let [source, body] = path.take_args();
                let body = self.update(body, update);
                self.for_each(source, is_single, id, body)
            }
            Op::Define(_) => {
                path.args[1] = self.update(take(&mut path.args[1]), update);
                path
            }
            Op::Fast(_) => self.update(path.args.pop().unwrap_or_default(), update),
            &Op::Call(id) if self.instances < MAX_INSTANCES => {
                self.call(id, take(&mut path.args), update)
            }
            Op::CallParameter(_) => self.by_paths(path, update),

            _ => raise(Expr::constant(
                "Invalid path expression on the left of an assignment",
            )),
        });
        rewritten.at(site)
    }

    /// Makes `update` a function, so that `build` can use it more than once.
    fn sharing(
        &mut self,
        update: Expr,
        build: impl FnOnce(&mut Self, &dyn Fn() -> Expr) -> Expr,
    ) -> Expr {
        let id = self.context.new_id();
        let signature = Signature {
            id,
            name: "update".into(),
            parameters: vec![],
            by_value: vec![],
        };
        Op::Define(signature).of([update, build(self, &|| Op::Call(id).into())])
    }

    /// Runs `step` once for each output of `source`, each time on the result of the time before.
    fn for_each(&mut self, source: Expr, is_single: bool, item: Id, step: Expr) -> Expr {
        if is_single {
            return Op::Bind(item).of([source, step]);
        }
        let branching = Branching::new(self.context);
        branching.over(
            source,
            item,
            Expr::pipe([step, branching.rest()]),
            Expr::default(),
        )
    }

    /// A recursive or large function: a copy of it, with its closures filled in, takes the update as a parameter.
    fn call(&mut self, function: Id, arguments: Vec<Expr>, update: Expr) -> Expr {
        let Some((signature, body)) = self.functions.get(&function).cloned() else {
            return self.by_paths(Op::Call(function).of(arguments), update);
        };
        let (values, closures): (Vec<_>, Vec<_>) = signature
            .parameters
            .iter()
            .zip(arguments)
            .zip(&signature.by_value)
            .partition(|(_, by_value)| **by_value);
        let mut renamed: HashMap<_, _> = values
            .iter()
            .map(|((id, _), _)| (**id, self.context.new_id()))
            .collect();
        let (inner_update, parameters) = (
            self.context.new_id(),
            values
                .iter()
                .map(|((id, _), _)| renamed[id])
                .collect::<Vec<_>>(),
        );
        let arguments = values
            .into_iter()
            .map(|((_, argument), _)| argument)
            .chain([update]);
        if let Some(&updater) = self.updaters.get(&function) {
            return Op::Call(updater).of(arguments);
        }
        let mut body = self.context.copy(&body, &mut renamed);
        body.walk_mut(&mut |expr| match &expr.op {
            Op::CallParameter(id) => {
                if let Some(((_, closure), _)) =
                    closures.iter().find(|((parameter, _), _)| *parameter == id)
                {
                    *expr = self.context.copy(closure, &mut HashMap::default());
                }
            }
            Op::Define(signature) => {
                _ = self
                    .functions
                    .insert(signature.id, (signature.clone(), expr.args[0].clone()))
            }
            _ => {}
        });
        let id = self.context.new_id();
        self.instances += 1;
        self.updaters.insert(function, id);
        let body = self.update(body, Op::CallParameter(inner_update).into());
        self.updaters.remove(&function);
        let (parameters, by_value) = parameters
            .into_iter()
            .map(|id| (id, true))
            .chain([(inner_update, false)])
            .unzip();
        Op::Define(Signature {
            id,
            name: signature.name,
            parameters,
            by_value,
        })
        .of([body, Op::Call(id).of(arguments)])
    }

    /// A closure that is not known until run time: each of its paths is followed, a key at a time.
    fn by_paths(&mut self, path: Expr, update: Expr) -> Expr {
        let (keys, key, descent) = (
            self.context.new_id(),
            self.context.new_id(),
            Branching::new(self.context),
        );
        let step = Op::UpdateAt { inner: false }.of([Expr::variable(key), descent.rest()]);
        let follow = descent.over(
            Expr::pipe([Expr::variable(keys), Op::Each { optional: false }.into()]),
            key,
            step,
            update,
        );
        self.for_each(Op::Path.of([path]), false, keys, follow)
    }
}
