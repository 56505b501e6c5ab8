//! Values that many threads read, and that exist once.

use crate::json::{Document, Packer};
use crate::lazy::large::{Children, KeyIndex, Large, Loader, Part, Segment};
use crate::{Array, Link, Memo, Object, Portable, Value, View};
use std::rc::Rc;
use std::sync::{Arc, OnceLock};

/// Each thread gets its own copy of a container this short and this near the top, which is quicker to read.
const MAX_COPIED_LEN: usize = 64;
const MAX_COPIED_DEPTH: usize = 3;

/// A read-only value from which any thread makes its own [`Value`] in little time and memory: the bulk of it is a
/// document, which they all read lazily.
pub struct Shared(Form);

enum Form {
    Copied(Portable),
    Scanned {
        document: Document,
        position: usize,
    },
    Memo(Link),
    Array(Vec<Shared>),
    Object(Vec<(Portable, Shared)>),
    Large {
        children: Children,
        parts: Vec<SharedPart>,
        key_index: Arc<OnceLock<KeyIndex>>,
    },
}

enum SharedPart {
    Segment(Arc<Segment>),
    Values(Shared),
}

impl Shared {
    /// `None` if threads could tell the difference, if it is not complete, or if a part of it takes more than
    /// `max_bytes` to pack.
    pub fn new(value: &Value, max_bytes: usize) -> Option<Self> {
        share(value, max_bytes, 0)
    }

    /// A value of which each thread gets a whole copy.
    pub fn copied(value: &Value) -> Self {
        Self(Form::Copied(Portable::new(value)))
    }

    /// The value, for this thread.
    pub fn to_value(&self) -> Value {
        self.open(None)
    }

    /// The same, with a choice of what loads the segments of its large containers. That may give stand-ins, so nothing
    /// that is built from them is shared.
    pub fn to_value_with(&self, loader: &Rc<dyn Loader>) -> Value {
        self.open(Some(loader))
    }

    fn open(&self, loader: Option<&Rc<dyn Loader>>) -> Value {
        let child = |child: &Self| child.open(loader);
        match &self.0 {
            Form::Copied(portable) => portable.to_value(),
            Form::Scanned { document, position } => document.clone().open_at(*position),
            Form::Memo(link) => link.to_value(),
            Form::Array(items) => items.iter().map(child).collect::<Array>().into(),
            Form::Object(members) => {
                let member = |(key, value): &(Portable, Self)| (key.to_value(), child(value));
                members.iter().map(member).collect::<Object>().into()
            }
            Form::Large {
                children,
                parts,
                key_index,
            } => {
                let value = match loader {
                    Some(loader) => Large::start(*children, loader.clone()),
                    None => Large::with_key_index(*children, Rc::new(()), key_index.clone()),
                };
                if let Some(large) = value.as_large() {
                    for part in parts {
                        large.push(match part {
                            SharedPart::Segment(segment) => Part::Segment(segment.clone()),
                            SharedPart::Values(values) => Part::Values(child(values)),
                        });
                    }
                    large.close();
                }
                value
            }
        }
    }
}

fn share(value: &Value, max_bytes: usize, depth: usize) -> Option<Shared> {
    if let Some((document, position)) = value.as_scanned() {
        let document = Document::clone(document);
        return Some(Shared(Form::Scanned { document, position }));
    }
    if let Some(large) = value.as_large() {
        return share_large(large, max_bytes);
    }
    if let Some(memo) = Memo::of(value) {
        return Some(Shared(Form::Memo(memo.link().clone())));
    }
    let is_copied = |len: usize| len <= MAX_COPIED_LEN && depth <= MAX_COPIED_DEPTH;
    let share_child = |child: &Value| share(child, max_bytes, depth + 1);
    let form = match value.view() {
        // jq quirk: a container that holds `nan` equals itself, but not a copy of itself.
        View::Number(number) if number.to_f64().is_nan() => return None,
        View::Array(array) if is_copied(array.len()) => Form::Array(
            array
                .items()
                .iter()
                .map(share_child)
                .collect::<Option<_>>()?,
        ),
        View::Object(object) if is_copied(object.len()) => {
            let mut members = Vec::new();
            for (key, child) in object.entries().iter() {
                members.push((Portable::new(key), share_child(child)?));
            }
            Form::Object(members)
        }
        View::Array(_) | View::Object(_) => {
            let mut packer = Packer::new(false, max_bytes);
            packer.push(None, value).ok()?;
            Form::Scanned {
                document: packer.finish(),
                position: 1,
            }
        }
        _ => Form::Copied(Portable::new(value)),
    };
    Some(Shared(form))
}

fn share_large(large: &Large, max_bytes: usize) -> Option<Shared> {
    if !large.check_complete() {
        return None;
    }
    let mut parts = Vec::with_capacity(large.part_count());
    for number in 0..large.part_count() {
        parts.push(match large.part(number)? {
            Part::Segment(segment) => SharedPart::Segment(segment),
            Part::Values(values) => SharedPart::Values(share(&values, max_bytes, 0)?),
        });
    }
    Some(Shared(Form::Large {
        children: large.children(),
        parts,
        key_index: large.key_index(),
    }))
}
