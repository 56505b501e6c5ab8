//! Sees to it that a filter which keeps a little of each chunk does not keep all the chunks.

use super::parts::Children;
use crate::Value;
use crate::lazy::scanned;

/// How many documents a filter may keep alive before its values are copied out of them.
const MAX_KEPT_DOCUMENTS: usize = 8;

/// Copying every value out of its document would be wasted on most filters, which keep nothing. So this watches
/// whether documents outlive their turn, and starts to copy only then.
#[derive(Default)]
pub struct Detacher {
    /// The roots of the documents that were alive at the last look.
    alive: Vec<Value>,
    is_copying: bool,
}

impl Detacher {
    /// Takes note of the root of a document whose children are about to be handed out.
    pub fn watch(&mut self, root: &Value) {
        if self.is_copying || root.as_scanned().is_none() {
            return;
        }
        self.alive.retain(Value::has_other_references);
        self.alive.push(root.clone());
        if self.alive.len() > MAX_KEPT_DOCUMENTS {
            self.alive.clear();
            self.is_copying = true;
        }
    }

    /// Whether [`Self::pass`] makes copies.
    pub fn is_copying(&self) -> bool {
        self.is_copying
    }

    /// The array or object itself, or one with a copy of each child.
    pub fn pass_children(&self, container: Value) -> Value {
        if !self.is_copying {
            return container;
        }
        let children = match container.as_object() {
            Some(_) => Children::Members,
            None => Children::Elements,
        };
        children.collect(children.of(container).map(|mut child| {
            child.value = scanned::detach(child.value);
            child
        }))
    }

    /// The value itself, or a copy that keeps only its own bytes alive.
    #[inline]
    pub fn pass(&self, value: Value) -> Value {
        if self.is_copying {
            scanned::detach(value)
        } else {
            value
        }
    }
}
