//! Seeded property: records that are written with `--flatten` come back with `--flatten --infer-types`.

use fastrand::Rng;
use forq_formats::{Format, Reading, Writer, Writing, to_json};
use forq_value::{Array, Object, Value, View, json};

/// None of these looks like a value of another type, which is one of the losses.
const SCALARS: &str = r#"true false 0 -1.50 1E+30 "007" "a,b" "say \"hi\"" "two\nlines" "=1+1" "@x" "-x" "'q" "é" " " [] {}"#;

/// A key has values of one kind, as in real records. `l` has arrays of any length, and `o` objects with any keys.
fn generate(rng: &mut Rng, key: &str, depth: usize) -> Value {
    match key {
        "l" if depth > 0 => {
            let item = ["s", "o", "l"][depth % 3];
            Array::from_fn(rng.usize(..4), |_| generate(rng, item, depth - 1)).into()
        }
        "o" if depth > 0 => {
            let mut object = Object::default();
            for key in ["s", "a b", "l", "o"] {
                if key == "s" || rng.u8(..4) > 0 {
                    object.insert(&key.into(), generate(rng, key, depth - 1));
                }
            }
            object.into()
        }
        _ => {
            let scalars: Vec<_> = json::parse_all(SCALARS.as_bytes()).collect();
            rng.choice(scalars).unwrap().unwrap()
        }
    }
}

/// Whether `found` is `record`, but for the members that only other records have, which come back empty.
fn has_come_back(record: &Value, found: &Value) -> bool {
    match (record.view(), found.view()) {
        (View::Object(record), View::Object(found)) => {
            let agrees = |(key, item): (Value, Value)| match record.get(&key) {
                Some(wanted) => has_come_back(&wanted, &item),
                None => is_empty(&item),
            };
            record.iter().all(|(key, _)| found.contains_key(&key)) && found.iter().all(agrees)
        }
        (View::Array(record), View::Array(found)) => {
            let mut pairs = record.iter().zip(found.iter());
            record.len() == found.len() && pairs.all(|(one, other)| has_come_back(&one, &other))
        }
        _ => record.to_string() == found.to_string(),
    }
}

fn is_empty(value: &Value) -> bool {
    match value.view() {
        View::Object(object) => object.iter().all(|(_, item)| is_empty(&item)),
        View::Array(array) => array.is_empty(),
        _ => value.is_null(),
    }
}

#[test]
fn flattened_records_come_back() {
    for seed in 0..2000 {
        let rng = &mut Rng::with_seed(seed);
        let format = if rng.bool() { Format::Csv } else { Format::Tsv };
        let depth = rng.usize(1..6);
        let records = Array::from_fn(rng.usize(1..5), |_| generate(rng, "o", depth));
        let mut writing = Writing::new(format);
        writing.flatten = true;
        let mut text = Vec::new();
        let mut writer = Writer::new(&writing).unwrap();
        writer.write(&mut text, &records.clone().into()).unwrap();
        let reading = Reading {
            format: Some(format),
            flatten: true,
            infer_types: true,
            ..Reading::default()
        };
        let found = json::parse_many(to_json(&text[..], &reading).unwrap()).unwrap();
        let records = Value::from(records);
        let found = Value::from(found);
        assert!(
            has_come_back(&records, &found),
            "{seed}: {records} became {found}"
        );
    }
}
