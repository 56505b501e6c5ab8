//! No optimisation changes what a program does. `FORQ_SEEDS=FROM..TO` tries other programs.

use std::panic::{self, AssertUnwindSafe};

use forq_compiler::{Pass, Passes};
use forq_generated::{Case, Dialect, Grammar, observe};
use forq_value::json;

const STEPS: usize = 20_000;

fn seeds() -> std::ops::Range<u64> {
    let seeds = std::env::var("FORQ_SEEDS").unwrap_or("0..20000".into());
    let (from, to) = seeds.split_once("..").expect("FROM..TO");
    from.parse().unwrap()..to.parse().unwrap()
}

fn events(case: &Case, passes: &str) -> Option<Vec<String>> {
    let program = format!(
        "{}try {} catch (caught | error)",
        Dialect::Jq.preamble(),
        case.filter
    );
    let input = json::parse(case.input.to_string().as_bytes()).unwrap();
    let run = || observe(&program, input, Passes::parse(passes).unwrap(), STEPS);
    panic::catch_unwind(AssertUnwindSafe(run))
        .unwrap_or_else(|_| Some(vec![format!("a panic with {passes}")]))
}

#[test]
fn optimised_and_plain_bytecode_do_the_same() {
    let grammar = Grammar::new(Dialect::Jq, true);
    let (mut failures, mut compared) = (Vec::new(), 0);
    for seed in seeds() {
        let case = grammar.case(seed);
        let Some(plain) = events(&case, "none") else {
            continue;
        };
        compared += 1;
        let mut random = fastrand::Rng::with_seed(!seed);
        let count = random.usize(1..Pass::ALL.len());
        for passes in [
            "all",
            &random
                .choose_multiple(Pass::ALL.iter().map(|pass| pass.name()), count)
                .join(","),
        ] {
            if events(&case, passes).is_some_and(|optimised| optimised != plain) {
                let both = |case: &Case| events(case, "none").zip(events(case, passes));
                let case = case
                    .shrunk(|case| both(case).is_some_and(|(plain, optimised)| plain != optimised));
                let (plain, optimised) = both(&case).unwrap();
                failures.push(format!(
                    "seed {seed}: {case}\n  none: {}\n  {passes}: {}",
                    plain.join(" "),
                    optimised.join(" ")
                ));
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
        compared * 100 > seeds().count() * 98,
        "only {compared} programs compiled and ended"
    );
}

#[test]
fn the_grammar_has_every_builtin() {
    // The first two tell of the installation, and jq lacks the others.
    const LEFT_OUT: &[&str] = &[
        "builtins",
        "modulemeta",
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
        Passes::ALL,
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
