//! All that the command needs of the operating system, and the standard library does not offer.
//!
//! `unix` and `windows` have the same functions. Those of `unix` say what each is for.

#[cfg_attr(unix, path = "unix/mod.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod platform;

use std::time::Duration;

pub use platform::*;

/// How often an expired timer calls again.
const TICK: Duration = Duration::from_millis(5);

#[derive(Clone, Copy)]
pub enum Stream {
    Output = 1,
    Error = 2,
}
