//! Running the recorded cases on a binary for another platform than the one that they were recorded on.
//!
//! `FORQ_BINARY` names that binary, and `FORQ_EMULATOR` is the path of QEMU or Wine, if it needs one.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

use crate::{FORQ, project, support};

const BINARY: &str = "FORQ_BINARY";
const EMULATOR: &str = "FORQ_EMULATOR";

/// The C functions whose last digit each platform's library rounds in its own way.
const INEXACT_FUNCTIONS: &[&str] = &[
    "acos", "acosh", "asin", "asinh", "atan", "atan2", "atanh", "cbrt", "cos", "cosh", "erf",
    "erfc", "exp", "exp10", "exp2", "expm1", "gamma", "j0", "j1", "jn", "lgamma", "lgamma_r",
    "log", "log10", "log1p", "log2", "pow", "pow10", "sin", "sinh", "tan", "tanh", "tgamma", "y0",
    "y1", "yn",
];
const MAX_RELATIVE_ERROR: f64 = 4.0 * f64::EPSILON;

pub fn binary() -> PathBuf {
    env::var_os(BINARY).unwrap_or(FORQ.into()).into()
}

pub fn is_windows() -> bool {
    binary()
        .extension()
        .is_some_and(|extension| extension == "exe")
}

/// Makes a link to the binary in a folder, under this name.
pub fn link(folder: &Path, name: &str) -> io::Result<PathBuf> {
    let path = folder
        .join(name)
        .with_extension(binary().extension().unwrap_or_default());
    std::os::unix::fs::symlink(binary(), &path)?;
    Ok(path)
}

/// A command that runs a [`link`]. `name` is its path, or what finds it on the `PATH`. Windows is kept from text mode.
pub fn command(link: &Path, name: &Path) -> Command {
    let Some(emulator) = env::var_os(EMULATOR) else {
        return support::command(name);
    };
    if is_windows() {
        let mut command = wine(emulator, link);
        command.arg("-b");
        return command;
    }
    let mut command = support::command(emulator);
    command.arg("-0").arg(name).arg(link);
    command
}

pub fn wine(wine: OsString, program: &Path) -> Command {
    let mut command = support::command(wine);
    let prefix = env::var_os("WINEPREFIX").expect("WINEPREFIX is set");
    command
        .env("WINEPREFIX", prefix)
        .env("WINEDEBUG", "-all")
        .arg(program);
    command
}

/// What is known to differ, from the files in `tests/platforms` that `FORQ_EXCEPT` lists: the id of a case, its first
/// parts, or the name of a file of filters.
pub fn exceptions() -> Vec<String> {
    let mut ids = Vec::new();
    for name in env::var("FORQ_EXCEPT")
        .unwrap_or_default()
        .split_whitespace()
    {
        let path = project().join(format!("tests/platforms/{name}.txt"));
        let text = fs::read_to_string(path).unwrap();
        let is_id = |line: &&str| !line.is_empty() && !line.starts_with('#');
        ids.extend(text.lines().filter(is_id).map(str::to_owned));
    }
    ids
}

/// Whether this is not the platform of the recordings, the arguments name an inexact function, and the outputs agree
/// but for the last digit of numbers.
pub fn differs_only_in_maths(args: &str, want: &[u8], got: &[u8]) -> bool {
    let is_recorded_platform =
        cfg!(all(target_arch = "x86_64", target_os = "linux")) && env::var_os(BINARY).is_none();
    let mut words = args.split(|char: char| !char.is_alphanumeric() && char != '_');
    !is_recorded_platform
        && words.any(|word| INEXACT_FUNCTIONS.contains(&word))
        && agree_but_for_last_digits(want, got)
}

fn agree_but_for_last_digits(want: &[u8], got: &[u8]) -> bool {
    let is_separator = |byte: &u8| b" \n,:[]{}".contains(byte);
    let separators = |text: &[u8]| {
        text.iter()
            .copied()
            .filter(is_separator)
            .collect::<Vec<_>>()
    };
    let number = |token| str::from_utf8(token).ok()?.parse::<f64>().ok();
    let mut tokens = want.split(is_separator).zip(got.split(is_separator));
    separators(want) == separators(got)
        && tokens.all(|(want, got)| match (number(want), number(got)) {
            (Some(wanted), Some(found)) if wanted != found => {
                (wanted - found).abs() <= wanted.abs() * MAX_RELATIVE_ERROR
            }
            _ => want == got,
        })
}

#[test]
fn only_a_last_digit_may_differ() {
    let agree = |got: &str| agree_but_for_last_digits(b"[0.4636476090008061,1]", got.as_bytes());
    assert!(agree("[0.46364760900080615,1]"));
    assert!(!agree("[0.46364760900081,1]"));
    assert!(!agree("[0.4636476090008061,1.0]"));
    assert!(!agree("[0.4636476090008061 1]"));
}
