//! Seeded properties of the quick ways to read: the simple YAML reader, and cutting an input into pieces.

use std::io::{self, Read};

use fastrand::Rng;
use forq_formats::{Format, Reading, to_json, yaml};
use forq_value::{Value, json};

#[rustfmt::skip]
const SCALARS: &[&str] = &[
    "a", "b c", "é", "1", "-1", "007", "1.50", "0x1F", "~", "true", "no", "", "\"q\"", "\"a\\nb\\\"\"", "\"\\u00e9\"",
    "'it''s'", "'a\\'", "a:b", "a#b", "a #c", "-a", "--b", "-", "- a", "[]", "{}", "[a, 1]", "[a,]", "[a: 1]",
    "{a: 1, b: [c d]}", "{a: 1, a: 2}", "{a}", "[a #c]", "{\"a\": 'b'}", "[a]#c", "\"a\"b", "a: b", "a:", "|", "|-",
    "|+", "| #c", ">", "&x a", "*x", "!t a", "? a", "%", "@a", "<<", "a ", "a\t", "...", "---", "a]", "a, b", "[-]",
];

fn document(rng: &mut Rng, column: usize, depth: usize, text: &mut String) {
    let is_list = rng.bool();
    for number in 0..rng.usize(1..4) {
        let odd = SCALARS[rng.usize(..SCALARS.len())];
        let slip = if rng.usize(..30) == 0 {
            rng.usize(..3)
        } else {
            1
        };
        *text += &" ".repeat((column + slip).saturating_sub(1));
        *text += &match rng.usize(..8) {
            _ if is_list => "-".to_owned(),
            0 => format!("{odd}:"),
            _ => format!("k{number}:"),
        };
        if depth > 0 && rng.bool() {
            *text += ["\n", " # c\n", "\n\n", "\n # c\n", " |\n", " |-\n"][rng.usize(..6)];
            let column = column + rng.usize(..4);
            document(rng, column, depth - 1, text);
        } else {
            *text += &format!(
                " {odd}{}",
                ["\n", "\n", "\n", " # c\n", "\n  \n"][rng.usize(..5)]
            );
        }
    }
}

fn reading(format: Format) -> Reading {
    Reading {
        format: Some(format),
        ..Reading::default()
    }
}

#[test]
fn simple_yaml_reads_as_the_full_parser_reads_it() {
    let mut valid = 0;
    for mut rng in (0..60_000).map(Rng::with_seed) {
        let mut text = String::new();
        for _ in 0..rng.usize(1..3) {
            text += ["---\n", "---\n", "# c\n---\n", ""][rng.usize(..4)];
            document(&mut rng, 0, 2, &mut text);
        }
        text.truncate(text.len() - usize::from(rng.bool()));
        if rng.usize(..8) == 0 {
            text = text.replace('\n', "\r\n");
        }
        let mut documents = Vec::new();
        let full = yaml::read(&text, &Reading::default(), &mut |_, value| {
            documents.push(value)
        });
        let full = full.ok().map(|()| format!("{documents:?}"));
        let quick = to_json(text.as_bytes(), &reading(Format::Yaml))
            .ok()
            .map(|json| {
                let values: Vec<Value> = json::parse_all(&json).map(Result::unwrap).collect();
                format!("{values:?}")
            });
        assert_eq!(quick, full, "{text:?}");
        valid += usize::from(full.is_some());
    }
    assert!(valid > 10_000, "{valid}");
}

/// Gives a few bytes at a time, as a slow pipe does.
struct Trickle<'a>(&'a [u8], Rng);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.1.usize(1..9).min(buffer.len());
        self.0.read(&mut buffer[..length])
    }
}

#[test]
fn the_cuts_between_pieces_change_nothing() {
    const CELLS: &[&str] = &[
        "a",
        "",
        "\"x\ny\"",
        "\"\"\"\"",
        "5\" nail",
        "\"a,\r\n\"",
        " \"b\n",
        "\"c\" d",
    ];
    const DOCUMENTS: &[&str] = &[
        "---\na: 1\n",
        "--- x\n",
        "...\n%YAML 1.2\n# c\n---\n[1]\n",
        "---\n",
        "---\n|\n a\n\n",
        "---\n- [\n",
    ];
    for mut rng in (0..3000).map(Rng::with_seed) {
        let separator = [",", ", "][rng.usize(..2)];
        let mut table = format!("sep=,\na{separator}b\n");
        let mut stream = String::new();
        for _ in 0..rng.usize(..6) {
            let cells = [(); 2].map(|()| CELLS[rng.usize(..CELLS.len())]);
            table += &(cells.join(separator) + ["\n", "\r\n", "\r", "\n\n"][rng.usize(..4)]);
            stream += DOCUMENTS[rng.usize(..DOCUMENTS.len())];
        }
        for (text, format) in [(table, Format::Csv), (stream, Format::Yaml)] {
            // Empty lines after the last value say nothing.
            let shown = |json: Vec<u8>| json.trim_ascii_end().escape_ascii().to_string();
            let whole = to_json(text.as_bytes(), &reading(format)).map(shown);
            let cut = to_json(Trickle(text.as_bytes(), rng.fork()), &reading(format)).map(shown);
            assert_eq!(cut.ok(), whole.ok(), "{text:?}");
        }
    }
}
