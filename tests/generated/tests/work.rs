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

/// Whether a filter gives `true` in a number of steps that is linear in the size of `$rows`.
fn assert_is_linear(filter: &str) {
    let program = format!(
        "[range({SIZE}) | {{id: ., name: \"N\\(.)\", tags: [.], half: (. % 2)}}] as $rows | {filter}"
    );
    let build = Build::jq(Passes::ALL);
    let events = observe(&program, Value::NULL, build, 3 * SIZE * STEPS_PER_ITEM);
    assert_eq!(events, Ok(vec!["true".to_owned()]), "{filter}");
}

#[test]
fn a_join_is_linear_however_it_is_spelled() {
    for row_of_x in [
        "$rows[] | select(.id == $x.id)",
        "$rows | map(select($x.id == .id))[]",
        "first($rows[] | select(.id == $x.id and .name > \"\"))",
        "$rows[] | select(.half == $x.half and .id == $x.id)",
        "$rows[] | select(.id >= $x.id and .name == $x.name)",
        "$rows[] | select([.id, .name] == [$x.id, $x.name])",
        "$rows[] | select((.name | ascii_downcase) == ($x.name | ascii_downcase))",
        "$rows[] | select(.name) | select(.id | . == $x.id)",
        "$rows[] | select(any(.tags[]; . == $x.id))",
        "$rows[] as $row | select($row.id == $x.id) | $row",
        "$x | $rows[] as $row | select(.id == $row.id) | $row",
        "$rows[] as {$id} | select($id == $x.id) | $x",
        "def find($table; key; $value): $table[] | select(key == $value); find($rows; .id; $x.id)",
        ".rows[] | select(.id == $x.id)",
        "reduce (.rows[] | select(.id == $x.id)) as $row (null; $row)",
        "$x | select(.id | IN($rows[].id))",
        "$x | select(IN($rows[].id; .id))",
        "$x | select(any($rows[]; .id == $x.id))",
        "$x | select(all($rows[]; .id != $x.id) | not)",
        "INDEX($rows[]; .name) | .[$x.name]",
        "INDEX($rows[]; .name)[] | select(.id == $x.id)",
        "$rows | sort_by(.id) | .[$x.id]",
        "$rows | map(.id) | index($x.id) | $rows[.]",
    ] {
        assert_is_linear(&format!(
            "{{$rows}} | [$rows[] as $x | {row_of_x}] == $rows"
        ));
    }
}

#[test]
fn a_look_up_that_is_left_early_does_not_list_all_its_matches() {
    assert_is_linear("all($rows[]; .half as $half | any($rows[]; .half == $half))");
}
