//! What changes when standard error is a terminal.
#![cfg(unix)]

#[path = "../../../tests/support/mod.rs"]
mod support;

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use rustix::pty::{self, OpenptFlags};

const FORQ: &str = env!("CARGO_BIN_EXE_forq");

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
    let terminal = File::options().read(true).write(true).open(name).unwrap();
    (command.stderr(terminal).spawn().unwrap(), screen.into())
}

fn forq(arguments: &[&str]) -> Command {
    let mut command = support::command(FORQ);
    command.args(arguments).stdout(Stdio::null());
    command
}

/// The rest of what a command shows. A terminal's end is an error, not an end of file.
fn shown(mut child: Child, mut screen: File) -> String {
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
fn a_long_run_shows_a_bar_only_where_nothing_else_draws() {
    let folder = tempfile::tempdir().unwrap();
    let jq = folder.path().join("jq");
    std::os::unix::fs::symlink(FORQ, &jq).unwrap();
    let file = folder.path().join("a.json");
    fs::write(&file, format!("1{}", " ".repeat(3999))).unwrap();

    let mut as_jq = support::command(jq);
    as_jq.stdout(Stdio::null());
    let mut into_a_pager = forq(&[]);
    into_a_pager.stdout(Stdio::piped());
    let mut on_a_dumb_terminal = forq(&[]);
    on_a_dumb_terminal.env("TERM", "dumb");
    let commands = [
        as_jq,
        forq(&["--no-progress"]),
        into_a_pager,
        on_a_dumb_terminal,
        in_the_background(),
        forq(&[]),
    ];

    // Each run waits for a module, which is a FIFO. The one that draws starts last.
    let mut runs = Vec::new();
    for (index, mut command) in commands.into_iter().enumerate() {
        let module = folder.path().join(format!("m{index}.jq"));
        assert!(
            support::command("mkfifo")
                .arg(&module)
                .status()
                .unwrap()
                .success()
        );
        command.arg("-L").arg(folder.path());
        command.arg(format!("\"m{index}\" | modulemeta")).arg(&file);
        let (child, screen) = on_terminal(command);
        let writer = File::options().write(true).open(module).unwrap();
        runs.push((child, screen, writer));
    }

    let (child, mut screen, writer) = runs.pop().unwrap();
    let mut bars = Vec::new();
    while bars.windows(4).filter(|word| word == b"left").count() < 2 {
        assert_eq!(screen.by_ref().take(1).read_to_end(&mut bars).unwrap(), 1);
    }
    assert!(String::from_utf8_lossy(&bars).contains(" of 4.0 kB, "));
    drop(writer);
    assert!(shown(child, screen).ends_with("\r\x1b[K"));
    for (index, (child, screen, writer)) in runs.into_iter().enumerate() {
        drop(writer);
        let text = shown(child, screen);
        assert!(!text.contains('\x1b'), "run {index}: {text:?}");
    }
}

/// forq as a background job of a shell whose controlling terminal is its standard error.
#[allow(unsafe_code)]
fn in_the_background() -> Command {
    let mut shell = support::command("sh");
    shell
        .args(["-c", r#"set -m; "$0" "$@" & wait"#, FORQ])
        .stdout(Stdio::null());
    let take_terminal = || {
        rustix::process::setsid()?;
        Ok(rustix::process::ioctl_tiocsctty(rustix::stdio::stderr())?)
    };
    // SAFETY: both calls are allowed between `fork` and `exec`.
    unsafe { shell.pre_exec(take_terminal) };
    shell
}
