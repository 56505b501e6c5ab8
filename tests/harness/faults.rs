//! Inputs, outputs and systems that misbehave, and the limits that end a run from outside the filter.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use crate::pipes::{records, shell, start};
use crate::{FORQ, support};

#[track_caller]
fn assert_script(script: &str, stdout: &str, stderr: &str, status: i32) {
    let output = shell(script, &records());
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(
        err.contains(stderr) && err.is_empty() == stderr.is_empty(),
        "{script}: {err}"
    );
    assert_eq!(
        (&*out, output.status.code()),
        (stdout, Some(status)),
        "{script}: {err}"
    );
}

/// Runs `filter` on a large file, which `change` gets while the output pipe is full. Returns the lines and the status.
fn while_changing(
    contents: &str,
    filter: &str,
    change: impl FnOnce(File),
) -> (Vec<String>, Option<i32>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, contents).unwrap();
    let (mut child, _stdin, stdout) = start(&["-c", filter, file.path().to_str().unwrap()]);
    let mut lines = stdout.lines().map(Result::unwrap);
    let first = lines.next();
    change(File::options().append(true).open(&file).unwrap());
    (
        first.into_iter().chain(lines).collect(),
        child.wait().unwrap().code(),
    )
}

#[test]
fn a_file_that_grows_is_read_to_its_new_end() {
    let (lines, status) = while_changing(&records().repeat(8), ".", |mut file| {
        file.write_all(b"\"new\"\n").unwrap()
    });
    assert_eq!(
        (lines.len(), &*lines[800_000], status),
        (800_001, "\"new\"", Some(0))
    );
}

#[test]
fn a_file_that_shrinks_gives_what_was_read_and_no_signal() {
    let contents = records().repeat(8);
    let (lines, status) = while_changing(&contents, ".", |file| file.set_len(0).unwrap());
    assert!(
        matches!(status, Some(0 | 5)) && lines.len() < 800_000,
        "{status:?}"
    );
    assert!(
        contents
            .lines()
            .zip(&lines)
            .all(|(written, read)| written == read)
    );

    let array = format!("[{}0]", records().replace('\n', ",").repeat(30));
    let (lines, status) = while_changing(&array, ".[]", |file| file.set_len(0).unwrap());
    assert!(
        status.is_some() && (status == Some(0)) == (lines.len() == 3_000_001),
        "{status:?}"
    );
}

#[test]
fn a_fifo_is_read_like_a_pipe() {
    assert_script(
        "mkfifo fifo; cat file >fifo & $0 -n 'last(inputs).id' fifo",
        "99999\n",
        "",
        0,
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_claims_to_be_empty_is_read_anyway() {
    assert_script(
        "$0 -Rr --rawfile same /proc/sys/kernel/ostype '. + $same' /proc/sys/kernel/ostype",
        "LinuxLinux\n\n",
        "",
        0,
    );
}

#[test]
fn a_directory_is_reported() {
    assert_script("$0 . .", "", "directory", 2);
    assert_script("$0 . <.", "", "directory", 2);
}

#[test]
fn non_blocking_input_and_output_lose_nothing() {
    let (mut ours, theirs) = UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    let stream = || Stdio::from(OwnedFd::from(theirs.try_clone().unwrap()));
    let mut child = support::command(FORQ)
        .arg("range(.)")
        .stdin(stream())
        .stdout(stream())
        .spawn()
        .unwrap();
    drop(theirs);
    let mut answers = BufReader::new(ours.try_clone().unwrap())
        .lines()
        .map(Result::unwrap);
    for count in [1, 300_000, 2] {
        writeln!(ours, "{count}").unwrap();
        assert!(
            answers
                .by_ref()
                .take(count)
                .eq((0..count).map(|number| number.to_string()))
        );
    }
    ours.shutdown(std::net::Shutdown::Write).unwrap();
    assert!(child.wait().unwrap().success());
}

#[test]
fn a_closed_stdout_is_reported() {
    assert_script("$0 .id file >&-", "", "writing output failed", 2);
    assert_script("$0 empty file >&-", "", "", 0);
}

#[test]
fn a_closed_stderr_changes_nothing_else() {
    assert_script("$0 -n '(1 | debug), error' 2>&-", "1\n", "", 5);
}

#[test]
fn an_interrupt_ends_a_busy_run() {
    let mut command = support::command(FORQ);
    command
        .args(["-n", "--unbuffered", "1, last(repeat(1))"])
        .stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    BufReader::new(child.stdout.take().unwrap())
        .read_line(&mut String::new())
        .unwrap();
    assert_script(&format!("kill -INT {}", child.id()), "", "", 0);
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGINT));
}

#[test]
#[cfg(target_os = "linux")]
fn little_address_space_is_enough_or_gets_a_message() {
    assert_script(
        "ulimit -v 100000; $0 --threads 4 'select(.id == 99999).id' file",
        "99999\n",
        "",
        0,
    );
    for filter in [
        "[range(1e9)]",
        "try (\"x\" * 1e9)",
        "def f: 1 + f; f",
        "last(recurse([.]))",
    ] {
        assert_script(
            &format!("ulimit -v 200000; $0 -n '{filter}'"),
            "",
            "cannot allocate memory",
            5,
        );
    }
}

#[test]
fn a_timeout_ends_a_blocked_read_or_write() {
    for filter in [".", "repeat(1)"] {
        let (mut child, mut stdin, _stdout) = start(&["--timeout", "0.2", filter]);
        stdin.write_all(b"1\n").unwrap();
        let mut message = String::new();
        child
            .stderr
            .take()
            .unwrap()
            .read_to_string(&mut message)
            .unwrap();
        assert_eq!(
            message,
            "forq: error: the run took longer than --timeout 0.2\n"
        );
        assert_eq!(child.wait().unwrap().code(), Some(5));
    }
}

#[test]
fn a_timeout_ends_a_builtin_and_needs_no_thread() {
    let filter = "reduce range(60) as $_ (0; [., .]) | flatten(50) | length";
    assert_script(
        &format!("RUST_MIN_STACK=4000000000000000 $0 -n --timeout 0.1 '{filter}'"),
        "",
        "--timeout",
        5,
    );
}

#[test]
fn a_limit_keeps_each_earlier_result_once() {
    let numbers: String = (0..50_000).map(|number| format!("{number}\n")).collect();
    assert_script(
        "$0 -n --max-memory 8M 'range(50000), [range(1e9)]'",
        &numbers,
        "--max-memory 8M",
        5,
    );
}

#[test]
fn a_limit_leaves_an_edited_file_as_it_was() {
    assert_script(
        "cp file old; $0 -i --timeout 0.1 'last(repeat(1))' file; ls -A; cmp old file",
        "file\nold\n",
        "--timeout",
        0,
    );
}
