//! Copies and moves random subtrees between two YAML files, and checks that each scalar keeps its spelling.

use fastrand::Rng;
use forq_edit::{Editor, Options, Source};
use forq_formats::Format;
use forq_value::Value;

/// Several of these have one value.
const SPELLINGS: [&str; 14] = [
    "yes",
    "\"yes\"",
    "!Ref yes",
    "!Sub yes",
    "0644",
    "644",
    "0x284",
    "~",
    "null",
    "True",
    "true",
    "2024-01-31",
    "'2024-01-31'",
    "[]",
];

/// A value as it is spelled.
#[derive(Clone, Debug, PartialEq)]
enum Spelled {
    Scalar(String),
    Map(Vec<(String, Spelled)>),
}

fn generate(rng: &mut Rng, depth: usize) -> Spelled {
    let mut members = Vec::new();
    for key in ["a", "b", "c", "d"] {
        if members.is_empty() && key == "d" || rng.bool() {
            let member = if depth > 0 && rng.bool() {
                generate(rng, depth - 1)
            } else {
                Spelled::Scalar(SPELLINGS[rng.usize(..SPELLINGS.len())].to_owned())
            };
            members.push((key.to_owned(), member));
        }
    }
    Spelled::Map(members)
}

fn write(node: &Spelled, column: usize, step: usize, rng: &mut Rng, out: &mut String) {
    match node {
        Spelled::Scalar(text) => {
            *out += &format!(" {text}{}", if rng.bool() { " # c" } else { "" })
        }
        Spelled::Map(members) => {
            for (key, member) in members {
                if rng.u8(..4) == 0 {
                    *out += &format!("\n{:column$}# above", "");
                }
                *out += &format!("\n{:column$}{key}:", "");
                write(member, column + step, step, rng, out);
            }
        }
    }
}

/// Reads what `write` makes, line by line, with no help from the editor's parser. Keys are sorted.
fn read(lines: &[&str]) -> Spelled {
    let depth = |line: &str| line.len() - line.trim_start().len();
    let mut members = Vec::new();
    let mut rest = lines;
    while let [line, later @ ..] = rest {
        let count = later
            .iter()
            .take_while(|next| depth(next) > depth(line))
            .count();
        let (key, text) = line.trim().split_once(':').unwrap();
        let member = match count {
            0 => Spelled::Scalar(text.trim().to_owned()),
            _ => read(&later[..count]),
        };
        members.push((key.to_owned(), member));
        rest = &later[count..];
    }
    members.sort_by(|one, other| one.0.cmp(&other.0));
    Spelled::Map(members)
}

/// A random subtree, in both forms.
fn pick(node: &Spelled, value: &Value, rng: &mut Rng) -> (Spelled, Value) {
    match node {
        Spelled::Map(members) if rng.u8(..4) > 0 => {
            let (key, member) = &members[rng.usize(..members.len())];
            pick(member, &value.index(&key.as_str().into()).unwrap(), rng)
        }
        _ => (node.clone(), value.clone()),
    }
}

/// Sets a member of some mapping in both forms, and perhaps deletes another.
fn plant(node: &mut Spelled, value: &mut Value, part: (Spelled, Value), rng: &mut Rng) {
    let (Spelled::Map(members), Some(object)) = (node, value.as_object_mut()) else {
        unreachable!("only mappings are entered");
    };
    let index = rng.usize(..members.len());
    let key = Value::from(members[index].0.as_str());
    if matches!(members[index].1, Spelled::Map(_)) && rng.bool() {
        return plant(
            &mut members[index].1,
            object.get_mut(&key).unwrap(),
            part,
            rng,
        );
    }
    if rng.bool() {
        members.remove(index);
        object.remove(&key);
    }
    let name = ["a", "b", "c", "d", "e"][rng.usize(..5)];
    members.retain(|(key, _)| key != name);
    members.push((name.to_owned(), part.0));
    members.sort_by(|one, other| one.0.cmp(&other.0));
    object.insert(&name.into(), part.1);
}

#[test]
fn copied_scalars_keep_their_spelling() {
    let mut options = Options::default();
    options.reading.format = Some(Format::Yaml);
    for seed in 0..3000 {
        let rng = &mut Rng::with_seed(seed);
        let models = [generate(rng, 2), generate(rng, 2)];
        let texts = models.each_ref().map(|model| {
            let mut text = String::new();
            write(model, 0, rng.usize(2..5), rng, &mut text);
            format!("{}\n", &text[1..])
        });
        let sources = texts
            .each_ref()
            .map(|text| Source::read(text, &options.reading).unwrap());
        let mut wanted = models[0].clone();
        let mut result = sources[0].values[0].clone();
        for _ in 0..rng.usize(1..4) {
            let file = rng.usize(..2);
            let part = pick(&models[file], &sources[file].values[0], rng);
            plant(&mut wanted, &mut result, part, rng);
        }
        let [own, other] = sources;
        let mut editor = Editor::<&[u8]>::of_source(own, vec![other], options);
        editor.push(result);
        let mut out = Vec::new();
        let outcome = editor.finish(&mut out, &mut Vec::new());
        let edited = String::from_utf8(out).unwrap();
        let story = format!(
            "{seed}: {outcome:?}\n{}---\n{}---\n{edited}",
            texts[0], texts[1]
        );
        let lines = edited.lines().filter_map(|line| line.split('#').next());
        let lines: Vec<_> = lines.filter(|line| !line.trim().is_empty()).collect();
        assert_eq!(read(&lines), wanted, "{story}");
    }
}
