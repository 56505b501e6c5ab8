//! Turns `break` into a jump where no call and no `try` stands between it and its label, and finds `first`.
//!
//! ```text
//! label $out | .[] | ., break $out      becomes      First(.[])
//! ```

use crate::ir::{Expr, Id, Node};
use foldhash::HashMap;
use forq_syntax::descend;

pub fn run(program: &mut Expr) {
    let mut survey = Survey::default();
    survey.visit(program, 0);
    // `?//` catches a `break` from anywhere downstream of it.
    if survey.has_fallback || survey.labels.is_empty() {
        return;
    }
    program.walk_mut(&mut |expr| match &mut expr.node {
        Node::Break(label) if survey.labels[label].is_local => {
            expr.node = Node::LocalBreak(*label);
        }
        Node::Label { label, body } if survey.labels[label].is_local => {
            let label = *label;
            let mut body = std::mem::take(body);
            expr.node = if survey.labels[&label].breaks == 1 && drop_final_break(&mut body, label) {
                Node::First(body)
            } else {
                Node::LocalLabel { label, body }
            };
        }
        _ => {}
    });
}

#[derive(Default)]
struct Survey {
    labels: HashMap<Id, LabelUses>,
    has_fallback: bool,
}

struct LabelUses {
    /// How many calls, definitions and `try`s enclose the label.
    barriers: usize,
    breaks: usize,
    /// Whether every use is a `break` with no further barrier around it.
    is_local: bool,
}

impl Survey {
    fn visit(&mut self, expr: &Expr, barriers: usize) {
        match &expr.node {
            Node::Label { label, .. } => {
                let uses = LabelUses {
                    barriers,
                    breaks: 0,
                    is_local: true,
                };
                self.labels.insert(*label, uses);
            }
            Node::Break(label) => {
                if let Some(uses) = self.labels.get_mut(label) {
                    uses.breaks += 1;
                    uses.is_local &= uses.barriers == barriers;
                }
            }
            Node::Variable(id) => {
                if let Some(uses) = self.labels.get_mut(id) {
                    uses.is_local = false;
                }
            }
            Node::Fallback { .. } => self.has_fallback = true,
            _ => {}
        }
        match &expr.node {
            Node::Try { body, handler } => descend(|| {
                self.visit(body, barriers + 1);
                self.visit(handler, barriers);
            }),
            Node::Define { functions, rest } => descend(|| {
                for function in functions {
                    self.visit(&function.body, barriers + 1);
                }
                self.visit(rest, barriers);
            }),
            Node::Call { .. } => expr.for_each_child(|child| self.visit(child, barriers + 1)),
            _ => expr.for_each_child(|child| self.visit(child, barriers)),
        }
    }
}

/// Rewrites `… | x, break $label` to `… | x`, where `x` plainly has one output. Returns whether it did.
fn drop_final_break(expr: &mut Expr, label: Id) -> bool {
    descend(|| match &mut expr.node {
        Node::Pipe(stages) => stages
            .last_mut()
            .is_some_and(|last| drop_final_break(last, label)),
        Node::Bind { body, .. } => drop_final_break(body, label),
        Node::Comma(branches) => {
            let [output, last] = &mut branches[..] else {
                return false;
            };
            let breaks = matches!(last.node, Node::LocalBreak(id) if id == label);
            if !breaks || !(output.is_identity() || output.is_atom()) {
                return false;
            }
            *expr = output.take();
            true
        }
        _ => false,
    })
}
