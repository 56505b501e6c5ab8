//! The results as rows of indented JSON, none of which exists until someone steps on it.
//!
//! ```text
//! {               a container has an opening row,
//!   "a": 1,       the rows of its children,
//!   "b": [ … ]    (a folded one has only the first)
//! }               and a closing row
//! ```
//!
//! A [`Position`] names a row by the chain of containers above it. So a step costs the same anywhere in a result of
//! any size, and rows have no numbers.

use std::cell::{OnceCell, RefCell};
use std::collections::HashSet;
use std::rc::Rc;

use forq::unstable::value::{Kind, Object, Shared, Value};

/// A value in a result.
pub struct Node {
    pub parent: Option<Rc<Node>>,
    /// Among the parent's children, or among the results.
    pub index: usize,
    /// Its key or index in the parent.
    pub key: Value,
    pub depth: usize,
    pub value: Value,
    /// The same value, which reading the first child expands by one level.
    opened: RefCell<Value>,
    len: OnceCell<usize>,
}

impl Node {
    /// How many children it has.
    pub fn child_count(&self) -> usize {
        *self
            .len
            .get_or_init(|| match (self.value.as_array(), self.value.as_object()) {
                (Some(array), _) => array.len(),
                (_, Some(object)) => object.len(),
                _ => 0,
            })
    }

    pub fn is_last(&self) -> bool {
        let parent = self.parent.as_ref();
        parent.is_none_or(|parent| self.index + 1 == parent.child_count())
    }

    /// The node itself, its parent, and so on.
    pub fn ancestors(&self) -> impl Iterator<Item = &Node> {
        std::iter::successors(Some(self), |node| node.parent.as_deref())
    }

    /// What tells it from every other node.
    fn address(&self) -> Vec<usize> {
        self.ancestors().map(|node| node.index).collect()
    }
}

/// A chain of parents may be too long to drop by recursion.
impl Drop for Node {
    fn drop(&mut self) {
        let mut parent = self.parent.take();
        while let Some(mut node) = parent.and_then(Rc::into_inner) {
            parent = node.parent.take();
        }
    }
}

#[derive(Clone)]
pub struct Position {
    pub node: Rc<Node>,
    pub is_closing: bool,
}

impl Position {
    pub fn opening(node: Rc<Node>) -> Self {
        Self {
            node,
            is_closing: false,
        }
    }

    /// The index of its result.
    pub fn result(&self) -> usize {
        self.node.ancestors().last().map_or(0, |root| root.index)
    }

    pub fn path(&self) -> Vec<Value> {
        let below_root = self.node.ancestors().take(self.node.depth);
        let mut path: Vec<_> = below_root.map(|node| node.key.clone()).collect();
        path.reverse();
        path
    }

    pub fn is_same(&self, other: &Self) -> bool {
        let indices = self.node.ancestors().map(|node| node.index);
        self.is_closing == other.is_closing
            && indices.eq(other.node.ancestors().map(|node| node.index))
    }
}

/// Which containers are folded.
#[derive(Default)]
pub struct Folds {
    /// All at these depths are, unless they are among the exceptions.
    depths: HashSet<usize>,
    exceptions: HashSet<Vec<usize>>,
}

impl Folds {
    pub fn is_folded(&self, node: &Node) -> bool {
        let is_exception = !self.exceptions.is_empty() && self.exceptions.contains(&node.address());
        self.depths.contains(&node.depth) != is_exception
    }

    pub fn toggle(&mut self, node: &Node) {
        if !self.exceptions.remove(&node.address()) {
            self.exceptions.insert(node.address());
        }
    }

    pub fn toggle_depth(&mut self, depth: usize) {
        self.exceptions.retain(|address| address.len() != depth + 1);
        if !self.depths.remove(&depth) {
            self.depths.insert(depth);
        }
    }

    /// Unfolds whatever hides a node.
    pub fn reveal(&mut self, node: &Node) {
        for ancestor in node.ancestors().skip(1) {
            if self.is_folded(ancestor) {
                self.toggle(ancestor);
            }
        }
    }

    fn shows_children(&self, node: &Node) -> bool {
        node.child_count() > 0 && !self.is_folded(node)
    }
}

pub struct Tree {
    pub results: Vec<Shared>,
    pub sorts_keys: bool,
}

impl Tree {
    pub fn first(&self) -> Option<Position> {
        self.node(None, 0).map(Position::opening)
    }

    pub fn last(&self, folds: &Folds) -> Option<Position> {
        let node = self.node(None, self.results.len().checked_sub(1)?)?;
        Some(last_row_of(node, folds))
    }

    pub fn next(&self, position: &Position, folds: &Folds) -> Option<Position> {
        let node = &position.node;
        if !position.is_closing && folds.shows_children(node) {
            return self.node(Some(node), 0).map(Position::opening);
        }
        match &node.parent {
            Some(parent) if node.is_last() => Some(Position {
                node: parent.clone(),
                is_closing: true,
            }),
            parent => self
                .node(parent.as_ref(), node.index + 1)
                .map(Position::opening),
        }
    }

    pub fn previous(&self, position: &Position, folds: &Folds) -> Option<Position> {
        let node = &position.node;
        let before = if position.is_closing {
            self.node(Some(node), node.child_count() - 1)
        } else if node.index == 0 {
            return node.parent.clone().map(Position::opening);
        } else {
            self.node(node.parent.as_ref(), node.index - 1)
        };
        Some(last_row_of(before?, folds))
    }

    /// A child of a container, or without one a result.
    fn node(&self, parent: Option<&Rc<Node>>, index: usize) -> Option<Rc<Node>> {
        let (key, mut value) = match parent {
            Some(parent) => parent.opened.borrow_mut().nth_entry(index)?,
            None => (Value::NULL, self.results.get(index)?.to_value()),
        };
        if self.sorts_keys && value.kind() == Kind::Object {
            value = sorted(value.as_object()?).into();
        }
        Some(Rc::new(Node {
            parent: parent.cloned(),
            index,
            key,
            depth: parent.map_or(0, |parent| parent.depth + 1),
            opened: RefCell::new(value.clone()),
            value,
            len: OnceCell::new(),
        }))
    }
}

fn last_row_of(node: Rc<Node>, folds: &Folds) -> Position {
    Position {
        is_closing: folds.shows_children(&node),
        node,
    }
}

fn sorted(object: &Object) -> Object {
    let entries = object.entries();
    let copy = |(key, value): (&Value, &Value)| (key.clone(), value.clone());
    entries.sorted().map(copy).collect()
}
