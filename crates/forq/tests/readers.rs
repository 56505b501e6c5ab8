//! What happens to the caller's own reader.

use std::io::{self, Read};
use std::panic::{self, AssertUnwindSafe};

use forq::{Format, Program};

struct Panicking;

impl Read for Panicking {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        panic::resume_unwind(Box::new("the reader's own"))
    }
}

#[test]
fn a_line_is_answered_before_more_is_read() {
    let reader = (&b"{\"id\": 1}\n"[..]).chain(Panicking);
    let mut results = Program::compile(".id").unwrap().run_bytes(reader);
    assert_eq!(results.next().unwrap().unwrap(), 1.into());
}

#[test]
fn a_panic_in_a_reader_reaches_the_caller_in_every_format() {
    let program = Program::compile(".").unwrap();
    for format in [Format::Json, Format::Yaml, Format::Toml, Format::Csv] {
        let reader = (&b"1\n"[..]).chain(Panicking);
        let count = || program.run_format(reader, format).count();
        let panic = panic::catch_unwind(AssertUnwindSafe(count)).unwrap_err();
        assert_eq!(
            panic.downcast_ref(),
            Some(&"the reader's own"),
            "{format:?}"
        );
    }
}
