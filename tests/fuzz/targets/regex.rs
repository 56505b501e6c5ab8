//! A pattern, its flags and a text, a line each: the pattern is refused, or each match is where it says it is.
#![no_main]

use std::sync::LazyLock;

const CHECK: &str = r#". as [$pattern, $flags, $text] | $text
    | [try (match($pattern; $flags) | ., (.captures[] | select(.string)))] as $found
    | [try (test($pattern; $flags), gsub($pattern; "-"; $flags), splits($pattern; $flags), capture($pattern; $flags))]
    | all($found[]; .string == $text[.offset:.offset + .length])"#;

static PROGRAM: LazyLock<forq::Program> = LazyLock::new(|| forq::Program::compile(CHECK).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| forq_fuzz::assert_holds(
    &PROGRAM,
    &forq_fuzz::fields::<3>(bytes)
));
