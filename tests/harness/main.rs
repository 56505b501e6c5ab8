//! Runs the binary on the project's test files, and on other people's suites in `../shared` if it is there.
#![cfg(unix)]

mod bets;
mod case;
mod docs;
mod faults;
mod format_faults;
mod independence;
mod library;
mod limits;
mod machine;
mod manual;
mod pipes;
mod process;
mod roff;
mod splitting;
#[path = "../support/mod.rs"]
mod support;
mod windows;

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io, thread};

use serde_json::Value as Json;

const FORQ: &str = env!("CARGO_BIN_EXE_forq");

const MAX_SHOWN_FAILURES: usize = 20;

/// The files of `../shared/cases` that were made from other people's manuals and suites, and so cannot be in `tests`.
const SHARED_CASES: &[&str] = &[
    "jq/json-parsing.jsonl",
    "jq/manual.jsonl",
    "jaq/manual.jsonl",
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
const LOST_BETS: Mode = Mode {
    stdin_is_file: false,
    env: &[
        ("FORQ_BETS", "lose"),
        ("FORQ_CHUNK_BYTES", "3"),
        ("FORQ_LARGE_BYTES", "12"),
        ("FORQ_THREADS", "2"),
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
        note(&format!(
            "there is no ../shared, so its {wanted_for} are left out"
        ));
    }
    found
}

fn note(text: &str) {
    // Not `eprintln!`, which the test runner hides.
    let _ = writeln!(io::stderr(), "note: {text}");
}

/// The files with this extension in a folder.
fn files_at(path: &Path, extension: &str) -> Vec<PathBuf> {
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
    let (whole, rest) = failures.split_at(failures.len().min(MAX_SHOWN_FAILURES));
    let names: Vec<_> = rest
        .iter()
        .filter_map(|failure| failure.split(' ').next())
        .collect();
    assert!(
        failures.is_empty(),
        "{} failed:\n{}\n{}",
        failures.len(),
        whole.join("\n"),
        names.join(" ")
    );
}

fn run_test_files(folder: &Path) {
    let links = tempfile::tempdir().unwrap();
    let jq = machine::link(links.path(), "jq").unwrap();
    let mut failures = Vec::new();
    let exceptions = machine::exceptions();
    for file in files_at(folder, "test") {
        if exceptions.iter().any(|name| file.ends_with(name)) {
            continue;
        }
        for mode in [PIPE, UNOPTIMISED] {
            let mut command = machine::command(&jq, &jq);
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

fn read_cases(files: &[PathBuf]) -> Vec<Json> {
    let mut cases = Vec::new();
    for file in files {
        for line in fs::read_to_string(file).unwrap().lines() {
            let case = serde_json::from_str(line);
            cases.push(case.unwrap_or_else(|error| panic!("{}: {error}: {line}", file.display())));
        }
    }
    cases
}

fn own_cases() -> Vec<Json> {
    let root = project().join("tests/cases");
    let folders = ["", "jq", "jaq", "forq"].map(|folder| files_at(&root.join(folder), "jsonl"));
    read_cases(&folders.concat())
}

/// The cases to run. `FORQ_CASES` picks those whose ids start with it.
fn chosen_cases() -> Vec<Json> {
    let mut cases = own_cases();
    if let Some(shared) = shared("cases from manuals and public suites") {
        let folder = shared.join("cases");
        let files: Vec<_> = SHARED_CASES.iter().map(|name| folder.join(name)).collect();
        cases.extend(read_cases(&files));
    }
    let prefix = env::var("FORQ_CASES").unwrap_or_default();
    cases.retain(|case| case["id"].as_str().unwrap().starts_with(&prefix));
    assert!(!cases.is_empty(), "no id starts with {prefix}");

    let exceptions = machine::exceptions();
    cases.retain(|case| {
        let id = Path::new(case["id"].as_str().unwrap());
        !exceptions.iter().any(|start| id.starts_with(start))
    });

    let count = cases.len();
    cases.retain(|case| !case::lacks_zone(case));
    if cases.len() < count {
        let left_out = count - cases.len();
        note(&format!(
            "{left_out} cases are left out, since this system lacks their time zones"
        ));
    }
    cases
}

fn run_cases(mode: &Mode) {
    let cases = chosen_cases();
    let failure = |case: &Json| {
        let why = case::check(case, mode).err()?;
        Some(format!("{} {}\n  {why}", case["id"], case["args"]))
    };
    let threads = thread::available_parallelism().map_or(1, usize::from);
    let failures: Vec<_> = thread::scope(|scope| {
        let run = |cases: &[Json]| cases.iter().filter_map(failure).collect::<Vec<_>>();
        let runners: Vec<_> = cases
            .chunks(cases.len().div_ceil(threads))
            .map(|cases| scope.spawn(move || run(cases)))
            .collect();
        runners
            .into_iter()
            .flat_map(|runner| runner.join().unwrap())
            .collect()
    });
    assert_none(&failures);
}

#[test]
fn no_case_is_there_twice() {
    let mut ids = HashMap::new();
    let mut repeats = Vec::new();
    for case in own_cases() {
        let run = ["as", "args", "stdin", "files", "env"].map(|field| case[field].to_string());
        if let Some(earlier) = ids.insert(run, case["id"].clone()) {
            repeats.push(format!("{} repeats {earlier}", case["id"]));
        }
    }
    assert_none(&repeats);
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

#[test]
fn cases_with_every_bet_lost() {
    run_cases(&LOST_BETS);
}
