//! An error that quotes a value costs the same however long the value is. The cost is counted in bytes allocated.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use forq_value::{Array, Error, Object, Value};

thread_local!(static ALLOCATED: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call goes on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        // SAFETY: as the caller promises.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as the caller promises.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

const LONG: usize = 100_000;

#[track_caller]
fn cheaply<T>(work: impl FnOnce() -> T) -> T {
    ALLOCATED.set(0);
    let result = work();
    let bytes = ALLOCATED.get();
    assert!(bytes < LONG / 20, "{bytes} bytes");
    result
}

#[test]
fn a_long_value_is_quoted_by_its_start() {
    let text = Value::from("x".repeat(LONG));
    let in_array = Value::from(Array::from([1.into(), text.clone()]));
    let as_key = Value::from(Object::from_iter([(text.clone(), Value::NULL)]));
    let as_member = Value::from(Object::from_iter([("a".into(), in_array.clone())]));
    let many = Value::from(Array::from_fn(LONG, Value::from));
    for (value, quoted) in [
        (text, r#""xxxxxxxxxxxxxxxxxxxxxxxx...""#),
        (in_array, r#"[1,"xxxxxxxxxxxxxxxxxxxxx...]"#),
        (as_key, r#"{"xxxxxxxxxxxxxxxxxxxxxxx...}"#),
        (as_member, r#"{"a":[1,"xxxxxxxxxxxxxxxx...}"#),
        (many, "[0,1,2,3,4,5,6,7,8,9,10,1...]"),
    ] {
        let error = cheaply(|| Error::describing("{:q}", &[&value]));
        assert_eq!(error.to_string(), quoted);
    }
}

#[test]
fn a_long_text_that_is_no_number_is_not_copied() {
    for start in ["", "-", "1", "1.5e", "nan", "Infinity"] {
        let text = start.to_owned() + &"x".repeat(LONG);
        assert!(cheaply(|| Value::parse_number(text.as_bytes())).is_none());
    }
}
