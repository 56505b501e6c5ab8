//! What only the Windows build does, under Wine. `make test-windows` runs these.

use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::{env, fs, thread};

use crate::machine;

fn command(folder: &Path, args: &[&str]) -> Command {
    let wine = env::var_os("FORQ_EMULATOR").expect("`make test-windows` names Wine");
    let mut command = machine::wine(wine, &machine::binary());
    command.args(args).current_dir(folder);
    command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

fn run(mut command: Command, stdin: &str) -> Output {
    let mut child = command.spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    let stdin = stdin.to_owned();
    thread::spawn(move || pipe.write_all(stdin.as_bytes()));
    child.wait_with_output().unwrap()
}

fn stdout(folder: &Path, args: &[&str], stdin: &str) -> String {
    let output = run(command(folder, args), stdin);
    assert!(output.status.success(), "{args:?}: {output:?}");
    String::from_utf8_lossy(&output.stdout).into_owned()
}

#[test]
#[ignore = "needs Wine"]
fn lines_end_with_cr_lf_but_in_binary_mode() {
    let stdout = |args: &[&str], stdin| stdout(Path::new("."), args, stdin);
    assert_eq!(stdout(&["."], "[1]"), "[\r\n  1\r\n]\r\n");
    assert_eq!(stdout(&["-b", "."], "[1]"), "[\n  1\n]\n");
    assert_eq!(stdout(&["-R", "."], "a\r\nb\r"), "\"a\"\r\n\"b\\r\"\r\n");
    assert_eq!(stdout(&["-Rs", "."], "a\r\nb\r\n"), "\"a\\nb\\n\"\r\n");
    assert_eq!(stdout(&["-bR", "."], "a\r\n"), "\"a\\r\"\n");
    assert_eq!(stdout(&["--to", "cbor", "."], "10"), "\n");
    assert_eq!(stdout(&["--keep-layout", ".[0] = 2"], "[1]\r\n"), "[2]\r\n");
    assert_eq!(
        stdout(&["-nj", "\"\\n\" * 40000"], ""),
        "\r\n".repeat(40_000)
    );
}

#[test]
#[ignore = "needs Wine"]
fn arguments_and_file_names_are_unicode() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("東京 é.yaml");
    fs::write(&file, "a: 1  # one\r\n").unwrap();
    stdout(
        folder.path(),
        &["-i", "--arg", "v", "żółw😀", ".a = $v", "東京 é.yaml"],
        "",
    );
    assert_eq!(fs::read_to_string(&file).unwrap(), "a: żółw😀  # one\r\n");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
#[ignore = "needs Wine"]
fn the_home_library_is_read() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join(".jq"), "def seven: 7;\r\n").unwrap();
    // Wine hides `HOME`, and has a profile of its own.
    let script = format!(
        "set USERPROFILE=.&& Z:{} -n seven",
        machine::binary().display()
    );
    let mut command = machine::wine(env::var_os("FORQ_EMULATOR").unwrap(), Path::new("cmd"));
    command
        .arg("/c")
        .arg(script.replace('/', "\\"))
        .current_dir(folder.path());
    assert_eq!(command.output().unwrap().stdout, b"7\r\n");
}

#[test]
#[ignore = "needs Wine"]
fn a_closed_pipe_ends_the_run() {
    let mut child = command(Path::new("."), &["-n", "repeat(1)"])
        .spawn()
        .unwrap();
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 3])
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(
        output
            .stderr
            .starts_with(b"forq: error: writing output failed")
    );
}

#[test]
#[ignore = "needs Wine"]
fn a_large_pipe_is_spooled_within_the_memory_limit() {
    let array = format!("[{}0]", format!("\"{}\",", "x".repeat(997)).repeat(120_000));
    let args = ["--max-memory", "64M", "length, .[-1], (.[60000] | length)"];
    assert_eq!(
        stdout(Path::new("."), &args, &array),
        "120001\r\n0\r\n997\r\n"
    );
}

#[test]
#[ignore = "needs Wine"]
fn limits_end_the_run() {
    for (limit, amount, filter) in [
        ("--timeout", "0.2", "last(repeat(1))"),
        ("--max-memory", "20M", "[repeat(1)]"),
    ] {
        let output = run(command(Path::new("."), &["-n", limit, amount, filter]), "");
        assert_eq!(output.status.code(), Some(5), "{output:?}");
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(limit),
            "{output:?}"
        );
    }
}
