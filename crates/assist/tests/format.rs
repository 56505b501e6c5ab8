//! The formatter keeps the tree and the comments, which it checks itself, and is idempotent. `FORQ_SEEDS=FROM..TO`
//! tries other generated programs. Each entry of `style.txt` is a line of `=` with a width, and then a program that is
//! formatted already.

use std::fs;
use std::path::Path;

use forq::unstable::syntax::{Grammar, Token, tokens};
use forq::unstable::value::json;
use forq_assist::{Unformatted, format};
use forq_generated::Dialect;

const COMMENTS: &[&str] = &[
    " # a\n",
    "#b \n",
    "\n# c\n",
    "\n\n# d\n\n",
    " # e\n # f\n",
    "# g \\\n h\n",
    "# i \\ \n",
    "# j \\\\\n",
    "\n\n",
    " ",
];

/// False if it is no program.
fn check(text: &str, grammar: Grammar, width: usize) -> bool {
    let once = match format(text, grammar, width) {
        Ok(once) => once,
        Err(Unformatted::Syntax(_)) => return false,
        Err(Unformatted::Changed) => panic!("at width {width}, this is changed:\n{text}"),
    };
    let twice = format(&once, grammar, width).unwrap();
    assert!(
        once == twice,
        "at width {width}:\n{text}\nbecomes\n{once}\nand then\n{twice}"
    );
    assert_eq!(once.matches('#').count(), text.matches('#').count());
    true
}

/// The text, with something from [`COMMENTS`] before some of its tokens.
fn with_comments(text: &str, random: &mut fastrand::Rng) -> String {
    let rarity = random.u8(2..30);
    let mut commented = String::new();
    let mut end = 0;
    for (token, span) in tokens(text) {
        commented += &text[end..span.start];
        let is_in_string = matches!(
            token,
            Token::Text | Token::Escapes | Token::OpenInterpolation | Token::CloseString
        );
        if !is_in_string && random.u8(..rarity) == 0 {
            commented += COMMENTS[random.usize(..COMMENTS.len())];
        }
        commented += &text[span.start..span.end];
        end = span.end;
    }
    commented + ["", " # end", "\n# end \\"][random.usize(..3)]
}

#[test]
fn generated_programs_keep_their_tree_and_comments() {
    let seeds = std::env::var("FORQ_SEEDS").unwrap_or("0..5000".to_owned());
    let (from, to) = seeds.split_once("..").expect("FROM..TO");
    let seeds = from.parse::<u64>().unwrap()..to.parse().unwrap();
    let dialects = [(Dialect::Jq, Grammar::Jq), (Dialect::Jaq, Grammar::Jaq)];
    let dialects =
        dialects.map(|(dialect, grammar)| (forq_generated::Grammar::new(dialect, true), grammar));
    let mut checked = 0;
    for seed in seeds.clone() {
        let (rules, grammar) = &dialects[usize::from(seed % 5 == 0)];
        let mut random = fastrand::Rng::with_seed(seed);
        let text = with_comments(&rules.case(seed).filter.to_string(), &mut random);
        checked += usize::from(check(&text, *grammar, random.usize(1..100)));
    }
    assert!(
        checked * 100 > seeds.count() * 98,
        "only {checked} were programs"
    );
}

/// Adds every text in a folder that may be a filter: each line of a `.test`, and each argument and file of a case.
fn add_filters(folder: &Path, filters: &mut Vec<String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            add_filters(&path, filters);
            continue;
        }
        let text = fs::read_to_string(&path).unwrap();
        if path
            .extension()
            .is_some_and(|extension| extension != "jsonl")
        {
            filters.extend(text.lines().map(str::to_owned));
            continue;
        }
        let words = forq::Program::compile(".args[]?, .files[]? | strings").unwrap();
        for case in json::parse_all(text.as_bytes()) {
            let words = words.run(case.unwrap()).map(Result::unwrap);
            filters.extend(words.map(|word| word.into_text().to_str().into_owned()));
        }
    }
}

#[test]
fn the_filters_of_all_cases_keep_their_tree_and_comments() {
    let tests = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests");
    let mut filters = Vec::new();
    add_filters(&tests.join("cases"), &mut filters);
    add_filters(&tests.join("filters"), &mut filters);
    filters.sort();
    filters.dedup();
    let is_program =
        |filter: &&String| check(filter, Grammar::Jq, 80) && check(filter, Grammar::Jq, 20);
    assert!(filters.iter().filter(is_program).count() > 4000);
}

#[test]
fn the_style_is_as_recorded() {
    let entries: Vec<_> = include_str!("style.txt")
        .split("======== ")
        .skip(1)
        .collect();
    assert!(!entries.is_empty());
    for entry in entries {
        let (width, expected) = entry.split_once('\n').unwrap();
        let lines: Vec<_> = expected.lines().map(str::trim_start).collect();
        let found = format(&lines.join("\n"), Grammar::Jq, width.parse().unwrap()).unwrap();
        assert!(found == expected, "expected\n{expected}\nfound\n{found}");
    }
}

#[test]
fn blanks_that_matter_are_kept() {
    for (text, expected) in [
        ("1 .a, . .a, .. .a", "1 .a, . .a, .. .a\n"),
        (".a |\r\n.b # c\r\n", ".a | .b # c\r\n"),
        (".a | # why\n.b", ".a # why\n| .b\n"),
        ("[1 # one\n, .a]", "[\n  1, # one\n  .a\n]\n"),
        ("\"a\n  b\\( 1+1 )\"", "\"a\n  b\\(1 + 1)\"\n"),
        ("", ""),
    ] {
        assert_eq!(format(text, Grammar::Jq, 80).unwrap(), expected);
    }
}

#[test]
fn deep_and_long_programs_are_formatted() {
    let deep = format!("{}1{}", "[(".repeat(4000), ")]".repeat(4000));
    for text in [deep, vec!["1"; 50_000].join("+"), ".a".repeat(50_000)] {
        assert!(check(&text, Grammar::Jq, 80));
    }
}
