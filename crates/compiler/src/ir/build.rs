//! Constructors, so that code which builds IR reads like the filter that it builds.

use super::{Argument, Expr, Function, Id, Node, Order, Parameter, Passing};
use crate::intrinsics;
use forq_syntax::ast::Arithmetic;
use forq_value::Value;
use forq_vm::{Comparison, Native};
use std::rc::Rc;

impl Expr {
    /// `.`
    pub fn identity() -> Self {
        Node::Identity.into()
    }

    /// `empty`
    pub fn empty() -> Self {
        Node::Empty.into()
    }

    pub fn constant(value: impl Into<Value>) -> Self {
        Node::Constant(value.into()).into()
    }

    pub fn variable(id: Id) -> Self {
        Node::Variable(id).into()
    }

    /// `a | b | …`, without the stages that do nothing.
    pub fn pipe(stages: impl IntoIterator<Item = Expr>) -> Self {
        let mut stages: Vec<_> = stages
            .into_iter()
            .filter(|stage| !stage.is_identity())
            .collect();
        if stages.len() < 2 {
            stages.pop().unwrap_or_default()
        } else {
            Node::Pipe(stages).into()
        }
    }

    /// `a, b, …`
    pub fn comma(branches: impl Into<Vec<Expr>>) -> Self {
        Node::Comma(branches.into()).into()
    }

    /// `self[key]`
    pub fn index(self, key: Expr) -> Self {
        self.index_with(key, false)
    }

    /// `self[key]`, or `self[key]?` if `optional`.
    pub fn index_with(self, key: Expr, optional: bool) -> Self {
        Self::from(Node::Index {
            target: Box::new(self),
            key: Box::new(key),
            optional,
        })
    }

    /// `.[key]`, for a constant key.
    pub fn child(key: impl Into<Value>) -> Self {
        Self::identity().index(Self::constant(key))
    }

    /// `.[]`, or `.[]?` if `optional`.
    pub fn each(optional: bool) -> Self {
        Node::Each { optional }.into()
    }

    pub fn arithmetic(operator: Arithmetic, order: Order, left: Expr, right: Expr) -> Self {
        Self::from(Node::Arithmetic {
            operator,
            order,
            left: Box::new(left),
            right: Box::new(right),
        })
    }

    /// `left + right`, where the left runs first.
    pub fn sum(left: Expr, right: Expr) -> Self {
        Self::arithmetic(Arithmetic::Add, Order::LeftFirst, left, right)
    }

    pub fn compare(comparison: Comparison, order: Order, left: Expr, right: Expr) -> Self {
        Self::from(Node::Compare {
            comparison,
            order,
            left: Box::new(left),
            right: Box::new(right),
        })
    }

    /// `self | native(arguments…)`, except that the arguments see the input of `self`. They run from left to right.
    pub fn apply(self, native: Native, arguments: impl Into<Vec<Expr>>) -> Self {
        Self::from(Node::Native {
            native: Rc::new(native),
            order: Order::LeftFirst,
            input: Box::new(self),
            arguments: arguments.into(),
        })
    }

    /// `native(arguments…)`
    pub fn native(native: Native, arguments: impl Into<Vec<Expr>>) -> Self {
        Self::identity().apply(native, arguments)
    }

    pub fn generator(native: Native) -> Self {
        Node::Generator(Rc::new(native)).into()
    }

    /// `error(error)`
    pub fn raise(error: Expr) -> Self {
        error.apply(intrinsics::RAISE, [])
    }

    /// `range(from; upto)`
    pub fn range(from: Expr, upto: Expr) -> Self {
        Self::from(Node::Range {
            from: Box::new(from),
            upto: Box::new(upto),
        })
    }

    /// An array with one element for each operand.
    pub fn array(items: impl Into<Vec<Expr>>) -> Self {
        Node::Array(items.into()).into()
    }

    /// `[items]`
    pub fn collect(items: Expr) -> Self {
        Node::Collect(Box::new(items)).into()
    }

    pub fn if_else(condition: Expr, then: Expr, otherwise: Expr) -> Self {
        Self::from(Node::If {
            condition: Box::new(condition),
            then: Box::new(then),
            otherwise: Box::new(otherwise),
        })
    }

    /// `if condition then then end`
    pub fn only_if(condition: Expr, then: Expr) -> Self {
        Self::if_else(condition, then, Self::identity())
    }

    /// `left // right`
    pub fn alternative(left: Expr, right: Expr) -> Self {
        Self::from(Node::Alternative {
            left: Box::new(left),
            right: Box::new(right),
        })
    }

    pub fn try_catch(body: Expr, handler: Expr) -> Self {
        Self::from(Node::Try {
            body: Box::new(body),
            handler: Box::new(handler),
        })
    }

    /// `source as $variable | body`
    pub fn bind(variable: Id, source: Expr, body: Expr) -> Self {
        Self::from(Node::Bind {
            variable,
            source: Box::new(source),
            body: Box::new(body),
        })
    }

    /// `. as $variable | body`
    pub fn bind_input(variable: Id, body: Expr) -> Self {
        Self::bind(variable, Self::identity(), body)
    }

    pub fn tracked_operand(operand: Expr) -> Self {
        Node::TrackedOperand(Box::new(operand)).into()
    }

    pub fn cell(cell: Id, body: Expr) -> Self {
        let body = Box::new(body);
        Node::Cell { cell, body }.into()
    }

    pub fn take_cell(cell: Id) -> Self {
        Node::Take(cell).into()
    }

    pub fn store(cell: Id) -> Self {
        Node::Store(cell).into()
    }

    pub fn store_each(cell: Id, source: Expr) -> Self {
        let source = Box::new(source);
        Node::StoreEach { cell, source }.into()
    }

    pub fn label(label: Id, body: Expr) -> Self {
        let body = Box::new(body);
        Node::Label { label, body }.into()
    }

    /// `first(filter)`
    pub fn first(filter: Expr) -> Self {
        Node::First(Box::new(filter)).into()
    }

    /// `first(filter, default)`
    pub fn first_or(filter: Expr, default: Expr) -> Self {
        Self::first(Self::comma([filter, default]))
    }

    /// `def …; def …; rest`
    pub fn define(functions: impl Into<Vec<Function>>, rest: Expr) -> Self {
        let functions = functions.into();
        if functions.is_empty() {
            return rest;
        }
        let rest = Box::new(rest);
        Node::Define { functions, rest }.into()
    }

    pub fn call(function: Id, arguments: impl Into<Vec<Argument>>) -> Self {
        Self::from(Node::Call {
            function,
            arguments: arguments.into(),
        })
    }

    /// `path(filter)`
    pub fn path(filter: Expr) -> Self {
        Node::Path(Box::new(filter)).into()
    }

    /// `getpath(path)`
    pub fn get_path(path: Expr) -> Self {
        Node::GetPath(Box::new(path)).into()
    }

    /// `path |= update`
    pub fn modify(path: Expr, update: Expr) -> Self {
        Self::from(Node::Modify {
            path: Box::new(path),
            update: Box::new(update),
            is_assignment: false,
        })
    }

    /// `.[key] |= update`, in place.
    pub fn update_at(key: Expr, update: Expr, is_inner: bool) -> Self {
        Self::from(Node::UpdateAt {
            key: Box::new(key),
            update: Box::new(update),
            is_inner,
        })
    }

    /// `.[] |= update`, in place.
    pub fn update_each(update: Expr, optional: bool) -> Self {
        let update = Box::new(update);
        Node::UpdateEach { update, optional }.into()
    }
}

impl Function {
    /// `def name: body;`
    pub fn without_parameters(id: Id, name: &str, body: Expr) -> Self {
        Self {
            id,
            name: name.into(),
            parameters: Vec::new(),
            body,
        }
    }

    /// Whether any of its parameters is a closure.
    pub fn takes_closures(&self) -> bool {
        self.parameters
            .iter()
            .any(|parameter| parameter.passing == Passing::Closure)
    }
}

impl Parameter {
    pub fn value(id: Id) -> Self {
        let passing = Passing::Value;
        Self { id, passing }
    }

    pub fn closure(id: Id) -> Self {
        let passing = Passing::Closure;
        Self { id, passing }
    }
}

impl Argument {
    pub fn value(filter: Expr) -> Self {
        let passing = Passing::Value;
        Self { filter, passing }
    }

    pub fn closure(filter: Expr) -> Self {
        let passing = Passing::Closure;
        Self { filter, passing }
    }
}
