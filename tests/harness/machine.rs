//! Running the recorded cases on another processor than the one that they were recorded on.

use std::env;
use std::path::Path;
use std::process::Command;

use crate::support;

/// A static binary for 64-bit ARM, and QEMU's own path. With these set, cases run under emulation.
const ARM_BINARY: &str = "FORQ_ARM_BINARY";
const EMULATOR: &str = "FORQ_EMULATOR";

/// The C functions whose last digit each platform's library rounds in its own way.
const INEXACT_FUNCTIONS: &[&str] = &[
    "acos", "acosh", "asin", "asinh", "atan", "atan2", "atanh", "cbrt", "cos", "cosh", "erf",
    "erfc", "exp", "exp10", "exp2", "expm1", "gamma", "j0", "j1", "jn", "lgamma", "lgamma_r",
    "log", "log10", "log1p", "log2", "pow", "pow10", "sin", "sinh", "tan", "tanh", "tgamma", "y0",
    "y1", "yn",
];
const MAX_RELATIVE_ERROR: f64 = 4.0 * f64::EPSILON;

/// A command that runs the link `name`, or the emulated binary under that name.
pub fn command(name: &Path) -> Command {
    let (Some(binary), Some(emulator)) = (env::var_os(ARM_BINARY), env::var_os(EMULATOR)) else {
        return support::command(name);
    };
    let mut command = support::command(emulator);
    command.arg("-0").arg(name).arg(binary);
    command
}

/// Whether this is not the platform of the recordings, the arguments name an inexact function, and the outputs agree
/// but for the last digit of numbers.
pub fn differs_only_in_maths(args: &str, want: &[u8], got: &[u8]) -> bool {
    let is_recorded_platform =
        cfg!(all(target_arch = "x86_64", target_os = "linux")) && env::var_os(ARM_BINARY).is_none();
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
