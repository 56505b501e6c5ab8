//! Each limit in `docs/limits.md` takes what is just inside it, and refuses what is just outside.
//!
//! Where that would take more than a second, only the outside is tried, or the limit has its test elsewhere.

use std::fs;
use std::process::Output;

use crate::{FORQ, support};

fn run(options: &[&str], filter: &str, input: &[u8]) -> Output {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("filter"), filter).unwrap();
    fs::write(folder.path().join("input"), input).unwrap();
    let mut command = support::command(FORQ);
    command.args(options).args(["-f", "filter", "input"]);
    command.current_dir(folder.path()).output().unwrap()
}

#[track_caller]
fn assert_refused(output: &Output, words: &str) {
    let stderr = String::from_utf8_lossy(&output.stderr);
    let is_error = matches!(output.status.code(), Some(2 | 3 | 5));
    assert!(
        is_error && stderr.contains(words),
        "{}: {stderr:.300}",
        output.status
    );
}

/// `attempt` succeeds at the limit, and one past it fails with these words.
#[track_caller]
fn assert_limit(limit: usize, words: &str, attempt: impl Fn(usize) -> Output) {
    let inside = attempt(limit);
    let stderr = String::from_utf8_lossy(&inside.stderr);
    assert!(inside.status.success(), "at {limit}: {stderr:.300}");
    assert_refused(&attempt(limit + 1), words);
}

fn read(format: &str, input: impl AsRef<[u8]>) -> Output {
    run(&["--from", format], "empty", input.as_ref())
}

/// Runs a filter in which `$n` is a number.
fn with_number(filter: &str, number: usize) -> Output {
    run(
        &["-c"],
        &format!(". as $n | {filter}"),
        number.to_string().as_bytes(),
    )
}

fn nested(opening: &str, inside: &str, closing: &str, depth: usize) -> String {
    [&opening.repeat(depth), inside, &closing.repeat(depth)].concat()
}

#[test]
fn the_nesting_of_inputs() {
    assert_limit(10_000, "depth limit", |depth| {
        read("json", nested("[", "", "]", depth))
    });
    assert_limit(1000, "limit", |depth| {
        read("yaml", nested("- ", "1", "", depth))
    });
    assert_limit(1000, "1000", |depth| {
        read("xml", nested("<a>", "", "</a>", depth))
    });
    assert_limit(1000, "1000", |depth| {
        read("cbor", [vec![0x81; depth], vec![0]].concat())
    });
}

#[test]
fn xml_entities() {
    assert_limit(20, "nests past", |depth| {
        let entity = |level| format!("<!ENTITY e{level} '&e{};'>", level - 1);
        let outer: String = (2..=depth).map(entity).collect();
        read(
            "xml",
            format!("<!DOCTYPE a [<!ENTITY e1 'x'>{outer}]><a>&e{depth};</a>"),
        )
    });
    // A reference counts as 16 bytes more than its text, so each of these is 64 KiB.
    assert_limit(128, "expand past", |count| {
        let text = "x".repeat((64 << 10) - 16);
        read(
            "xml",
            format!(
                "<!DOCTYPE a [<!ENTITY e '{text}'>]><a>{}</a>",
                "&e;".repeat(count)
            ),
        )
    });
}

#[test]
fn a_big_number_in_cbor() {
    assert_limit(1024, "1024", |length| {
        let head = [&[0xC2, 0x59][..], &(length as u16).to_be_bytes()].concat();
        read("cbor", [head, vec![1; length]].concat())
    });
}

#[test]
fn yaml_aliases() {
    // With its quotes and a comma, each of these is a little over 64 KiB.
    assert_limit(255, "expand past", |count| {
        let text = "x".repeat((64 << 10) - 2);
        read("yaml", format!("- &a {text}\n{}", "- *a\n".repeat(count)))
    });
}

#[test]
fn the_nesting_of_toml() {
    assert_limit(80, "recursion", |depth| {
        read("toml", format!("a = {}", nested("[", "", "]", depth)))
    });
    assert_limit(80, "recursion", |parts| {
        read("toml", format!("{} = 1", vec!["a"; parts].join(".")))
    });
}

#[test]
fn paths() {
    assert_limit(10_000, "10000 steps", |steps| {
        read("paths", format!("{} = 1\n", ".a".repeat(steps)))
    });
    assert_refused(&read("paths", ".[10000001] = 1\n"), "more nulls");
}

#[test]
fn the_nesting_of_a_program() {
    for (opening, closing) in [("[", "]"), ("(", ")"), (". as $x | ", "")] {
        assert_limit(10_000, "nested more than", |depth| {
            run(&[], &nested(opening, "1", closing, depth), b"")
        });
    }
}

#[test]
fn the_size_of_a_program() {
    let doubled = |depth| {
        let calls = nested("f(", ".", ")", depth);
        run(
            &[],
            &format!("def f(g): if . then g else f(g | g) end; path({calls})"),
            b"",
        )
    };
    assert!(doubled(8).status.success());
    assert_refused(&doubled(22), "nested too deeply");
}

#[test]
fn the_depth_of_values() {
    let arrays = "def deep: reduce range($n) as $_ (0; [.]); ";
    for filter in ["deep == deep", "deep < deep", "deep | contains(deep)"] {
        assert_limit(10_000, "too deep", |depth| {
            with_number(&[arrays, filter].concat(), depth)
        });
    }
    let merge = "def deep: reduce range($n) as $_ (0; {a: .}); deep * deep | length";
    assert_limit(10_001, "too deep", |depth| with_number(merge, depth));
    for filter in [
        "null | getpath([range($n) | 0])",
        "null | setpath([range($n) | 0]; 1) | length",
    ] {
        assert_limit(10_000, "too deep", |length| with_number(filter, length));
    }
    for (depth, is_cut) in [(10_000, false), (10_001, true)] {
        let printed = with_number(&[arrays, "deep"].concat(), depth);
        assert!(printed.status.success());
        assert_eq!(printed.stdout.contains(&b'<'), is_cut);
    }
}

#[test]
fn the_size_of_values() {
    assert_refused(&with_number(r#""a" * $n"#, 2_147_483_639), "too long");
    assert_refused(&with_number("null | .[$n] = 1", 536_870_912), "too large");
}

#[test]
fn regexes() {
    let count = r#""a" | test("a{\($n)}")"#;
    assert_limit(100_000, "too big", |times| with_number(count, times));
    let groups = r#""a" | test("(" * $n + "a" + ")" * $n) // error"#;
    assert_limit(511, "depth limit", |depth| with_number(groups, depth));
    let calls = r#""(" * $n + ")" * $n | test("\\A(?<p>\\(\\g<p>?\\))\\z") // error("no match")"#;
    assert_limit(20, "no match", |depth| with_number(calls, depth));
}

#[test]
fn regexes_with_a_condition() {
    let copies = r#""aa" | test("(a)(?(1)|)" + "\\g<1>?" * $n)"#;
    assert_limit(500, "too complex", |count| with_number(copies, count));
    let choices = r#""a" * ($n * 2000 - 1000) | test("^(b)?(?(1)b|)(?:a(?=a|$))*$")"#;
    assert_limit(500, "match-stack limit", |length| {
        with_number(choices, length)
    });
}
