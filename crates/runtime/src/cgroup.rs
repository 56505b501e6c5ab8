//! The memory limit of the container that the process runs in. Past it, the system kills the process without a word.

use std::fs;
use std::path::Path;
use std::sync::OnceLock;

/// The limit in bytes, or a huge number. Finding it takes several system calls, so small runs never ask.
pub fn memory_bytes() -> usize {
    static LIMIT: OnceLock<usize> = OnceLock::new();
    *LIMIT.get_or_init(|| {
        let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
        least_limit(&groups, Path::new("/sys/fs/cgroup"))
    })
}

/// `groups` has lines such as `0::/a/b` (version 2) and `4:memory:/a/b` (version 1). A parent's limit counts too.
fn least_limit(groups: &str, mount: &Path) -> usize {
    let mut least = usize::MAX;
    for line in groups.lines() {
        let fields: Vec<_> = line.splitn(3, ':').collect();
        let (root, name, group) = match fields[..] {
            [_, "", group] => (mount.to_owned(), "memory.max", group),
            [_, "memory", group] => (mount.join("memory"), "memory.limit_in_bytes", group),
            _ => continue,
        };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let text = fs::read_to_string(root.join(group).join(name)).unwrap_or_default();
            least = least.min(text.trim().parse().unwrap_or(usize::MAX));
        }
    }
    least
}

#[test]
fn the_least_limit_of_a_group_and_its_parents_counts() {
    let mount = tempfile::tempdir().unwrap();
    for (path, text) in [
        ("a/b/memory.max", "max\n"),
        ("a/memory.max", "3000\n"),
        ("memory/memory.limit_in_bytes", "5000\n"),
    ] {
        let path = mount.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    assert_eq!(least_limit("0::/a/b\n", mount.path()), 3000);
    assert_eq!(least_limit("4:memory:/hidden\n", mount.path()), 5000);
    assert_eq!(least_limit("0::/\n3:cpu:/a\n", mount.path()), usize::MAX);
}
