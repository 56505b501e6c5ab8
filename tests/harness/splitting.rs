//! What `--split-by` does where a case cannot look: links, and a limit on open files.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;
use std::process::Output;

use crate::{FORQ, support};

fn shell(folder: &Path, script: &str) -> Output {
    let mut command = support::command("sh");
    command.args(["-c", script, FORQ]).current_dir(folder);
    command.output().unwrap()
}

#[test]
fn more_files_are_written_than_can_be_open() {
    let folder = tempfile::tempdir().unwrap();
    let script = r#"ulimit -n 16; "$0" -n --split-by '"d/\(. % 500)"' 'range(1000)'"#;
    assert!(shell(folder.path(), script).status.success());
    assert_eq!(fs::read_dir(folder.path().join("d")).unwrap().count(), 500);
    assert_eq!(fs::read(folder.path().join("d/7")).unwrap(), b"7\n507\n");
}

#[test]
fn no_link_is_followed() {
    let folder = tempfile::tempdir().unwrap();
    let outside = tempfile::tempdir().unwrap();
    symlink(outside.path(), folder.path().join("folder")).unwrap();
    symlink(outside.path().join("new"), folder.path().join("file")).unwrap();
    for name in ["folder/x", "folder/deeper/x", "file"] {
        let output = shell(
            folder.path(),
            &format!(r#""$0" -n --split-by '"{name}"' 1"#),
        );
        assert_eq!(output.status.code(), Some(5), "{name}");
        assert!(String::from_utf8_lossy(&output.stderr).contains("symbolic link"));
    }
    assert_eq!(fs::read_dir(outside.path()).unwrap().count(), 0);
}
