//! A recursion over a list of items, in which each step decides how often the remaining ones are run. jaq's dialect
//! needs it for `reduce`, `foreach` and assignments whose steps have several outputs:
//!
//! ```text
//! [items] as $list
//! | def fold($position): if $position < ($list | length) then $list[$position] as $item | step else end end;
//!   fold(0)
//! ```

use super::{Argument, Context, Expr, Function, Id, Order, Parameter};
use crate::intrinsics;
use forq_vm::Comparison;

pub struct ListRecursion {
    function: Id,
    list: Id,
    position: Id,
}

impl ListRecursion {
    pub fn new(context: &mut Context) -> Self {
        Self {
            function: context.new_id(),
            list: context.new_id(),
            position: context.new_id(),
        }
    }

    /// Within a step: runs the remaining steps on the input.
    pub fn rest(&self) -> Expr {
        let next = Expr::sum(Expr::variable(self.position), Expr::constant(1));
        Expr::call(self.function, [Argument::value(next)])
    }

    /// Runs `step` with `item` bound to the first output of `items`, and `end` when none is left. An error among the
    /// items is raised when its turn comes.
    pub fn over(&self, items: Expr, item: Id, step: Expr, end: Expr) -> Expr {
        // Each entry of the list is `[value, is_error]`.
        let entry = |is_error: bool| Expr::array([Expr::identity(), Expr::constant(is_error)]);
        let entries = Expr::try_catch(Expr::pipe([items, entry(false)]), entry(true));
        let current = Expr::pipe([
            Expr::variable(self.list).index(Expr::variable(self.position)),
            Expr::if_else(Expr::child(1), Expr::raise(Expr::child(0)), Expr::child(0)),
        ]);
        let has_more = Expr::compare(
            Comparison::Less,
            Order::LeftFirst,
            Expr::variable(self.position),
            Expr::variable(self.list).apply(intrinsics::LENGTH, []),
        );
        let function = Function {
            id: self.function,
            name: "fold".into(),
            parameters: vec![Parameter::value(self.position)],
            body: Expr::if_else(has_more, Expr::bind(item, current, step), end),
        };
        let start = Expr::call(self.function, [Argument::value(Expr::constant(0))]);
        Expr::bind(
            self.list,
            Expr::collect(entries),
            Expr::define([function], start),
        )
    }
}
