//! The command and the library are two callers of one run, so they give the same on any number of threads.

use std::io::Cursor;

use forq::{Format, Input, Program};
use serde_json::Value as Json;

use crate::{FORQ, assert_none, own_cases, support};

/// A filter with one of these in it sees the process or the command line, or gets a message of the command's.
const OF_THE_COMMAND: &[&str] = &[
    "input",
    "env",
    "ENV",
    "ARGS",
    "halt",
    "local",
    "get_",
    "import",
    "include",
    "modulemeta",
    "CONFIGURATION",
    "now",
    "strftime",
    "strptime",
];
/// One case in so many is also run on enough copies of its input for threads to share.
const CASES_PER_LONG_RUN: usize = 100;
const LONG_BYTES: usize = 700_000;

/// The filter and the input of a case that is `jq -c FILTER`, and whose input is JSON.
fn plain_parts(case: &Json) -> Option<(&str, &str)> {
    let [option, filter] = &case["args"].as_array()?[..] else {
        return None;
    };
    let filter = filter.as_str()?;
    let is_plain = option == "-c"
        && ["as", "env", "files"]
            .iter()
            .all(|field| case.get(field).is_none())
        && case["stdout"].is_string()
        && !filter.starts_with('-')
        && !OF_THE_COMMAND.iter().any(|word| filter.contains(word));
    Some((filter, case["stdin"].as_str()?)).filter(|_| is_plain)
}

fn input(text: &str, threads: usize) -> Input {
    Input::reader(Cursor::new(text.to_owned())).threads(threads)
}

/// The results as lines, and how many errors there were.
fn iterate(program: &Program, text: &str, threads: usize) -> (String, usize) {
    let mut lines = String::new();
    let mut errors = 0;
    for result in program.run_input(input(text, threads)) {
        match result {
            Ok(value) => lines += &format!("{value}\n"),
            Err(_) => errors += 1,
        }
    }
    (lines, errors)
}

fn command(filter: &str, text: &str, threads: usize) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let mut command = support::command(FORQ);
    command.args(["--threads", &threads.to_string(), "-c", filter]);
    String::from_utf8(command.arg(file.path()).output().unwrap().stdout).unwrap()
}

#[test]
fn the_library_answers_as_the_command_does() {
    let cases = own_cases();
    let mut failures = Vec::new();
    let mut count = 0;
    for case in &cases {
        let Some((filter, text)) = plain_parts(case) else {
            continue;
        };
        let Ok(program) = Program::compile(filter) else {
            assert_eq!(case["exit"], 3, "{filter}");
            continue;
        };
        count += 1;
        let mut runs = vec![(text.to_owned(), case["stdout"].as_str().unwrap().to_owned())];
        if count % CASES_PER_LONG_RUN == 0 {
            // White space makes it long without making the filter's work so.
            let long = format!("{text}{:500}\n", "").repeat(LONG_BYTES / (text.len() + 500) + 1);
            let expected = command(filter, &long, 1);
            if command(filter, &long, 3) != expected {
                failures.push(format!("{}: the command on 3 threads", case["id"]));
            }
            runs.push((long, expected));
        }
        for (text, expected) in &runs {
            for threads in [1, 3] {
                let (lines, errors) = iterate(&program, text, threads);
                let mut written = Vec::new();
                let results = program.run_input(input(text, threads));
                let is_whole = results.write_to(Format::Json, &mut written).is_ok();
                let is_written = match is_whole {
                    true => written == expected.as_bytes(),
                    false => expected.as_bytes().starts_with(&written),
                };
                if lines != *expected || !is_written || is_whole != (errors == 0) {
                    failures.push(format!("{}: the library on {threads} threads", case["id"]));
                }
            }
        }
    }
    assert!(count > 1000, "only {count} cases suit the library");
    assert_none(&failures);
}
