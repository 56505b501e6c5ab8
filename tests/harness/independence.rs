//! A filter's result on a value is the same whatever values came before it, and on any number of threads.

use crate::{FORQ, support};
use fastrand::Rng;
use std::collections::BTreeMap;
use std::fs;

/// Summer time ends at 06:00 UTC on 2021-11-07, so the hour before and the hour after have the same local times.
const ZONE: &str = "EST5EDT,M3.2.0,M11.1.0";
const REPEATED_HOUR: i64 = 1_636_264_800;
const SKIPPED_HOUR: i64 = 1_615_705_200;
const HALF_A_YEAR: i64 = 180 * 86_400;

const DATE_FILTERS: &[&str] = &[
    r#"strflocaltime("%F %T %Z %z %s")"#,
    r#"gmtime | strflocaltime("%T %Z")"#,
    r#"gmtime | .[3] -= 5 | strflocaltime("%T %Z %s")"#,
    "localtime | mktime | todate",
];

/// Groups that backtrack much when what follows them is missing. Most can match nothing.
const GROUPS: &[&str] = &[
    r"(?<k>\\w*\\s*)*",
    r"(?<k>\\w*|\\s)+",
    r"(?<k>|\\w+ ?)*",
    r"((?<k>[a-z]*) ?)*?",
    r"(?<k>\\w+\\s?)+",
    r"(?:(?<k>\\w*)\\b\\s*)*",
];
const ENDINGS: &[&str] = &[":", r"\\b:", "(?=:)", r":\\s*(\\d*)*"];
const FLAGS: &[&str] = &["", "g", "gi", "gn"];
const WORDS: &[&str] = &["user ", "id", ": ", "5 ", "é²", " ", "x:"];
/// No ending matches this, and finding that out takes far more than linear time.
const HARD_TEXT: &str = "no colon in this line";

fn pick(random: &mut Rng, options: &[&'static str]) -> &'static str {
    options[random.usize(..options.len())]
}

fn filter(random: &mut Rng) -> String {
    let pattern = [GROUPS, ENDINGS].map(|parts| pick(random, parts)).concat();
    let flags = pick(random, FLAGS);
    let on_text = match random.u8(..3) {
        0 => format!(r#"sub("{pattern}"; "<\(.k)>"; "{flags}")"#),
        1 => format!(r#"capture("{pattern}"; "{flags}")"#),
        _ => format!(r#"match("{pattern}"; "{flags}")"#),
    };
    let on_time = pick(random, DATE_FILTERS);
    format!("[.id, (.text | try {on_text} catch .), (.time | {on_time})]")
}

fn record(random: &mut Rng, id: usize) -> String {
    let text = match id % 4 {
        0 => HARD_TEXT.to_owned(),
        _ => [(); 5].map(|()| pick(random, WORDS)).concat(),
    };
    let near = [REPEATED_HOUR, SKIPPED_HOUR, REPEATED_HOUR + HALF_A_YEAR][id % 3];
    let time = near + random.i64(-3600..3600);
    format!("{{\"id\": {id}, \"text\": \"{text}\", \"time\": {time}}}\n")
}

/// The result for each record, by its id.
fn results(filter: &str, records: &[String], threads: &str) -> BTreeMap<u64, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, records.concat()).unwrap();
    let output = support::command(FORQ)
        .args(["-c", "--threads", threads, filter])
        .arg(file.path())
        .envs([("TZ", ZONE), ("FORQ_CHUNK_BYTES", "100")])
        .output()
        .unwrap();
    assert!(output.status.success(), "{filter}: {output:?}");
    let with_id = |line: &str| {
        let result: serde_json::Value = serde_json::from_str(line).unwrap();
        (result[0].as_u64().unwrap(), line.to_owned())
    };
    let stdout = String::from_utf8(output.stdout).unwrap();
    stdout.lines().map(with_id).collect()
}

#[test]
fn a_result_depends_on_its_own_input_alone() {
    for seed in 0..24 {
        let mut random = Rng::with_seed(seed);
        let filter = filter(&mut random);
        let mut records: Vec<_> = (0..9).map(|id| record(&mut random, id)).collect();
        let alone: BTreeMap<_, _> = records
            .chunks(1)
            .flat_map(|record| results(&filter, record, "1"))
            .collect();
        assert_eq!(alone.len(), records.len());
        for threads in ["1", "1", "2", "5"] {
            random.shuffle(&mut records);
            let together = results(&filter, &records, threads);
            assert_eq!(together, alone, "{filter} on {threads} threads");
        }
    }
}
