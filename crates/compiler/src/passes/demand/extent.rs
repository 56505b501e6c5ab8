//! How much of a value the rest of a program can look at.

use forq_value::{Object, Value};
use std::rc::Rc;

/// A demand that is deeper or wider than this is for the whole.
const MAX_DEPTH: usize = 8;
const MAX_FIELDS: usize = 32;

#[derive(Clone, Default)]
pub enum Demand {
    /// Any value would do.
    #[default]
    Nothing,
    /// All of a scalar, the kind of a container, and these parts of it.
    Parts(Rc<Parts>),
    Whole,
}

#[derive(Clone, Default)]
pub struct Parts {
    fields: Vec<(Value, Demand)>,
    /// If it is used as a list. An object that is used so is demanded whole, since a message may quote it.
    list: Option<List>,
    depth: usize,
}

/// What is demanded of an array.
#[derive(Clone)]
pub struct List {
    pub element: Demand,
    /// The only places that are read, if its length does not matter either.
    pub ends: Option<Ends>,
}

/// So many places at each end of an array.
#[derive(Clone, Copy, Default)]
pub struct Ends {
    pub first: usize,
    pub last: usize,
}

impl Demand {
    /// Enough to tell a value's type, and to compare it with a scalar.
    pub fn kind() -> Self {
        Self::Parts(Rc::default())
    }

    pub fn field(key: &Value, demand: Self) -> Self {
        Self::of(Parts {
            depth: demand.depth() + 1,
            fields: vec![(key.clone(), demand)],
            list: None,
        })
    }

    pub fn list(element: Self, ends: Option<Ends>) -> Self {
        Self::of(Parts {
            depth: element.depth() + 1,
            fields: Vec::new(),
            list: Some(List { element, ends }),
        })
    }

    fn of(parts: Parts) -> Self {
        if parts.depth > MAX_DEPTH || parts.fields.len() > MAX_FIELDS {
            return Self::Whole;
        }
        Self::Parts(Rc::new(parts))
    }

    fn depth(&self) -> usize {
        match self {
            Self::Parts(parts) => parts.depth,
            _ => 0,
        }
    }

    /// What either demands.
    pub fn and(self, other: Self) -> Self {
        let (parts, other) = match (self, other) {
            (Self::Nothing, only) | (only, Self::Nothing) => return only,
            (Self::Parts(parts), Self::Parts(other)) => (parts, other),
            _ => return Self::Whole,
        };
        let mut parts = Rc::unwrap_or_clone(parts);
        for (key, demand) in other.fields.iter().cloned() {
            match parts.fields.iter_mut().find(|(known, _)| *known == key) {
                Some((_, known)) => *known = std::mem::take(known).and(demand),
                None => parts.fields.push((key, demand)),
            }
        }
        parts.list = match (parts.list, other.list.clone()) {
            (Some(one), Some(other)) => Some(List {
                element: one.element.and(other.element),
                ends: one.ends.zip(other.ends).map(|(one, other)| Ends {
                    first: one.first.max(other.first),
                    last: one.last.max(other.last),
                }),
            }),
            (one, other) => one.or(other),
        };
        parts.depth = parts.depth.max(other.depth);
        Self::of(parts)
    }

    /// What it demands of a value that is an array. To ask that for a field is an error, whose help looks inside.
    pub fn of_array(&self) -> List {
        let unread = List {
            element: Self::Nothing,
            ends: Some(Ends::default()),
        };
        match self {
            Self::Nothing => unread,
            Self::Parts(parts) if parts.fields.is_empty() => parts.list.clone().unwrap_or(unread),
            _ => List {
                element: Self::Whole,
                ends: None,
            },
        }
    }

    /// What it demands of one field of a value that is an object.
    pub fn of_field(&self, key: &Value) -> Self {
        match self {
            Self::Nothing => Self::Nothing,
            Self::Parts(parts) if parts.list.is_none() => {
                let found = parts.fields.iter().find(|(known, _)| known == key);
                found.map_or(Self::Nothing, |(_, demand)| demand.clone())
            }
            _ => Self::Whole,
        }
    }

    /// The template for [`NARROW`](crate::intrinsics::queries::NARROW), unless that would keep everything.
    pub fn template(&self) -> Option<Value> {
        match self {
            Self::Nothing => Some(Value::NULL),
            Self::Parts(parts) if parts.list.is_none() => {
                let member = |(key, demand): &(Value, Self)| {
                    (key.clone(), demand.template().unwrap_or(true.into()))
                };
                Some(parts.fields.iter().map(member).collect::<Object>().into())
            }
            _ => None,
        }
    }
}
