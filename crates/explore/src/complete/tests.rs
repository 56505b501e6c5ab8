use std::io::Cursor;
use std::sync::Arc;

use forq::unstable::compiler::Options;
use forq::unstable::runtime::{Environment, Input, Settings};

use forq_assist::manual::Builtin;

use super::*;

const DATA: &str = r#"
{"shop": "Ink", "first name": "A", "orders": [
    {"id": 1, "note": null, "items": [{"sku": "a", "size": {"w": 1, "h": 2}}]},
    {"id": 2, "note": "rush", "paid": true, "items": []}]}
{"shop": "Map", "since": 1999, "orders": []}
"#;

/// The completions at the `‸` of a filter, or at its end.
fn completions(marked: &str) -> Completions {
    let mut environment = Environment::new(Options::new(forq::unstable::builtins::library()));
    environment.bind("city", |_| "Oslo".into());
    let builtin = |name, form, summary: &str| Builtin {
        name,
        form,
        summary: summary.to_owned(),
    };
    let setup = Setup {
        environment,
        settings: Settings::default(),
        manual: vec![
            builtin("group_by", "group_by(f)", "Groups."),
            builtin("@csv", "@csv", "A row."),
        ],
        title: String::new(),
        is_colored: false,
        edits_files: false,
        max_memory: None,
        abort: |message| panic!("{message}"),
    };
    let store = Arc::new(Store::default());
    let input = Input::Reader("data".to_owned(), Box::new(Cursor::new(DATA)));
    store.fill_from(vec![input], &setup.settings).unwrap();
    let cursor = marked.find('‸').unwrap_or(marked.len());
    complete(
        &marked.replace('‸', ""),
        cursor,
        &setup,
        &store,
        &Arc::default(),
    )
}

#[track_caller]
fn check(cases: &[(&str, &str)]) {
    for (filter, expected) in cases {
        let candidates = completions(filter).candidates;
        let texts: Vec<_> = candidates
            .iter()
            .map(|candidate| &*candidate.text)
            .collect();
        assert_eq!(texts.join(" "), *expected, "for {filter}");
    }
}

#[test]
fn keys_come_from_every_value_at_that_point() {
    check(&[
        (".", r#".shop ."first name" .orders .since"#),
        (".s", ".shop .since"),
        (".name", r#"."first name""#),
        (".orders.", "[]"),
        (".orders | .", ".[]"),
        (".orders[].", ".id .note .items .paid"),
        (".orders[0]", ".id .note .items"),
        (".orders[] | .items[]?.size.", ".w .h"),
        (".orders[] | {a: .id} | ", ".a"),
        (".shop.", ""),
        (".nothing.", ""),
    ]);
}

#[test]
fn keys_are_found_inside_any_construct() {
    check(&[
        (".orders | map(.p", ".paid"),
        (".orders | map(select(.id == 9 and .p", ".paid"),
        (".orders | sort_by(.items[0].sk", ".sku"),
        (".orders[] | select(any(.items[]; .sk", ".sku"),
        (".orders[] | select(.id == 1).p", ""),
        (".orders[] |= .p", ".paid"),
        ("del(.orders[].p", ".paid"),
        ("with_entries(.k", ".key"),
        ("[.orders[] | {id, n: .no", ".note"),
        (".orders[] | {id, pa", "paid"),
        ("{fi", r#""first name""#),
        (r#"@text "a \(.shop) \(.si"#, ".since"),
        (".orders[] as $order | $order.p", ".paid"),
        ("if .shop then .orders[0] | .i", ".id .items"),
        ("if .si", ".since"),
        ("if . then .orders else 1 end | .[].p", ".paid"),
        ("reduce .orders[].p", ".paid"),
        ("reduce .orders[] as $o ({sum: 0}; .s", ".sum"),
        ("reduce .orders[] as $o (0; . + $o.p", ".paid"),
        ("reduce 1 as $o (.; .) | .si", ".since"),
        ("def f: .orders[]; f | .p", ".paid"),
        ("def f(g): .si", ".since"),
        ("limit(.si", ".since"),
        ("try (debug | .si", ".since"),
        ("repeat(.) | .sh", ".shop"),
    ]);
}

#[test]
fn a_candidate_replaces_the_whole_word() {
    for (filter, expected) in [
        (".sh‸xx | length", ".shop | length"),
        (r#"."first n"#, r#"."first name""#),
        (r#".["fi‸"] + 1"#, r#"."first name" + 1"#),
        (r#".orders[]["pa"#, ".orders[].paid"),
        (".orders.", ".orders[]"),
        ("map(group_b‸)", "map(group_by()"),
    ] {
        let Completions { range, candidates } = completions(filter);
        let mut text = filter.replace('‸', "");
        text.replace_range(range, &candidates[0].text);
        assert_eq!(text, expected);
    }
}

#[test]
fn names_are_those_in_scope() {
    check(&[
        ("ascii_d", "ascii_downcase"),
        ("def mine(f): f; .a | mine", "mine("),
        ("def f(given): 1 + give", "given"),
        ("(1 as $cat | 2), (3 as $cow | $c", "$city $cow"),
        ("reduce .[] as [$cat] (0; $ca", "$cat"),
        ("if . the", "then"),
        ("@", "@csv"),
        (r#""sh"#, ""),
        (". # sh", ""),
    ]);
}

#[test]
fn candidates_are_described() {
    for (filter, expected) in [
        (".orders[].no", [".note", "null|string", r#""rush""#]),
        (
            ".orders[].items[].siz",
            [".size", "object", r#"{"w":1,"h":2}"#],
        ),
        ("$ci", ["$city", "string", r#""Oslo""#]),
        ("group_", ["group_by(f)", "", "Groups."]),
    ] {
        let first = &completions(filter).candidates[0];
        assert_eq!([&first.label, &first.types, &first.detail], expected);
    }
}
