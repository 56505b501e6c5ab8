//! Work that should be linear is, counted in the machine's steps rather than timed.

use forq_compiler::Passes;
use forq_generated::observe;
use forq_value::Value;

const DEPTH: usize = 2000;
const STEPS_PER_LEVEL: usize = 100;

#[test]
fn an_output_does_not_climb_through_the_frames_that_only_pass_it_on() {
    for outputs in [
        "def f: if . < $n then (. + 1 | f), . else . end; 1 | f",
        "limit($n; 0 | recurse(. + 1, . + 2))",
        "def f: if . < $n then [. + 1, $n][] | f else . end; 1 | f",
        "def f($i): if $i < $n then f($i + 1), $i else $i end; f(1)",
        "def f(g): if . < $n then (g | f(g)), . else . end; 1 | f(. + 1)",
        "def f: if . < $n then (try (. + 1 | f) catch 0), . else . end; 1 | f",
    ] {
        let program = format!("{DEPTH} as $n | [{outputs}] | length");
        for passes in [Passes::ALL, Passes::NONE] {
            let events = observe(&program, Value::NULL, passes, DEPTH * STEPS_PER_LEVEL);
            assert_eq!(events, Some(vec![DEPTH.to_string()]), "{outputs}");
        }
    }
}
