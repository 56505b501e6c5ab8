//! Seeded properties of `changes`.

use fastrand::Rng;
use forq_builtins::{Change, changes};
use forq_value::{Array, Object, Value, View};

fn generate(rng: &mut Rng, depth: usize) -> Value {
    // Some arrays are long enough to use up the edits that Myers' algorithm gets.
    let length = if rng.u8(..40) == 0 { 400 } else { 5 };
    let length = rng.usize(..length);
    match rng.u8(..if depth == 0 { 3 } else { 7 }) {
        0 => Value::NULL,
        1 => rng.usize(..3).into(),
        2 => format!("text {}", rng.usize(..1000)).into(),
        3 | 4 => {
            let depth = if length > 5 { depth.min(2) } else { depth };
            Array::from_fn(length, |_| generate(rng, depth - 1)).into()
        }
        _ => {
            let member = |_| (rng.usize(..6).to_string().into(), generate(rng, depth - 1));
            (0..length.min(5)).map(member).collect::<Object>().into()
        }
    }
}

fn mutated(value: &Value, rng: &mut Rng) -> Value {
    match value.view() {
        _ if rng.u8(..20) == 0 => generate(rng, 2),
        View::Array(array) => {
            let mut items = Vec::new();
            for item in array.iter() {
                match rng.u8(..10) {
                    0 => {}
                    1 => items.extend([generate(rng, 1), item]),
                    2 => items.insert(rng.usize(..=items.len()), item),
                    _ => items.push(mutated(&item, rng)),
                }
            }
            items.into()
        }
        View::Object(object) => {
            let mut members = Object::default();
            for (key, member) in object.iter() {
                match rng.u8(..10) {
                    0 => {}
                    1 => members.insert(&"new".into(), member),
                    _ => members.insert(&key, mutated(&member, rng)),
                }
            }
            members.into()
        }
        _ => value.clone(),
    }
}

/// Makes one change, and checks that it finds the old value that it names.
fn apply(value: &Value, path: &[Value], change: &Change) -> Value {
    let Some((key, rest)) = path.split_first() else {
        assert_eq!(change.old.as_ref(), Some(value));
        return change.new.clone().unwrap();
    };
    let is_added = rest.is_empty() && change.old.is_none();
    let is_removed = rest.is_empty() && change.new.is_none();
    let child = value.index(key).unwrap();
    assert!(!is_removed || change.old.as_ref() == Some(&child));
    let new_child = match &change.new {
        _ if is_removed => None,
        Some(new) if is_added => Some(new.clone()),
        _ => Some(apply(&child, rest, change)),
    };
    if let Some(array) = value.as_array() {
        let index = key.as_int().unwrap() as usize;
        let mut items = array.items().to_vec();
        items.splice(index..index + usize::from(!is_added), new_child);
        return items.into();
    }
    let mut object = value.as_object().unwrap().clone();
    match new_child {
        Some(child) => object.insert(key, child),
        None => drop(object.remove(key)),
    }
    object.into()
}

#[test]
fn applying_the_changes_gives_the_new_value() {
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let old = generate(rng, 3);
        let new = mutated(&old, rng);
        let found = changes(&old, &new).unwrap();
        assert_eq!(found.is_empty(), old == new, "{seed}");
        let removals = found.iter().rev().filter(|change| change.new.is_none());
        let others = found.iter().filter(|change| change.new.is_some());
        let steps = removals.chain(others);
        let result = steps.fold(old, |value, change| apply(&value, &change.path, change));
        assert_eq!(result, new, "{seed}");
    }
}

#[test]
fn each_insertion_is_one_change() {
    for (kinds, insertions) in [(2, 1), (2, 20), (2, 200), (usize::MAX, 1000)] {
        let rng = &mut Rng::with_seed(1);
        let old: Vec<Value> = (0..5000)
            .map(|_| rng.usize(..kinds).to_string().into())
            .collect();
        let mut new = old.clone();
        for _ in 0..insertions {
            new.insert(rng.usize(..=new.len()), Value::NULL);
        }
        assert_eq!(changes(&old.into(), &new.into()).unwrap().len(), insertions);
    }
}

#[test]
fn each_flip_among_equal_items_is_one_change_at_most() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let old: Vec<Value> = (0..100).map(|_| rng.bool().into()).collect();
        let mut new = old.clone();
        for _ in 0..5 {
            new[rng.usize(..old.len())] = rng.bool().into();
        }
        assert!(
            changes(&old.into(), &new.into()).unwrap().len() <= 5,
            "{seed}"
        );
    }
}
