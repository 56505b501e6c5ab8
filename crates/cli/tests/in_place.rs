//! What `--in-place` does to a file besides changing its text.
#![cfg(unix)]

#[path = "../../../tests/support/mod.rs"]
mod support;

use std::fs::{self, Permissions};
use std::io::Read;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Instant;

const FORQ: &str = env!("CARGO_BIN_EXE_forq");

fn edit(filter: &str, file: &Path) -> Command {
    let mut command = support::command(FORQ);
    command.args(["-i", filter]).arg(file);
    command
}

fn records(version: u8) -> String {
    (0..40_000)
        .map(|id| format!("{{\"id\":{id},\"version\":{version}}}\n"))
        .collect()
}

fn count_files(folder: &Path) -> usize {
    fs::read_dir(folder).unwrap().count()
}

#[test]
fn a_signal_at_any_moment_leaves_a_whole_file() {
    let old = records(1);
    let new = records(2);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut run_time = None;
    let mut interrupted = 0;
    for signal in [libc::SIGKILL, libc::SIGTERM, libc::SIGKILL, libc::SIGINT].repeat(15) {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("a.json");
        fs::write(&file, &old).unwrap();
        let start = Instant::now();
        let mut child = edit(".version = 2", &file).spawn().unwrap();
        // The first run is left alone, to learn how long one takes.
        if let Some(run_time) = run_time {
            thread::sleep(std::time::Duration::mul_f64(
                run_time,
                rng.f64().powi(2) * 1.2,
            ));
            let pid = rustix::process::Pid::from_child(&child);
            rustix::process::kill_process(
                pid,
                rustix::process::Signal::from_named_raw(signal).unwrap(),
            )
            .unwrap();
        }
        let status = child.wait().unwrap();
        run_time.get_or_insert(start.elapsed());
        interrupted += usize::from(status.signal().is_some());
        let found = fs::read_to_string(&file).unwrap();
        assert!(
            found == new || found == old && !status.success(),
            "{status} left {} bytes",
            found.len()
        );
        assert!(
            signal == libc::SIGKILL || count_files(folder.path()) == 1,
            "{status} left a temporary file"
        );
    }
    assert!(interrupted > 0);
}

#[test]
fn a_write_that_fails_leaves_the_old_file_alone() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.json");
    fs::write(&file, records(1)).unwrap();
    let mut limited = support::command("sh");
    limited
        .args([
            "-c",
            r#"ulimit -f 8; exec "$0" -i '.version = 2' "$1""#,
            FORQ,
        ])
        .arg(&file);
    let output = limited.stderr(Stdio::piped()).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("a.json is unchanged: File too large")
    );
    assert!(fs::read_to_string(&file).unwrap() == records(1));
    assert_eq!(count_files(folder.path()), 1);
}

#[test]
fn a_link_is_followed_and_permissions_stay() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("real.json");
    let link = folder.path().join("link.json");
    fs::write(&file, "1\n").unwrap();
    fs::set_permissions(&file, Permissions::from_mode(0o751)).unwrap();
    symlink("real.json", &link).unwrap();
    assert!(edit(". + 1", &link).status().unwrap().success());
    assert!(link.is_symlink());
    assert_eq!(fs::read_to_string(&file).unwrap(), "2\n");
    assert_eq!(
        fs::metadata(&file).unwrap().permissions().mode() & 0o7777,
        0o751
    );
}

#[test]
fn compression_stays() {
    let gzip = b"\x1f\x8b\x08\0\0\0\0\0\0\x03\x01\x02\0\xfd\xff1\n\x53\xfc\x51\x67\x02\0\0\0";
    let zstd = b"\x28\xb5\x2f\xfd\x20\x02\x11\0\x001\n";
    let xz = b"\xfd\x37\x7a\x58\x5a\x00\x00\x00\xff\x12\xd9\x41\x02\x00\x21\x01\x16\x00\x00\x00\x74\x2f\xe5\xa3\x01\x00\x01\x31\x0a\x00\x00\x00\x00\x01\x12\x02\xd4\xa4\x7c\xb6\x06\x72\x9e\x7a\x01\x00\x00\x00\x00\x00\x59\x5a";
    let bzip2 = b"\x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\x32\x29\x21\xbd\x00\x00\x00\xc8\x00\x00\x10\x20\x00\x20\x00\x21\x00\x82\xb1\x77\x24\x53\x85\x09\x03\x22\x92\x1b\xd0";
    for packed in [&gzip[..], zstd, xz, bzip2] {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, packed).unwrap();
        assert!(edit(". + 1", file.path()).status().unwrap().success());
        assert!(fs::read(&file).unwrap().starts_with(&packed[..2]));
        assert_eq!(
            support::command(FORQ)
                .arg(".")
                .arg(file.path())
                .output()
                .unwrap()
                .stdout,
            b"2\n"
        );
    }
}

#[test]
fn halt_leaves_the_file_alone() {
    for halt in ["halt", "halt_error(0)"] {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, "1\n2\n3\n").unwrap();
        let filter = format!("if . == 2 then {halt} else 7 end");
        let output = edit(&filter, file.path()).output().unwrap();
        assert_eq!(output.status.code(), Some(5));
        assert_eq!(fs::read_to_string(&file).unwrap(), "1\n2\n3\n");
    }
}

/// Linux's form of `user::rw-, user:12345:rw-, group::---, mask::rw-, other::---`.
#[cfg(target_os = "linux")]
fn access_list() -> Vec<u8> {
    const NOBODY: u32 = u32::MAX;
    let entries: [(u16, u16, u32); 5] = [
        (0x01, 6, NOBODY),
        (0x02, 6, 12345),
        (0x04, 0, NOBODY),
        (0x10, 6, NOBODY),
        (0x20, 0, NOBODY),
    ];
    let mut bytes = 2u32.to_le_bytes().to_vec();
    for (tag, permissions, id) in entries {
        bytes.extend(tag.to_le_bytes());
        bytes.extend(permissions.to_le_bytes());
        bytes.extend(id.to_le_bytes());
    }
    bytes
}

#[cfg(target_os = "linux")]
#[test]
fn access_lists_and_attributes_stay_as_they_are() {
    const ACCESS: &str = "system.posix_acl_access";
    let folder = tempfile::tempdir().unwrap();
    let listed = folder.path().join("listed.json");
    let plain = folder.path().join("plain.json");
    fs::write(&listed, "1\n").unwrap();
    fs::write(&plain, "1\n").unwrap();
    let prepared = xattr::set(&listed, "user.origin", b"test")
        .and_then(|()| xattr::set(&listed, ACCESS, &access_list()))
        .and_then(|()| xattr::set(folder.path(), "system.posix_acl_default", &access_list()));
    if let Err(error) = prepared {
        // Not `eprintln!`, which the test runner hides.
        let note = format!("note: access lists are not tested on this file system: {error}\n");
        std::io::Write::write_all(&mut std::io::stderr(), note.as_bytes()).unwrap();
        return;
    }
    for file in [&listed, &plain] {
        assert!(edit(". + 1", file).status().unwrap().success());
        assert_eq!(fs::read_to_string(file).unwrap(), "2\n");
    }
    assert_eq!(xattr::get(&listed, ACCESS).unwrap(), Some(access_list()));
    let origin = xattr::get(&listed, "user.origin").unwrap();
    assert_eq!(origin.as_deref(), Some(&b"test"[..]));
    assert_eq!(xattr::get(&plain, ACCESS).unwrap(), None);
}

#[test]
fn a_file_that_does_not_change_is_not_rewritten() {
    use std::os::unix::fs::MetadataExt;

    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        ("a.json", "{\"a\": 1e2, \"a\": \"\\u00e9\"}\n\n[ ]"),
        ("a.yaml", "a: 0644 # why\n"),
        ("a.toml", "a.b = 0xff"),
        ("a.csv", "a,b\n\"1\",=A1\n,\n"),
    ] {
        let file = folder.path().join(name);
        fs::write(&file, text).unwrap();
        let inode = fs::metadata(&file).unwrap().ino();
        assert!(edit(".", &file).status().unwrap().success());
        assert_eq!(fs::metadata(&file).unwrap().ino(), inode, "{name}");
    }
}

/// Edits a file, and calls `meanwhile` once the filter has its input. The filter cannot end before that call has,
/// since it has far more to write to standard error than a pipe holds.
fn edit_around(file: &Path, meanwhile: impl FnOnce()) -> (Option<i32>, String) {
    let filter = r#"("x" * 4000000 | stderr | empty), (.a = 2)"#;
    let mut child = edit(filter, file).stderr(Stdio::piped()).spawn().unwrap();
    let mut stderr = child.stderr.take().unwrap();
    stderr.read_exact(&mut [0]).unwrap();
    meanwhile();
    let mut messages = String::new();
    stderr.read_to_string(&mut messages).unwrap();
    let status = child.wait().unwrap();
    (status.code(), messages.trim_start_matches('x').to_owned())
}

#[test]
fn a_mode_that_is_set_meanwhile_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("a.json");
    fs::write(&file, "{\"a\": 1}\n").unwrap();
    fs::set_permissions(&file, Permissions::from_mode(0o644)).unwrap();
    let restrict = || fs::set_permissions(&file, Permissions::from_mode(0o640)).unwrap();
    assert_eq!(edit_around(&file, restrict), (Some(0), String::new()));
    assert_eq!(fs::read_to_string(&file).unwrap(), "{\"a\": 2}\n");
    assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn contents_that_are_changed_meanwhile_are_kept() {
    for theirs in ["a: 1\nb: mine\n", "a: 7\n", ""] {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("a.yaml");
        fs::write(&file, "a: 1\n").unwrap();
        let (status, messages) = edit_around(&file, || fs::write(&file, theirs).unwrap());
        assert_eq!(status, Some(2), "{messages}");
        assert!(messages.contains("something else changed it"), "{messages}");
        assert_eq!(fs::read_to_string(&file).unwrap(), theirs);
        assert_eq!(count_files(folder.path()), 1);
    }
}
