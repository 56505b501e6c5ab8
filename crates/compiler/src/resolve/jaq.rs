//! The forms that jaq's dialect lowers differently.

use super::Resolver;
use crate::intrinsics::jaq;
use crate::ir::{Expr, Guard, Id, ListRecursion, Node, Order, Property, Variants};
use forq_syntax::Span;
use forq_syntax::ast::{self, Arithmetic, BinaryOp, Entry, ExprKind, StringPart};
use forq_value::{Object, Shape, Value};

/// The parts of a `reduce` or a `foreach`.
struct Fold<'a> {
    binding: &'a ast::Binding,
    init: &'a ast::Expr,
    update: &'a ast::Expr,
    kind: FoldKind<'a>,
}

#[derive(Clone, Copy)]
enum FoldKind<'a> {
    Reduce,
    Foreach { extract: Option<&'a ast::Expr> },
}

/// The keys of a chain such as `head[a][b:c]` that have to be computed before its steps.
struct ChainKeys {
    /// The variable that holds the input of the whole chain.
    input: Id,
    /// The last key first.
    bindings: Vec<(Id, Expr)>,
}

impl Resolver<'_> {
    /// `None` for a form that is the same as in jq.
    pub(super) fn lower_for_jaq(&mut self, expr: &ast::Expr) -> Option<Expr> {
        // The machine's own division gives an integer where it can.
        let divide = |left: Expr, right| left.apply(jaq::DIVIDE, [right]);
        Some(match &expr.kind {
            ExprKind::Index { .. } | ExprKind::Slice { .. } | ExprKind::Each { .. } => {
                self.chain(expr)
            }
            ExprKind::Recurse => self.builtin("_everything", Vec::new())?,
            ExprKind::Format(name) => self.jaq_format(&name.text, name.span),
            ExprKind::Interpolation { format, parts } => {
                self.jaq_interpolation(format.as_ref(), parts)
            }
            ExprKind::Object(entries) => self.jaq_object(entries),
            ExprKind::Binary {
                op: BinaryOp::Arithmetic(Arithmetic::Divide),
                left,
                right,
            } => divide(self.expr(left), self.expr(right)),
            ExprKind::Binary {
                op: BinaryOp::UpdateArithmetic(Arithmetic::Divide),
                left,
                right,
            } => {
                let right = self.expr(right);
                let path = self.expr(left);
                self.update_with(path, right, divide)
            }
            ExprKind::Try { body, handler } => {
                let body = self.expr(body);
                let handler = self.expr_or(handler.as_deref(), Expr::empty());
                // `try` lets a `break` pass.
                let is_break = Expr::native(jaq::IS_BREAK, []);
                let raise_again = Expr::raise(Expr::identity());
                Expr::try_catch(body, Expr::if_else(is_break, raise_again, handler))
            }
            ExprKind::Reduce {
                binding,
                init,
                update,
            } => self.fold(&Fold {
                binding,
                init,
                update,
                kind: FoldKind::Reduce,
            }),
            ExprKind::Foreach {
                binding,
                init,
                update,
                extract,
            } => self.fold(&Fold {
                binding,
                init,
                update,
                kind: FoldKind::Foreach {
                    extract: extract.as_deref(),
                },
            }),
            _ => return None,
        })
    }

    fn jaq_format(&mut self, name: &str, span: Span) -> Expr {
        let builtin = self.builtin(&format!("_at_{name}"), Vec::new());
        builtin.unwrap_or_else(|| self.undefined(format!("@{name}"), span))
    }

    fn jaq_interpolation(&mut self, format: Option<&ast::Name>, parts: &[StringPart]) -> Expr {
        let lower_part = |part: &StringPart| match (part, format) {
            (StringPart::Text(text), _) => Expr::constant(text.as_str()),
            (StringPart::Filter(filter), Some(name)) => {
                Expr::pipe([self.expr(filter), self.jaq_format(&name.text, name.span)])
            }
            (StringPart::Filter(filter), None) => {
                Expr::pipe([self.expr(filter), self.jaq_format("text", filter.span)])
            }
        };
        Expr::from(Node::Concat {
            order: Order::LeftFirst,
            parts: parts.iter().map(lower_part).collect(),
        })
    }

    /// `head[a][b:c]…`: the head runs first, then every key from left to right, and then the steps.
    fn chain(&mut self, mut expr: &ast::Expr) -> Expr {
        let mut keys = ChainKeys {
            input: self.context.new_id(),
            bindings: Vec::new(),
        };
        // The tree has the last step at its top.
        let mut steps = Vec::new();
        while let ExprKind::Each { target, .. }
        | ExprKind::Index { target, .. }
        | ExprKind::Slice { target, .. } = &expr.kind
        {
            // Parentheses, which only widen a span, end the chain.
            if !steps.is_empty() && target.span.start != expr.span.start {
                break;
            }
            let step = self.chain_step(expr, &mut keys);
            steps.push(step.at(self.site(expr.span)));
            expr = target;
        }
        let mut steps = Expr::pipe(steps.into_iter().rev());
        if keys.bindings.is_empty() {
            return Expr::pipe([self.expr(expr), steps]);
        }
        for (variable, key) in keys.bindings {
            steps = Expr::bind(variable, key, steps);
        }
        Expr::bind_input(keys.input, Expr::pipe([self.expr(expr), steps]))
    }

    fn chain_step(&mut self, step: &ast::Expr, keys: &mut ChainKeys) -> Expr {
        match &step.kind {
            ExprKind::Each { optional, .. } => Expr::each(*optional),
            ExprKind::Index { key, optional, .. } => {
                let key = self.expr(key);
                Expr::identity().index_with(self.chain_key(key, keys), *optional)
            }
            ExprKind::Slice {
                from, to, optional, ..
            } => {
                let mut names: Vec<Value> = Vec::new();
                let mut values = Vec::new();
                for (name, bound) in [("start", from), ("end", to)] {
                    if let Some(bound) = bound {
                        names.push(name.into());
                        values.push(self.expr(bound));
                    }
                }
                let key = Node::Object {
                    keys: names.into(),
                    values,
                };
                let key = self.chain_key(key.into(), keys);
                let otherwise = if *optional {
                    Expr::empty()
                } else {
                    Expr::native(jaq::NOT_SLICEABLE, [])
                };
                let slice = Expr::identity().index_with(key, *optional);
                Expr::if_else(Expr::native(jaq::IS_SLICEABLE, []), slice, otherwise)
            }
            _ => unreachable!("a chain has only these steps"),
        }
    }

    /// What stands for `key` in its step.
    fn chain_key(&mut self, key: Expr, keys: &mut ChainKeys) -> Expr {
        if key.is_atom() {
            return key;
        }
        let variable = self.context.new_id();
        let key = Expr::pipe([Expr::variable(keys.input), key]);
        keys.bindings.push((variable, key));
        Expr::variable(variable)
    }

    fn jaq_object(&mut self, entries: &[Entry]) -> Expr {
        let mut keys = Vec::new();
        let mut values = Vec::new();
        for entry in entries {
            let (Entry::Pair(key, _) | Entry::Shorthand(key)) = entry;
            keys.push(self.expr(key));
            values.push(match entry {
                Entry::Pair(_, value) => self.expr(value),
                Entry::Shorthand(key) => Expr::identity().index(self.expr(key)),
            });
        }
        let fixed_keys: Option<Vec<_>> =
            keys.iter().map(|key| key.as_constant().cloned()).collect();
        if let Some(keys) = fixed_keys
            && !keys.is_empty()
            && Shape::new(&keys).is_some()
        {
            let keys = keys.into();
            return Node::Object { keys, values }.into();
        }
        let mut object = Expr::constant(Object::new());
        for (key, value) in keys.into_iter().zip(values) {
            object = object.apply(jaq::INSERT, [key, value]);
        }
        object
    }

    /// In jaq, every output of the update goes on to the remaining items.
    fn fold(&mut self, fold: &Fold) -> Expr {
        let input = self.context.new_id();
        let update = self.bind(Expr::identity(), &fold.binding.patterns, |this| {
            this.expr(fold.update)
        });
        let variants = Variants {
            guard: Some(Guard {
                subject: update,
                property: Property::AtMostOneOutput,
            }),
            fast: self.linear_fold(fold, input),
            plain: self.branching_fold(fold, input),
            assigned: None,
        };
        let run = Node::Variants(Box::new(variants)).into();
        Expr::bind_input(input, Expr::pipe([self.expr(fold.init), run]))
    }

    fn fold_items(&mut self, fold: &Fold, input: Id) -> Expr {
        Expr::pipe([Expr::variable(input), self.expr(&fold.binding.source)])
    }

    /// An update with at most one output needs only a cell for the state.
    fn linear_fold(&mut self, fold: &Fold, input: Id) -> Expr {
        let state = self.context.new_id();
        let stop = self.context.new_id();
        let items = self.fold_items(fold, input);
        let steps = self.bind(items, &fold.binding.patterns, |this| {
            let update = Expr::first_or(this.expr(fold.update), Node::Break(stop).into());
            let mut stages = vec![Expr::take_cell(state), update];
            if let FoldKind::Foreach { extract } = fold.kind {
                stages.push(Expr::store(state));
                stages.push(this.expr_or(extract, Expr::identity()));
            }
            Expr::pipe(stages)
        });
        let outputs = match fold.kind {
            FoldKind::Reduce => {
                Expr::comma([Expr::store_each(state, steps), Expr::take_cell(state)])
            }
            FoldKind::Foreach { .. } => steps,
        };
        Expr::label(stop, Expr::cell(state, outputs))
    }

    fn branching_fold(&mut self, fold: &Fold, input: Id) -> Expr {
        let item = self.context.new_id();
        let items = self.fold_items(fold, input);
        let recursion = ListRecursion::new(self.context);
        // A pattern with several keys binds several times, and each time counts as an item.
        let (items, step) = self.bind_in_halves(items, &fold.binding.patterns, item, |this| {
            let update = this.expr(fold.update);
            let after = match fold.kind {
                FoldKind::Reduce => recursion.rest(),
                FoldKind::Foreach { extract } => {
                    Expr::comma([this.expr_or(extract, Expr::identity()), recursion.rest()])
                }
            };
            Expr::pipe([update, after])
        });
        let end = match fold.kind {
            FoldKind::Reduce => Expr::identity(),
            FoldKind::Foreach { .. } => Expr::empty(),
        };
        recursion.over(items, item, step, end)
    }
}
