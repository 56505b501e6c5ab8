//! Lowering each form of filter.

use super::{Meaning, Namespace, Resolver, constant, define};
use crate::ir::{Expr, Op, Order};
use crate::natives;
use forq_syntax::ast::{self, BinaryOp, Entry, ExprKind, StringPart};
use forq_syntax::descend;
use forq_value::{Array, Object, Shape, Value};
use forq_vm::Comparison;

pub(super) fn comparison(operator: ast::Comparison) -> Comparison {
    match operator {
        ast::Comparison::Equal => Comparison::Equal,
        ast::Comparison::NotEqual => Comparison::NotEqual,
        ast::Comparison::Less => Comparison::Less,
        ast::Comparison::LessOrEqual => Comparison::LessOrEqual,
        ast::Comparison::Greater => Comparison::Greater,
        ast::Comparison::GreaterOrEqual => Comparison::GreaterOrEqual,
    }
}

impl Resolver<'_> {
    pub fn expr(&mut self, expr: &ast::Expr) -> Expr {
        let lowered =
            descend(|| (self.context.rules.lower)(self, expr).unwrap_or_else(|| self.lower(expr)));
        if lowered.site == 0 {
            lowered.at(self.site(expr.span))
        } else {
            lowered
        }
    }

    fn exprs(&mut self, exprs: &[ast::Expr]) -> Vec<Expr> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    fn expr_or(&mut self, expr: &Option<Box<ast::Expr>>, missing: Op) -> Expr {
        expr.as_ref().map_or(missing.into(), |expr| self.expr(expr))
    }

    fn lower(&mut self, expr: &ast::Expr) -> Expr {
        match &expr.kind {
            ExprKind::Identity => Expr::default(),
            ExprKind::Recurse => self.call("recurse", expr.span, Vec::new()),
            ExprKind::Null
            | ExprKind::Bool(_)
            | ExprKind::Number(_)
            | ExprKind::String(_)
            | ExprKind::Array(None) => Expr::constant(
                constant(expr)
                    .unwrap_or_default()
                    .stamped(self.context.new_id()),
            ),
            ExprKind::Interpolation { format, parts } => self.interpolation(format, parts),
            ExprKind::Format(name) => self.format(name),
            ExprKind::Array(Some(items)) => Op::Collect.of([self.expr(items)]),
            ExprKind::Object(entries) => self.object(entries),
            ExprKind::Variable(name) => self.variable(name),
            ExprKind::Location(span) => {
                let (file, line) = self.source.as_ref().map_or(("<builtin>", 0), |source| {
                    (&source.name, span.position(&source.text).line)
                });
                Expr::constant(Object::from_iter([
                    ("file".into(), file.into()),
                    ("line".into(), line.into()),
                ]))
            }
            ExprKind::Call { name, arguments } => {
                let arguments = self.exprs(arguments);
                self.call(&name.text, name.span, arguments)
            }
            ExprKind::Index {
                target,
                key,
                optional,
            } => {
                let key = self.expr(key);
                Op::Index {
                    optional: *optional,
                }
                .of([self.expr(target), key])
            }
            ExprKind::Slice {
                target,
                from,
                to,
                optional,
            } => {
                let bounds = [from, to].map(|bound| self.expr_or(bound, Op::Constant(Value::NULL)));
                Op::Index {
                    optional: *optional,
                }
                .of([self.expr(target), Expr::native(natives::SLICE_KEY, bounds)])
            }
            ExprKind::Each { target, optional } => Expr::pipe([
                self.expr(target),
                Op::Each {
                    optional: *optional,
                }
                .into(),
            ]),
            ExprKind::Negate(operand) => Expr::pipe([
                self.expr(operand),
                Expr::native(self.context.rules.negate.clone(), [Expr::default()]),
            ]),
            ExprKind::Binary { op, left, right } => self.binary(*op, left, right),
            ExprKind::Pipe(stages) => Expr::pipe(self.exprs(stages)),
            ExprKind::Comma(branches) => Op::Comma.of(self.exprs(branches)),
            ExprKind::If {
                branches,
                otherwise,
            } => {
                let branches: Vec<_> = branches
                    .iter()
                    .map(|(condition, then)| (self.expr(condition), self.expr(then)))
                    .collect();
                let otherwise = self.expr_or(otherwise, Op::Identity);
                branches
                    .into_iter()
                    .rfold(otherwise, |otherwise, (condition, then)| {
                        Op::If.of([condition, then, otherwise])
                    })
            }
            ExprKind::Try { body, handler } => {
                Op::Try.of([self.expr(body), self.expr_or(handler, Op::Empty)])
            }
            ExprKind::Bind { binding, body } => {
                let source = self.expr(&binding.source);
                self.bind(source, &binding.patterns, |this| this.expr(body))
            }
            ExprKind::Reduce {
                binding,
                init,
                update,
            } => self.reduce(binding, init, update),
            ExprKind::Foreach {
                binding,
                init,
                update,
                extract,
            } => self.foreach(binding, init, update, extract),
            ExprKind::Define { definitions, body } => self.scoped(|this| {
                let definitions = definitions
                    .iter()
                    .map(|definition| this.definition(definition))
                    .collect();
                define(definitions, this.expr(body))
            }),
            // jq quirk: `break`, and a label that lets another error by, call whatever `error/0` is in scope.
            ExprKind::Label { name, body } => {
                let label = self.scoped(|this| {
                    Op::Label(this.declare(Namespace::Label, &name.text, Meaning::Variable))
                        .of([this.expr(body)])
                });
                if self.is_redefined("error", 0) {
                    Op::Try.of([label, self.call("error", name.span, Vec::new())])
                } else {
                    label
                }
            }
            ExprKind::Break(name) => match self.lookup(Namespace::Label, &name.text) {
                Some(&Meaning::Variable(id)) if self.is_redefined("error", 0) => Expr::pipe([
                    Expr::variable(id),
                    self.call("error", name.span, Vec::new()),
                ]),
                Some(Meaning::Variable(id)) => Op::Break(*id).into(),
                _ => self.undefined(format!("$*label-{}", name.text), name.span),
            },
        }
    }

    fn binary(&mut self, operator: BinaryOp, left: &ast::Expr, right: &ast::Expr) -> Expr {
        let (left, right) = match operator {
            // jq reports undefined names in the order in which operands run.
            BinaryOp::Arithmetic(_) | BinaryOp::Compare(_) => {
                let right = self.expr(right);
                (self.expr(left), right)
            }
            _ => (self.expr(left), self.expr(right)),
        };
        let order = self.context.rules.order;
        let choose =
            |condition, then, otherwise| Op::If.of([Op::Tracked.of([condition]), then, otherwise]);
        let truth = |condition| choose(condition, Expr::constant(true), Expr::constant(false));
        // The right side of an assignment sees the whole input, and is run once for all paths.
        let mut assign = |path, value, update: &dyn Fn(Expr) -> Expr| {
            let id = self.context.new_id();
            let is_assignment = operator == BinaryOp::Assign;
            let value = if is_assignment {
                value
            } else {
                Op::Tracked.of([value])
            };
            Op::Bind(id).of([
                value,
                Op::Modify { is_assignment }.of([path, update(Expr::variable(id))]),
            ])
        };
        match operator {
            BinaryOp::Arithmetic(operator) => Op::Arithmetic(operator, order).of([left, right]),
            BinaryOp::Compare(operator) => {
                Op::Compare(comparison(operator), order).of([left, right])
            }
            BinaryOp::And => choose(left, truth(right), Expr::constant(false)),
            BinaryOp::Or => choose(left, Expr::constant(true), truth(right)),
            BinaryOp::Alternative => Op::Alternative.of([left, right]),
            BinaryOp::Update => Op::Modify {
                is_assignment: false,
            }
            .of([left, right]),
            BinaryOp::Assign => assign(left, right, &|value| value),
            BinaryOp::UpdateAlternative => assign(left, right, &|value| {
                Op::Alternative.of([Expr::default(), value])
            }),
            BinaryOp::UpdateArithmetic(operator) => assign(left, right, &|value| {
                Op::Arithmetic(operator, order).of([Expr::default(), value])
            }),
        }
    }

    fn is_redefined(&self, name: &str, arity: usize) -> bool {
        self.lookup(Namespace::Function(arity), name).is_some()
    }

    /// jq quirk: `@name`, and `\(…)` as `@text`, call whatever `format/1` is in scope.
    fn format(&mut self, name: &ast::Name) -> Expr {
        let native = if self.is_redefined("format", 1) {
            None
        } else {
            self.builtin(&format!("@{}", name.text), Vec::new())
        };
        native.unwrap_or_else(|| {
            self.call(
                "format",
                name.span,
                vec![Expr::constant(name.text.as_str())],
            )
        })
    }

    fn interpolation(&mut self, format: &Option<ast::Name>, parts: &[StringPart]) -> Expr {
        let text = |span| ast::Name {
            text: "text".into(),
            span,
        };
        let part = |part: &StringPart| match (part, format) {
            (StringPart::Text(text), _) => Expr::constant(text.as_str()),
            (StringPart::Filter(filter), Some(format)) => {
                Expr::pipe([self.expr(filter), self.format(format)])
            }
            (StringPart::Filter(filter), None) if self.is_redefined("format", 1) => {
                Expr::pipe([self.expr(filter), self.format(&text(filter.span))])
            }
            (StringPart::Filter(filter), None) => self.expr(filter),
        };
        Op::Concat(Order::Backward).of(parts.iter().map(part))
    }

    /// A key of an object or a pattern.
    pub(super) fn key(&mut self, key: &ast::Expr) -> Expr {
        if let Some(value) = constant(key)
            .filter(|value| value.as_string().is_none() && !self.context.rules.any_keys)
        {
            self.errors
                .push(self.diagnostic(natives::bad_key(&value).to_string(), key.span));
        }
        self.expr(key)
    }

    fn object(&mut self, entries: &[Entry]) -> Expr {
        let entry = |entry: &Entry| match entry {
            Entry::Pair(key, value) => (self.key(key), Some(self.expr(value))),
            Entry::Shorthand(key) => {
                let key = self.expr(key);
                let value = key
                    .as_constant()
                    .map(|_| Expr::default().index(key.clone()).at(key.site));
                (key, value)
            }
        };
        let mut entries: Vec<_> = entries.iter().map(entry).collect();
        // The leading keys that are fixed share a shape. Any others are inserted one by one.
        let fixed = entries.iter().map_while(|(key, _)| {
            key.as_constant()
                .filter(|key| key.as_string().is_some())
                .cloned()
        });
        let keys = Some(fixed.collect::<Array>())
            .filter(|keys| Shape::new(&keys.items()).is_some())
            .unwrap_or_default();
        let start = match keys.len() {
            0 => Expr::constant(Object::new()),
            len => Op::Object(keys.into()).of(entries.drain(..len).flat_map(|(_, value)| value)),
        };
        entries
            .into_iter()
            .fold(start, |object, (key, value)| match value {
                Some(value) => Expr::native(natives::INSERT, [object, key, value]),
                None => Expr::native(natives::INSERT_FIELD, [object, key, Expr::default()]),
            })
    }
}
