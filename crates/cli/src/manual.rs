//! Answers `--doc` and `--completions`.

use std::ffi::OsStr;

use clap::builder::PossibleValuesParser;
use clap::{Arg, ValueHint};
use clap_complete::Shell;
use forq::unstable::builtins::MANUAL;
use forq_assist::manual::{Entry, name_of};

use crate::error::CommandError;
use crate::options;

fn text_of(entry: &Entry) -> String {
    let is_shown = |line: &&str| !line.starts_with("```") && !line.starts_with("| ---");
    let body = entry
        .body
        .trim()
        .lines()
        .filter(is_shown)
        .map(|line| format!("    {line}").trim_end().to_owned());
    entry
        .forms()
        .map(str::to_owned)
        .chain([String::new()])
        .chain(body)
        .map(|line| line + "\n")
        .collect()
}

fn arity_of(form: &str) -> usize {
    form.matches(['(', ';']).count()
}

fn names() -> Vec<&'static str> {
    let mut names: Vec<_> = Entry::all(MANUAL)
        .flat_map(|entry| entry.forms())
        .map(name_of)
        .collect();
    names.sort_unstable();
    names.dedup();
    names
}

/// The entries for `name` or `name/arity`. A format's `@` and a variable's `$` may be left out.
pub fn entries(wanted: &OsStr) -> Result<String, CommandError> {
    let wanted = wanted.to_string_lossy();
    let is_wanted = |form: &str| {
        let name = name_of(form);
        [
            name,
            name.trim_start_matches(['@', '$']),
            &format!("{name}/{}", arity_of(form)),
        ]
        .contains(&&*wanted)
    };
    let found: Vec<_> = Entry::all(MANUAL)
        .filter(|entry| entry.forms().any(is_wanted))
        .map(|entry| text_of(&entry))
        .collect();
    if !found.is_empty() {
        return Ok(found.join("\n"));
    }
    let part = wanted.split('/').next().unwrap_or_default().to_lowercase();
    let similar: Vec<_> = names()
        .into_iter()
        .filter(|name| name.to_lowercase().contains(&part))
        .collect();
    let advice = if similar.is_empty() {
        "`man forq` has them all".into()
    } else {
        format!("try {}", similar.join(", "))
    };
    Err(CommandError::Usage(format!(
        "no builtin is called {wanted}; {advice}"
    )))
}

/// The script that teaches `shell` to complete forq's options.
pub fn completions(shell: &OsStr) -> Result<String, CommandError> {
    let shell = match shell.to_str() {
        Some("bash") => Shell::Bash,
        Some("zsh") => Shell::Zsh,
        Some("fish") => Shell::Fish,
        _ => {
            return Err(CommandError::Usage(
                "--completions takes bash, zsh or fish".to_owned(),
            ));
        }
    };
    let mut table = options::table()
        .mut_args(with_choices)
        .arg(Arg::new("filter").value_hint(ValueHint::FilePath))
        .arg(
            Arg::new("file")
                .num_args(1..)
                .value_hint(ValueHint::FilePath),
        );
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut table, "forq", &mut script);
    Ok(String::from_utf8_lossy(&script).into_owned())
}

/// Adds what a shell should offer as an option's value. The table leaves this out, since every run builds it.
fn with_choices(option: Arg) -> Arg {
    let choices = match option.get_id().as_str() {
        option @ ("from" | "to") => options::format_names(option),
        "dialect" => vec!["jq", "jaq"],
        "completions" => vec!["bash", "zsh", "fish"],
        // A shell would expand the names of variables.
        "doc" => names()
            .into_iter()
            .filter(|name| !name.starts_with('$'))
            .collect(),
        "library-path" => return option.value_hint(ValueHint::DirPath),
        "slurpfile" | "rawfile" | "argfile" => return option.value_hint(ValueHint::FilePath),
        _ => return option,
    };
    option.value_parser(PossibleValuesParser::new(choices))
}
