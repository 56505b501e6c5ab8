//! A program on the first line, and its input after it: optimised and plain bytecode do the same, within a budget.
#![no_main]

use forq_compiler::Passes;
use forq_value::json;
use libfuzzer_sys::Corpus;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| -> Corpus {
    let [program, input] = forq_fuzz::fields(bytes);
    let Ok(program) = str::from_utf8(program) else {
        return Corpus::Reject;
    };
    let run = |passes| {
        forq_generated::observe(
            program,
            json::parse(input).unwrap_or_default(),
            passes,
            2000,
        )
    };
    let Some(optimised) = run(Passes::ALL) else {
        return Corpus::Reject;
    };
    // The time, and the number in a caught `break`, differ from run to run.
    let varies =
        program.contains("now") || program.contains("catch") && program.contains(['$', '(']);
    if let Some(plain) = run(Passes::NONE).filter(|_| !varies) {
        assert_eq!(optimised, plain);
    }
    Corpus::Keep
});
