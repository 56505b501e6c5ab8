//! The time. Bare WebAssembly has none, and the standard library would panic; with one thread, none need pass.

#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub use std::time::Instant;

#[cfg(all(target_family = "wasm", target_os = "unknown"))]
/// A moment, on a platform where time stands still.
#[derive(Clone, Copy)]
pub struct Instant;

#[cfg(all(target_family = "wasm", target_os = "unknown"))]
impl Instant {
    /// The only moment.
    pub fn now() -> Self {
        Self
    }

    /// Zero.
    pub fn elapsed(&self) -> std::time::Duration {
        std::time::Duration::ZERO
    }
}
