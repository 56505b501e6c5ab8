//! Works out, for each filter, whether it can have no output or several. One that has exactly one needs no fork.
//!
//! ```text
//! def f: if . < 2 then 1 else . - 1 | f end; [f, .a]
//! ```
//!
//! Before, the call of `f` needs a fork to come back to `.a`, and the array is grown an element at a time. After, both
//! are known to be single: two plain steps, and one `Array` instruction.

use crate::dialect::Rules;
use crate::intrinsics;
use crate::ir::{Cardinality, Expr, Id, Node, Passing};
use foldhash::HashMap;
use forq_syntax::descend;

pub fn run(program: &mut Expr, rules: &Rules) {
    let mut analysis = Analysis {
        assignment: rules.assignment,
        functions: HashMap::default(),
        is_stable: false,
    };
    // Recursive functions start as if they never returned, and grow until nothing changes.
    while !analysis.is_stable {
        analysis.is_stable = true;
        analysis.visit(program);
    }
}

struct Analysis {
    assignment: Cardinality,
    /// What each function is known to do. A function is in here from its first call or its definition on.
    functions: HashMap<Id, Cardinality>,
    /// Whether no function has turned out, in this round, to do more than a call of it was told.
    is_stable: bool,
}

/// Operands may run in either order, so one that never returns hides nothing of the others.
fn of_operands<'a>(operands: impl IntoIterator<Item = &'a Expr>) -> Cardinality {
    let each = operands.into_iter().map(|operand| operand.cardinality);
    each.fold(Cardinality::ONE, Cardinality::or)
}

impl Analysis {
    fn visit(&mut self, expr: &mut Expr) {
        if let Node::Define { functions, rest } = &mut expr.node {
            for function in functions {
                self.visit_function(function.id, &mut function.body);
            }
            descend(|| self.visit(rest));
        } else {
            expr.for_each_child_mut(|child| self.visit(child));
        }
        expr.cardinality = self.of_node(expr);
    }

    fn visit_function(&mut self, id: Id, body: &mut Expr) {
        descend(|| self.visit(body));
        if let Some(&assumed) = self.functions.get(&id) {
            body.cardinality = body.cardinality.or(assumed);
            self.is_stable &= body.cardinality == assumed;
        }
        self.functions.insert(id, body.cardinality);
    }

    /// The cardinality of a node whose children have theirs.
    fn of_node(&mut self, expr: &Expr) -> Cardinality {
        match &expr.node {
            Node::Empty | Node::StoreEach { .. } => Cardinality::EMPTY,
            Node::Break(_) | Node::LocalBreak(_) => Cardinality::NEVER_RETURNS,
            Node::Native { native, .. } if native.is(&intrinsics::RAISE) => {
                Cardinality::NEVER_RETURNS
            }
            Node::Identity
            | Node::Constant(_)
            | Node::Variable(_)
            | Node::Global(_)
            | Node::Take(_)
            | Node::Store(_)
            | Node::Closure(_)
            | Node::Collect(_)
            | Node::UpdateAt { .. }
            | Node::UpdateEach { .. } => Cardinality::ONE,
            Node::Each { .. }
            | Node::Generator(_)
            | Node::Range { .. }
            | Node::CallParameter(_)
            | Node::Undefined(_)
            | Node::Fallback { .. } => Cardinality::ANY,
            Node::Modify { .. } => self.assignment,

            Node::Index {
                target,
                key,
                optional: true,
            } => of_operands([&**target, key]).pipe(Cardinality::AT_MOST_ONE),
            Node::Index { .. }
            | Node::Arithmetic { .. }
            | Node::Compare { .. }
            | Node::Native { .. }
            | Node::Concat { .. }
            | Node::Array(_)
            | Node::Object { .. }
            | Node::GetPath(_) => {
                let mut all = Cardinality::ONE;
                expr.for_each_child(|operand| all = all.or(operand.cardinality));
                all
            }

            Node::Pipe(stages) => {
                let each = stages.iter().map(|stage| stage.cardinality);
                each.fold(Cardinality::ONE, Cardinality::pipe)
            }
            Node::Comma(branches) => {
                let each = branches.iter().map(|branch| branch.cardinality);
                each.fold(Cardinality::EMPTY, Cardinality::comma)
            }
            Node::Bind { source, body, .. } => source.cardinality.pipe(body.cardinality),
            Node::EachEntry { body, .. } => Cardinality::ANY.pipe(body.cardinality),
            Node::Cell { body, .. }
            | Node::TrackedOperand(body)
            | Node::Path(body)
            | Node::Define { rest: body, .. } => body.cardinality,
            Node::If {
                condition,
                then,
                otherwise,
            } => {
                let branches = then.cardinality.or(otherwise.cardinality);
                condition.cardinality.pipe(branches)
            }
            Node::Alternative { left, right } => right.cardinality.or(Cardinality {
                may_be_empty: false,
                ..left.cardinality
            }),
            Node::Try { body, handler } => body.cardinality.or(handler.cardinality),
            Node::Label { body, .. } | Node::LocalLabel { body, .. } => {
                body.cardinality.or(Cardinality::EMPTY)
            }
            Node::First(filter) => Cardinality {
                may_resume: false,
                ..filter.cardinality
            },

            Node::Loop {
                variables, body, ..
            } => {
                let initials = variables.iter().map(|variable| &variable.initial);
                of_operands(initials).pipe(body.cardinality)
            }
            Node::Continue { values, .. } => of_operands(values).pipe(Cardinality::NEVER_RETURNS),
            Node::Call {
                function,
                arguments,
            } => {
                let body = self.functions.entry(*function);
                let body = *body.or_insert(Cardinality::NEVER_RETURNS);
                let values = arguments
                    .iter()
                    .filter(|argument| argument.passing == Passing::Value)
                    .map(|argument| &argument.filter);
                of_operands(values).pipe(body)
            }
            Node::Variants(variants) => {
                let guard = variants.guard.as_ref();
                let subject = guard.map_or(Cardinality::ONE, |guard| guard.subject.cardinality);
                // Both definitions have the same outputs, so either one can vouch for them.
                if subject.is_single() && variants.fast.cardinality.is_single() {
                    Cardinality::ONE
                } else {
                    variants.fast.cardinality.or(variants.plain.cardinality)
                }
            }
        }
    }
}
