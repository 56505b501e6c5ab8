//! Keeps the manual whole, and its generated parts fresh. `make manual` rewrites those.

#[allow(dead_code)]
#[path = "../../crates/cli/src/options.rs"]
mod options;

use std::{env, fs};

use crate::{FORQ, assert_none, project, roff, support};

const OPTIONS_START: &str = "<!-- options: written by `make manual` -->\n";
const OPTIONS_END: &str = "<!-- end of options -->";

fn read(path: &str) -> String {
    fs::read_to_string(project().join(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

/// What forq prints, if it succeeds.
fn forq(arguments: &[&str]) -> Option<String> {
    let output = support::command(FORQ).args(arguments).output().unwrap();
    output
        .status
        .success()
        .then(|| String::from_utf8(output.stdout).unwrap())
}

/// A Markdown table for each heading of the option table.
fn option_tables() -> String {
    let (table, mut heading) = (options::table(), None);
    let mut text = "\n## Options\n".to_owned();
    for option in table.get_arguments() {
        if option.get_help_heading() != heading {
            heading = option.get_help_heading();
            text += &format!(
                "\n### {}\n\n| option | effect |\n| --- | --- |\n",
                heading.unwrap()
            );
        }
        let short = option
            .get_short()
            .map_or(String::new(), |letter| format!("`-{letter}`, "));
        let values: String = option
            .get_value_names()
            .into_iter()
            .flatten()
            .map(|name| format!(" {name}"))
            .collect();
        let help = option
            .get_help()
            .unwrap()
            .to_string()
            .replace('$', "\\$")
            .replace('~', "\\~");
        text += &format!(
            "| {short}`--{}{values}` | {help} |\n",
            option.get_long().unwrap()
        );
    }
    text + "\n"
}

fn man_page(command: &str) -> String {
    let version = env!("CARGO_PKG_VERSION");
    let (synopsis, description) = command
        .split_once("```text")
        .unwrap()
        .1
        .split_once("```")
        .unwrap();
    let mut page = format!(
        ".\\\" Written by `make manual`, from docs/command.md, docs/language.md and docs/builtins.md.\n\
         .TH FORQ 1 \"\" \"forq {version}\" \"User Commands\"\n.nh\n.ad l\n\
         .SH NAME\nforq \\- filter JSON with the jq language\n.SH SYNOPSIS\n.nf\n{}\n.fi\n.SH DESCRIPTION\n",
        roff::escaped(synopsis.trim()),
    );
    page += &roff::from_markdown(description, [".SH", ".SH", ".SS"]);
    page += &roff::from_markdown(&read("docs/language.md"), [".SH", ".SS", ".SS"]);
    page + &roff::from_markdown(&read("docs/builtins.md"), [".SH", ".SS", ".TP 4"])
}

#[test]
fn generated_pages_are_fresh() {
    let old = read("docs/command.md");
    let (before, after) = (
        old.split_once(OPTIONS_START).unwrap().0,
        old.split_once(OPTIONS_END).unwrap().1,
    );
    let command = [before, OPTIONS_START, &option_tables(), OPTIONS_END, after].concat();
    for (path, text) in [
        ("man/forq.1", man_page(&command)),
        ("docs/command.md", command),
    ] {
        if env::var_os("FORQ_WRITE_MANUAL").is_some() {
            fs::write(project().join(path), &text).unwrap();
        }
        assert!(read(path) == text, "{path} is stale: run `make manual`");
    }
}

#[test]
fn every_builtin_has_an_entry_with_an_example() {
    let list = |option| forq(&[option, "-nr", "builtins[]"]).unwrap();
    let lists = ["--dialect=jq", "--dialect=jaq", "--exact-ints"]
        .map(list)
        .concat();
    let mut names: Vec<_> = lists.lines().collect();
    names.sort_unstable();
    names.dedup();
    assert!(names.contains(&"map/1") && names.contains(&"tobytes/0"));
    names.retain(|name| !forq(&["--doc", name]).is_some_and(|entry| entry.contains("\n    $ ")));
    assert_none(
        &names
            .iter()
            .map(|name| format!("docs/builtins.md lacks {name}"))
            .collect::<Vec<_>>(),
    );
}

#[test]
fn an_entry_is_found_by_name_and_arity() {
    let (plain, regex) = (
        forq(&["--doc", "split/1"]).unwrap(),
        forq(&["--doc", "split/2"]).unwrap(),
    );
    assert!(plain.starts_with("split($separator)\n\n    Cuts a string"));
    assert_eq!(
        forq(&["--doc", "split"]).unwrap(),
        format!("{plain}\n{regex}")
    );
    assert!(forq(&["--doc", "base64"]).unwrap().starts_with("@base64\n"));
    assert_eq!(forq(&["--doc", "split/3"]), None);
}

#[test]
fn help_fits_two_screens() {
    let help = forq(&["--help"]).unwrap();
    assert!(
        help.lines().count() <= 100 && help.lines().all(|line| line.len() <= 120),
        "{help}"
    );
}

#[test]
fn help_names_every_format() {
    let help = forq(&["--help"]).unwrap();
    for (name, _) in forq::Format::NAMED {
        let is_named = help
            .lines()
            .any(|line| line.contains("FORMAT") && line.contains(name));
        assert!(is_named, "add {name} to the help in options.rs");
    }
}

#[test]
fn each_shell_has_completions() {
    for shell in ["bash", "zsh", "fish"] {
        let script = forq(&["--completions", shell]).unwrap();
        assert!(
            script.contains("slurpfile") && script.contains("group_by"),
            "{shell}"
        );
    }
    assert_eq!(forq(&["--completions", "csh"]), None);
}
