//! Lowering what binds variables: destructuring, `?//`, `reduce` and `foreach`.

use super::Resolver;
use super::scope::{Meaning, Namespace};
use crate::ir::{Expr, Id, Node};
use foldhash::HashMap;
use forq_syntax::ast::{self, Pattern, PatternEntry};
use forq_syntax::descend;
use forq_value::{Array, Value};
use std::collections::BTreeSet;

/// A pattern as a run of bindings, and the names that it gives to some of them.
#[derive(Default)]
struct Destructuring<'a> {
    bindings: Vec<(Id, Expr)>,
    names: Vec<(&'a str, Id)>,
}

fn with_bindings(bindings: Vec<(Id, Expr)>, mut body: Expr) -> Expr {
    for (variable, source) in bindings.into_iter().rev() {
        body = Expr::bind(variable, source, body);
    }
    body
}

impl Resolver<'_> {
    /// `source as patterns | body`
    pub(super) fn bind(
        &mut self,
        source: Expr,
        patterns: &[Pattern],
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let whole = self.context.new_id();
        let mut alternatives = self.alternatives(patterns, whole);
        let destructuring = if alternatives.len() == 1 {
            alternatives.remove(0)
        } else {
            self.choose(alternatives)
        };
        Expr::bind(whole, source, self.with_variables(destructuring, body))
    }

    /// `source as patterns | body` in two halves: one that gives an array for each way to bind the variables, and one
    /// that runs `body` on such an array in the variable `packed`.
    pub(super) fn bind_in_halves(
        &mut self,
        source: Expr,
        patterns: &[Pattern],
        packed: Id,
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> (Expr, Expr) {
        let whole = self.context.new_id();
        let alternatives = self.alternatives(patterns, whole);
        let mut chosen = self.choose(alternatives);
        let (_, unpacked) = &mut chosen.bindings[0];
        let packing = std::mem::replace(unpacked, Expr::variable(packed));
        (
            Expr::bind(whole, source, packing),
            self.with_variables(chosen, body),
        )
    }

    fn alternatives<'a>(&mut self, patterns: &'a [Pattern], whole: Id) -> Vec<Destructuring<'a>> {
        let mut alternatives = Vec::new();
        for pattern in patterns {
            let mut destructuring = Destructuring::default();
            self.destructure(pattern, whole, &mut destructuring);
            alternatives.push(destructuring);
        }
        alternatives
    }

    fn with_variables(
        &mut self,
        destructuring: Destructuring,
        body: impl FnOnce(&mut Self) -> Expr,
    ) -> Expr {
        let body = self.scoped(|this| {
            // jq quirk: of two variables with one name, the first to be bound counts.
            for (name, id) in destructuring.names.into_iter().rev() {
                this.scope
                    .declare(Namespace::Variable, name, Meaning::Variable(id));
            }
            body(this)
        });
        with_bindings(destructuring.bindings, body)
    }

    /// Takes the variable `value` apart.
    fn destructure<'a>(&mut self, pattern: &'a Pattern, value: Id, into: &mut Destructuring<'a>) {
        descend(|| match pattern {
            Pattern::Variable(name) => into.names.push((&name.text, value)),
            Pattern::Array(items) => {
                // jq quirk: the last element is read first.
                for (index, item) in items.iter().enumerate().rev() {
                    let child = self.bind_child(value, Expr::constant(index), into);
                    self.destructure(item, child, into);
                }
            }
            Pattern::Object(entries) => {
                for entry in entries {
                    self.destructure_entry(entry, value, into);
                }
            }
        });
    }

    fn destructure_entry<'a>(
        &mut self,
        entry: &'a PatternEntry,
        object: Id,
        into: &mut Destructuring<'a>,
    ) {
        match entry {
            PatternEntry::Variable(name, inner) => {
                let child = self.bind_child(object, Expr::constant(name.text.as_str()), into);
                into.names.push((&name.text, child));
                if let Some(inner) = inner {
                    self.destructure(inner, child, into);
                }
            }
            PatternEntry::Key(key, inner) => {
                let key = self.key(key);
                let child = self.bind_child(object, key, into);
                self.destructure(inner, child, into);
            }
        }
    }

    /// Binds a new variable to `$parent | .[key]`.
    fn bind_child(&mut self, parent: Id, key: Expr, into: &mut Destructuring) -> Id {
        let child = self.context.new_id();
        let step = Expr::pipe([Expr::variable(parent), Expr::identity().index(key)]);
        // jq quirk: a pattern's steps are tracked inside `path(…)`.
        into.bindings.push((child, Expr::tracked_operand(step)));
        child
    }

    /// `?//`: each alternative gives an array of all the variables, with `null` for those that it lacks.
    fn choose<'a>(&mut self, alternatives: Vec<Destructuring<'a>>) -> Destructuring<'a> {
        let names: BTreeSet<_> = alternatives
            .iter()
            .flat_map(|alternative| &alternative.names)
            .map(|(name, _)| *name)
            .collect();
        let attempt = |alternative: Destructuring| {
            let ids: HashMap<_, _> = alternative.names.into_iter().collect();
            let value = |name| match ids.get(name) {
                Some(&id) => Expr::variable(id),
                None => Expr::constant(Value::NULL),
            };
            let values: Vec<_> = names.iter().map(value).collect();
            with_bindings(alternative.bindings, Expr::array(values))
        };
        let mut last_first = alternatives.into_iter().rev().map(attempt);
        let mut attempts = last_first.next().unwrap_or(Expr::constant(Array::new()));
        for earlier in last_first {
            attempts = Expr::from(Node::Fallback {
                first: Box::new(earlier),
                second: Box::new(attempts),
            });
        }

        let all = self.context.new_id();
        let mut chosen = Destructuring::default();
        chosen.bindings.push((all, Expr::tracked_operand(attempts)));
        for (index, name) in names.into_iter().enumerate() {
            let id = self.context.new_id();
            let value = Expr::variable(all).index(Expr::constant(index));
            chosen.bindings.push((id, value));
            chosen.names.push((name, id));
        }
        chosen
    }

    /// The state is a cell. Each item's update takes it, so it is `null` after an update without output.
    pub(super) fn reduce(
        &mut self,
        binding: &ast::Binding,
        init: &ast::Expr,
        update: &ast::Expr,
    ) -> Expr {
        let input = self.context.new_id();
        let state = self.context.new_id();
        let init = self.expr(init);
        let source = Expr::tracked_operand(self.expr(&binding.source));
        let step = self.bind(source, &binding.patterns, |this| {
            Expr::pipe([Expr::take_cell(state), this.expr(update)])
        });
        // jq quirk: the source takes the input too, so it sees `null` from the second output of `init` on.
        let steps = Expr::store_each(state, Expr::pipe([Expr::take_cell(input), step]));
        let result = Expr::cell(state, Expr::comma([steps, Expr::take_cell(state)]));
        Expr::cell(input, Expr::pipe([init, result]))
    }

    pub(super) fn foreach(
        &mut self,
        binding: &ast::Binding,
        init: &ast::Expr,
        update: &ast::Expr,
        extract: Option<&ast::Expr>,
    ) -> Expr {
        let input = self.context.new_id();
        let state = self.context.new_id();
        let init = self.expr(init);
        let source = Expr::tracked_operand(self.expr(&binding.source));
        let step = self.bind(source, &binding.patterns, |this| {
            Expr::pipe([
                Expr::take_cell(state),
                this.expr(update),
                Expr::store(state),
                this.expr_or(extract, Expr::identity()),
            ])
        });
        let steps = Expr::cell(state, Expr::pipe([Expr::variable(input), step]));
        Expr::bind_input(input, Expr::pipe([init, steps]))
    }
}
