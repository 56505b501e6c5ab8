//! A small array or object that has not been built: each of its fields is a variable.

use crate::ir::{Expr, Id, Node};
use forq_value::{Value, View};

/// Larger arrays and objects are always built.
const MAX_FIELDS: usize = 8;

#[derive(Clone, PartialEq)]
pub enum Layout {
    Array {
        len: usize,
    },
    /// The keys, as an array.
    Object {
        keys: Value,
    },
}

#[derive(Clone)]
pub struct Record {
    pub layout: Layout,
    pub fields: Vec<Id>,
}

impl Layout {
    /// The layout of what `expr` makes, if it has an operand or a constant for each field.
    pub fn of(expr: &Expr) -> Option<Self> {
        let is_single = |item: &Expr| item.cardinality.is_single();
        let array = |len| Self::Array { len };
        let layout = match &expr.node {
            Node::Array(items) => array(items.len()),
            Node::Object { keys, .. } => Self::Object { keys: keys.clone() },
            Node::Collect(items) => match &items.node {
                Node::Comma(items) if items.iter().all(is_single) => array(items.len()),
                Node::Comma(_) => return None,
                _ if is_single(items) => array(1),
                _ => return None,
            },
            Node::Constant(value) => match value.view() {
                View::Array(items) => array(items.len()),
                View::Object(object) if object.len() <= MAX_FIELDS => Self::Object {
                    keys: object.keys(false).into(),
                },
                _ => return None,
            },
            _ => return None,
        };
        (1..=MAX_FIELDS).contains(&layout.len()).then_some(layout)
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Array { len } => *len,
            Self::Object { keys } => keys.as_array().map_or(0, |keys| keys.len()),
        }
    }

    /// The field that `key` names, if it is a constant and there is one.
    pub fn position(&self, key: &Expr) -> Option<usize> {
        let key = key.as_constant()?;
        match self {
            Self::Array { len } => usize::try_from(key.as_int()?).ok().filter(|at| at < len),
            Self::Object { keys } => {
                key.as_string()?;
                keys.as_array()?.iter().position(|known| known == *key)
            }
        }
    }

    /// The field that `expr` reads, if it is `.[key]`.
    fn field_read_by(&self, expr: &Expr) -> Option<usize> {
        match &expr.node {
            Node::Index { target, key, .. } if target.is_identity() => self.position(key),
            _ => None,
        }
    }

    /// Whether `expr` looks at its input only to read fields that it has.
    pub fn suffices_for(&self, expr: &Expr) -> bool {
        if self.field_read_by(expr).is_some() {
            return true;
        }
        let Some(count) = expr.node.children_on_input() else {
            return false;
        };
        let mut position = 0;
        let mut suffices = true;
        expr.for_each_child(|child| {
            suffices = suffices && (position >= count || self.suffices_for(child));
            position += 1;
        });
        suffices
    }
}

/// The filter for each field of what `expr` makes. It has a [`Layout`].
pub fn fields_of(expr: Expr) -> Vec<Expr> {
    match expr.into_node() {
        Node::Array(fields) | Node::Object { values: fields, .. } => fields,
        Node::Collect(mut items) => match &mut items.node {
            Node::Comma(fields) => std::mem::take(fields),
            _ => vec![*items],
        },
        Node::Constant(value) => {
            let mut cursor = 0;
            let mut container = value;
            let children = std::iter::from_fn(|| container.next_child(&mut cursor));
            children.map(Expr::constant).collect()
        }
        _ => unreachable!("it has a layout"),
    }
}

impl Record {
    /// Rewrites a filter for which the layout [suffices](Layout::suffices_for), so that it ignores its input.
    pub fn substitute_in(&self, expr: &mut Expr) {
        if let Some(position) = self.layout.field_read_by(expr) {
            expr.node = Node::Variable(self.fields[position]);
            return;
        }
        let count = expr.node.children_on_input().unwrap_or(0);
        let mut position = 0;
        expr.for_each_child_mut(|child| {
            if position < count {
                self.substitute_in(child);
            }
            position += 1;
        });
    }

    /// The filter that builds it.
    pub fn build(&self) -> Expr {
        let values = self.fields.iter().copied().map(Expr::variable).collect();
        Expr::from(match &self.layout {
            Layout::Array { .. } => Node::Array(values),
            Layout::Object { keys } => Node::Object {
                keys: keys.clone(),
                values,
            },
        })
    }
}
