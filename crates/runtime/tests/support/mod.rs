//! Random programs and damaged inputs, and a sink that writes down all that a run says.

use std::io::{self, Cursor, Read};
use std::path::Path;

use fastrand::Rng;
use forq_compiler::Options;
use forq_runtime::{
    Environment, Event, Input, Program, Remark, Run, Settings, Sink, Sources, Summary,
};

/// Filters that take no other.
#[rustfmt::skip]
const LEAVES: &[&str] = &[
    ".", ".a", ".a?", ".[0]?", ".[-1]?", ".[1:]?", ".[2:-2]?", ".[]", ".[]?", ".[]?", ".a[]?", "..", "length", "type",
    "keys?", "has(\"b\")?", ".[1:]?[1:]?", "to_entries?[1:]", "to_entries?", "tojson", "add?", "sort?", "select(. != 1)", "[., 0.1 + 0.2]", "{a: .}",
    "if . == 1 then error end", "[nan]", "1e1000", "100000000000000000000001", "range(3)", "[paths]", "tostream",
    ". == .", "reverse?", "$x", "del(.[0])?", ".a = 1",
];

/// Filters with an effect.
#[rustfmt::skip]
const EFFECTS: &[&str] = &[
    "inputs", "inputs", "(try input catch .)", "[input_line_number, input_filename]", "debug",
    "if . == [] then halt_error end",
];

/// Filters with others in the places marked `F`.
#[rustfmt::skip]
const FORMS: &[&str] = &[
    "F | F", "F | F", ".[]? | F", ".[] | F", "(F), (F)", "[F]", "map(F)?", "map(F)", "(.[] |= (F))?", "(.a |= (F))?",
    "first(F)", "limit(3; F)", "try (F) catch .", "(F) as $x | F", ".[]? as $x | F", "reduce (F) as $x (0; [., $x])",
    "foreach (F) as $x (0; . + 1; [., $x])", "sort_by(F)?", "group_by(F)?", "with_entries(.value |= (F))?",
    "if F then F else F end", "(F) // (F)", "label $out | F | ., break $out", "def f(g): .[]? | g; f(F)",
    "label $out | .[]? | if . == 1 then break $out else F end", ". as [$x] ?// $x | F", "walk(select(. != null))",
];

#[rustfmt::skip]
const DAMAGE: &[&[u8]] = &[
    b"", b",", b":", b"[", b"]", b"{", b"}", b"\"", b"\\", b"\n", b"\n{", b"\x1e", b"\xff", b"nan", b"0", b"\xef\xbb\xbf",
];

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

pub fn environment() -> Environment {
    Environment::new(Options::new(forq_builtins::library()))
}

pub fn compile(filter: &str) -> Program {
    let compiled = environment().compile(filter);
    compiled.unwrap_or_else(|errors| panic!("{filter}: {errors:?}"))
}

pub fn filter(rng: &mut Rng) -> String {
    let has_effects = rng.usize(..4) == 0;
    let depth = rng.usize(..4);
    // The limit keeps the product of several generators small.
    let filter = format!(
        "{{b: [1]}} as $x | {}",
        nested_filter(rng, depth, has_effects)
    );
    if depth > 2 {
        format!("limit(200; {filter})")
    } else {
        filter
    }
}

fn nested_filter(rng: &mut Rng, depth: usize, has_effects: bool) -> String {
    if depth == 0 {
        let choices = if has_effects && rng.bool() {
            EFFECTS
        } else {
            LEAVES
        };
        return pick(rng, choices).to_owned();
    }
    let mut parts = pick(rng, FORMS).split('F');
    let mut filter = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let depth = rng.usize(..depth);
        filter += &nested_filter(rng, depth, has_effects);
        filter += part;
    }
    filter
}

fn value(rng: &mut Rng, depth: usize, gap: &str) -> String {
    let many = match depth {
        3 if rng.usize(..4) == 0 => 50,
        2.. => 12,
        _ => 2,
    };
    let count = pick(rng, &[0, 1, 2, 3, 3, many, many]);
    let repeats_keys = rng.usize(..20) == 0;
    let children = |rng: &mut Rng, has_keys: bool| {
        let child = |index: usize| {
            let index = if repeats_keys { rng.usize(..3) } else { index };
            let key = match index {
                _ if !has_keys => String::new(),
                0 => "\"a\": ".to_owned(),
                1 => pick(rng, &["\"b\":", "\"\\u0062\":"]).to_owned(),
                _ => format!("\"k\\\"{index}\":"),
            };
            format!("{gap}{key}{}", value(rng, depth - 1, gap))
        };
        (0..count).map(child).collect::<Vec<_>>().join(",") + gap
    };
    match rng.usize(..if depth == 0 { 1 } else { 5 }) {
        0 if rng.usize(..300) == 0 => format!("\"{}\"", "é.".repeat(rng.usize(1300..1400))),
        0 if rng.usize(..150) == 0 => pick(rng, &["NaN", "-Infinity", "01", "\"\t\""]).to_owned(),
        0 => pick(
            rng,
            &[
                "1",
                "1",
                "null",
                "false",
                "2.50",
                "1e2",
                "\"é\"",
                "\"}\\n,{\"",
            ],
        )
        .to_owned(),
        1 | 2 => format!("[{}]", children(rng, false)),
        _ => format!("{{{}}}", children(rng, true)),
    }
}

/// Some values, perhaps with a few bytes changed.
pub fn file(rng: &mut Rng, is_sequence: bool) -> Vec<u8> {
    let gap = pick(rng, &["", "", "\n", "\n  "]);
    let ends: &[_] = pick(
        rng,
        &[
            &["\n", "\n", "\n", "\n", "\r\n", " ", ""][..],
            &["\n"],
            &["", " "],
        ],
    );
    let count = pick(rng, &[0, 1, 1, 1, 2, 30]);
    let mut bytes = Vec::new();
    for _ in 0..count {
        if is_sequence {
            bytes.push(0x1E);
        }
        bytes.extend(value(rng, if count > 2 { 2 } else { 3 }, gap).bytes());
        bytes.extend(pick(rng, ends).bytes());
    }
    for _ in 0..pick(rng, &[0, 0, 0, 1, 3]) {
        let start = rng.usize(..=bytes.len());
        let end = bytes.len().min(start + rng.usize(..2));
        bytes.splice(start..end, pick(rng, DAMAGE).iter().copied());
    }
    bytes
}

/// One text, cut into several files at any bytes.
pub fn cut_anywhere(rng: &mut Rng, mut text: Vec<u8>, count: usize) -> Vec<Vec<u8>> {
    let mut files: Vec<_> = (1..count)
        .map(|_| text.split_off(rng.usize(..=text.len())))
        .collect();
    files.push(text);
    files.reverse();
    files
}

/// A reader that gives a few bytes at a time.
struct Trickle(Cursor<Vec<u8>>, Rng);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = buffer.len().min(self.1.usize(1..100));
        self.0.read(&mut buffer[..length])
    }
}

/// Some inputs are files, some readers or pipes, and a few are missing.
pub fn inputs(
    folder: &Path,
    contents: &[Vec<u8>],
    pipes: &mut Vec<io::PipeReader>,
    rng: &mut Rng,
) -> Vec<Input> {
    let input = |(number, bytes): (usize, &Vec<u8>)| match rng.usize(..24) {
        0 => Input::File(folder.join("missing")),
        1..6 => {
            let reader = Trickle(Cursor::new(bytes.clone()), rng.fork());
            Input::Reader(format!("reader {number}"), Box::new(reader))
        }
        #[cfg(unix)]
        6..12 if cfg!(target_os = "linux") && bytes.len() < 1 << 16 => {
            use std::os::fd::AsRawFd;
            let (reader, mut writer) = io::pipe().unwrap();
            io::Write::write_all(&mut writer, bytes).unwrap();
            let path = folder.join(format!("pipe {number}"));
            let _ = std::fs::remove_file(&path);
            let target = format!("/proc/self/fd/{}", reader.as_raw_fd());
            std::os::unix::fs::symlink(target, &path).unwrap();
            pipes.push(reader);
            Input::File(path)
        }
        _ => {
            let path = folder.join(number.to_string());
            std::fs::write(&path, bytes).unwrap();
            Input::File(path)
        }
    };
    contents.iter().enumerate().map(input).collect()
}

/// All that a run says, as one text. It fails once it is `capacity` bytes long, as a full disk does.
pub struct Transcript {
    pub text: Vec<u8>,
    capacity: usize,
}

impl Transcript {
    pub fn with_capacity(capacity: usize) -> Self {
        let text = Vec::new();
        Self { text, capacity }
    }

    fn note(&mut self, line: String) {
        self.text.extend(format!("<{line}>\n").bytes());
    }
}

impl Sink for Transcript {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let room = self.capacity.saturating_sub(self.text.len());
        self.text.extend(bytes.iter().take(room));
        if bytes.len() > room {
            return Err(io::ErrorKind::StorageFull.into());
        }
        Ok(())
    }

    fn remark(&mut self, remark: Remark) {
        self.note(match remark {
            Remark::Debug(value) | Remark::Stderr(value) => value.to_string(),
            Remark::Unreadable(fault) => format!("{}: {}", fault.name, fault.cause),
        });
    }
}

/// Runs to the end. `None` if the transcript has been filled.
pub fn run(
    program: &Program,
    inputs: Vec<Input>,
    settings: &Settings,
    transcript: &mut Transcript,
) -> Option<Summary> {
    let mut run = Run::new(program, Sources::Streams(inputs), settings.clone());
    while let Some(event) = run.next(transcript) {
        match event {
            Event::Value(value) => transcript.note(value.to_string()),
            Event::InputEnd => transcript.note("end".to_owned()),
            Event::Pause => {}
            Event::Error(uncaught) => {
                transcript.note(format!("{}: {}", uncaught.place, uncaught.error));
            }
            Event::Invalid(invalid) => transcript.note(invalid.message),
        }
    }
    let (summary, skipped) = run.finish(transcript).ok()?;
    transcript.note(format!("skipped {} from {}", skipped.count, skipped.first));
    Some(summary)
}

pub fn transcribe(program: &Program, input: Input, settings: &Settings) -> (String, Summary) {
    let mut transcript = Transcript::with_capacity(usize::MAX);
    let summary = run(program, vec![input], settings, &mut transcript).unwrap();
    (
        String::from_utf8_lossy(&transcript.text).into_owned(),
        summary,
    )
}
