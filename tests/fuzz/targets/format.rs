//! The formatter takes any program, keeps its tree and its comments, and is idempotent.
#![no_main]

use forq::unstable::syntax::Grammar;
use forq_assist::{Unformatted, format};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let width = 1 + text.len() % 60;
    match format(text, Grammar::Jq, width) {
        Ok(once) => assert_eq!(format(&once, Grammar::Jq, width).unwrap(), once),
        Err(Unformatted::Syntax(_)) => {}
        Err(Unformatted::Changed) => panic!("the program is changed"),
    }
});
