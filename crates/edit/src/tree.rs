//! Values as numbered nodes, each with a fingerprint, so that two trees can be compared in linear time.

use std::hash::{BuildHasher, Hash};
use std::sync::LazyLock;

use foldhash::HashMap;
use foldhash::quality::RandomState;
use forq_formats::{notes, path_text};
use forq_value::{Kind, Value, View};

/// A node's number. Nodes are numbered in the order of the text, so a subtree is a range of numbers.
pub type Id = usize;

/// The array whose items are a file's documents.
pub const ROOT: Id = 0;
pub const FIRST_DOCUMENT: Id = 1;

/// A value, and its place in a [`Tree`].
pub struct Node {
    pub value: Value,
    /// Its key, if its parent is an object.
    pub key: Option<Value>,
    pub parent: Id,
    /// The number of nodes in its subtree, with itself.
    pub size: usize,
    /// The same for values that jq prints alike: `1.0` differs from `1`, and the order of keys counts.
    pub fingerprint: u64,
    /// The same for values that differ only in their keys, at any depth.
    pub keyless: u64,
}

/// The documents of a file, or the results of a filter, with a number for every value in them.
///
/// A [`Value`] cannot be pointed at: two equal strings are indistinguishable, and a child does not know its parent.
/// The editor needs both, so it lays the values out in one vector, each container before its members. Everything else
/// that it learns about a node, such as its span or its origin, is a plain vector with the same numbering.
///
/// These always hold:
///
/// - The subtree of `id` is `id..id + size`. So two equal subtrees pair up by offset, without a search.
/// - Equal values have equal fingerprints, and the editor takes equal fingerprints for equal values. The hash has a
///   random seed, so a file cannot aim for a collision, and one by chance would fail the check before writing.
///
/// Comparing the values themselves was rejected. Matching asks about the same subtree once for each of its ancestors
/// and candidates, which would take quadratic time.
pub struct Tree {
    nodes: Vec<Node>,
    /// For each node of a result, the old node that it is, unchanged. Empty if origins are not known.
    pub origins: Vec<Option<Id>>,
}

pub fn hash(item: impl Hash) -> u64 {
    static HASHER: LazyLock<RandomState> = LazyLock::new(RandomState::default);
    HASHER.hash_one(item)
}

/// Runs one level of a recursion on a stack that has room for it.
pub fn deeper<T>(level: impl FnOnce() -> T) -> T {
    forq_value::nested(31, level)
}

pub fn scalar_fingerprint(value: &Value) -> u64 {
    match (value.view(), value.as_int()) {
        (View::String(text), _) => hash((Kind::String, text.as_bytes())),
        (View::Number(number), None) if !number.is_literal() && !number.to_f64().is_finite() => {
            hash(number.to_f64().to_string())
        }
        _ => match value.to_json().as_bytes() {
            // The readers of YAML and TOML give a filter `0` for `-0`.
            b"-0" => hash((Kind::Number, &b"0"[..])),
            text => hash((Kind::Number, text)),
        },
    }
}

impl Tree {
    pub fn new(documents: &[Value]) -> Self {
        let mut tree = Self {
            nodes: Vec::new(),
            origins: Vec::new(),
        };
        tree.add(documents.to_vec().into(), None, ROOT);
        tree
    }

    /// Adds the documents of another file, under a root of their own.
    pub fn add_file(&mut self, documents: &[Value]) {
        self.add(documents.to_vec().into(), None, self.len());
    }

    /// The root of each file that has been added.
    pub fn other_roots(&self) -> impl Iterator<Item = Id> + '_ {
        let after = |root: Id| Some(root + self[root].size).filter(|&next| next < self.len());
        std::iter::successors(after(ROOT), move |&root| after(root))
    }

    pub fn is_root(&self, id: Id) -> bool {
        self[id].parent == id
    }

    /// Whether a node is of a file that has been added.
    pub fn is_foreign(&self, id: Id) -> bool {
        id >= self[ROOT].size
    }

    /// Finds the origins of a result among the values of `old`, which are distinct.
    pub fn trace(&mut self, old: &Tree) {
        let known = (0..old.len()).filter(|&id| !old.is_root(id) && old[id].can_be_traced());
        let by_identity: HashMap<_, _> = known.map(|id| (old[id].value.identity(), id)).collect();
        let origin = |node: &Node| {
            let value = notes::find(&node.value).map_or(node.value.clone(), |note| note.original);
            by_identity.get(&value.identity()).copied()
        };
        self.origins = self.nodes.iter().map(origin).collect();
    }

    pub fn origin(&self, id: Id) -> Option<Id> {
        *self.origins.get(id)?
    }

    fn add(&mut self, value: Value, key: Option<Value>, parent: Id) -> u64 {
        let id = self.nodes.len();
        self.nodes.push(Node {
            value: value.clone(),
            key,
            parent,
            size: 1,
            fingerprint: 0,
            keyless: 0,
        });
        let mut fingerprint = hash(value.kind());
        match value.view() {
            View::Array(array) => deeper(|| {
                for item in array.iter() {
                    fingerprint = hash((fingerprint, self.add(item, None, id)));
                }
            }),
            View::Object(object) => deeper(|| {
                for (key, item) in object.iter() {
                    let item = self.add(item, Some(key.clone()), id);
                    fingerprint = hash((fingerprint, key.as_bytes(), item));
                }
            }),
            _ => fingerprint = scalar_fingerprint(&value),
        }
        self.nodes[id].size = self.nodes.len() - id;
        self.nodes[id].fingerprint = fingerprint;
        let start = if value.kind() < Kind::Array {
            fingerprint
        } else {
            hash(value.kind())
        };
        self.nodes[id].keyless = self
            .children(id)
            .fold(start, |all, child| hash((all, self[child].keyless)));
        fingerprint
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn children(&self, id: Id) -> impl Iterator<Item = Id> + Clone + '_ {
        let end = id + self[id].size;
        let within = move |child: Id| (child < end).then_some(child);
        std::iter::successors(within(id + 1), move |&child| {
            within(child + self[child].size)
        })
    }

    /// The node at the same path as one of another tree.
    pub fn counterpart(&self, other: &Tree, id: Id) -> Option<Id> {
        if id == ROOT {
            return Some(ROOT);
        }
        let parent = other[id].parent;
        let mut children = self.children(deeper(|| self.counterpart(other, parent))?);
        match &other[id].key {
            Some(_) => children.find(|&child| self[child].key == other[id].key),
            None => children.nth(other.children(parent).position(|child| child == id)?),
        }
    }

    /// A node's place in its document, as a filter spells it.
    pub fn path(&self, mut id: Id) -> String {
        let mut steps = Vec::new();
        while id != ROOT && self[id].parent != ROOT {
            let parent = self[id].parent;
            let index = || {
                self.children(parent)
                    .take_while(|&child| child != id)
                    .count()
            };
            steps.push(self[id].key.clone().unwrap_or_else(|| index().into()));
            id = parent;
        }
        steps.reverse();
        path_text(&steps)
    }
}

impl std::ops::Index<Id> for Tree {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id]
    }
}

impl Node {
    pub fn kind(&self) -> Kind {
        self.value.kind()
    }

    pub fn is_container(&self) -> bool {
        self.kind() >= Kind::Array
    }

    /// `nan` and the infinities cannot.
    pub fn can_be_traced(&self) -> bool {
        self.value.as_computed().is_none_or(f64::is_finite)
    }

    pub fn has_children(&self) -> bool {
        self.size > 1
    }

    /// Its key's bytes, which are empty in an array.
    pub fn name(&self) -> &[u8] {
        let name = self.key.as_ref().and_then(Value::as_bytes);
        name.unwrap_or_default()
    }

    /// A fingerprint of its key and its value together.
    pub fn entry_fingerprint(&self) -> u64 {
        hash((self.key.is_some(), self.name(), self.fingerprint))
    }
}
