//! A program on the first line, and its input after it: optimised and plain bytecode do the same, within a budget.
#![no_main]

use forq_compiler::Passes;
use forq_generated::{Build, observe};
use forq_value::json;
use libfuzzer_sys::Corpus;

const STEPS: usize = 2000;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| -> Corpus {
    let [program, input] = forq_fuzz::fields(bytes);
    let Ok(program) = str::from_utf8(program) else {
        return Corpus::Reject;
    };
    let run = |passes, steps| {
        let input = json::parse(input).unwrap_or_default();
        observe(program, input, Build::jq(passes), steps)
    };
    let Ok(plain) = run(Passes::NONE, STEPS) else {
        return Corpus::Reject;
    };
    let optimised = run(Passes::ALL, 10 * STEPS);
    // The time, and the number in a caught `break`, differ from run to run.
    let varies =
        program.contains("now") || program.contains("catch") && program.contains(['$', '(']);
    if !varies {
        assert_eq!(optimised, Ok(plain));
    }
    Corpus::Keep
});
