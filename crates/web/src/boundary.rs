//! The functions that JavaScript calls, and those that it supplies.
// To export or import a name is unsafe, since it might clash with another or have another type.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::time::Duration;

use forq::unstable::builtins::{HostOffset, HostZone, set_host_zone};

use crate::session::Session;

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    /// The milliseconds since the epoch.
    safe fn now() -> f64;
    /// The seconds by which the local zone is ahead of UTC, at some seconds since the epoch. It is NaN if unknown.
    safe fn zone_offset(seconds: f64) -> f64;
    safe fn is_summer_time(seconds: f64) -> bool;
    /// One byte of the zone's abbreviation, or zero after the last.
    safe fn zone_name_byte(seconds: f64, index: usize) -> u8;
}

/// The time since the epoch.
pub fn clock() -> Duration {
    Duration::try_from_secs_f64(now() / 1000.0).unwrap_or_default()
}

const ZONE: HostZone = HostZone {
    offset: |seconds| {
        let offset = Some(zone_offset(seconds as f64)).filter(|offset| offset.is_finite())?;
        Some(HostOffset {
            seconds: offset as i32,
            is_summer: is_summer_time(seconds as f64),
        })
    },
    name: |seconds| {
        let bytes = (0..).map(|index| zone_name_byte(seconds as f64, index));
        bytes
            .take_while(|&byte| byte != 0)
            .map(char::from)
            .collect()
    },
};

/// The request and the input on the way in, and the reply and the output on the way out.
#[derive(Default)]
struct Buffers([Vec<u8>; 2]);

thread_local! {
    static BUFFERS: RefCell<Buffers> = RefCell::default();
    static SESSION: RefCell<Session> = RefCell::default();
}

/// Makes a buffer this long, and gives its address.
#[unsafe(no_mangle)]
pub extern "C" fn resize(buffer: usize, len: usize) -> *mut u8 {
    BUFFERS.with_borrow_mut(|Buffers(buffers)| {
        let bytes = &mut buffers[buffer];
        bytes.reserve_exact(len.saturating_sub(bytes.len()));
        bytes.resize(len, 0);
        bytes.as_mut_ptr()
    })
}

/// The address of a buffer.
#[unsafe(no_mangle)]
pub extern "C" fn address(buffer: usize) -> *const u8 {
    BUFFERS.with_borrow(|Buffers(buffers)| buffers[buffer].as_ptr())
}

/// The length of a buffer.
#[unsafe(no_mangle)]
pub extern "C" fn length(buffer: usize) -> usize {
    BUFFERS.with_borrow(|Buffers(buffers)| buffers[buffer].len())
}

/// Answers the request in the buffers, and leaves the answer in its place.
#[unsafe(no_mangle)]
pub extern "C" fn call() {
    set_host_zone(ZONE);
    let Buffers([request, input]) = BUFFERS.take();
    let reply = SESSION.with_borrow_mut(|session| session.answer(&request, input));
    BUFFERS.set(Buffers(reply.into_bytes()));
}
