//! Formats and edits where a recorded case cannot go: open pipes, terminals, `patch`, and inputs at a limit.

use std::fs::File;
use std::io::{BufRead, Write};
use std::process::Stdio;
use std::thread;
use std::time::Duration;

use rustix::fs::{OFlags, fcntl_setfl};
use rustix::pty::{self, OpenptFlags};

use crate::pipes::{shell, start};
use crate::{FORQ, support};

fn stdout_of(script: &str, file: &str) -> String {
    String::from_utf8(shell(script, file).stdout).unwrap()
}

#[test]
fn rows_and_documents_on_an_open_pipe_are_answered() {
    let long_row = format!("{},3\n", "x".repeat(600_000));
    for (arguments, exchanges) in [
        (
            &["--from", "csv", "--no-header", "-r", ".[1]"][..],
            &[("1,2\n", "2")][..],
        ),
        (
            &["--from", "csv", "-r", ".b"],
            &[("a,b\n1,2\n", "2"), (&long_row, "3"), ("4,5\n", "5")],
        ),
        (
            &["--from", "yaml", ".a"],
            &[("a: 1\n...\n", "1"), ("a: 2\n---\n", "2")],
        ),
    ] {
        let (mut child, mut stdin, stdout) = start(arguments);
        let mut answers = stdout.lines();
        for (text, answer) in exchanges {
            stdin.write_all(text.as_bytes()).unwrap();
            assert_eq!(answers.next().unwrap().unwrap(), *answer);
        }
        drop(stdin);
        assert!(child.wait().unwrap().success());
    }
}

/// What an edit prints of the YAML that `feed` writes to `stdin`.
fn edit_of(stdin: Stdio, feed: impl FnOnce()) -> Vec<u8> {
    let mut command = support::command(FORQ);
    command.args(["--keep-layout", "--from", "yaml", ".a = 2"]);
    let child = command.stdin(stdin).stdout(Stdio::piped()).spawn().unwrap();
    feed();
    child.wait_with_output().unwrap().stdout
}

#[test]
fn an_edit_waits_for_a_non_blocking_pipe() {
    let (reader, mut writer) = std::io::pipe().unwrap();
    fcntl_setfl(&reader, OFlags::NONBLOCK).unwrap();
    let feed = move || {
        thread::sleep(Duration::from_millis(200));
        writer.write_all(b"a: 1\n").unwrap();
    };
    assert_eq!(edit_of(reader.into(), feed), b"a: 2\n");
}

#[test]
fn one_ctrl_d_ends_an_edit_at_a_terminal() {
    let keyboard = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&keyboard).unwrap();
    pty::unlockpt(&keyboard).unwrap();
    let name = pty::ptsname(&keyboard, Vec::new()).unwrap();
    let terminal = File::open(name.to_str().unwrap()).unwrap();
    let mut keyboard = File::from(keyboard);
    let feed = || keyboard.write_all(b"a: 1\n\x04").unwrap();
    assert_eq!(edit_of(terminal.into(), feed), b"a: 2\n");
}

#[test]
fn patch_applies_a_diff() {
    if !shell("command -v patch", "").status.success() {
        return eprintln!("left out, since there is no patch");
    }
    for (name, text, options) in [
        ("my file.yaml", r"\357\273\277a: 1\n", ""),
        ("a.yaml", r"# caf\351\r\na: 1", "--encoding latin1"),
        ("a\tb.yaml", r"a: 1\n", ""),
    ] {
        let script = format!(
            "printf '{text}' >'{name}'; $0 {options} --keep-layout .a=2 '{name}' >wanted
             $0 {options} --diff .a=2 '{name}' | patch --binary -t -p0 >&2 && cmp wanted '{name}' && echo same"
        );
        assert_eq!(stdout_of(&script, ""), "same\n", "{name}");
    }
}

#[test]
fn paths_reach_their_limit() {
    let script = "$0 --from paths length file; echo $?";
    for step in [".a", ".[0]"] {
        assert_eq!(stdout_of(script, &(step.repeat(10_000) + " = 1")), "1\n0\n");
        assert_eq!(stdout_of(script, &(step.repeat(10_001) + " = 1")), "5\n");
    }
}

#[test]
fn toml_reaches_its_limit() {
    let status = |script: &str, file: &str| shell(script, file).status.code();
    for (levels, wanted) in [(80, Some(0)), (81, Some(5))] {
        let dotted = format!("{}a = 1", "a.".repeat(levels - 1));
        let brackets = format!("a = {}{}", "[".repeat(levels), "]".repeat(levels));
        for text in [dotted, brackets] {
            assert_eq!(status("$0 --from toml length file", &text), wanted);
        }
        for wrapper in ["{a: .}", "[.]", "if $n % 2 == 0 then {a: .} else [.] end"] {
            let value = format!("{{a: reduce range(1; {levels}) as $n (1; {wrapper})}}");
            let script = format!("$0 -n --to toml '{value}' >file && $0 --from toml length file");
            assert_eq!(status(&script, ""), wanted, "{wrapper}");
        }
    }
}
