//! What a thread has run before changes nothing that a program does: no cache can be told from its absence.

use forq_compiler::Passes;
use forq_generated::{Build, Case, Dialect, Grammar, observe};
use forq_value::json;
use std::thread;

const STEPS: usize = 20_000;

fn events(program: &str, input: &str) -> Option<Vec<String>> {
    let input = json::parse(input.as_bytes()).unwrap();
    observe(program, input, Build::jq(Passes::ALL), STEPS).ok()
}

#[test]
fn a_used_thread_does_what_a_new_one_does() {
    let grammar = Grammar::new(Dialect::Jq, true);
    let mut compared = 0;
    for seed in 0..3000 {
        let Case { filter, input, .. } = grammar.case(seed);
        let program = format!("{}{filter}", Dialect::Jq.preamble());
        let input = input.to_string();
        let on_new_thread = thread::scope(|scope| scope.spawn(|| events(&program, &input)).join());
        let on_this_thread = events(&program, &input);
        assert_eq!(
            on_this_thread,
            on_new_thread.unwrap(),
            "{filter} on {input}"
        );
        compared += usize::from(on_this_thread.is_some());
    }
    assert!(compared > 2900);
}
