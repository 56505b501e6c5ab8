//! Huge pages make a large heap a third faster. But a thread that streams uses a little of many of them, and so would
//! hold, and first clear, several times the memory that it needs.

/// With this much in memory, a process is keeping its input rather than streaming it.
const LARGE_HEAP_BYTES: usize = 24 << 20;

/// While this lives, new memory in the whole process comes in small pages.
pub struct SmallPages(());

impl SmallPages {
    /// `None` if they are small already, or that is not ours to choose.
    pub fn start() -> Option<Self> {
        system::forbid_huge_pages(true).then(|| Self(()))
    }

    pub fn are_outgrown(&self) -> bool {
        system::resident_bytes().is_none_or(|bytes| bytes > LARGE_HEAP_BYTES)
    }
}

impl Drop for SmallPages {
    fn drop(&mut self) {
        system::forbid_huge_pages(false);
    }
}

#[cfg(target_os = "linux")]
mod system {
    use rustix::thread::{disable_transparent_huge_pages, transparent_huge_pages_are_disabled};

    /// Whether that changed anything.
    pub fn forbid_huge_pages(forbid: bool) -> bool {
        transparent_huge_pages_are_disabled() == Ok(!forbid)
            && disable_transparent_huge_pages(forbid).is_ok()
    }

    pub fn resident_bytes() -> Option<usize> {
        let pages: usize = std::fs::read_to_string("/proc/self/statm")
            .ok()?
            .split(' ')
            .nth(1)?
            .parse()
            .ok()?;
        Some(pages * rustix::param::page_size())
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    pub fn forbid_huge_pages(_: bool) -> bool {
        false
    }

    pub fn resident_bytes() -> Option<usize> {
        None
    }
}
