//! The lexer, the parser and the compiler take any text, and an error can always be shown.
#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    let shown = forq::Program::compile(text)
        .map_or_else(|error| error.to_string(), |_| "compiled".to_owned());
    assert!(!shown.is_empty());
});
