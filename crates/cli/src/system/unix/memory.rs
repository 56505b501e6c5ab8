//! The process's memory.

/// How much of the heap and the stacks is in memory. This allocates nothing.
#[cfg(target_os = "linux")]
pub fn resident_bytes() -> Option<usize> {
    use std::io::Read;

    let mut text = [0; 128];
    let length = std::fs::File::open("/proc/self/statm")
        .ok()?
        .read(&mut text)
        .ok()?;
    let mut pages = str::from_utf8(&text[..length]).ok()?.split(' ').skip(1);
    let resident: usize = pages.next()?.parse().ok()?;
    let from_files: usize = pages.next()?.parse().ok()?;
    Some(resident.saturating_sub(from_files) * rustix::param::page_size())
}

#[cfg(not(target_os = "linux"))]
pub fn resident_bytes() -> Option<usize> {
    None
}

/// The limit of `ulimit -v`.
pub fn address_space_limit() -> Option<usize> {
    let limit = rustix::process::getrlimit(rustix::process::Resource::As);
    limit.current?.try_into().ok()
}

/// Says whether that changed anything.
#[cfg(target_os = "linux")]
pub fn forbid_huge_pages(forbid: bool) -> bool {
    use rustix::thread::{disable_transparent_huge_pages, transparent_huge_pages_are_disabled};

    transparent_huge_pages_are_disabled() == Ok(!forbid)
        && disable_transparent_huge_pages(forbid).is_ok()
}

#[cfg(not(target_os = "linux"))]
pub fn forbid_huge_pages(_: bool) -> bool {
    false
}
