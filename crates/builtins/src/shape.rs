//! `shape`: a row for each path of some values, made in one pass.
//!
//! The state is a tree with one node for each path. The items of an array share a node. So do the members of an object
//! whose keys are ids, which keeps the tree small.

use std::cell::RefCell;

use forq_formats::paths::push_step;
use forq_value::{Array, Error, MAX_DEPTH, Object, Opaque, Result, Str, Value, View, nested};
use forq_vm::Body::{Args0, Args1};
use forq_vm::{Effect, Native};

/// They are volatile because their state is changed in place, and so must never be a constant.
pub(crate) static NATIVES: &[Native] = &[
    Native::new("_shape_add", Args1(add)).with_effect(Effect::Volatile),
    Native::new("_shape_rows", Args0(rows)).with_effect(Effect::Volatile),
];

/// More keys than this at one path may be ids, and more than that always are.
const MANY_KEYS: usize = 32;
const MAX_KEYS: usize = 1000;

const TYPES: [&str; 6] = ["array", "boolean", "null", "number", "object", "string"];
const OBJECT: usize = 4;

/// What has been seen at one path.
#[derive(Default)]
struct Node {
    /// How many values of each of [`TYPES`].
    counts: [usize; TYPES.len()],
    /// The first scalar other than `null`.
    sample: Value,
    /// By key, in the order in which they came.
    members: Vec<(Value, Node)>,
    /// The place of each key in that list.
    places: Object,
    items: Option<Box<Node>>,
    /// Whether members count as items.
    has_ids: bool,
}

fn add(mut state: Value, value: &Value) -> Result {
    if state.is_null() {
        state = Opaque::wrap(RefCell::new(Node::default()));
    }
    if let Some(root) = Opaque::state::<RefCell<Node>>(&state) {
        root.borrow_mut().add(value, 0)?;
    }
    Ok(state)
}

fn rows(state: Value) -> Result {
    let mut rows = Array::new();
    if let Some(root) = Opaque::state::<RefCell<Node>>(&state) {
        root.take().into_rows(&mut Vec::new(), &mut rows, 0);
    }
    Ok(rows.into())
}

impl Node {
    fn add(&mut self, value: &Value, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(Error::new("The value is too deep for shape"));
        }
        let name = value.type_name();
        self.counts[TYPES.iter().position(|&known| known == name).unwrap_or(0)] += 1;
        match value.view() {
            View::Array(array) => nested(depth, || {
                let mut items = array.iter();
                items.try_for_each(|item| self.items.get_or_insert_default().add(&item, depth + 1))
            }),
            View::Object(object) => nested(depth, || {
                let mut members = object.iter().enumerate();
                members.try_for_each(|(place, (key, member))| {
                    self.member(key, place).add(&member, depth + 1)
                })
            }),
            _ => {
                if self.sample.is_null() {
                    self.sample = value.clone();
                }
                Ok(())
            }
        }
    }

    /// The node for a key. Records mostly agree in their order, so its `likely` place is tried first.
    fn member(&mut self, key: Value, likely: usize) -> &mut Node {
        if self.members.len() > MAX_KEYS {
            self.take_keys_for_ids();
        }
        if self.has_ids {
            return self.items.get_or_insert_default();
        }
        let place = match self.members.get(likely) {
            Some((known, _)) if *known == key => likely,
            _ => {
                let known = self.places.get(&key).and_then(|place| place.as_int());
                known.map_or(self.members.len(), |place| place as usize)
            }
        };
        if place == self.members.len() {
            self.places.insert(&key, place.into());
            self.members.push((key, Node::default()));
        }
        &mut self.members[place].1
    }

    fn take_keys_for_ids(&mut self) {
        self.has_ids = true;
        self.places = Object::default();
        for (_, member) in std::mem::take(&mut self.members) {
            self.items.get_or_insert_default().merge(member);
        }
    }

    fn merge(&mut self, mut other: Node) {
        for (count, more) in self.counts.iter_mut().zip(other.counts) {
            *count += more;
        }
        if self.sample.is_null() {
            self.sample = other.sample.take();
        }
        nested(31, || {
            if other.has_ids {
                self.take_keys_for_ids();
            }
            for (place, (key, member)) in other.members.drain(..).enumerate() {
                self.member(key, place).merge(member);
            }
            if let Some(items) = other.items.take() {
                self.items.get_or_insert_default().merge(*items);
            }
        });
    }

    fn count(&self) -> usize {
        self.counts.iter().sum()
    }

    /// The fields of a wide record come again and again. Ids do not, and they have digits, stand for records, or are
    /// different in each of many objects.
    fn has_keys_like_ids(&self) -> bool {
        let key_count = self.members.len();
        let object_count = self.counts[OBJECT];
        let uses: usize = self.members.iter().map(|(_, node)| node.count()).sum();
        let are_recurring = uses > key_count && 2 * uses > key_count * object_count;
        if key_count <= MANY_KEYS || are_recurring {
            return false;
        }
        let has_digit = |key: &Value| {
            key.as_bytes()
                .is_none_or(|text| text.iter().any(u8::is_ascii_digit))
        };
        let with_digits = self
            .members
            .iter()
            .filter(|(key, _)| has_digit(key))
            .count();
        let are_records = self.members.iter().all(|(_, node)| node.counts[OBJECT] > 0);
        let are_rare = object_count > MANY_KEYS && uses < 2 * key_count;
        2 * with_digits > key_count || are_records || are_rare
    }

    fn into_rows(mut self, path: &mut Vec<u8>, rows: &mut Array, depth: usize) {
        if self.members.len() > MAX_KEYS || self.has_keys_like_ids() {
            self.take_keys_for_ids();
        }
        let types = TYPES.into_iter().zip(self.counts);
        let types = types.filter(|&(_, count)| count > 0);
        let types: Array = types.map(|(name, _)| Value::from(name)).collect();
        let text = if path.is_empty() { b"." } else { &path[..] };
        let fields = [
            ("path".into(), Str::from_bytes(text).into()),
            ("types".into(), types.into()),
            ("count".into(), self.count().into()),
            ("sample".into(), self.sample.take()),
        ];
        rows.push(Object::from_iter(fields).into());
        let length = path.len();
        nested(depth, || {
            for (key, member) in self.members.drain(..) {
                push_step(path, &key);
                member.into_rows(path, rows, depth + 1);
                path.truncate(length);
            }
            if let Some(items) = self.items.take() {
                path.extend_from_slice(if length == 0 { b".[]" } else { b"[]" });
                items.into_rows(path, rows, depth + 1);
                path.truncate(length);
            }
        });
    }
}

/// A deep tree is freed on a stack that has room for it.
impl Drop for Node {
    fn drop(&mut self) {
        nested(31, || {
            self.members.clear();
            self.items = None;
        });
    }
}
