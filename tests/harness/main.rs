//! Runs the binary on the project's test files, and on the recorded jq answers in `../shared` if it is there.
#![cfg(unix)]

mod case;
mod docs;
mod faults;
mod independence;
mod machine;
mod manual;
mod pipes;
mod process;
mod roff;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io, thread};

const FORQ: &str = env!("CARGO_BIN_EXE_forq");

/// The folders and files of `../shared/cases` that forq answers in full.
const SHARED_CASES: &[&str] = &[
    "jq",
    "jaq",
    "found/jq.jsonl",
    "beyond/exact-ints.jsonl",
    "beyond/diagnostics.jsonl",
    "beyond/editing.jsonl",
    "beyond/encodings.jsonl",
    "beyond/formats.jsonl",
    "beyond/in-place.jsonl",
    "beyond/limits.jsonl",
    "beyond/more-formats.jsonl",
    "found/jaq.jsonl",
    "beyond/toml-suite.jsonl",
    "beyond/yaml-suite.jsonl",
];

/// A way to run forq that must change no answer.
struct Mode {
    stdin_is_file: bool,
    env: &'static [(&'static str, &'static str)],
}

const PIPE: Mode = Mode {
    stdin_is_file: false,
    env: &[],
};
const FILE: Mode = Mode {
    stdin_is_file: true,
    env: &[],
};
const UNOPTIMISED: Mode = Mode {
    stdin_is_file: false,
    env: &[("FORQ_PASSES", "none")],
};
const TINY_CHUNKS: Mode = Mode {
    stdin_is_file: true,
    env: &[
        ("FORQ_CHUNK_BYTES", "5"),
        ("FORQ_LARGE_BYTES", "5"),
        ("FORQ_THREADS", "3"),
    ],
};

fn project() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The shared material: at `FORQ_SHARED`, or beside the checkout.
fn shared(wanted_for: &str) -> Option<PathBuf> {
    let folder =
        env::var_os("FORQ_SHARED").map_or_else(|| project().join("../shared"), PathBuf::from);
    let found = folder.canonicalize().ok();
    if found.is_none() {
        // Not `eprintln!`, which the test runner hides.
        io::stderr()
            .write_all(
                format!("note: there is no ../shared, so its {wanted_for} are left out\n")
                    .as_bytes(),
            )
            .unwrap();
    }
    found
}

/// `path` itself, or the files with this extension in it.
fn files_at(path: &Path, extension: &str) -> Vec<PathBuf> {
    if path.is_file() {
        return vec![path.to_owned()];
    }
    let entries = fs::read_dir(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    files.retain(|file| file.extension().is_some_and(|found| found == extension));
    files.sort();
    assert!(
        !files.is_empty(),
        "{} holds no .{extension} file",
        path.display()
    );
    files
}

fn assert_none(failures: &[String]) {
    assert!(
        failures.is_empty(),
        "{} failed:\n{}",
        failures.len(),
        failures[..failures.len().min(20)].join("\n")
    );
}

fn run_test_files(folder: &Path) {
    let links = tempfile::tempdir().unwrap();
    let jq = links.path().join("jq");
    std::os::unix::fs::symlink(FORQ, &jq).unwrap();
    let mut failures = Vec::new();
    for file in files_at(folder, "test") {
        for mode in [PIPE, UNOPTIMISED] {
            let mut command = machine::command(&jq);
            command
                .envs([("LC_ALL", "C"), ("TZ", "UTC"), ("PAGER", "less")])
                .envs(mode.env.iter().copied());
            command
                .env("HOME", links.path())
                .arg("-L")
                .arg(folder.join("modules"));
            let output = command.arg("--run-tests").arg(&file).output().unwrap();
            if !output.status.success() {
                let stdout = String::from_utf8_lossy(&output.stdout);
                let faults: Vec<_> = stdout
                    .lines()
                    .filter(|line| !line.starts_with("Test #"))
                    .collect();
                failures.push(format!(
                    "{} {:?}: {}\n{}",
                    file.display(),
                    mode.env,
                    output.status,
                    faults.join("\n")
                ));
            }
        }
    }
    assert_none(&failures);
}

fn run_cases(mode: &Mode) {
    let mut files = files_at(&project().join("tests/cases"), "jsonl");
    if let Some(shared) = shared("recorded cases") {
        files.extend(
            SHARED_CASES
                .iter()
                .flat_map(|name| files_at(&shared.join("cases").join(name), "jsonl")),
        );
    }
    let texts: Vec<_> = files
        .iter()
        .map(|file| fs::read_to_string(file).unwrap())
        .collect();
    let lines: Vec<_> = texts.iter().flat_map(|text| text.lines()).collect();
    let failure = |line: &&str| {
        let case: serde_json::Value =
            serde_json::from_str(line).unwrap_or_else(|error| panic!("{error}: {line}"));
        case::check(&case, mode)
            .err()
            .map(|why| format!("{} {}\n  {why}", case["id"], case["args"]))
    };
    let share = lines
        .len()
        .div_ceil(thread::available_parallelism().map_or(1, usize::from));
    let failures: Vec<_> = thread::scope(|scope| {
        let run = |lines: &[&str]| lines.iter().filter_map(failure).collect::<Vec<_>>();
        let runners: Vec<_> = lines
            .chunks(share)
            .map(|lines| scope.spawn(move || run(lines)))
            .collect();
        runners
            .into_iter()
            .flat_map(|runner| runner.join().unwrap())
            .collect()
    });
    assert_none(&failures);
}

#[test]
fn filter_tests() {
    run_test_files(&project().join("tests/filters"));
    if let Some(shared) = shared("jq suites") {
        run_test_files(&shared.join("suites/jq-1.8.2"));
    }
}

#[test]
fn cases_from_a_pipe() {
    run_cases(&PIPE);
}

#[test]
fn cases_from_a_file() {
    run_cases(&FILE);
}

#[test]
fn cases_without_the_optimiser() {
    run_cases(&UNOPTIMISED);
}

#[test]
fn cases_in_tiny_chunks() {
    run_cases(&TINY_CHUNKS);
}
