//! JSON, with or without comments.

mod outline;
mod records;
mod splice;
mod stream;
mod write;

use std::io;

use forq_value::{Value, json};

pub use outline::{SYNTAX, comments, end_of_token, lines_read};
pub use stream::Stream;
pub use write::{spots, write};

/// The values of a text.
pub fn read(text: &str) -> io::Result<Vec<Value>> {
    let mut text = text.as_bytes().to_vec();
    forq_formats::jsonc::blank(&mut text)?;
    json::parse_all(&text)
        .collect::<Result<_, _>>()
        .map_err(|error| forq_formats::malformed(None, error.to_string()))
}
