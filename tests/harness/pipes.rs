//! What a recorded case cannot show: pipes that stay open or close early, a full disk, and tight limits.
//!
//! A run that waits for more input than it should hangs here until the deadline, rather than being timed.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdin, ChildStdout, Output, Stdio};
use std::{fs, thread};

use crate::{FORQ, support};

const SIGPIPE: i32 = 13;

/// Enough lines to start the threads.
pub fn records() -> String {
    (0..100_000)
        .map(|id| format!("{{\"id\":{id}}}\n"))
        .collect()
}

pub fn start(arguments: &[&str]) -> (Child, ChildStdin, BufReader<ChildStdout>) {
    let mut command = support::command(FORQ);
    command
        .args(["--threads", "3"])
        .args(arguments)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let (stdin, stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    (child, stdin, BufReader::new(stdout))
}

pub fn shell(script: &str, file: &str) -> Output {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("file"), file).unwrap();
    support::command("sh")
        .args(["-c", script, FORQ])
        .current_dir(folder.path())
        .output()
        .unwrap()
}

#[test]
fn each_line_of_an_open_pipe_is_answered() {
    let picking = "select(.id < 0) | .id";
    for arguments in [
        &[picking][..],
        &["-n", &format!("inputs | {picking}")],
        &["-R", &format!("fromjson | {picking}")],
    ] {
        let (mut child, mut stdin, stdout) = start(arguments);
        let mut answers = stdout.lines();
        for (id, before) in [
            (-1, String::new()),
            (-2, records()),
            (-3, String::new()),
            (-4, records()),
        ] {
            writeln!(stdin, "{before}{{\"id\":{id}}}").unwrap();
            assert_eq!(answers.next().unwrap().unwrap(), id.to_string());
        }
        drop(stdin);
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn a_giant_array_on_an_open_pipe_is_answered() {
    let (mut child, mut stdin, stdout) = start(&[".[] | select(.id < 0) | .id"]);
    let mut answers = stdout.lines();
    for id in [-1, -2] {
        writeln!(stdin, "[{}{{\"id\":{id}}}]", records().replace('\n', ",")).unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), id.to_string());
    }
    drop(stdin);
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_run_that_is_over_does_not_wait_for_its_input_to_end() {
    for (arguments, status) in [
        (&["-n", "first(inputs | select(.id < 0))"][..], 0),
        (&["empty"], 5),
    ] {
        let (mut child, mut stdin, _stdout) = start(arguments);
        stdin
            .write_all((records() + "{\"id\":-1}\n]\n").as_bytes())
            .unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(status));
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let (child, mut stdin, mut stdout) = start(&["."]);
    let feeder = thread::spawn(move || while stdin.write_all(records().as_bytes()).is_ok() {});
    stdout.read_exact(&mut vec![0; 2 << 20]).unwrap();
    drop(stdout);
    let output = child.wait_with_output().unwrap();
    assert_eq!(
        (output.status.signal(), &output.stderr[..]),
        (Some(SIGPIPE), &b""[..])
    );
    feeder.join().unwrap();
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_reported() {
    for script in [
        "$0 -n 1 >/dev/full",
        "$0 -n 'repeat(1)' >/dev/full",
        "$0 'select(.id > 90000)' file >/dev/full",
    ] {
        let output = shell(script, &records());
        assert_eq!(
            String::from_utf8_lossy(&output.stderr),
            "forq: error: writing output failed: No space left on device\n"
        );
        assert_eq!(output.status.code(), Some(2));
    }
}

#[test]
fn standard_input_is_read_from_where_it_stands() {
    let array = format!(
        "first line\n[{}0]\n",
        records().replace('\n', ",").repeat(3)
    );
    let output = shell(
        "{ read line; $0 -c '.[] | select(.id? == 7)'; } <file",
        &array,
    );
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        "{\"id\":7}\n".repeat(3)
    );
}

#[test]
fn a_run_goes_on_when_threads_cannot_be_started() {
    for filter in ["'select(.id == 99999) | .id'", "-n 'last(inputs).id'"] {
        let output = shell(
            &format!("RUST_MIN_STACK=4000000000000000 $0 --threads 4 {filter} file"),
            &records(),
        );
        assert_eq!(
            (&output.stdout[..], &output.stderr[..]),
            (&b"99999\n"[..], &b""[..])
        );
    }
}

#[test]
fn under_its_own_name_forq_says_so() {
    let output = shell("$0 --version; $0 --help; $0 -n 'error(\"x\")'", "");
    let stdout = String::from_utf8_lossy(&output.stdout);
    assert!(
        stdout.starts_with("forq ") && stdout.contains("--threads <N>"),
        "{stdout}"
    );
    assert!(
        output
            .stderr
            .starts_with(b"forq: error (at <unknown>): x\n")
    );
}
