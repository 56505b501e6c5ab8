//! The digests of strings, in hexadecimal.

use forq_value::{Error, Result, Value};
use forq_vm::Body::Args0;
use forq_vm::Native;
use sha2::Digest;

pub(crate) static NATIVES: &[Native] = &[
    Native::new("sha256", Args0(digest::<sha2::Sha256>)),
    Native::new("sha1", Args0(digest::<sha1::Sha1>)),
    Native::new("md5", Args0(digest::<md5::Md5>)),
];

fn digest<D: Digest>(input: Value) -> Result {
    let Some(bytes) = input.as_bytes() else {
        return Err(Error::about(
            &input,
            "has no digest; `tojson` makes a string of it",
        ));
    };
    let hex = |nibble: u8| char::from(b"0123456789abcdef"[usize::from(nibble)]);
    let digest = D::digest(bytes);
    let digits = digest
        .iter()
        .flat_map(|byte| [hex(byte >> 4), hex(byte & 15)]);
    Ok(digits.collect::<String>().into())
}
