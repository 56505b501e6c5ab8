//! Runs the examples in the README and the docs, and the snapshots of error messages.

use std::{env, fs};

use crate::{FORQ, assert_none, files_at, project, support};

/// In a `console` block, a line that starts with `$ ` is a command, and the lines after it are what it prints.
#[test]
fn console_examples_print_what_they_show() {
    let (mut failures, mut count) = (Vec::new(), 0);
    let folder_of_forq = std::path::Path::new(FORQ).parent().unwrap();
    let path = format!(
        "{}:{}",
        folder_of_forq.display(),
        env::var("PATH").unwrap_or_default()
    );
    for page in files_at(&project().join("docs"), "md")
        .into_iter()
        .chain(["README.md", "tests/messages.md"].map(|page| project().join(page)))
    {
        // The commands of one page share a folder, so that one can write a file for the next.
        let (text, folder) = (
            fs::read_to_string(&page).unwrap_or_default(),
            tempfile::tempdir().unwrap(),
        );
        std::os::unix::fs::symlink(project().join("examples"), folder.path().join("examples"))
            .unwrap();
        let blocks = text
            .split("```console")
            .skip(1)
            .map(|rest| rest.split("\n```").next().unwrap());
        for example in blocks.flat_map(|block| block.split("\n$ ").skip(1)) {
            let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
            let mut shell = support::command("sh");
            shell
                .arg("-c")
                .arg(format!("exec 2>&1; {command}"))
                .current_dir(folder.path());
            let output = shell
                .env("PATH", &path)
                .env("HOME", folder.path())
                .env("TZ", "UTC")
                .output()
                .unwrap();
            let printed = String::from_utf8_lossy(&output.stdout);
            if printed.trim_end() != expected.trim_end() {
                failures.push(format!("{}: {command}\n{printed}", page.display()));
            }
            count += 1;
        }
    }
    assert!(count > 0);
    assert_none(&failures);
}

/// Each row of the table is `| topic | filter | outputs in jq | outputs in jaq |`.
#[test]
fn the_table_of_dialects_is_true() {
    let text = fs::read_to_string(project().join("docs/dialects.md")).unwrap();
    let rows = text
        .lines()
        .skip_while(|line| !line.ends_with("| jq | jaq |"))
        .skip(2)
        .take_while(|line| !line.is_empty());
    let mut count = 0;
    for row in rows {
        let cells: Vec<_> = row
            .trim_end_matches(" |")
            .split(" | ")
            .map(|cell| cell.trim_matches('`').replace("\\|", "|"))
            .collect();
        for (dialect, expected) in [("jq", &cells[2]), ("jaq", &cells[3])] {
            let output = support::command(FORQ)
                .args(["--dialect", dialect, "-nc", "--", &cells[1]])
                .output()
                .unwrap();
            let outputs = String::from_utf8_lossy(&output.stdout)
                .trim_end()
                .replace('\n', " ");
            let shown = match (output.status.success(), &*outputs) {
                (false, _) => "error",
                (true, "") => "nothing",
                _ => &outputs,
            };
            assert_eq!(shown, expected, "{dialect}: {}", cells[1]);
            count += 1;
        }
    }
    assert!(count > 0);
}
