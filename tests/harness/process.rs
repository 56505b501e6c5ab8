//! What the command shares with its parent: the position in standard input, signals, pipes and limits.

use crate::pipes::{records, shell};

#[track_caller]
fn assert_shell(script: &str, file: &str, stdout: &str, stderr: &str) {
    let output = shell(script, file);
    assert_eq!(String::from_utf8_lossy(&output.stdout), stdout, "{script}");
    assert_eq!(String::from_utf8_lossy(&output.stderr), stderr, "{script}");
}

#[test]
fn a_seekable_stdin_is_left_at_the_first_unread_line() {
    for (command, file, stdout) in [
        ("-n input", "1\n2\n3\n", "1\n2\n3\n"),
        ("-n input", "1 2\n3", "1\n3"),
        ("-n 1", "2\n3\n", "1\n2\n3\n"),
        ("halt", "1\n2\n3\n", "2\n3\n"),
        (". 2>/dev/null", "1\n] 2\n3 4\n", "1\n3 4\n"),
        ("-nR input", "a\nb\n", "\"a\"\nb\n"),
        ("empty", "1\n2\n", ""),
    ] {
        assert_shell(&format!("{{ $0 {command}; cat; }} <file"), file, stdout, "");
    }
}

#[test]
fn reading_ahead_does_not_move_stdin() {
    let array = format!("[{}0]\nrest\n", records().replace('\n', ",").repeat(4));
    for (filter, file, stdout) in [
        (
            "first(inputs | select(.id == 99998)) | .id",
            records(),
            "99998\n{\"id\":99999}\n",
        ),
        ("input | length", array, "400001\nrest\n"),
    ] {
        let script = format!("{{ $0 --threads 3 -n '{filter}'; cat; }} <file");
        assert_shell(&script, &file, stdout, "");
    }
}

#[test]
fn with_sigpipe_ignored_a_closed_pipe_is_an_error() {
    let script = "trap '' PIPE; { $0 -n 'repeat(1)'; echo $? >&2; } | head -n 1";
    assert_shell(
        script,
        "",
        "1\n",
        "forq: error: writing output failed: Broken pipe\n2\n",
    );
}

#[test]
fn a_closed_stdin_is_an_error_only_if_it_is_read() {
    assert_shell(
        "$0 . <&-; echo $?",
        "",
        "2\n",
        "forq: error: Bad file descriptor\n",
    );
    assert_shell("$0 -n 1 <&-; echo $?", "", "1\n0\n", "");
}

#[test]
fn fail_fast_ends_the_run_at_the_first_error() {
    let filter = "'select(.id >= 49999) | .id | if . == 50000 then error(\"x\") end'";
    let script = format!("ln -s $0 jq; ./jq --threads 3 --fail-fast {filter} file; echo $?");
    assert_shell(
        &script,
        &records(),
        "49999\n5\n",
        "jq: error (at file:50001): x\n",
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_memory_limit_is_not_used_up_by_what_is_only_reserved() {
    let array = format!("[{}0]", records().replace('\n', ",").repeat(8));
    assert_shell("$0 --max-memory 32M length file", &array, "800001\n", "");
    assert_shell("$0 --max-memory 32M length <file", &array, "800001\n", "");
    assert_shell(
        "cat file | $0 --max-memory 16M length",
        &array,
        "800001\n",
        "",
    );
    assert_shell("ulimit -v 300000; $0 length file", &array, "800001\n", "");
    // The array has just doubled its room, to 64 MiB, and uses half of that.
    let filter = "'[range(2100000)] | length'";
    assert_shell(
        &format!("$0 -n --max-memory 120M {filter}"),
        "",
        "2100000\n",
        "",
    );
}

#[test]
fn work_that_jq_never_does_uses_up_no_memory_limit() {
    let array = format!("[{}{{}}]", records().replace('\n', ",").repeat(4));
    let filter =
        "'first(.[].id | if . == 90000 then . elif . > 90000 then [range(1e9)] else empty end)'";
    let script = format!("$0 --threads 4 --max-memory 200M {filter} file");
    assert_shell(&script, &array, "90000\n", "");
}

#[test]
fn a_large_pipe_is_spooled_or_stays_in_memory() {
    let array = format!("[{}{{}}]", records().replace('\n', ",").repeat(8));
    for folder in [".", "missing"] {
        let script = format!(
            "cat file | TMPDIR={folder} $0 --max-memory 64M '.[-2].id, (map(.id) | add)'; ls"
        );
        assert_shell(&script, &array, "99999\n39999600000\nfile\n", "");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn only_a_busy_pipe_is_enlarged() {
    use crate::pipes::start;
    use std::io::{BufRead, Write};

    use rustix::pipe::fcntl_getpipe_size;

    let (mut child, mut stdin, stdout) = start(&["select(.id < 0).id"]);
    let usual_size = fcntl_getpipe_size(&stdin).unwrap();
    let mut answers = stdout.lines();
    writeln!(stdin, "{{\"id\":-1}}").unwrap();
    assert_eq!(answers.next().unwrap().unwrap(), "-1");
    assert_eq!(fcntl_getpipe_size(&stdin).unwrap(), usual_size);

    // The user's quota may forbid a larger pipe.
    let (probe, _writer) = std::io::pipe().unwrap();
    let may_grow = rustix::pipe::fcntl_setpipe_size(&probe, 1 << 20).is_ok();
    stdin
        .write_all((records().repeat(5) + "{\"id\":-2}\n").as_bytes())
        .unwrap();
    assert_eq!(answers.next().unwrap().unwrap(), "-2");
    assert_eq!(fcntl_getpipe_size(&stdin).unwrap() > usual_size, may_grow);
    drop(stdin);
    assert!(child.wait().unwrap().success());
}
