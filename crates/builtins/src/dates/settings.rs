//! When the zone and the locale are looked up.
//!
//! The command's environment never changes, so by default each is looked up once, on first use. A host whose program
//! may change them between runs calls [`follow_process`] before each run.

use std::env;
use std::ffi::OsString;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

static FOLLOWS_PROCESS: AtomicBool = AtomicBool::new(false);
static ZONE_VERSION: AtomicUsize = AtomicUsize::new(0);

/// Has dates use the zone that `TZ` names now, and from now on the process's own locale, which `setlocale` sets.
pub fn follow_process() {
    static LAST_ZONE: Mutex<Option<OsString>> = Mutex::new(None);
    let zone = env::var_os("TZ");
    let mut last_zone = LAST_ZONE.lock().unwrap_or_else(PoisonError::into_inner);
    let is_first_call = !FOLLOWS_PROCESS.swap(true, Ordering::Relaxed);
    if is_first_call || *last_zone != zone {
        *last_zone = zone;
        super::system::look_up_zone();
        ZONE_VERSION.fetch_add(1, Ordering::Release);
    }
}

/// Whether [`follow_process`] has been called.
#[cfg(glibc)]
pub fn follows_process() -> bool {
    FOLLOWS_PROCESS.load(Ordering::Relaxed)
}

/// A number that changes when the zone does, so that what was learnt of the old one can be dropped.
pub fn zone_version() -> usize {
    ZONE_VERSION.load(Ordering::Acquire)
}
