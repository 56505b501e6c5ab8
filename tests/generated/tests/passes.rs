//! No optimisation changes what a program does. `FORQ_SEEDS=FROM..TO` tries other programs.

use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};

use forq_compiler::{Pass, Passes};
use forq_generated::{Build, Case, Dialect, Grammar, Unobserved, observe};
use forq_value::json;

const STEPS: usize = 20_000;
/// What the plain form does in [`STEPS`], any other must do in this many.
const MORE_STEPS: usize = 10 * STEPS;

fn seeds(usual_count: u64) -> Range<u64> {
    let Ok(seeds) = std::env::var("FORQ_SEEDS") else {
        return 0..usual_count;
    };
    let (from, to) = seeds.split_once("..").expect("FROM..TO");
    from.parse().unwrap()..to.parse().unwrap()
}

fn events(case: &Case, build: Build, steps: usize) -> Result<Vec<String>, Unobserved> {
    let program = format!(
        "{}try {} catch (caught | error)",
        build.dialect.preamble(),
        case.filter
    );
    let input = json::parse(case.input.to_string().as_bytes()).unwrap();
    let run = || observe(&program, input, build, steps);
    // The steps tell a panic in the plain form from one in the other.
    panic::catch_unwind(AssertUnwindSafe(run))
        .unwrap_or_else(|_| Ok(vec![format!("a panic within {steps} steps")]))
}

fn plain_events(case: &Case, dialect: Dialect) -> Option<Vec<String>> {
    let build = Build {
        dialect,
        passes: Passes::NONE,
        parallel_loops: false,
        is_eager: false,
    };
    events(case, build, STEPS).ok()
}

/// How a build differs from the plain one, which has these events. Not to compile or not to end is a difference.
fn difference(case: &Case, plain: &[String], build: Build) -> Option<String> {
    let other = match events(case, build, MORE_STEPS) {
        Ok(events) if events == plain => return None,
        Ok(events) => events.join(" "),
        Err(unobserved) => format!("{unobserved:?}"),
    };
    Some(format!("  plain: {}\n  other: {other}", plain.join(" ")))
}

/// The names of the passes to try for a seed: all, and a random choice.
fn choices_of_passes(seed: u64) -> [String; 2] {
    let mut random = fastrand::Rng::with_seed(!seed);
    let count = random.usize(1..Pass::ALL.len());
    let some = random.choose_multiple(Pass::ALL.iter().map(|pass| pass.name()), count);
    ["all".to_owned(), some.join(",")]
}

fn compare_with_plain(
    dialect: Dialect,
    parallel_loops: bool,
    grow: fn(&Grammar, u64) -> Case,
    seeds: Range<u64>,
) {
    let grammar = Grammar::new(dialect, true);
    let mut failures = Vec::new();
    let mut compared = 0;
    for seed in seeds.clone() {
        let case = grow(&grammar, seed);
        let Some(plain) = plain_events(&case, dialect) else {
            continue;
        };
        compared += 1;
        for names in choices_of_passes(seed) {
            let build = Build {
                dialect,
                passes: Passes::parse(&names).unwrap(),
                parallel_loops,
                is_eager: seed % 3 != 0,
            };
            if difference(&case, &plain, build).is_some() {
                let compare = |case: &Case| difference(case, &plain_events(case, dialect)?, build);
                let case = case.shrunk(|case| compare(case).is_some());
                let how = compare(&case).unwrap();
                failures.push(format!("seed {seed}, passes {names}: {case}\n{how}"));
                break;
            }
        }
    }
    assert!(
        failures.is_empty(),
        "{} differ:\n{}",
        failures.len(),
        failures.join("\n")
    );
    assert!(
        compared * 100 > seeds.count() * 98,
        "only {compared} programs compiled and ended"
    );
}

#[test]
fn optimised_and_plain_bytecode_do_the_same() {
    compare_with_plain(Dialect::Jq, false, Grammar::case, seeds(20_000));
}

#[test]
fn joins_and_aggregates_do_the_same() {
    compare_with_plain(Dialect::Jq, false, Grammar::query, seeds(2500));
    compare_with_plain(Dialect::Jq, true, Grammar::query, seeds(500));
    compare_with_plain(Dialect::Jaq, false, Grammar::query, seeds(500));
}

#[test]
fn the_parallel_form_does_the_same() {
    compare_with_plain(Dialect::Jq, true, Grammar::case, seeds(3000));
}

#[test]
fn in_jaqs_dialect_every_form_does_the_same() {
    for parallel_loops in [false, true] {
        compare_with_plain(Dialect::Jaq, parallel_loops, Grammar::case, seeds(1500));
    }
}

#[test]
fn the_grammar_has_every_builtin() {
    // The first two tell of the installation, and jq lacks the others.
    const LEFT_OUT: &[&str] = &[
        "builtins",
        "modulemeta",
        "with_comment",
        "locate",
        "changes",
        "shape",
        "median",
        "percentile",
        "fromtimestamp",
        "torfc3339",
        "sha256",
        "sha1",
        "md5",
        "upcase",
        "downcase",
        "leaf_paths",
        "recurse_down",
        "ilogb",
        "isarray",
        "isboolean",
        "isnull",
        "isnumber",
        "isobject",
        "isstring",
        "key_values",
        "path_value",
        "pow10",
        "fromrfc3339",
        "fromtoml",
        "fromxml",
        "fromyaml",
        "totoml",
        "toxml",
        "toyaml",
    ];
    let grammar = Grammar::new(Dialect::Jq, true);
    let names = observe(
        r#"builtins[] | split("/")[0]"#,
        Default::default(),
        Build::jq(Passes::ALL),
        STEPS,
    )
    .unwrap();
    let names = names.iter().map(|name| name.trim_matches('"'));
    let missing: Vec<_> = names
        .filter(|name| !grammar.mentions(name) && !LEFT_OUT.contains(name))
        .collect();
    assert!(
        missing.is_empty(),
        "add {missing:?} to grammar.txt, or to LEFT_OUT if jq lacks it"
    );
}
