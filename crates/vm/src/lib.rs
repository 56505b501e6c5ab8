//! The instruction set, the machine, and the interface of native functions. Internal to forq.

mod native;

pub use native::{Body, Custom, Effect, Host, Layer, Library, Native};
