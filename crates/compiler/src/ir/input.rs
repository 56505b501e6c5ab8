//! Which filters look at their input.

use super::{Expr, Node};

impl Node {
    /// How many of a node's children, from the first, run on its own input. `None` if the node itself may use that.
    pub fn children_on_input(&self) -> Option<usize> {
        const ALL: usize = usize::MAX;
        match self {
            Node::Pipe(stages) if stages.is_empty() => None,
            Node::Pipe(_) | Node::Try { .. } => Some(1),
            Node::Empty
            | Node::Constant(_)
            | Node::Variable(_)
            | Node::Global(_)
            | Node::Take(_)
            | Node::Break(_)
            | Node::LocalBreak(_)
            | Node::Comma(_)
            | Node::Index { .. }
            | Node::Arithmetic { .. }
            | Node::Compare { .. }
            | Node::Native { .. }
            | Node::Range { .. }
            | Node::Concat { .. }
            | Node::Array(_)
            | Node::Object { .. }
            | Node::Collect(_)
            | Node::If { .. }
            | Node::Alternative { .. }
            | Node::Bind { .. }
            | Node::StoreEach { .. }
            | Node::Label { .. }
            | Node::LocalLabel { .. }
            | Node::First(_) => Some(ALL),
            _ => None,
        }
    }
}

impl Expr {
    /// Whether it may look at its input. This errs towards `true`.
    pub fn reads_input(&self) -> bool {
        let Some(count) = self.node.children_on_input() else {
            return true;
        };
        let mut position = 0;
        let mut is_read = false;
        self.for_each_child(|child| {
            if !is_read && position < count {
                is_read = child.reads_input();
            }
            position += 1;
        });
        is_read
    }
}
