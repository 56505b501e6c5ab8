//! `env`, the time zone and the locale, which a Python program may change between two runs of one filter.

use std::cell::RefCell;
use std::ffi::OsString;

use forq::{Object, Str, Value};

use crate::lock;

thread_local!(static ENVIRONMENT: RefCell<Option<Value>> = const { RefCell::new(None) });

/// Has the run that starts on this thread see the process as it is now. The thread must have the interpreter's lock.
pub fn follow() {
    forq::unstable::builtins::follow_process();
    ENVIRONMENT.set(None);
}

/// `env`. It is read once in a run, and with the lock, so that no Python thread changes it meanwhile.
pub fn environment() -> Value {
    if let Some(environment) = ENVIRONMENT.with_borrow(Clone::clone) {
        return environment;
    }
    let text = |text: OsString| Value::from(Str::from_utf8_lossy(text.as_encoded_bytes()));
    let variables = lock::with_lock(|_| std::env::vars_os());
    let object: Object = variables
        .map(|(name, value)| (text(name), text(value)))
        .collect();
    let environment = Value::from(object);
    ENVIRONMENT.set(Some(environment.clone()));
    environment
}
