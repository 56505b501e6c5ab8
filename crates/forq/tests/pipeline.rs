//! Threads and chunk sizes change nothing: every run equals that of one thread on whole inputs.

use std::io::{self, Cursor};
use std::path::Path;

use fastrand::Rng;
use forq::Program;
use forq::internal::{
    CHUNK_BYTES, Format, Input, Printing, Report, Settings, Sink, Style, Summary, Syntax, run,
};

const FILTERS: &[&str] = &[
    ".",
    ".a",
    ".[]",
    ".[] | .a",
    ".a[] | select(. != 1) | [.]",
    ".a.b[] | length",
    "if .a == 1 then error else .b end",
    "range(40) as $n | [$n, .]",
    "[., input_line_number, input_filename]",
    "try input catch .",
    "[limit(3; inputs)] | debug | length",
    "if . == [] then halt_error end",
];

#[rustfmt::skip]
const DAMAGE: &[&[u8]] = &[
    b"", b",", b":", b"[", b"]", b"{", b"}", b"\"", b"\\", b"\n", b"\n{", b"\x1e", b"\xff", b"nan", b"0", b"\xef\xbb\xbf",
];

/// All that a run says, as one text. It fails once it is `capacity` bytes long, as a full disk does.
struct Transcript {
    text: Vec<u8>,
    capacity: usize,
}

impl Sink for Transcript {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        let room = self.capacity.saturating_sub(self.text.len());
        self.text.extend(bytes.iter().take(room));
        if bytes.len() > room {
            Err(io::ErrorKind::StorageFull.into())
        } else {
            Ok(())
        }
    }

    fn report(&mut self, report: Report) {
        self.text.extend(format!("<{report:?}>\n").bytes());
    }
}

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn value(rng: &mut Rng, depth: usize, gap: &str) -> String {
    let count = pick(rng, &[0, 1, 2, 3, 3, if depth > 1 { 12 } else { 2 }]);
    let children = |rng: &mut Rng, has_keys: bool| {
        let child = |_| {
            let key = if has_keys {
                pick(
                    rng,
                    &["\"a\":", "\"a\": ", "\"b\":", "\"\\u0062\":", "\"c\":"],
                )
            } else {
                ""
            };
            format!("{gap}{key}{}", value(rng, depth - 1, gap))
        };
        (0..count).map(child).collect::<Vec<_>>().join(",") + gap
    };
    match rng.usize(..if depth == 0 { 1 } else { 5 }) {
        0 if rng.usize(..300) == 0 => format!("\"{}\"", "é.".repeat(rng.usize(1300..1400))),
        0 => pick(
            rng,
            &["1", "1", "null", "false", "2.50", "\"a\"", "\"}\\n{\""],
        )
        .to_owned(),
        1 | 2 => format!("[{}]", children(rng, false)),
        _ => format!("{{{}}}", children(rng, true)),
    }
}

fn file(rng: &mut Rng, is_sequence: bool) -> Vec<u8> {
    let gap = pick(rng, &["", "", "\n", "\n  "]);
    let (count, mut bytes) = (pick(rng, &[0, 1, 1, 2, 30]), Vec::new());
    let ends: &[_] = pick(
        rng,
        &[
            &["\n", "\n", "\n", "\n", "\r\n", " ", ""][..],
            &["\n"],
            &["", " "],
        ],
    );
    let is_one_line = ends.len() == 2 && gap.is_empty();
    for _ in 0..if is_one_line { count * 12 } else { count } {
        bytes.extend(is_sequence.then_some(0x1E));
        bytes.extend(value(rng, if count > 2 { 2 } else { 4 }, gap).bytes());
        bytes.extend(pick(rng, ends).bytes());
    }
    for _ in 0..pick(rng, &[0, 0, 1, 3]) {
        let at = rng.usize(..=bytes.len());
        bytes.splice(
            at..bytes.len().min(at + rng.usize(..2)),
            pick(rng, DAMAGE).iter().copied(),
        );
    }
    bytes
}

fn settings(rng: &mut Rng) -> Settings {
    let (events, sequence) = (rng.bool(), rng.bool());
    let special = Format::Json {
        syntax: Syntax {
            events,
            sequence,
            extended: false,
        },
        errors_as_events: events && rng.bool(),
    };
    let format = pick(
        rng,
        &[
            Format::JSON,
            Format::JSON,
            Format::JSON,
            Format::JSON,
            special,
            Format::Lines,
            Format::Text,
        ],
    );
    Settings {
        reading: Default::default(),
        explain: false,
        meter: None,
        format,
        slurp: format != Format::Text && rng.usize(..8) == 0,
        null_input: rng.usize(..12) == 0,
        printing: Printing {
            input_mark: None,
            writing: forq::internal::Writing::new(forq::Format::Json),
            style: Style::COMPACT,
            raw_strings: false,
            sequence: false,
            terminator: Some(b'\n'),
            unbuffered: false,
        },
        threads: Some(1),
        chunk_bytes: CHUNK_BYTES,
        trace: false,
        leak: false,
    }
}

/// Some inputs are files, some readers or pipes, and a few are missing.
fn inputs(
    folder: &Path,
    contents: &[Vec<u8>],
    pipes: &mut Vec<io::PipeReader>,
    rng: &mut Rng,
) -> Vec<Input> {
    let input = |(number, bytes): (usize, &Vec<u8>)| match rng.usize(..24) {
        0 => Input::File(folder.join("missing")),
        1..6 => Input::Reader(
            format!("reader {number}"),
            Box::new(Cursor::new(bytes.clone())),
        ),
        #[cfg(target_os = "linux")]
        6..12 if bytes.len() < 1 << 16 => {
            use std::os::fd::AsRawFd;
            let (reader, mut writer) = io::pipe().unwrap();
            io::Write::write_all(&mut writer, bytes).unwrap();
            let path = folder.join(format!("pipe {number}"));
            let _ = std::fs::remove_file(&path);
            std::os::unix::fs::symlink(format!("/proc/self/fd/{}", reader.as_raw_fd()), &path)
                .unwrap();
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

#[test]
fn parallel_runs_equal_one_thread() {
    let programs: Vec<_> = FILTERS
        .iter()
        .map(|filter| (filter, Program::compile(filter).unwrap()))
        .collect();
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..2500 {
        let rng = &mut Rng::with_seed(seed);
        let (filter, program) = &programs[rng.usize(..programs.len())];
        let plain = settings(rng);
        let is_sequence = matches!(plain.format, Format::Json { syntax, .. } if syntax.sequence);
        let contents: Vec<_> = (0..pick(rng, &[1, 1, 2, 4]))
            .map(|_| file(rng, is_sequence))
            .collect();
        let capacity = if rng.usize(..10) == 0 {
            rng.usize(..500)
        } else {
            usize::MAX
        };
        let transcribe = |settings: &Settings| -> (String, Option<Summary>) {
            let mut transcript = Transcript {
                text: Vec::new(),
                capacity,
            };
            let mut pipes = Vec::new();
            let inputs = inputs(
                folder.path(),
                &contents,
                &mut pipes,
                &mut Rng::with_seed(seed),
            );
            let summary = run(program, inputs, settings, &mut transcript).ok();
            (
                String::from_utf8_lossy(&transcript.text).into_owned(),
                summary,
            )
        };
        let chunked = Settings {
            threads: Some(rng.usize(1..5)),
            chunk_bytes: pick(rng, &[1, 3, 8, 30, 200]),
            ..plain.clone()
        };
        let texts: Vec<_> = contents
            .iter()
            .map(|bytes| String::from_utf8_lossy(bytes))
            .collect();
        assert_eq!(
            transcribe(&chunked),
            transcribe(&plain),
            "seed {seed}: {filter} with {chunked:?} on {texts:?}"
        );
    }
}

/// The filters give little, some and much output, which is held in memory, spilled, or let out after a check.
#[test]
fn a_giant_array_prints_all_or_nothing() {
    let plain = Settings {
        format: Format::JSON,
        slurp: false,
        null_input: false,
        ..settings(&mut Rng::with_seed(0))
    };
    let elements: Vec<_> = (0..9000)
        .map(|id| format!(r#"{{"id":{id},"like":[{{"id":1}},{{"id":2}}]}}"#))
        .collect();
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    for filter in [
        ".a[] | select(.id < 9)",
        ".a[].id",
        ".a[] | ., ., .",
        ".a[] | .id | if . == 8000 then error end",
    ] {
        let program = Program::compile(filter).unwrap();
        for ending in [
            "]}\n",
            "]} {\"a\":[{}]}",
            ",{\"id\":nan}]}",
            "],\"a\":[{}]}",
            "],}",
            ",",
        ] {
            let text = format!("{{\"a\":[{}{ending}", elements.join(","));
            std::fs::write(&path, &text).unwrap();
            let transcribe = |input, settings: &Settings| {
                let mut transcript = Transcript {
                    text: Vec::new(),
                    capacity: usize::MAX,
                };
                let summary = run(&program, vec![input], settings, &mut transcript).unwrap();
                (transcript.text, summary)
            };
            let reader = || {
                Input::Reader(
                    path.display().to_string(),
                    Box::new(Cursor::new(text.clone())),
                )
            };
            let whole = transcribe(
                reader(),
                &Settings {
                    chunk_bytes: 2 * text.len(),
                    ..plain.clone()
                },
            );
            for (input, chunk_bytes) in [30, 200]
                .into_iter()
                .flat_map(|size| [(reader(), size), (Input::File(path.to_path_buf()), size)])
            {
                let chunked = Settings {
                    threads: Some(3),
                    chunk_bytes,
                    ..plain.clone()
                };
                assert!(
                    transcribe(input, &chunked) == whole,
                    "{filter} on …{ending} in chunks of {chunk_bytes}"
                );
            }
        }
    }
}

#[test]
fn a_panic_on_any_thread_reaches_the_caller() {
    let fail = |input: forq::Value, _: &[_]| {
        if input == 5000.into() {
            panic!("on purpose")
        } else {
            Ok(input)
        }
    };
    let program = forq::Compiler::new()
        .function("fail", 0, fail)
        .compile("fail")
        .unwrap();
    let plain = Settings {
        format: Format::JSON,
        slurp: false,
        null_input: false,
        ..settings(&mut Rng::with_seed(0))
    };
    let numbers: String = (0..20_000).map(|number| format!("{number}\n")).collect();
    for chunk_bytes in 100..110 {
        let settings = Settings {
            threads: Some(4),
            chunk_bytes,
            ..plain.clone()
        };
        let mut transcript = Transcript {
            text: Vec::new(),
            capacity: usize::MAX,
        };
        let inputs = vec![Input::Reader(
            "numbers".into(),
            Box::new(Cursor::new(numbers.clone())),
        )];
        let attempt =
            std::panic::AssertUnwindSafe(|| run(&program, inputs, &settings, &mut transcript));
        assert!(
            std::panic::catch_unwind(attempt).is_err()
                && numbers.as_bytes().starts_with(&transcript.text)
        );
    }
}
