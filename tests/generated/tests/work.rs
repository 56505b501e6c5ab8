//! Work that should be linear is, counted in the machine's steps rather than timed.

use forq_compiler::Passes;
use forq_generated::{Build, observe};
use forq_value::Value;

const SIZE: usize = 2000;
const STEPS_PER_ITEM: usize = 100;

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
        let program = format!("{SIZE} as $n | [{outputs}] | length");
        for passes in [Passes::ALL, Passes::NONE] {
            let events = observe(
                &program,
                Value::NULL,
                Build::jq(passes),
                SIZE * STEPS_PER_ITEM,
            );
            assert_eq!(events, Ok(vec![SIZE.to_string()]), "{outputs}");
        }
    }
}

#[test]
fn looking_for_a_value_in_a_list_takes_a_few_steps() {
    for is_member in [
        "IN($ids[])",
        "{id: .} | IN(.id; $ids[])",
        ". as $x | any($ids[]; . == $x)",
        ". as $x | all($ids[]; . != $x) | not",
        ". as $x | $ids | index($x)",
        "[.] | inside($ids)",
    ] {
        let program = format!(
            "[range(0; {SIZE}; 2)] as $ids | [range({SIZE}) | select({is_member})] == $ids"
        );
        let events = observe(
            &program,
            Value::NULL,
            Build::jq(Passes::ALL),
            SIZE * STEPS_PER_ITEM,
        );
        assert_eq!(events, Ok(vec!["true".to_owned()]), "{is_member}");
    }
}
