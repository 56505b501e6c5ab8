//! `--explore`, driven through a pseudo-terminal. Each step waits for the screen that it needs, and never for a time.
#![cfg(all(unix, feature = "explore"))]
#![allow(unsafe_code)]

#[path = "../../../../tests/support/mod.rs"]
mod support;
mod terminal;

use std::fs;
use std::io::Write;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Output};

use rustix::process::Signal;
use vt100::Color;

use terminal::Terminal;

const FORQ: &str = env!("CARGO_BIN_EXE_forq");
const ORDERS: &str = "examples/orders.json";

const ENTER: &str = "\r";
const TAB: &str = "\t";
const UP: &str = "\x1b[A";
const DOWN: &str = "\x1b[B";
const PAGE_DOWN: &str = "\x1b[6~";
const CTRL_END: &str = "\x1b[1;5F";
const SHIFT_RIGHT: &str = "\x1b[1;2C";
const CTRL_C: &str = "\x03";
const CTRL_F: &str = "\x06";
const CTRL_O: &str = "\x0f";
const CTRL_P: &str = "\x10";
const CTRL_T: &str = "\x14";
const CTRL_Z: &str = "\x1a";

fn command(program: &str, arguments: &[&str]) -> Command {
    let mut command = support::command(program);
    command.args(arguments);
    command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."));
    command
}

fn explore(arguments: &[&str]) -> Terminal {
    let mut terminal = Terminal::start(command(FORQ, &[&["--explore"], arguments].concat()));
    terminal.wait_for("^C quit");
    terminal
}

fn explore_pipe(arguments: &[&str], input: &str) -> Terminal {
    let mut terminal = explore(arguments);
    terminal.stdin().write_all(input.as_bytes()).unwrap();
    terminal
}

fn parts(output: &Output) -> (Option<i32>, &str, &str) {
    let text = |bytes| str::from_utf8(bytes).unwrap();
    (
        output.status.code(),
        text(&output.stdout),
        text(&output.stderr),
    )
}

#[test]
fn results_follow_the_keys_and_enter_prints_them() {
    let mut terminal = explore(&["-r", ORDERS]);
    terminal.wait_for_snapshot("start");
    terminal.press("orders[].city").wait_for_snapshot("cities");
    let expected = "forq -r '.orders[].city' examples/orders.json\n";
    assert_eq!(
        parts(&terminal.press(ENTER).finish()),
        (Some(0), "Lisbon\nOslo\nLisbon\n", expected)
    );
}

#[test]
fn tab_completes_keys_and_builtins() {
    let mut terminal = explore(&[".orders | map(.", ORDERS]);
    terminal.press(TAB).wait_for_snapshot("keys");
    terminal
        .press(TAB)
        .press(TAB)
        .wait_for("> .orders | map(.city\n");
    terminal
        .press(") | uniq")
        .wait_for("| uniq\n")
        .press(TAB)
        .wait_for("2 choices");
    terminal.press(TAB).wait_for_snapshot("builtins");
}

#[test]
fn an_error_leaves_the_last_results_dimmed() {
    let mut terminal = explore(&[".orders[0]", ORDERS]);
    terminal
        .wait_for("Lisbon")
        .press("\x1b[200~.items.title\x1b[201~");
    terminal.wait_for_snapshot("error");
    terminal.wait_until("an underline and dim results", |screen| {
        let underlined = (0..80)
            .filter_map(|column| screen.cell(0, column))
            .filter(|cell| cell.underline());
        let underlined: String = underlined.map(vt100::Cell::contents).collect();
        underlined == ".title" && screen.cell(7, 6).unwrap().dim()
    });
    terminal.press(" |").press(ENTER).wait_for("cannot run");
}

#[test]
fn results_are_folded_searched_and_picked_from() {
    let mut terminal = explore(&[ORDERS]);
    terminal
        .wait_for("Lisbon")
        .press(&DOWN.repeat(3))
        .press(CTRL_T);
    terminal
        .wait_for("{ … 4 keys },")
        .press(DOWN)
        .press(CTRL_O)
        .wait_for_snapshot("folded");
    terminal
        .press(CTRL_F)
        .press("knot")
        .wait_for_snapshot("search");
    terminal
        .press("x")
        .wait_for("no match")
        .press("\x7f")
        .press(CTRL_P);
    terminal
        .wait_for("> .orders[2].items[0].title\n")
        .wait_for("› \"Knots\"");
}

#[test]
fn endless_results_are_made_as_they_are_looked_at() {
    let mut terminal = explore(&["-n", "range(infinite)"]);
    terminal
        .wait_for("result 1 of 39+")
        .press(&PAGE_DOWN.repeat(10))
        .wait_for("› 190\n");
    terminal
        .press(UP)
        .wait_for("› 189\n")
        .press(CTRL_F)
        .press("12345")
        .wait_for("› 12345\n");
}

#[test]
fn no_filter_holds_up_the_next() {
    let mut terminal = explore(&["-n", "--max-memory", "30M"]);
    for (index, (filter, sign)) in [
        ("def f: f; f", "running…"),
        ("[range(1e12)]", "needs more than"),
        (r#""x" * 1e9"#, "needs more than"),
        ("def f: 1 + f; f", "needs more than"),
        (r#"reduce range(99) as $n ("x"; . + .)"#, "needs more than"),
        (r#""bye" | halt_error"#, "halted with status 5: bye"),
        ("[7] | debug | length", r#"stderr: ["DEBUG:",[7]]"#),
    ]
    .into_iter()
    .enumerate()
    {
        terminal.set_filter(filter).wait_for(sign);
        terminal
            .set_filter(&format!("{index} + 100"))
            .wait_for("\n\n─ null input")
            .wait_for(&format!("› 10{index}\n"));
    }
    assert_eq!(parts(&terminal.press(CTRL_C).finish()), (Some(130), "", ""));
}

#[test]
fn a_slow_pipe_is_shown_as_it_comes_and_enter_gets_all_of_it() {
    let mut terminal = explore(&["-c"]);
    let mut pipe = terminal.stdin();
    pipe.write_all(b"{\"n\": 11}\n{\"n\"").unwrap();
    terminal.wait_for("\"n\": 11").press("n").wait_for("› 11\n");
    pipe.write_all(b": 22}\n").unwrap();
    terminal
        .wait_for("  22\n")
        .set_filter("[.n, input_line_number, input_filename]");
    terminal
        .wait_for("<stdin>")
        .press(ENTER)
        .wait_until_restored();
    pipe.write_all(b"{\"n\": 33}\n").unwrap();
    drop(pipe);
    let expected = "[11,1,\"<stdin>\"]\n[22,2,\"<stdin>\"]\n[33,3,\"<stdin>\"]\n";
    assert_eq!(parts(&terminal.finish()).1, expected);
}

#[test]
fn enter_does_what_the_command_that_it_prints_does() {
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("start.jq");
    fs::write(&program, "1 # one\n").unwrap();
    let program = program.to_str().unwrap();
    let cases: [(&[&str], &str, &str, &str); 7] = [
        (&["-s"], "1 2", "add * 11", "33"),
        (&["-R"], "it's\n", r#". + "'""#, "\"it's'\""),
        (&["-n"], "1 2 3", "[inputs] | -length", "-3"),
        (
            &["--from", "csv", "--to", "yaml"],
            "a\nx\n",
            "{b: .a}",
            "\"b\": \"x\"",
        ),
        (
            &["--arg", "a", "b c", "--args", "--", "-x"],
            "0",
            "$a + $ARGS.positional[0]",
            "\"b c-x\"",
        ),
        (&["-ef", program], "[]", "-length == 1", "false"),
        (&["--keep-layout"], "{ \"a\" : 1 }", ".a += 41", "42"),
    ];
    for (arguments, input, filter, sign) in cases {
        let mut terminal = explore_pipe(arguments, input);
        let explored = terminal
            .set_filter(filter)
            .wait_for(sign)
            .press(ENTER)
            .finish();
        let (status, results, line) = parts(&explored);
        let script = format!(r#"forq() {{ "$0" "$@"; }}; printf %s "$1" | {line}"#);
        let plain = command("sh", &["-c", &script, FORQ, input])
            .output()
            .unwrap();
        assert_eq!(parts(&plain), (status, results, ""), "{line}");
        assert!(!results.is_empty(), "{line}");
    }
}

#[test]
fn a_file_is_edited_only_on_enter() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.yaml");
    fs::write(&file, "a: 1 # note\n").unwrap();
    let mut terminal = explore(&["-i", file.to_str().unwrap()]);
    terminal
        .press("a = 2")
        .wait_for("\"a\": 2")
        .wait_for("Enter edit file");
    assert_eq!(fs::read_to_string(&file).unwrap(), "a: 1 # note\n");
    assert!(terminal.press(ENTER).finish().status.success());
    assert_eq!(fs::read_to_string(&file).unwrap(), "a: 2 # note\n");
}

#[test]
fn a_large_array_is_explored_to_its_end() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("large.json");
    let items: Vec<_> = (0..300_000)
        .map(|id| format!(r#"{{"id": {id}, "tag": "t"}}"#))
        .collect();
    fs::write(&file, format!("[{}]", items.join(","))).unwrap();
    let mut terminal = explore(&[file.to_str().unwrap()]);
    terminal
        .wait_for("\"id\": 0")
        .press(CTRL_END)
        .wait_for("\"id\": 299999");
    terminal
        .set_filter("map(.i")
        .wait_for("map(.i\n")
        .press(TAB)
        .wait_for("map(.id\n");
    terminal.press(") | add").wait_for("› 44999850000\n");
}

#[test]
fn bad_input_is_explained_after_the_good() {
    explore_pipe(&[], "{\"a\": 1}\n{\"a\": 2,}\n").wait_for_snapshot("bad_input");
}

#[test]
fn any_text_fits_any_screen() {
    let input = format!(
        r#"{{"日本語": "\u001b[2J\u009b\u202e", "long": "{}end"}}"#,
        "ab日".repeat(30)
    );
    let mut terminal = explore_pipe(&[], &input);
    terminal
        .wait_for("long")
        .resize(40, 10)
        .wait_for_snapshot("narrow");
    terminal.press(&SHIFT_RIGHT.repeat(5)).wait_for("end\"");
    terminal
        .resize(12, 3)
        .set_filter(".\"日本語\" | length")
        .wait_for("› 6");
    terminal.resize(2, 2).press(TAB).press(CTRL_F).press("x");
    terminal.resize(80, 24).wait_for("search: x");
}

#[test]
fn no_color_is_respected() {
    let is_plain = |screen: &vt100::Screen| screen.cell(4, 5).unwrap().fgcolor() == Color::Default;
    explore(&[ORDERS])
        .wait_for("shop")
        .wait_until("colour", |screen| !is_plain(screen));
    let mut plain = command(FORQ, &["--explore", ORDERS]);
    plain.env("NO_COLOR", "1");
    Terminal::start(plain)
        .wait_for("shop")
        .wait_until("no colour", is_plain);
}

#[test]
fn a_signal_leaves_the_terminal_restored() {
    for signal in [Signal::TERM, Signal::HUP, Signal::INT] {
        let mut terminal = explore(&["-n", "def f: f; f"]);
        terminal.signal(signal);
        assert_eq!(terminal.finish().status.signal(), Some(signal.as_raw()));
    }
}

#[test]
fn ctrl_z_gives_the_terminal_to_the_shell_and_takes_it_back() {
    let script = r#"exec </dev/tty >/dev/tty 2>&1; set -m; "$0" --explore -n 6*7; echo "stopped"; read line; fg"#;
    let mut terminal = Terminal::start(command("sh", &["-c", script, FORQ]));
    terminal
        .wait_for("› 42")
        .press(CTRL_Z)
        .wait_for("stopped")
        .wait_until_restored();
    terminal
        .press(ENTER)
        .wait_for("› 42")
        .press("0")
        .wait_for("› 420");
    terminal.press(CTRL_C).finish();
}

#[test]
fn kill_ends_a_job_that_ctrl_z_has_stopped() {
    // As an interactive shell's `kill` does, this continues the job after the signal.
    let script = r#"exec </dev/tty >/dev/tty 2>&1; set -m; "$0" --explore -n 6*7
        jobs -p >"$1"; read job <"$1"; kill $job; kill -CONT $job
        while kill -0 $job 2>/dev/null; do sleep 0.05; done; echo "it has ended"; read line"#;
    let note = tempfile::NamedTempFile::new().unwrap();
    let note = note.path().to_str().unwrap();
    Terminal::start(command("sh", &["-c", script, FORQ, note]))
        .wait_for("› 42")
        .press(CTRL_Z)
        .wait_for("it has ended")
        .wait_until_restored();
}

#[test]
fn what_cannot_be_explored_is_refused() {
    let mut detached = command(FORQ, &["--explore", ORDERS]);
    // SAFETY: the call is allowed between `fork` and `exec`.
    unsafe { detached.pre_exec(|| Ok(rustix::process::setsid().map(drop)?)) };
    let message = "forq: --explore needs a terminal, and there is none\n";
    assert_eq!(parts(&detached.output().unwrap()), (Some(2), "", message));

    let missing = Terminal::start(command(FORQ, &["--explore", "none.json"])).finish();
    let message = "forq: error: Could not open file none.json: No such file or directory\n";
    assert_eq!(parts(&missing), (Some(2), "", message));
}

#[test]
fn forq_alone_on_a_terminal_mentions_it() {
    let script = r#""$0" </dev/tty >/dev/tty"#;
    let output = Terminal::start(command("sh", &["-c", script, FORQ])).finish();
    assert!(parts(&output).2.contains("try `forq --explore FILE`"));
}
