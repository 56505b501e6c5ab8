//! Compares what the new text reads as with the result, so that a bug in the editor is a refusal and never damage.

use std::io;

use foldhash::HashSet;
use forq_formats::malformed;
use forq_value::{Value, View};

use crate::tree::{Id, ROOT, Tree, deeper, scalar_fingerprint};

/// Where the text is meant to differ from the result.
///
/// An alias that the filter left alone follows an edit of its anchor, so it no longer reads as what the filter gave.
/// The writer names each such node as it writes it, and the check excuses those alone.
#[derive(Default)]
pub struct Exceptions {
    /// Nodes that follow an edited anchor, or that a tag or a type gives another value.
    pub values: HashSet<Id>,
    /// Objects that may have gained keys from an edited anchor.
    pub open_objects: HashSet<Id>,
}

pub fn verify(
    result: &Tree,
    read_back: io::Result<Vec<Value>>,
    exceptions: &Exceptions,
) -> io::Result<()> {
    let documents = read_back
        .map_err(|error| malformed(None, format!("the edited text would be invalid ({error})")))?;
    match difference(result, ROOT, &documents.into(), exceptions) {
        None => Ok(()),
        Some(id) => Err(mismatch(&result.path(id))),
    }
}

pub fn mismatch(path: &str) -> io::Error {
    let cause = format!("the edited text would not read as the result at {path}");
    malformed(None, cause)
}

/// The first node that `found` does not match. The order of keys does not count, since formats restrict it.
fn difference(tree: &Tree, id: Id, found: &Value, exceptions: &Exceptions) -> Option<Id> {
    let node = &tree[id];
    let check = |child: Id, found: Option<Value>| match found {
        _ if exceptions.values.contains(&child) => None,
        Some(found) => deeper(|| difference(tree, child, &found, exceptions)),
        None => Some(child),
    };
    match (node.value.view(), found.view()) {
        (View::Array(wanted), View::Array(array)) if wanted.len() == array.len() => {
            let mut pairs = tree.children(id).zip(array.iter());
            pairs.find_map(|(child, item)| check(child, Some(item)))
        }
        (View::Object(wanted), View::Object(object))
            if wanted.len() == object.len() || exceptions.open_objects.contains(&id) =>
        {
            let entries = object.entries();
            tree.children(id).find_map(|child| {
                let key = tree[child].key.as_ref()?;
                check(child, entries.get(key).cloned())
            })
        }
        (View::Array(_) | View::Object(_), _) => Some(id),
        // A format may spell `2` as `2.0`.
        _ if node.value == *found || node.fingerprint == scalar_fingerprint(found) => None,
        _ => Some(id),
    }
}
