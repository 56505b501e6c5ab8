//! Lowering what binds variables: destructuring, `?//`, `reduce` and `foreach`.

use super::{Meaning, Namespace, Resolver};
use crate::ir::{Expr, Id, Op};
use foldhash::HashMap;
use forq_syntax::ast::{self, Pattern, PatternEntry};
use forq_syntax::descend;
use forq_value::{Array, Value};

/// A pattern as a run of bindings, and the names that it gives to some of them.
#[derive(Default)]
struct Steps {
    bindings: Vec<(Id, Expr)>,
    names: Vec<(String, Id)>,
}

fn with_bindings(bindings: Vec<(Id, Expr)>, body: Expr) -> Expr {
    bindings
        .into_iter()
        .rfold(body, |body, (id, source)| Op::Bind(id).of([source, body]))
}

impl Resolver<'_> {
    /// `source as patterns | body`
    pub fn bind(
        &mut self,
        source: Expr,
        patterns: &[Pattern],
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let whole = self.context.new_id();
        let destructure = |pattern| {
            let mut steps = Steps::default();
            self.destructure(pattern, whole, &mut steps);
            steps
        };
        let mut alternatives: Vec<_> = patterns.iter().map(destructure).collect();
        let Steps { bindings, names } = if alternatives.len() == 1 {
            alternatives.remove(0)
        } else {
            self.choose(alternatives)
        };
        let body = self.scoped(|this| {
            // jq quirk: of two variables with one name, the first to be bound counts.
            this.scope.extend(
                names
                    .into_iter()
                    .rev()
                    .map(|(name, id)| (Namespace::Variable, name, Meaning::Variable(id))),
            );
            body(this)
        });
        Op::Bind(whole).of([source, with_bindings(bindings, body)])
    }

    fn destructure(&mut self, pattern: &Pattern, value: Id, steps: &mut Steps) {
        // jq quirk: a pattern's steps are tracked inside `path(…)`.
        let step = |this: &mut Self, steps: &mut Steps, key: Expr| {
            let child = this.context.new_id();
            steps.bindings.push((
                child,
                Op::Tracked.of([Expr::pipe([
                    Expr::variable(value),
                    Expr::default().index(key),
                ])]),
            ));
            child
        };
        descend(|| match pattern {
            Pattern::Variable(name) => steps.names.push((name.text.clone(), value)),
            // jq quirk: the last element is read first.
            Pattern::Array(items) => items.iter().enumerate().rev().for_each(|(index, item)| {
                let child = step(self, steps, Expr::constant(index));
                self.destructure(item, child, steps);
            }),
            Pattern::Object(entries) => entries.iter().for_each(|entry| match entry {
                PatternEntry::Variable(name, inner) => {
                    let child = step(self, steps, Expr::constant(name.text.as_str()));
                    steps.names.push((name.text.clone(), child));
                    inner
                        .iter()
                        .for_each(|inner| self.destructure(inner, child, steps));
                }
                PatternEntry::Key(key, inner) => {
                    let key = self.key(key);
                    let child = step(self, steps, key);
                    self.destructure(inner, child, steps);
                }
            }),
        });
    }

    /// `?//`: each alternative gives an array of all the variables, with `null` for those that it lacks.
    fn choose(&mut self, alternatives: Vec<Steps>) -> Steps {
        let mut names: Vec<_> = alternatives
            .iter()
            .flat_map(|steps| &steps.names)
            .map(|(name, _)| name.clone())
            .collect();
        names.sort();
        names.dedup();
        let attempts = alternatives.into_iter().map(|steps| {
            let ids: HashMap<_, _> = steps.names.into_iter().collect();
            let values = names.iter().map(|name| {
                ids.get(name)
                    .map_or(Expr::constant(Value::NULL), |&id| Expr::variable(id))
            });
            with_bindings(steps.bindings, Op::Array.of(values))
        });
        let attempts = attempts
            .rev()
            .reduce(|later, first| Op::Fallback.of([first, later]));
        let all = self.context.new_id();
        let mut steps = Steps::default();
        steps.bindings.push((
            all,
            Op::Tracked.of([attempts.unwrap_or(Expr::constant(Array::new()))]),
        ));
        for (index, name) in names.into_iter().enumerate() {
            let id = self.context.new_id();
            steps
                .bindings
                .push((id, Expr::variable(all).index(Expr::constant(index))));
            steps.names.push((name, id));
        }
        steps
    }

    /// The state is a cell. Each item's update takes it, so it is `null` after an update without output.
    pub(super) fn reduce(
        &mut self,
        binding: &ast::Binding,
        init: &ast::Expr,
        update: &ast::Expr,
    ) -> Expr {
        let (input, state) = (self.context.new_id(), self.context.new_id());
        let (init, source) = (self.expr(init), self.expr(&binding.source));
        let step = self.bind(Op::Tracked.of([source]), &binding.patterns, |this| {
            Expr::pipe([Op::Take(state).into(), this.expr(update)])
        });
        // jq quirk: the source takes the input too, so it sees `null` from the second output of `init` on.
        let steps = Op::Drain(state).of([Expr::pipe([Op::Take(input).into(), step])]);
        Op::Cell(input).of([Expr::pipe([
            init,
            Op::Cell(state).of([Op::Comma.of([steps, Op::Take(state).into()])]),
        ])])
    }

    pub(super) fn foreach(
        &mut self,
        binding: &ast::Binding,
        init: &ast::Expr,
        update: &ast::Expr,
        extract: &Option<Box<ast::Expr>>,
    ) -> Expr {
        let (input, state) = (self.context.new_id(), self.context.new_id());
        let (init, source) = (self.expr(init), self.expr(&binding.source));
        let step = self.bind(Op::Tracked.of([source]), &binding.patterns, |this| {
            let (update, extract) = (
                this.expr(update),
                extract.as_ref().map(|extract| this.expr(extract)),
            );
            Expr::pipe([
                Op::Take(state).into(),
                update,
                Op::Store(state).into(),
                extract.unwrap_or_default(),
            ])
        });
        let steps = Op::Cell(state).of([Expr::pipe([Expr::variable(input), step])]);
        Op::Bind(input).of([Expr::default(), Expr::pipe([init, steps])])
    }
}
