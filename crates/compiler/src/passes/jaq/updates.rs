//! jaq's assignments. They make no paths: the update is pushed down through the left side, form by form.
//!
//! ```text
//! (f | g) |= u      becomes      f |= (g |= u)
//! (f, g) |= u       becomes      (f |= u) | (g |= u)
//! ```

use crate::intrinsics::{self, jaq};
use crate::ir::{
    Argument, Context, Expr, Function, Id, ListRecursion, Node, Order, Parameter, Passing, Renaming,
};
use foldhash::HashMap;
use forq_syntax::descend;
use forq_vm::Comparison;
use std::mem;

/// How many copies of functions are made, at most, for use on the left of assignments.
const MAX_UPDATERS: usize = 1000;

pub fn run(program: &mut Expr, context: &mut Context) {
    program.walk_mut(&mut |expr| {
        if let Node::TrackedOperand(operand) = &mut expr.node {
            *expr = operand.take();
        }
    });
    if !program.contains(|node| matches!(node, Node::Modify { .. })) {
        return;
    }
    let mut rewriter = Rewriter {
        context,
        functions: HashMap::default(),
        updaters: HashMap::default(),
        updaters_made: 0,
    };
    program.walk(&mut |expr| rewriter.remember_functions(expr));
    rewriter.visit(program);
}

struct Rewriter<'a> {
    context: &'a mut Context,
    functions: HashMap<Id, Function>,
    /// For each function that is being rewritten, its *updater*: the version that takes an update.
    updaters: HashMap<Id, Id>,
    updaters_made: usize,
}

impl Rewriter<'_> {
    fn remember_functions(&mut self, expr: &Expr) {
        if let Node::Define { functions, .. } = &expr.node {
            for function in functions {
                self.functions.insert(function.id, function.clone());
            }
        }
    }

    fn visit(&mut self, expr: &mut Expr) {
        while let Node::Modify { path, update, .. } = &mut expr.node {
            *expr = self.update(path.take(), update.take()).at(expr.site);
        }
        expr.for_each_child_mut(|child| self.visit(child));
    }

    /// `path |= update`
    fn update(&mut self, path: Expr, update: Expr) -> Expr {
        // What can only raise an error or break does so here too.
        let returns = path.cardinality.may_yield || path.cardinality.may_be_empty;
        if !returns && !matches!(path.node, Node::Call { .. }) {
            return path;
        }
        let site = path.site;
        descend(|| self.update_node(path.into_node(), update)).at(site)
    }

    fn update_node(&mut self, path: Node, mut update: Expr) -> Expr {
        match path {
            Node::Identity => update,
            Node::Empty => Expr::identity(),
            Node::Pipe(stages) => {
                for stage in stages.into_iter().rev() {
                    update = self.update(stage, update);
                }
                update
            }
            Node::Comma(paths) => self.sharing(update, |this, update| {
                let update_one = |path| this.update(path, update.clone());
                Expr::pipe(paths.into_iter().map(update_one))
            }),
            Node::Index {
                target,
                key,
                optional,
            } => {
                update = Expr::update_at((*key).clone(), update, false);
                if optional {
                    update = Expr::only_if(Expr::native(jaq::CAN_UPDATE, [*key]), update);
                }
                self.update(*target, update)
            }
            // An array takes every output of the update, and an object the first.
            Node::Each { optional } => self.sharing(update, |_, update| {
                let is_array = Expr::compare(
                    Comparison::Equal,
                    Order::LeftFirst,
                    Expr::native(intrinsics::TYPE, []),
                    Expr::constant("array"),
                );
                let all = Expr::collect(Expr::pipe([Expr::each(optional), update.clone()]));
                Expr::if_else(is_array, all, Expr::update_each(update, optional))
            }),
            Node::If {
                condition,
                then,
                otherwise,
            } => self.sharing(update, |this, update| {
                let truth = this.context.new_id();
                let then = this.update(*then, update.clone());
                let otherwise = this.update(*otherwise, update);
                let choice = Expr::if_else(Expr::variable(truth), then, otherwise);
                this.for_each(*condition, truth, choice)
            }),
            Node::Alternative { left, right } => self.sharing(update, |this, update| {
                let truthy = Expr::alternative(this.context.copy(&left), Expr::constant(false));
                let left = this.update(*left, update.clone());
                let right = this.update(*right, update);
                Expr::if_else(Expr::first(truthy), left, right)
            }),
            Node::Bind {
                variable,
                source,
                body,
            } => {
                let body = self.update(*body, update);
                self.for_each(*source, variable, body)
            }
            Node::Define { functions, rest } => Expr::define(functions, self.update(*rest, update)),
            Node::Variants(variants) => {
                self.update(variants.assigned.unwrap_or(variants.plain), update)
            }
            Node::Call {
                function,
                arguments,
            } if self.updaters_made < MAX_UPDATERS => {
                self.call_in_turn(function, arguments, update)
            }
            Node::CallParameter(_) => self.by_paths(path.into(), update),
            _ => Expr::raise(Expr::constant(
                "Invalid path expression on the left of an assignment",
            )),
        }
    }

    /// Makes `update` a function, and gives `build` a call of it, which is cheap to repeat.
    fn sharing(&mut self, update: Expr, build: impl FnOnce(&mut Self, Expr) -> Expr) -> Expr {
        let id = self.context.new_id();
        let function = Function::without_parameters(id, "update", update);
        Expr::define([function], build(self, Expr::call(id, [])))
    }

    /// Runs `step` once for each output of `source`, each time on the result of the time before.
    fn for_each(&mut self, source: Expr, item: Id, step: Expr) -> Expr {
        if source.cardinality.is_single() {
            return Expr::bind(item, source, step);
        }
        let recursion = ListRecursion::new(self.context);
        let step = Expr::pipe([step, recursion.rest()]);
        recursion.over(source, item, step, Expr::identity())
    }

    /// A value argument that has several outputs is a binding: each updates the result of the one before.
    fn call_in_turn(&mut self, id: Id, mut arguments: Vec<Argument>, update: Expr) -> Expr {
        let is_single = |argument: &Argument| {
            argument.passing == Passing::Closure || argument.filter.cardinality.is_single()
        };
        if arguments.iter().all(is_single) {
            return self.call(id, arguments, update);
        }
        // Every argument runs on the input of the call, whatever the updates have made of that since.
        let input = self.context.new_id();
        let mut bindings = Vec::new();
        for argument in &mut arguments {
            if argument.passing == Passing::Value {
                let variable = self.context.new_id();
                let source = mem::replace(&mut argument.filter, Expr::variable(variable));
                bindings.push((variable, source));
            }
        }
        let mut updated = self.call(id, arguments, update);
        for (variable, source) in bindings.into_iter().rev() {
            let cardinality = source.cardinality;
            let mut source = Expr::pipe([Expr::variable(input), source]);
            source.cardinality = cardinality;
            updated = self.for_each(source, variable, updated);
        }
        Expr::bind_input(input, updated)
    }

    /// A recursive or large function: a copy of it, with its closures filled in, takes the update as a parameter.
    fn call(&mut self, id: Id, arguments: Vec<Argument>, update: Expr) -> Expr {
        let Some(function) = self.functions.get(&id).cloned() else {
            return self.by_paths(Expr::call(id, arguments), update);
        };
        let mut renaming = Renaming::default();
        let mut closures = HashMap::default();
        let mut parameters = Vec::new();
        let mut passed = Vec::new();
        for (parameter, mut argument) in function.parameters.iter().zip(arguments) {
            if parameter.passing == Passing::Value {
                let renamed = self.context.rename(parameter.id, &mut renaming);
                parameters.push(Parameter::value(renamed));
                passed.push(argument);
            } else {
                closures.insert(parameter.id, mem::take(&mut argument.filter));
            }
        }
        passed.push(Argument::closure(update));
        if let Some(&updater) = self.updaters.get(&id) {
            return Expr::call(updater, passed);
        }

        let mut body = self.context.copy_renaming(&function.body, &mut renaming);
        body.walk_mut(&mut |expr| {
            if let Node::CallParameter(parameter) = expr.node
                && let Some(closure) = closures.get(&parameter)
            {
                *expr = self.context.copy(closure);
            } else {
                self.remember_functions(expr);
            }
        });
        let updater = self.context.new_id();
        let update_parameter = self.context.new_id();
        parameters.push(Parameter::closure(update_parameter));
        self.updaters_made += 1;
        self.updaters.insert(id, updater);
        let body = self.update(body, Node::CallParameter(update_parameter).into());
        self.updaters.remove(&id);
        let function = Function {
            id: updater,
            name: function.name,
            parameters,
            body,
        };
        Expr::define([function], Expr::call(updater, passed))
    }

    /// A closure that is not known until run time: each of its paths is followed, a key at a time.
    fn by_paths(&mut self, path: Expr, update: Expr) -> Expr {
        let keys = self.context.new_id();
        let key = self.context.new_id();
        let descent = ListRecursion::new(self.context);
        let step = Expr::update_at(Expr::variable(key), descent.rest(), false);
        let each_key = Expr::pipe([Expr::variable(keys), Expr::each(false)]);
        let follow = descent.over(each_key, key, step, update);
        self.for_each(Expr::path(path), keys, follow)
    }
}
