//! Snapshots of the bytecode. Each entry of `bytecode.txt` is `# PASSES: PROGRAM` and then its disassembly.
//! `FORQ_UPDATE=1 cargo test -p forq-compiler` rewrites them. The compiler does not depend on the builtins, so a
//! program here must define those that it uses.

use forq_compiler::{Options, Passes, Source, compile};
use forq_vm::Library;
use std::{env, fs};

#[test]
fn programs_compile_to_their_snapshots() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/bytecode.txt");
    let recorded = fs::read_to_string(path).unwrap();
    let snapshot = |heading: &str| {
        let (passes, text) = heading.split_once(": ").unwrap();
        let options = Options {
            passes: Passes::parse(passes).unwrap(),
            ..Options::new(Library(&[]))
        };
        let compiled = compile(
            &Source {
                name: "<top-level>".into(),
                text: text.into(),
            },
            &options,
        )
        .unwrap();
        format!("# {heading}\n{}", compiled.bytecode)
    };
    let current: Vec<_> = recorded
        .lines()
        .filter_map(|line| line.strip_prefix("# "))
        .map(snapshot)
        .collect();
    if env::var_os("FORQ_UPDATE").is_some() {
        return fs::write(path, current.join("\n")).unwrap();
    }
    assert!(!current.is_empty());
    for (current, recorded) in current.iter().zip(recorded.split("\n\n")) {
        assert!(
            current.trim_end() == recorded.trim_end(),
            "expected\n{recorded}\nfound\n{current}"
        );
    }
}
