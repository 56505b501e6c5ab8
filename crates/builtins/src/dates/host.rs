//! The local zone, where the system has none to look up and the program that embeds forq knows it.

use std::sync::OnceLock;

/// How to ask about the local zone at some seconds since the epoch.
#[derive(Clone, Copy)]
pub struct HostZone {
    /// `None` if the time is out of its range.
    pub offset: fn(i64) -> Option<HostOffset>,
    /// The abbreviation, such as `CET`.
    pub name: fn(i64) -> String,
}

/// A zone's difference from UTC at some instant.
pub struct HostOffset {
    /// East of Greenwich.
    pub seconds: i32,
    /// Whether that is summer time.
    pub is_summer: bool,
}

static ZONE: OnceLock<HostZone> = OnceLock::new();

/// Has dates use this zone. It is for a system without glibc. Only the first call counts.
pub fn set_host_zone(zone: HostZone) {
    ZONE.get_or_init(|| zone);
}

pub fn host_zone() -> Option<&'static HostZone> {
    ZONE.get()
}
