//! What changes when standard error is a terminal.
#![cfg(unix)]

#[path = "../../../tests/support/mod.rs"]
mod support;

use std::fs::{self, File};
use std::io::{self, Read};
use std::process::{Child, Command, Stdio};

use rustix::pty::{self, OpenptFlags};

/// Starts a command with a new terminal as its standard error, and gives the terminal's other end.
fn on_terminal(mut command: Command) -> (Child, File) {
    let screen = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY).unwrap();
    pty::grantpt(&screen)
        .and_then(|()| pty::unlockpt(&screen))
        .unwrap();
    let name = pty::ptsname(&screen, Vec::new())
        .unwrap()
        .into_string()
        .unwrap();
    let terminal = File::options().write(true).open(name).unwrap();
    (
        command
            .stdout(Stdio::piped())
            .stderr(terminal)
            .spawn()
            .unwrap(),
        screen.into(),
    )
}

fn forq(arguments: &[&str]) -> Command {
    let mut command = support::command(env!("CARGO_BIN_EXE_forq"));
    command.args(arguments);
    command
}

/// The rest of what a command shows. A terminal's end is an error, not an end of file.
fn shown(mut child: Child, mut screen: File) -> String {
    io::copy(&mut child.stdout.take().unwrap(), &mut io::sink()).unwrap();
    let mut text = Vec::new();
    let _ = screen.read_to_end(&mut text);
    child.wait().unwrap();
    String::from_utf8(text).unwrap()
}

#[test]
fn help_is_coloured_unless_that_is_unwanted() {
    let (child, screen) = on_terminal(forq(&["-n", "1 | .a"]));
    assert!(shown(child, screen).contains("\x1b[1;31m^^\x1b[0m"));

    let mut plain = forq(&["-n", "1 | .a"]);
    plain.env("NO_COLOR", "1");
    let (child, screen) = on_terminal(plain);
    let text = shown(child, screen);
    assert!(text.contains("^^") && !text.contains('\x1b'), "{text:?}");
}

#[test]
fn a_long_run_shows_a_bar_and_erases_it() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.json");
    let jq = folder.path().join("jq");
    fs::write(&file, "[1]\n".repeat(1_000_000)).unwrap();
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_forq"), &jq).unwrap();
    let file = file.to_str().unwrap();
    let mut as_jq = support::command(jq);
    as_jq.args([".", file]);

    // Each run lasts until its results are read, and the quiet ones start first.
    let quiet = [as_jq, forq(&["--no-progress", ".", file])].map(on_terminal);
    let (child, mut screen) = on_terminal(forq(&[".", file]));
    let mut bars = Vec::new();
    while bars.windows(4).filter(|word| word == b"left").count() < 2 {
        assert_eq!(screen.by_ref().take(1).read_to_end(&mut bars).unwrap(), 1);
    }
    assert!(String::from_utf8_lossy(&bars).contains(" of 4.0 MB, "));
    assert!(shown(child, screen).ends_with("\r\x1b[K"));
    for (child, screen) in quiet {
        assert_eq!(shown(child, screen), "");
    }
}
