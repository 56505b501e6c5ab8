//! Walking over the IR. A new kind of node lists its children here, and any id that it binds or refers to.

use super::{Expr, Guard, Id, Node, Variants};
use forq_syntax::descend;

#[cfg(test)]
thread_local! {
    /// How many nodes have had their children visited: the compiler's work, for tests that must not be timed.
    pub static VISITS: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// Calls `$visit` on each child of a node. The last argument is `mut` or nothing, so that one list serves both ways.
macro_rules! visit_children {
    ($node:expr, $visit:ident $(, $mut:tt)?) => {
        match $node {
            Node::Identity
            | Node::Empty
            | Node::Constant(_)
            | Node::Variable(_)
            | Node::Global(_)
            | Node::Each { .. }
            | Node::Generator(_)
            | Node::Take(_)
            | Node::Store(_)
            | Node::Break(_)
            | Node::LocalBreak(_)
            | Node::CallParameter(_)
            | Node::Closure(_)
            | Node::Undefined(_) => {}
            Node::Collect(only)
            | Node::TrackedOperand(only)
            | Node::First(only)
            | Node::Path(only)
            | Node::GetPath(only)
            | Node::EachEntry { body: only, .. }
            | Node::Cell { body: only, .. }
            | Node::StoreEach { source: only, .. }
            | Node::Label { body: only, .. }
            | Node::LocalLabel { body: only, .. }
            | Node::UpdateEach { update: only, .. } => descend(|| $visit(only)),
            Node::Index { target: first, key: second, .. }
            | Node::Arithmetic { left: first, right: second, .. }
            | Node::Compare { left: first, right: second, .. }
            | Node::Range { from: first, upto: second }
            | Node::Alternative { left: first, right: second }
            | Node::Try { body: first, handler: second }
            | Node::Fallback { first, second }
            | Node::Bind { source: first, body: second, .. }
            | Node::Modify { path: first, update: second, .. }
            | Node::UpdateAt { key: first, update: second, .. } => descend(|| {
                $visit(first);
                $visit(second);
            }),
            Node::Pipe(list)
            | Node::Comma(list)
            | Node::Array(list)
            | Node::Concat { parts: list, .. }
            | Node::Object { values: list, .. }
            | Node::Continue { values: list, .. } => descend(|| {
                for child in list {
                    $visit(child);
                }
            }),
            Node::Native { input, arguments, .. } => descend(|| {
                $visit(input);
                for argument in arguments {
                    $visit(argument);
                }
            }),
            Node::If { condition, then, otherwise } => descend(|| {
                $visit(condition);
                $visit(then);
                $visit(otherwise);
            }),
            Node::Define { functions, rest } => descend(|| {
                for function in functions {
                    $visit(&$($mut)? function.body);
                }
                $visit(rest);
            }),
            Node::Call { arguments, .. } => descend(|| {
                for argument in arguments {
                    $visit(&$($mut)? argument.filter);
                }
            }),
            Node::Loop { variables, body, .. } => descend(|| {
                for variable in variables {
                    $visit(&$($mut)? variable.initial);
                }
                $visit(body);
            }),
            Node::Variants(variants) => descend(|| {
                let Variants { guard, fast, plain, assigned } = &$($mut)? **variants;
                if let Some(Guard { subject, .. }) = guard {
                    $visit(subject);
                }
                $visit(fast);
                $visit(plain);
                if let Some(assigned) = assigned {
                    $visit(assigned);
                }
            }),
        }
    };
}

impl Expr {
    /// Visits the children, in the order in which they are written. The stack grows if `visit` recurses deeply.
    pub fn for_each_child<'a>(&'a self, mut visit: impl FnMut(&'a Expr)) {
        #[cfg(test)]
        VISITS.set(VISITS.get() + 1);
        visit_children!(&self.node, visit)
    }

    /// Like [`Self::for_each_child`], to change them.
    pub fn for_each_child_mut<'a>(&'a mut self, mut visit: impl FnMut(&'a mut Expr)) {
        #[cfg(test)]
        VISITS.set(VISITS.get() + 1);
        visit_children!(&mut self.node, visit, mut)
    }

    /// Visits each node, parents first.
    pub fn walk(&self, visit: &mut impl FnMut(&Expr)) {
        visit(self);
        self.for_each_child(|child| child.walk(visit));
    }

    /// Visits each node, children first.
    pub fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Expr)) {
        self.for_each_child_mut(|child| child.walk_mut(visit));
        visit(self);
    }

    /// How many nodes pass a test.
    pub fn count_nodes(&self, test: impl Fn(&Node) -> bool) -> usize {
        let mut total = 0;
        self.walk(&mut |expr| total += usize::from(test(&expr.node)));
        total
    }

    /// Whether any node passes a test.
    pub fn contains(&self, test: impl Fn(&Node) -> bool) -> bool {
        self.count_nodes(test) > 0
    }

    /// How many nodes there are.
    pub fn size(&self) -> usize {
        self.count_nodes(|_| true)
    }

    /// Visits the ids that this node introduces.
    pub fn for_each_binder_mut(&mut self, mut visit: impl FnMut(&mut Id)) {
        match &mut self.node {
            Node::Bind { variable: id, .. }
            | Node::Cell { cell: id, .. }
            | Node::Label { label: id, .. }
            | Node::LocalLabel { label: id, .. } => visit(id),
            Node::EachEntry { key, value, .. } => {
                visit(key);
                visit(value);
            }
            Node::Define { functions, .. } => {
                for function in functions {
                    visit(&mut function.id);
                    for parameter in &mut function.parameters {
                        visit(&mut parameter.id);
                    }
                }
            }
            Node::Loop {
                label, variables, ..
            } => {
                visit(label);
                for variable in variables {
                    visit(&mut variable.id);
                }
            }
            _ => {}
        }
    }

    /// The id that this node refers to, which a node above it has introduced.
    pub fn reference_mut(&mut self) -> Option<&mut Id> {
        match &mut self.node {
            Node::Variable(id)
            | Node::Take(id)
            | Node::Store(id)
            | Node::StoreEach { cell: id, .. }
            | Node::Break(id)
            | Node::LocalBreak(id)
            | Node::Call { function: id, .. }
            | Node::CallParameter(id)
            | Node::Closure(id)
            | Node::Continue { label: id, .. } => Some(id),
            _ => None,
        }
    }
}
