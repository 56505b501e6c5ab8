//! XML, in the mapping of Python's xmltodict, and as a list of nodes.
//!
//! Nothing outside the text is ever loaded: neither a DTD nor an entity.

mod backlog;
mod charset;
mod element;
mod entities;
pub mod nodes;
mod prolog;
mod read;
mod write;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

pub use charset::Charset;
pub use prolog::{Prolog, tokenizable};
pub(crate) use read::convert;
pub use read::{Space, read};
pub use write::{as_read, write};

/// How XML and values correspond.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mapping {
    /// An element is an object with a key for each name in it, as in xmltodict.
    #[default]
    Keys,
    /// Every node is kept, in its order. See [`nodes`].
    Nodes,
}

/// The key of an element's text.
pub const TEXT_KEY: &str = "#text";
/// What the key of an attribute starts with.
pub const ATTRIBUTE_MARK: char = '@';
/// The attribute that says whether white space is part of the text.
pub const SPACE_ATTRIBUTE: &str = "xml:space";

const MAX_DEPTH: usize = 1000;

/// How much of a file is looked at for its declaration.
pub(crate) const DECLARATION_BYTES: u64 = 256;

/// The encoding that the start of a file without a byte-order mark shows or declares, or the unknown label.
pub(crate) fn declared_encoding(start: &[u8]) -> Result<Option<&'static Encoding>, String> {
    match start {
        [b'<', 0, ..] => return Ok(Some(UTF_16LE)),
        [0, b'<', ..] => return Ok(Some(UTF_16BE)),
        _ => {}
    }
    let Some((_, Some(label))) = charset::declaration(&String::from_utf8_lossy(start)) else {
        return Ok(None);
    };
    match Encoding::for_label_no_replacement(label.as_bytes()) {
        // A file that says UTF-16 in single bytes has been saved again as UTF-8.
        Some(encoding) => Ok(Some(encoding.output_encoding())),
        None => Err(label),
    }
}

/// An element's or attribute's name, with its prefix.
pub fn full_name<'a>(
    text: &'a str,
    prefix: xmlparser::StrSpan,
    local: xmlparser::StrSpan,
) -> &'a str {
    let start = if prefix.is_empty() {
        local.start()
    } else {
        prefix.start()
    };
    &text[start..local.end()]
}
