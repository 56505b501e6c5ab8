//! The differences between two values, for `changes` and `--compare`.

mod align;

use forq_value::{Array, Error, MAX_DEPTH, Object, Result, Value, View, nested};
use forq_vm::Body::Args1;
use forq_vm::Native;

use align::Step;

pub(crate) static NATIVES: &[Native] = &[Native::new("_changes", Args1(as_objects))];

/// One difference.
///
/// The path of something removed is its place in the old value, and any other path is a place in the new one. So
/// deleting the former all at once, and then setting or inserting the latter in their order, gives the new value.
pub struct Change {
    /// Its keys and indices.
    pub path: Vec<Value>,
    /// What was there, if anything was.
    pub old: Option<Value>,
    /// What is there now, if anything is.
    pub new: Option<Value>,
}

/// The differences, in the order of the old value. Neither the order of keys nor the spelling of a number is one.
pub fn changes(old: &Value, new: &Value) -> Result<Vec<Change>> {
    let mut walk = Walk::default();
    walk.compare(old, new)?;
    Ok(walk.found)
}

fn as_objects(old: Value, new: &Value) -> Result {
    let object = |change: Change| {
        let fields = [
            ("path", Some(change.path.into())),
            ("old", change.old),
            ("new", change.new),
        ];
        let present = |(name, value): (&str, Option<Value>)| Some((name.into(), value?));
        Value::from(fields.into_iter().filter_map(present).collect::<Object>())
    };
    let objects = changes(&old, new)?.into_iter().map(object);
    Ok(objects.collect::<Array>().into())
}

#[derive(Default)]
struct Walk {
    /// The place of the two values that are being compared, in the old value and in the new.
    old_path: Vec<Value>,
    new_path: Vec<Value>,
    found: Vec<Change>,
}

fn is_nan(value: &Value) -> bool {
    value.as_f64().is_some_and(f64::is_nan)
}

impl Walk {
    fn compare(&mut self, old: &Value, new: &Value) -> Result<()> {
        match (old.view(), new.view()) {
            _ if old.is_same(new) => {}
            (View::Object(old), View::Object(new)) => self.compare_objects(old, new)?,
            (View::Array(old), View::Array(new)) => {
                self.compare_arrays(&old.items(), &new.items())?
            }
            _ if old == new || is_nan(old) && is_nan(new) => {}
            _ => self.found.push(Change {
                path: self.new_path.clone(),
                old: Some(old.clone()),
                new: Some(new.clone()),
            }),
        }
        Ok(())
    }

    fn compare_objects(&mut self, old: &Object, new: &Object) -> Result<()> {
        let olds = old.entries();
        let news = new.entries();
        for (key, old) in olds.iter() {
            match news.get(key) {
                Some(new) => self.enter([key.clone(), key.clone()], old, new)?,
                None => self.removed(key.clone(), old),
            }
        }
        for (key, new) in news.iter().filter(|(key, _)| olds.get(key).is_none()) {
            self.added(key.clone(), new);
        }
        Ok(())
    }

    fn compare_arrays(&mut self, old: &[Value], new: &[Value]) -> Result<()> {
        for step in align::steps(old, new) {
            match step {
                Step::Removed(at) => self.removed(at.into(), &old[at]),
                Step::Added(to) => self.added(to.into(), &new[to]),
                Step::Changed(at, to) => self.enter([at.into(), to.into()], &old[at], &new[to])?,
            }
        }
        Ok(())
    }

    fn enter(&mut self, [old_key, new_key]: [Value; 2], old: &Value, new: &Value) -> Result<()> {
        let depth = self.old_path.len();
        if depth >= MAX_DEPTH {
            return Err(Error::new("Comparison too deep"));
        }
        self.old_path.push(old_key);
        self.new_path.push(new_key);
        nested(depth, || self.compare(old, new))?;
        self.old_path.pop();
        self.new_path.pop();
        Ok(())
    }

    fn removed(&mut self, key: Value, old: &Value) {
        self.found.push(Change {
            path: [&self.old_path[..], &[key]].concat(),
            old: Some(old.clone()),
            new: None,
        });
    }

    fn added(&mut self, key: Value, new: &Value) {
        self.found.push(Change {
            path: [&self.new_path[..], &[key]].concat(),
            old: None,
            new: Some(new.clone()),
        });
    }
}
