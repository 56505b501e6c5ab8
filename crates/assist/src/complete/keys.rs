//! The keys that occur at a point of the filter, found by running the filter up to there.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::time::Duration;

use forq::unstable::explain::escaped;
use forq::unstable::formats::path_text;
use forq::unstable::runtime::Program;
use forq::unstable::value::{Kind, Value};

use super::word::{self, Word};
use super::{Candidate, Fit, Vocabulary, fit};
use crate::text;

/// The probe hands its input to `debug` under this key, which tells it from the filter's own calls.
const PROBE_KEY: &str = "forq probe";
/// Once a key fits, the search for others goes on for this long, and over at least this many keys.
const TIME_FOR_MORE_KEYS: Duration = Duration::from_millis(50);
const MIN_SAMPLES: usize = 1000;
const MAX_TIME: Duration = Duration::from_secs(3);
const MAX_KEYS: usize = 500;
const MAX_KEY_BYTES: usize = 1000;
const SAMPLE_BYTES: usize = 120;

pub fn candidates(
    word: &Word,
    vocabulary: &Vocabulary,
    run: impl FnOnce(&Program, Rc<RefCell<Sampler>>),
) -> Vec<Candidate> {
    let term = word.outline.term();
    let probe = format!(
        r#"{} | {{"{PROBE_KEY}": .}} | debug | empty"#,
        term.unwrap_or(".")
    );
    let mut programs = word.outline.programs(&probe);
    let Some(program) = programs.find_map(|text| vocabulary.environment.compile(&text).ok()) else {
        return Vec::new();
    };
    let sampler = Sampler {
        typed: word.typed.to_owned(),
        wants_elements: word.kind == word::Kind::Field && word.typed.is_empty(),
        best_fit: Fit::Inside,
        keys: Vec::new(),
        indices: HashMap::new(),
        samples: 0,
        clock: vocabulary.clock,
        start: (vocabulary.clock)(),
        first_find: None,
    };
    let sampler = Rc::new(RefCell::new(sampler));
    run(&program, sampler.clone());

    let candidate = |key: Key| {
        let text = match (key.name, word.kind) {
            (None, _) if term.is_some() => "[]".to_owned(),
            (None, _) => ".[]".to_owned(),
            (Some(name), word::Kind::Field) => path_text(&[name.as_str().into()]),
            (Some(name), _) => path_text(&[name.as_str().into()]).split_off(1),
        };
        Candidate {
            label: escaped(&text),
            text,
            types: key.types.join("|"),
            detail: key.sample,
        }
    };
    let keys = std::mem::take(&mut sampler.borrow_mut().keys);
    keys.into_iter().map(candidate).collect()
}

struct Key {
    /// `None` stands for the elements of an array.
    name: Option<String>,
    types: Vec<&'static str>,
    sample: String,
}

/// Gathers the keys of the values that a probe shows.
pub struct Sampler {
    typed: String,
    wants_elements: bool,
    best_fit: Fit,
    /// Those with the best fit, in the order in which they were met.
    keys: Vec<Key>,
    indices: HashMap<Option<String>, usize>,
    samples: usize,
    clock: fn() -> Duration,
    start: Duration,
    first_find: Option<Duration>,
}

impl Sampler {
    fn add_keys_of(&mut self, mut object: Value) {
        let mut cursor = 0;
        while let Some((key, value)) = object.next_entry(&mut cursor) {
            if let Some(name) = key.as_string().filter(|name| name.len() <= MAX_KEY_BYTES) {
                self.add_if_fitting(&name.to_str(), &value);
            }
            self.samples += 1;
            if self.samples.is_multiple_of(MIN_SAMPLES) && self.has_enough(false) {
                break;
            }
        }
    }

    fn add_if_fitting(&mut self, name: &str, value: &Value) {
        let Some(fit) = fit(name, &self.typed).filter(|fit| *fit >= self.best_fit) else {
            return;
        };
        if fit > self.best_fit {
            self.best_fit = fit;
            self.keys.clear();
            self.indices.clear();
        }
        self.add(Some(name.to_owned()), value);
    }

    fn add(&mut self, name: Option<String>, value: &Value) {
        if let Some(&index) = self.indices.get(&name) {
            let key = &mut self.keys[index];
            if !key.types.contains(&value.type_name()) {
                if key.types == ["null"] {
                    key.sample = text::brief(value, SAMPLE_BYTES);
                }
                key.types.push(value.type_name());
            }
        } else if self.keys.len() < MAX_KEYS {
            self.first_find.get_or_insert_with(self.clock);
            self.indices.insert(name.clone(), self.keys.len());
            self.keys.push(Key {
                name,
                types: vec![value.type_name()],
                sample: text::brief(value, SAMPLE_BYTES),
            });
        }
    }

    /// Takes a message of `debug`.
    pub fn take(&mut self, message: &Value) {
        let Some(value) = message
            .as_object()
            .and_then(|object| object.get(&PROBE_KEY.into()))
        else {
            return;
        };
        self.samples += 1;
        if value.kind() == Kind::Object {
            self.add_keys_of(value);
        } else if let Some(first) = value.as_array().and_then(|array| array.get(0))
            && self.wants_elements
        {
            self.add(None, &first);
        }
    }

    /// Whether the run should stop. `is_starved` says that it is waiting for input.
    pub fn has_enough(&self, is_starved: bool) -> bool {
        let now = (self.clock)();
        let is_late = self
            .first_find
            .is_some_and(|time| now > time + TIME_FOR_MORE_KEYS);
        is_late && (is_starved || self.samples >= MIN_SAMPLES) || now > self.start + MAX_TIME
    }
}
