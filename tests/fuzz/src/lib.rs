//! What the fuzz targets share.

use forq::{Array, Program, Str, Value};

/// The first `N - 1` lines of `bytes`, and the rest.
pub fn fields<const N: usize>(bytes: &[u8]) -> [&[u8]; N] {
    let mut fields = bytes.splitn(N, |&byte| byte == b'\n');
    [(); N].map(|()| fields.next().unwrap_or_default())
}

/// Runs a program that checks itself on an array of strings. It must give `true`, and nothing else.
pub fn assert_holds(program: &Program, texts: &[&[u8]]) {
    let input: Array = texts
        .iter()
        .map(|text| Value::from(Str::from_utf8_lossy(text)))
        .collect();
    let outputs: Vec<_> = program
        .run(input.into())
        .map(|result| result.map_err(|error| error.to_string()))
        .collect();
    assert_eq!(outputs, [Ok(true.into())]);
}
