//! Removes `path(…)` and assignments, by rewriting what they enclose to pass [tracked values](tracking) instead of
//! plain ones. Nothing else pays for path tracking, and the machine knows nothing of it.
//!
//! ```text
//! path(.a | select(.b))      becomes      [.] | step_path("a") | if .[0].b then . else empty end | end_path
//! ```
//!
//! A function that is called under tracking gets a second, tracking version. A closure is passed in both versions,
//! since the callee may want either.

use super::literals::Repeated;
use super::updates;
use crate::diagnostic::Diagnostic;
use crate::dialect::Rules;
use crate::intrinsics::{self, tracking};
use crate::ir::{Argument, Context, Expr, Function, Id, Node, Parameter, Passing, Renaming};
use crate::pass_set::{Pass, Passes};
use foldhash::{HashMap, HashSet};
use forq_syntax::ast::Arithmetic;
use forq_syntax::descend;
use forq_value::Kind;

/// Closures are compiled both ways, which doubles the size at each level that they nest. This is where it stops.
const MAX_COPIED_NODES: usize = 2_000_000;

/// Whether a program tracks paths anywhere.
pub fn are_in(program: &Expr) -> bool {
    program.contains(|node| matches!(node, Node::Path(_) | Node::Modify { .. }))
}

pub fn run(
    program: &mut Expr,
    context: &mut Context,
    rules: &Rules,
    passes: Passes,
    repeated: &Repeated,
) -> Result<(), Diagnostic> {
    let has_paths = are_in(program);
    let mut lowering = Lowering {
        context,
        rules,
        repeated,
        updates_in_place: passes.has(Pass::Updates),
        has_paths,
        has_fallbacks: has_paths && program.contains(|node| matches!(node, Node::Fallback { .. })),
        tracking_ids: HashMap::default(),
        not_recursive: HashSet::default(),
        called_untracked: HashSet::default(),
        copied: 0,
    };
    if has_paths {
        lowering.find_not_recursive(program, &mut HashSet::default());
    }
    *program = lowering.untracked(program.take());
    if lowering.copied > MAX_COPIED_NODES {
        return Err(Diagnostic::new(
            "Filters are nested too deeply as arguments",
        ));
    }
    Ok(())
}

struct Lowering<'a> {
    context: &'a mut Context,
    rules: &'a Rules,
    repeated: &'a Repeated,
    updates_in_place: bool,
    /// Whether anything in the program tracks paths. If not, nothing needs a tracking version.
    has_paths: bool,
    has_fallbacks: bool,
    /// The tracking version of each closure parameter, and of each function that needs one.
    tracking_ids: HashMap<Id, Id>,
    /// The functions that are known not to be called from within their own bodies.
    not_recursive: HashSet<Id>,
    /// The functions of which a call outside tracking has been lowered.
    called_untracked: HashSet<Id>,
    copied: usize,
}

/// One of the ways to lower a filter.
type Lower<'a> = fn(&mut Lowering<'a>, Expr) -> Expr;

/// The value of the tracked value that is the input.
fn current_value() -> Expr {
    Expr::child(tracking::VALUE)
}

/// Whether an output of `computed` may be the very value that the path has reached, and not just an equal one.
fn may_be_same(computed: &Expr) -> bool {
    match &computed.node {
        Node::Native { native, .. } | Node::Generator(native) => native.passes_through,
        // These literals can be told apart at run time.
        Node::Constant(value) => {
            value.as_int().is_some() || (value.is_counted() && value.kind() != Kind::String)
        }
        Node::Arithmetic {
            operator,
            left,
            right,
            ..
        } => {
            let has_constant = |kind| {
                let mut constants = [left, right]
                    .into_iter()
                    .filter_map(|side| side.as_constant());
                constants.any(|value| value.kind() == kind)
            };
            match operator {
                Arithmetic::Add => !has_constant(Kind::String),
                Arithmetic::Multiply => has_constant(Kind::Object),
                _ => false,
            }
        }
        Node::Variable(_) | Node::Global(_) | Node::Range { .. } => true,
        _ => false,
    }
}

impl<'a> Lowering<'a> {
    /// Lowers a filter that runs on plain values.
    fn untracked(&mut self, mut expr: Expr) -> Expr {
        let site = expr.site;
        let lowered = descend(|| match &mut expr.node {
            Node::Path(path) => Expr::pipe([
                Expr::array([Expr::identity()]),
                self.tracked(path.take()),
                Expr::native(tracking::END, []),
            ]),
            Node::GetPath(path) => {
                Expr::native(intrinsics::GET_PATH, [self.untracked(path.take())])
            }
            Node::TrackedOperand(operand) => self.untracked(operand.take()),
            Node::Modify {
                path,
                update,
                is_assignment,
            } => {
                let modify = self.modify(path.take(), update.take(), *is_assignment);
                self.untracked(modify)
            }
            Node::Variants(variants) => self.untracked(variants.fast.take()),
            Node::Define { functions, rest } => {
                self.define(std::mem::take(functions), rest.take(), Self::untracked)
            }
            Node::Call {
                function,
                arguments,
            } => {
                self.called_untracked.insert(*function);
                self.call(*function, std::mem::take(arguments), Self::untracked)
            }
            _ => self.lower_children(expr, Self::untracked),
        });
        lowered.at(site)
    }

    /// Lowers a filter that runs on tracked values.
    fn tracked(&mut self, mut expr: Expr) -> Expr {
        let site = expr.site;
        let lowered = descend(|| match &mut expr.node {
            Node::Identity
            | Node::Empty
            | Node::Break(_)
            | Node::LocalBreak(_)
            | Node::Store(_) => expr,
            Node::Pipe(_)
            | Node::Comma(_)
            | Node::Fallback { .. }
            | Node::Label { .. }
            | Node::LocalLabel { .. }
            | Node::First(_)
            | Node::Cell { .. }
            | Node::StoreEach { .. } => self.lower_children(expr, Self::tracked),
            Node::Define { functions, rest } => {
                self.define(std::mem::take(functions), rest.take(), Self::tracked)
            }
            Node::Call {
                function,
                arguments,
            } => {
                let function = self.tracking_id(*function);
                self.call(function, std::mem::take(arguments), Self::operand)
            }
            Node::CallParameter(id) => Node::CallParameter(self.tracking_id(*id)).into(),
            Node::Variants(variants) => self.tracked(variants.plain.take()),
            Node::Index {
                target,
                key,
                optional,
            } => self.index(target.take(), key.take(), *optional),
            Node::Each { optional: false } => Expr::generator(tracking::EACH),
            Node::Each { optional: true } => Expr::generator(tracking::EACH_OPTIONAL),
            Node::GetPath(path) => Expr::native(tracking::GET_PATH, [self.operand(path.take())]),
            Node::Native {
                native,
                input,
                arguments,
                ..
            } if native.is(&intrinsics::DELETE_PATHS) && input.is_identity() => {
                let paths = self.operand(arguments[0].take());
                Expr::native(tracking::DELETE_PATHS, [paths])
            }
            Node::If {
                condition,
                then,
                otherwise,
            } => {
                let branches = [then.take(), otherwise.take()];
                self.after_operand(
                    condition.take(),
                    branches,
                    |condition, [then, otherwise]| Expr::if_else(condition, then, otherwise),
                )
            }
            Node::Bind {
                variable,
                source,
                body,
            } => self.after_operand(source.take(), [body.take()], |source, [body]| {
                Expr::bind(*variable, source, body)
            }),
            Node::Alternative { left, right } => {
                let if_truthy = Expr::if_else(current_value(), Expr::identity(), Expr::empty());
                let left = Expr::pipe([self.tracked(left.take()), if_truthy]);
                Expr::alternative(left, self.tracked(right.take()))
            }
            Node::Try { body, handler } => self.try_catch(body.take(), handler.take()),
            Node::Collect(items) => {
                let values = Expr::pipe([self.tracked(items.take()), current_value()]);
                self.computed(Expr::collect(values), false)
            }
            Node::Range { from, upto } if !(from.is_atom() && upto.is_atom()) => {
                self.range(from.take(), upto.take())
            }
            // As in jq, the path that led to a cell's value is forgotten on backtracking.
            Node::Take(_) => Expr::native(tracking::RESUME, [expr]),
            Node::Modify {
                path,
                update,
                is_assignment: true,
            } => {
                let assignment = updates::assign(path.take(), update.take(), self.context);
                let assignment = self.operand(assignment);
                self.computed(assignment, true)
            }
            Node::Modify { path, update, .. } => {
                let modify = updates::modify_step_by_step(path.take(), update.take(), self.context);
                self.tracked(modify)
            }
            Node::Constant(_) if self.repeated.includes(site, self.context) => {
                self.computed(expr, true)
            }
            _ => {
                let may_be_same = may_be_same(&expr);
                let value = self.operand(expr);
                self.computed(value, may_be_same)
            }
        });
        lowered.at(site)
    }

    /// Lowers a filter that is given a tracked value, and runs on the value alone.
    fn operand(&mut self, expr: Expr) -> Expr {
        match expr.node {
            Node::Constant(_) | Node::Variable(_) | Node::Global(_) | Node::Take(_) => expr,
            _ => Expr::pipe([current_value(), self.untracked(expr)]),
        }
    }

    fn lower_children(&mut self, mut expr: Expr, lower: Lower<'a>) -> Expr {
        expr.for_each_child_mut(|child| *child = lower(self, child.take()));
        expr
    }

    /// Tracks each output of `value`, which is given a tracked value.
    fn computed(&self, value: Expr, may_be_same: bool) -> Expr {
        let native = self.rules.tracked_computed.clone();
        Expr::native(native, [value, Expr::constant(may_be_same)])
    }

    /// Chooses how to make an assignment that is itself outside tracking.
    fn modify(&mut self, path: Expr, update: Expr, is_assignment: bool) -> Expr {
        // A `?//` can see the steps that jq takes, which the two other ways leave out.
        if !is_assignment && (self.may_fall_back(&path) || self.may_fall_back(&update)) {
            return updates::modify_step_by_step(path, update, self.context);
        }
        let may_delete = !is_assignment && update.cardinality.may_be_empty;
        if self.updates_in_place
            && let Some(steps) = updates::simple_steps(&path)
            && !(may_delete && updates::may_fail_between_places(&steps))
        {
            return updates::in_place(steps, update, self.context);
        }
        if is_assignment {
            updates::assign(path, update, self.context)
        } else {
            updates::modify(path, update, self.context)
        }
    }

    /// Whether a `?//` may run inside `expr`.
    fn may_fall_back(&self, expr: &Expr) -> bool {
        self.has_fallbacks
            && expr.contains(|node| {
                matches!(
                    node,
                    Node::Fallback { .. } | Node::Call { .. } | Node::CallParameter(_)
                )
            })
    }

    fn index(&mut self, target: Expr, key: Expr, optional: bool) -> Expr {
        let variable = self.context.new_id();
        let key = self.operand(key);
        let target = self.tracked(target);
        let key_value = || Expr::variable(variable);
        let step = if optional {
            let child = current_value().index_with(key_value(), true);
            Expr::pipe([
                Expr::native(tracking::CHECK, [key_value()]),
                Expr::native(tracking::EXTEND, [key_value(), child]),
            ])
        } else {
            Expr::native(self.rules.tracked_index.clone(), [key_value()])
        };
        Expr::bind(variable, key, Expr::pipe([target, step]))
    }

    /// The handler gets the error as a value that was computed where the `try` started.
    fn try_catch(&mut self, body: Expr, handler: Expr) -> Expr {
        let start = self.context.new_id();
        let body = self.tracked(body);
        let error = Expr::variable(start)
            .apply(tracking::COMPUTED, [Expr::identity(), Expr::constant(true)]);
        let handler = Expr::pipe([error, self.tracked(handler)]);
        Expr::bind_input(start, Expr::try_catch(body, handler))
    }

    /// jq tracks the path through the bounds too.
    fn range(&mut self, from: Expr, upto: Expr) -> Expr {
        let from_variable = self.context.new_id();
        let upto_variable = self.context.new_id();
        let range = Expr::range(Expr::variable(from_variable), Expr::variable(upto_variable));
        let range = Expr::bind(upto_variable, Expr::tracked_operand(upto), range);
        let range = Expr::bind(from_variable, Expr::tracked_operand(from), range);
        self.tracked(range)
    }

    /// `If` or `Bind`: an operand, and then `bodies`, which run on the same input as it did. `build` makes the node.
    fn after_operand<const N: usize>(
        &mut self,
        mut operand: Expr,
        bodies: [Expr; N],
        build: impl FnOnce(Expr, [Expr; N]) -> Expr,
    ) -> Expr {
        let bodies = bodies.map(|body| self.tracked(body));
        if let Node::TrackedOperand(operand) = &mut operand.node {
            // The path moves on with the operand, while the value goes back to the input.
            let input = self.context.new_id();
            let bodies =
                bodies.map(|body| Expr::pipe([self.computed(Expr::variable(input), true), body]));
            let whole = Expr::pipe([self.tracked(operand.take()), build(current_value(), bodies)]);
            return Expr::bind(input, current_value(), whole);
        }
        let is_new_container = match &operand.node {
            Node::Collect(_) => true,
            Node::Constant(value) => matches!(value.kind(), Kind::Array | Kind::Object),
            _ => false,
        };
        if is_new_container {
            operand = operand.apply(tracking::DISTINCT, []);
        }
        build(self.operand(operand), bodies)
    }

    /// The id of the tracking version of a function or a closure parameter. Asking for it is what has it made.
    fn tracking_id(&mut self, id: Id) -> Id {
        let entry = self.tracking_ids.entry(id);
        *entry.or_insert_with(|| self.context.new_id())
    }

    fn copy(&mut self, expr: &Expr, renaming: &mut Renaming) -> Expr {
        if self.copied > MAX_COPIED_NODES {
            return Expr::identity();
        }
        self.copied += expr.size();
        self.context.copy_renaming(expr, renaming)
    }

    fn call(&mut self, function: Id, arguments: Vec<Argument>, lower_value: Lower<'a>) -> Expr {
        let mut lowered = Vec::new();
        for Argument { filter, passing } in arguments {
            if passing == Passing::Value {
                lowered.push(Argument::value(lower_value(self, filter)));
            } else if self.has_paths {
                let copy = self.copy(&filter, &mut Renaming::default());
                lowered.push(Argument::closure(self.untracked(filter)));
                lowered.push(Argument::closure(self.tracked(copy)));
            } else {
                lowered.push(Argument::closure(self.untracked(filter)));
            }
        }
        Expr::call(function, lowered)
    }

    /// Callers are lowered before the functions that they call, so that it is known which need a tracking version.
    fn define(&mut self, functions: Vec<Function>, rest: Expr, lower_rest: Lower<'a>) -> Expr {
        let rest = lower_rest(self, rest);
        let mut lowered = Vec::new();
        for function in functions.into_iter().rev() {
            let id = function.id;
            if self.not_recursive.contains(&id) {
                // One version is enough for most functions, and needs no copy.
                match self.tracking_ids.get(&id) {
                    None => {
                        lowered.push(self.lower_function(function, Self::untracked));
                        continue;
                    }
                    Some(&tracking_id) if !self.called_untracked.contains(&id) => {
                        let function = Function {
                            id: tracking_id,
                            ..function
                        };
                        lowered.push(self.lower_function(function, Self::tracked));
                        continue;
                    }
                    Some(_) => {}
                }
            }
            // A function may call itself under tracking, so the copy is made before that is known.
            let copy = self.has_paths.then(|| self.copy_function(&function));
            let untracked = self.lower_function(function, Self::untracked);
            if let Some(copy) = copy
                && let Some(&id) = self.tracking_ids.get(&id)
            {
                lowered.push(self.lower_function(Function { id, ..copy }, Self::tracked));
            }
            lowered.push(untracked);
        }
        lowered.reverse();
        Expr::define(lowered, rest)
    }

    /// `called` gathers the functions that are called in the code gone through so far.
    fn find_not_recursive(&mut self, expr: &Expr, called: &mut HashSet<Id>) {
        if let Node::Define { functions, rest } = &expr.node {
            for function in functions {
                descend(|| self.find_not_recursive(&function.body, called));
                if !called.contains(&function.id) {
                    self.not_recursive.insert(function.id);
                }
            }
            return descend(|| self.find_not_recursive(rest, called));
        }
        if let Node::Call { function, .. } = expr.node {
            called.insert(function);
        }
        expr.for_each_child(|child| self.find_not_recursive(child, called));
    }

    fn copy_function(&mut self, function: &Function) -> Function {
        let mut renaming = Renaming::default();
        let mut parameters = function.parameters.clone();
        for parameter in &mut parameters {
            parameter.id = self.context.rename(parameter.id, &mut renaming);
        }
        Function {
            id: function.id,
            name: function.name.clone(),
            parameters,
            body: self.copy(&function.body, &mut renaming),
        }
    }

    /// Each closure parameter of the result is followed by its tracking version.
    fn lower_function(&mut self, function: Function, lower: Lower<'a>) -> Function {
        let mut parameters = Vec::new();
        for parameter in function.parameters {
            parameters.push(parameter);
            if self.has_paths && parameter.passing == Passing::Closure {
                parameters.push(Parameter::closure(self.tracking_id(parameter.id)));
            }
        }
        Function {
            parameters,
            body: lower(self, function.body),
            ..function
        }
    }
}
