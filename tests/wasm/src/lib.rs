//! Runs one test of `tests/filters` inside WebAssembly, where a pointer has 32 bits. `run.mjs` pushes the lines of the
//! test a byte at a time, calls [`run`], and pulls the complaint, which is empty if the test has passed.
// Exporting a name is unsafe, since it might clash with another.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::collections::VecDeque;
use std::error::Error;

use forq::{Program, Value};

thread_local!(static BYTES: RefCell<VecDeque<u8>> = RefCell::default());

/// Adds a byte to the test.
#[unsafe(no_mangle)]
pub extern "C" fn push(byte: u8) {
    BYTES.with_borrow_mut(|bytes| bytes.push_back(byte));
}

/// Runs the test, and returns the length of the complaint.
#[unsafe(no_mangle)]
pub extern "C" fn run() -> usize {
    let test = Vec::from(BYTES.take());
    let complaint = match check(&String::from_utf8_lossy(&test)) {
        Ok(()) => String::new(),
        Err(error) => error.to_string(),
    };
    let length = complaint.len();
    BYTES.set(complaint.into_bytes().into());
    length
}

/// The next byte of the complaint.
#[unsafe(no_mangle)]
pub extern "C" fn pull() -> u8 {
    BYTES.with_borrow_mut(VecDeque::pop_front).unwrap_or(0)
}

fn check(test: &str) -> Result<(), Box<dyn Error>> {
    let mut lines = test.lines();
    let filter = lines.next().ok_or("the test is empty")?;
    if filter.starts_with("%%FAIL") {
        return match Program::compile(lines.next().ok_or("the test has no filter")?) {
            Ok(_) => Err("it compiles".into()),
            Err(_) => Ok(()),
        };
    }
    let program = Program::compile(filter)?;
    let input = lines.next().ok_or("the test has no input")?;
    let expected = lines.map(|line| forq::parse(line.as_bytes()));
    let expected: Vec<Value> = expected.collect::<Result<_, _>>()?;
    // The scan reads a stream, and the plain parser a single value.
    let scanned = program.read(std::io::Cursor::new(input.to_owned()), forq::Format::Json);
    for input in scanned.chain([forq::parse(input.as_bytes())]) {
        let results = program.run(input?).map_while(Result::ok);
        let found: Vec<Value> = results.collect();
        if found != expected {
            return Err(format!("it gives {found:?}").into());
        }
    }
    Ok(())
}
