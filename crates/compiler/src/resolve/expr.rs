//! Lowering each form of filter.

use super::Resolver;
use super::scope::{Meaning, Namespace};
use crate::ir::{Expr, NO_SITE, Node, Order};
use crate::{intrinsics, literal};
use forq_syntax::ast::{self, BinaryOp, Entry, ExprKind, StringPart};
use forq_syntax::{Span, descend};
use forq_value::{Object, Shape, Value};

/// An entry of an object construction.
struct Member {
    key: Expr,
    /// `None` for `{"\(f)"}`, whose value is the input's field at a key that is not known yet.
    value: Option<Expr>,
}

impl Resolver<'_> {
    pub(super) fn expr(&mut self, expr: &ast::Expr) -> Expr {
        let lowered = descend(|| {
            if self.rules.is_jaq()
                && let Some(lowered) = self.lower_for_jaq(expr)
            {
                return lowered;
            }
            self.lower(expr)
        });
        if lowered.site == NO_SITE {
            lowered.at(self.site(expr.span))
        } else {
            lowered
        }
    }

    fn exprs(&mut self, exprs: &[ast::Expr]) -> Vec<Expr> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    /// Lowers a part that may be left out, in which case it is `missing`.
    pub(super) fn expr_or(&mut self, expr: Option<&ast::Expr>, missing: Expr) -> Expr {
        match expr {
            Some(expr) => self.expr(expr),
            None => missing,
        }
    }

    // Parts are lowered in the order in which jq reports undefined names in them.
    fn lower(&mut self, expr: &ast::Expr) -> Expr {
        match &expr.kind {
            ExprKind::Identity => Expr::identity(),
            ExprKind::Recurse => self.call("recurse", expr.span, Vec::new()),
            ExprKind::Null
            | ExprKind::Bool(_)
            | ExprKind::Number(_)
            | ExprKind::String(_)
            | ExprKind::Array(None) => {
                let value = literal::constant(expr).unwrap_or_default();
                Expr::constant(value.with_identity(self.context.new_id()))
            }
            ExprKind::Interpolation { format, parts } => self.interpolation(format.as_ref(), parts),
            ExprKind::Format(name) => self.format(&name.text, name.span),
            ExprKind::Array(Some(items)) => Expr::collect(self.expr(items)),
            ExprKind::Object(entries) => self.object(entries),
            ExprKind::Variable(name) => self.variable(name),
            ExprKind::Location(span) => self.location(*span),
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
                self.expr(target).index_with(key, *optional)
            }
            ExprKind::Slice {
                target,
                from,
                to,
                optional,
            } => {
                let from = self.expr_or(from.as_deref(), Expr::constant(Value::NULL));
                let to = self.expr_or(to.as_deref(), Expr::constant(Value::NULL));
                let key = from.apply(intrinsics::SLICE_KEY, [to]);
                self.expr(target).index_with(key, *optional)
            }
            ExprKind::Each { target, optional } => {
                Expr::pipe([self.expr(target), Expr::each(*optional)])
            }
            ExprKind::Negate(operand) => {
                let negate = Expr::native(self.rules.negate.clone(), []);
                Expr::pipe([self.expr(operand), negate])
            }
            ExprKind::Binary { op, left, right } => {
                let left = self.expr(left);
                let right = self.expr(right);
                self.binary(*op, left, right)
            }
            ExprKind::Pipe(stages) => Expr::pipe(self.exprs(stages)),
            ExprKind::Comma(branches) => Expr::comma(self.exprs(branches)),
            ExprKind::If {
                branches,
                otherwise,
            } => self.conditional(branches, otherwise.as_deref()),
            ExprKind::Try { body, handler } => {
                let body = self.expr(body);
                Expr::try_catch(body, self.expr_or(handler.as_deref(), Expr::empty()))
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
            } => self.foreach(binding, init, update, extract.as_deref()),
            ExprKind::Define { definitions, body } => self.scoped(|this| {
                let functions: Vec<_> = definitions
                    .iter()
                    .map(|definition| this.definition(definition))
                    .collect();
                Expr::define(functions, this.expr(body))
            }),
            ExprKind::Label { name, body } => self.label(name, body),
            ExprKind::Break(name) => self.break_to(name),
        }
    }

    /// `$__loc__`
    fn location(&self, span: Span) -> Expr {
        let (file, line) = match &self.source {
            Some(source) => (source.name.as_str(), span.position(&source.text).line),
            None => ("<builtin>", 0),
        };
        Expr::constant(Object::from_iter([
            ("file".into(), file.into()),
            ("line".into(), line.into()),
        ]))
    }

    fn conditional(
        &mut self,
        branches: &[(ast::Expr, ast::Expr)],
        otherwise: Option<&ast::Expr>,
    ) -> Expr {
        let branches: Vec<_> = branches
            .iter()
            .map(|(condition, then)| (self.expr(condition), self.expr(then)))
            .collect();
        let mut whole = self.expr_or(otherwise, Expr::identity());
        for (condition, then) in branches.into_iter().rev() {
            whole = Expr::if_else(condition, then, whole);
        }
        whole
    }

    /// jq quirk: a label that lets another error by raises it with whatever `error/0` is in scope.
    fn label(&mut self, name: &ast::Name, body: &ast::Expr) -> Expr {
        let id = self.context.new_id();
        let label = self.scoped(|this| {
            this.scope
                .declare(Namespace::Label, &name.text, Meaning::Variable(id));
            Expr::label(id, this.expr(body))
        });
        if self.is_redefined("error", 0) {
            Expr::try_catch(label, self.call("error", name.span, Vec::new()))
        } else {
            label
        }
    }

    /// jq quirk: `break` calls whatever `error/0` is in scope.
    fn break_to(&mut self, name: &ast::Name) -> Expr {
        let Some(&Meaning::Variable(id)) = self.scope.lookup(Namespace::Label, &name.text) else {
            return self.undefined(format!("$*label-{}", name.text), name.span);
        };
        if self.is_redefined("error", 0) {
            let error = self.call("error", name.span, Vec::new());
            Expr::pipe([Expr::variable(id), error])
        } else {
            Node::Break(id).into()
        }
    }

    fn binary(&mut self, operator: BinaryOp, left: Expr, right: Expr) -> Expr {
        let order = self.rules.order;
        let choose = |condition, then, otherwise| {
            Expr::if_else(Expr::tracked_operand(condition), then, otherwise)
        };
        let truth = |condition| choose(condition, Expr::constant(true), Expr::constant(false));
        match operator {
            BinaryOp::Arithmetic(operator) => Expr::arithmetic(operator, order, left, right),
            BinaryOp::Compare(operator) => {
                Expr::compare(literal::comparison(operator), order, left, right)
            }
            BinaryOp::And => choose(left, truth(right), Expr::constant(false)),
            BinaryOp::Or => choose(left, Expr::constant(true), truth(right)),
            BinaryOp::Alternative => Expr::alternative(left, right),
            BinaryOp::Update => Expr::modify(left, right),
            BinaryOp::Assign => {
                let value = self.context.new_id();
                let assignment = Node::Modify {
                    path: Box::new(left),
                    update: Box::new(Expr::variable(value)),
                    is_assignment: true,
                };
                Expr::bind(value, right, assignment.into())
            }
            BinaryOp::UpdateAlternative => self.update_with(left, right, Expr::alternative),
            BinaryOp::UpdateArithmetic(operator) => self.update_with(left, right, |old, value| {
                Expr::arithmetic(operator, order, old, value)
            }),
        }
    }

    /// `path op= right`. The right side sees the whole input, and is run once for all paths.
    pub(super) fn update_with(
        &mut self,
        path: Expr,
        right: Expr,
        operator: impl FnOnce(Expr, Expr) -> Expr,
    ) -> Expr {
        let value = self.context.new_id();
        let update = operator(Expr::identity(), Expr::variable(value));
        let modify = Expr::modify(path, update);
        Expr::bind(value, Expr::tracked_operand(right), modify)
    }

    fn is_redefined(&self, name: &str, arity: usize) -> bool {
        let namespace = Namespace::Function { arity };
        self.scope.lookup(namespace, name).is_some()
    }

    /// jq quirk: `@name`, and `\(…)` as `@text`, call whatever `format/1` is in scope.
    fn format(&mut self, name: &str, span: Span) -> Expr {
        if !self.is_redefined("format", 1)
            && let Some(native) = self.builtin(&format!("@{name}"), Vec::new())
        {
            return native;
        }
        self.call("format", span, vec![Expr::constant(name)])
    }

    fn interpolation(&mut self, format: Option<&ast::Name>, parts: &[StringPart]) -> Expr {
        let lower_part = |part: &StringPart| match (part, format) {
            (StringPart::Text(text), _) => Expr::constant(text.as_str()),
            (StringPart::Filter(filter), Some(format)) => {
                Expr::pipe([self.expr(filter), self.format(&format.text, format.span)])
            }
            (StringPart::Filter(filter), None) if self.is_redefined("format", 1) => {
                Expr::pipe([self.expr(filter), self.format("text", filter.span)])
            }
            (StringPart::Filter(filter), None) => self.expr(filter),
        };
        Expr::from(Node::Concat {
            order: Order::RightFirst,
            parts: parts.iter().map(lower_part).collect(),
        })
    }

    /// A key of an object or a pattern.
    pub(super) fn key(&mut self, key: &ast::Expr) -> Expr {
        if !self.rules.allows_any_key
            && let Some(value) = literal::constant(key)
            && value.as_string().is_none()
        {
            let message = intrinsics::bad_key(&value).to_string();
            self.errors.push(self.diagnostic(message, key.span));
        }
        self.expr(key)
    }

    fn member(&mut self, entry: &Entry) -> Member {
        match entry {
            Entry::Pair(key, value) => Member {
                key: self.key(key),
                value: Some(self.expr(value)),
            },
            Entry::Shorthand(key) => {
                let key = self.expr(key);
                let field = |name: &Value| Expr::child(name.clone()).at(key.site);
                let value = key.as_constant().map(field);
                Member { key, value }
            }
        }
    }

    /// The leading keys that are fixed share a shape. Any others are inserted one by one.
    fn object(&mut self, entries: &[Entry]) -> Expr {
        let mut members: Vec<_> = entries.iter().map(|entry| self.member(entry)).collect();
        let fixed_keys: Vec<_> = members
            .iter()
            .map_while(|member| member.key.as_constant())
            .take_while(|key| key.as_string().is_some())
            .cloned()
            .collect();
        let mut object = Expr::constant(Object::new());
        if !fixed_keys.is_empty() && Shape::new(&fixed_keys).is_some() {
            let fixed = members.drain(..fixed_keys.len());
            object = Expr::from(Node::Object {
                values: fixed.filter_map(|member| member.value).collect(),
                keys: fixed_keys.into(),
            });
        }
        for Member { key, value } in members {
            object = match value {
                Some(value) => object.apply(intrinsics::INSERT, [key, value]),
                None => object.apply(intrinsics::INSERT_FIELD, [key, Expr::identity()]),
            };
        }
        object
    }
}
