//! Threads, chunks and large containers change nothing: every run equals that of one thread on whole inputs.

mod support;

use std::io::Cursor;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use fastrand::Rng;
use forq_runtime::{Environment, Framing, Gives, Input, Outcome, Settings, Threads};
use forq_value::json::{Indent, Palette, Syntax};
use forq_value::{Result, Value};
use forq_vm::{Body, Native};
use support::{
    Transcript, compile, cut_anywhere, environment, file, filter, inputs, pick, run, transcribe,
};

/// `FORQ_SEEDS=100000` makes a longer search.
fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("FORQ_SEEDS").map_or(4000, |count| count.parse().unwrap())
}

fn plain_settings(rng: &mut Rng) -> Settings {
    let events = rng.bool();
    let special = Framing::Json {
        syntax: Syntax {
            events,
            sequence: rng.bool(),
            extended: false,
            deep_objects: false,
        },
        errors_as_events: events && rng.bool(),
    };
    let framing = match rng.usize(..12) {
        0 | 1 => special,
        2 => Framing::Lines,
        3 => Framing::Text,
        _ => Framing::JSON,
    };
    let mut settings = Settings {
        framing,
        slurp: framing != Framing::Text && rng.usize(..5) == 0,
        null_input: rng.usize(..12) == 0,
        fail_fast: rng.usize(..12) == 0,
        skips_invalid: framing == Framing::JSON && rng.usize(..20) == 0,
        gives: pick(rng, &[Gives::Text, Gives::Text, Gives::Values]),
        ..Settings::default()
    };
    let style = &mut settings.printing.style;
    style.indent = pick(rng, &[Indent::None, Indent::None, Indent::Spaces(2)]);
    style.sort_keys = rng.usize(..8) == 0;
    style.ascii = rng.usize(..8) == 0;
    style.palette = (rng.usize(..8) == 0).then(Palette::default);
    settings
}

fn in_chunks(settings: &Settings, chunk_bytes: usize, large_bytes: usize) -> Settings {
    Settings {
        threads: Threads::AtMost(3),
        chunk_bytes,
        large_bytes: Some(large_bytes),
        ..settings.clone()
    }
}

#[test]
fn parallel_runs_equal_one_thread() {
    for seed in seeds() {
        // A worker may outlive its run, and open one more input. So the run with threads is the last in its folder.
        let folder = tempfile::tempdir().unwrap();
        let rng = &mut Rng::with_seed(seed);
        let filter = filter(rng);
        let program = compile(&filter);
        let plain = plain_settings(rng);
        let is_sequence = matches!(plain.framing, Framing::Json { syntax, .. } if syntax.sequence);
        let file_count = pick(rng, &[1, 1, 1, 2, 4]);
        let mut contents: Vec<_> = (0..file_count).map(|_| file(rng, is_sequence)).collect();
        if rng.usize(..3) == 0 {
            let count = rng.usize(2..6);
            contents = cut_anywhere(rng, contents.concat(), count);
        }
        let capacity = if rng.usize(..10) == 0 {
            rng.usize(..500)
        } else {
            usize::MAX
        };
        let run_with = |settings: &Settings| {
            let mut transcript = Transcript::with_capacity(capacity);
            let mut pipes = Vec::new();
            let inputs = inputs(
                folder.path(),
                &contents,
                &mut pipes,
                &mut Rng::with_seed(seed),
            );
            let summary = run(&program, inputs, settings, &mut transcript);
            (
                String::from_utf8_lossy(&transcript.text).into_owned(),
                summary,
            )
        };
        let chunk_bytes = pick(rng, &[1, 3, 8, 30, 200]);
        let chunked = Settings {
            threads: Threads::AtMost(rng.usize(1..5)),
            spool_memory_bytes: pick(rng, &[0, 100, 1 << 20]),
            runs_ahead: rng.usize(..8) > 0,
            loses_bets: rng.usize(..8) == 0,
            ..in_chunks(&plain, chunk_bytes, chunk_bytes * pick(rng, &[1, 2, 8]))
        };
        let texts: Vec<_> = contents
            .iter()
            .map(|bytes| String::from_utf8_lossy(bytes))
            .collect();
        let expected = run_with(&Settings {
            runs_ahead: false,
            ..plain
        });
        assert_eq!(
            run_with(&chunked),
            expected,
            "seed {seed}: {filter} with {chunked:?} on {texts:?}"
        );
    }
}

fn elements(count: usize) -> String {
    let element = |id| format!(r#"{{"id":{id},"like":[{{"id":1}},{{"id":2}}]}}"#);
    (0..count).map(element).collect::<Vec<_>>().join(",")
}

fn reader(path: &Path, text: &str) -> Input {
    Input::Reader(
        path.display().to_string(),
        Box::new(Cursor::new(text.to_owned())),
    )
}

/// The filters give little, some and much output, which is held in memory, spooled, or let out after a check.
#[test]
fn a_large_array_prints_all_or_nothing() {
    let plain = Settings::default();
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    for filter in [
        ".a[] | select(.id < 9)",
        ".a[].id",
        ".a[] | ., ., .",
        ".a[] | .id | if . == 2500 then error end",
    ] {
        let program = compile(filter);
        for ending in [
            "]}\n",
            "]} {\"a\":[{}]}",
            ",{\"id\":nan}]}",
            "],\"a\":[{}]}",
            "],}",
            ",",
        ] {
            let text = format!("{{\"a\":[{}{ending}", elements(3000));
            std::fs::write(&path, &text).unwrap();
            let whole = transcribe(&program, reader(&path, &text), &plain);
            for chunk_bytes in [30, 200] {
                for input in [reader(&path, &text), Input::File(path.to_path_buf())] {
                    let chunked = in_chunks(&plain, chunk_bytes, 8 * chunk_bytes);
                    assert!(
                        transcribe(&program, input, &chunked) == whole,
                        "{filter} on …{ending} in chunks of {chunk_bytes}"
                    );
                }
            }
        }
    }
}

/// Defines a function that threads may run ahead, as they may not an embedder's.
fn define_pure(
    environment: &mut Environment,
    name: &'static str,
    body: impl Fn(Value, &[Value]) -> Result + Send + Sync + 'static,
) {
    let native = Native::new(name, Body::Custom(0, Arc::new(body)));
    environment.options.natives.push(native);
}

/// Defines a function that passes its input on. The flag says whether another thread has ever run it.
fn define_noting(environment: &mut Environment, name: &'static str) -> Arc<AtomicBool> {
    let has_run_elsewhere = Arc::new(AtomicBool::new(false));
    let flag = has_run_elsewhere.clone();
    let own_thread = thread::current().id();
    define_pure(environment, name, move |input, _| {
        if thread::current().id() == own_thread {
            // The consumer would otherwise do it all before a worker has started, on a busy machine.
            if !flag.load(Ordering::Relaxed) {
                thread::sleep(std::time::Duration::from_millis(1));
            }
        } else {
            flag.store(true, Ordering::Relaxed);
        }
        Ok(input)
    });
    has_run_elsewhere
}

#[test]
fn loops_run_on_other_threads_wherever_they_stand() {
    let array = format!("[{}]", elements(3000));
    let nested = format!("{{\"n\":1,\"rows\":{array}}}");
    let members: Vec<_> = (0..3000)
        .map(|id| format!("\"k{id}\":{{\"id\":{id}}}"))
        .collect();
    let object = format!("{{{}}}", members.join(","));
    let records: String = (0..3000).map(|id| format!("{{\"id\":{id}}}\n")).collect();
    let plain = Settings::default();
    let slurp = Settings {
        slurp: true,
        ..Settings::default()
    };
    let null_input = Settings {
        null_input: true,
        ..Settings::default()
    };
    for (filter, text, settings) in [
        ("note", &records, &plain),
        (".[].id | note", &array, &plain),
        ("map(note) | length", &array, &plain),
        // Only what workers have collected is shared out again.
        (
            "map(.id | let_workers_start) | map(note) | add",
            &array,
            &plain,
        ),
        (".[] |= note", &array, &plain),
        (".[1:][] | note", &array, &plain),
        ("reduce (.[] | note) as $x (0; . + 1)", &array, &plain),
        ("[foreach (.[] | note) as $x (0; . + 1)]", &array, &plain),
        ("(0, (.[] | .id)) | note", &array, &plain),
        (".[] as $x | $x | note", &array, &plain),
        ("sort_by(note) | length", &array, &plain),
        ("group_by(.id | note) | length", &array, &plain),
        ("[.. | note] | length", &array, &plain),
        (".n as $n | .rows[] | [$n, note]", &nested, &plain),
        (".rows |= map(note)", &nested, &plain),
        (".[] | note", &object, &plain),
        ("map_values(note)", &object, &plain),
        ("to_entries[] | note", &object, &plain),
        ("map(note)", &records, &slurp),
        ("inputs | note", &records, &null_input),
        ("[inputs | note] | length", &records, &null_input),
    ] {
        let mut environment = environment();
        let has_run_elsewhere = define_noting(&mut environment, "note");
        define_noting(&mut environment, "let_workers_start");
        let program = environment.compile(filter).unwrap();
        let input = || reader("input".as_ref(), text);
        let chunked = transcribe(&program, input(), &in_chunks(settings, 200, 400));
        assert!(has_run_elsewhere.load(Ordering::Relaxed), "{filter}");
        assert!(
            chunked == transcribe(&program, input(), settings),
            "{filter}"
        );
    }
}

/// Each of these would hang if work that jq never does were waited for.
#[test]
fn later_chunks_are_cancelled() {
    let numbers: Vec<_> = (0..20_000).map(|number| number.to_string()).collect();
    let array = format!("[{}]", numbers.join(","));
    let records = numbers.join("\n");
    let cut_off = array.replace(']', "");
    let plain = Settings {
        fail_fast: true,
        ..Settings::default()
    };
    let body = "if . == 9000 then error elif . > 9000 then last(repeat(1)) else empty end";
    let found =
        "if . == 9000 then ., last(repeat(1)) elif . > 9000 then last(repeat(1)) else empty end";
    for (filter, text) in [
        (body.to_owned(), &records),
        (format!("inputs | {body}"), &records),
        (format!("first(inputs | {found}), halt"), &records),
        (format!(".[] | {body}"), &array),
        (format!("map({body})"), &array),
        (format!("first(.[] | {found})"), &array),
        (
            "[limit(3; .[] | select(. >= 9000) | repeat(1))]".to_owned(),
            &array,
        ),
        (".[] | last(repeat(1))".to_owned(), &cut_off),
    ] {
        let program = compile(&filter);
        let input = || reader("input".as_ref(), text);
        let chunked = transcribe(&program, input(), &in_chunks(&plain, 200, 400));
        assert_eq!(chunked, transcribe(&program, input(), &plain), "{filter}");
    }
}

#[test]
fn a_file_that_changes_between_two_passes_is_an_error() {
    let text = format!("[{}]", elements(3000));
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    for changed in [
        text.replace(":2000,", ":2001,"),
        text[..text.len() / 2].to_owned(),
    ] {
        std::fs::write(&path, &text).unwrap();
        let mut environment = environment();
        let target = path.to_path_buf();
        environment.define("change", 0, move |input, _| {
            std::fs::write(&target, &changed).unwrap();
            Ok(input)
        });
        let program = environment
            .compile("(length | change), (map(.id) | add)")
            .unwrap();
        let settings = in_chunks(&Settings::default(), 200, 400);
        let (text, summary) = transcribe(&program, Input::File(path.to_path_buf()), &settings);
        assert!(
            text.contains("changed while it was being read") && !text.contains("44985"),
            "{text}"
        );
        assert!(summary.has_unreadable_input && summary.last == Outcome::Aborted);
    }
}

#[test]
fn a_short_file_is_read_once_if_memory_allows() {
    let text = format!("{:?}", Vec::from_iter(0..3000));
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let mut environment = environment();
    let target = path.to_path_buf();
    environment.define("erase", 0, move |input, _| {
        std::fs::write(&target, "").unwrap();
        Ok(input)
    });
    let program = environment.compile("(length | erase), add").unwrap();
    for (memory_limit, expected) in [(None, "4498500"), (Some(text.len()), "changed while")] {
        std::fs::write(&path, &text).unwrap();
        let limited = Settings {
            memory_limit,
            ..Settings::default()
        };
        let settings = in_chunks(&limited, 200, text.len() / 4);
        let (printed, _) = transcribe(&program, Input::File(path.to_path_buf()), &settings);
        assert!(printed.contains(expected), "{printed}");
    }
}

#[test]
fn a_panic_on_any_thread_reaches_the_caller() {
    let mut environment = environment();
    define_pure(&mut environment, "fail", |input, _| {
        assert!(input != 5000.into(), "on purpose");
        Ok(input)
    });
    let program = environment.compile("fail").unwrap();
    let numbers: String = (0..20_000).map(|number| format!("{number}\n")).collect();
    for chunk_bytes in 100..110 {
        let settings = in_chunks(&Settings::default(), chunk_bytes, 1000);
        let mut transcript = Transcript::with_capacity(usize::MAX);
        let inputs = vec![reader("numbers".as_ref(), &numbers)];
        let attempt = || run(&program, inputs, &settings, &mut transcript);
        assert!(std::panic::catch_unwind(std::panic::AssertUnwindSafe(attempt)).is_err());
        assert!(numbers.as_bytes().starts_with(&transcript.text));
    }
}
