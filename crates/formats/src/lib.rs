//! YAML, TOML, CSV, XML, CBOR, logfmt, paths, JSON with comments, JSON5, compression and encodings. Internal to forq.
//!
//! [`convert`] turns any input into JSON text, so that one reader serves every format. A [`Writer`] writes values in
//! a format. The public modules have the parts that the editor shares with them.
//!
//! ```
//! use forq_formats::{Format, Reading, Writer, Writing, to_json};
//!
//! let json = to_json(&b"name: forq\n"[..], &Reading { format: Some(Format::Yaml), ..Reading::default() })?;
//! let mut toml = Vec::new();
//! let writing = Writing::new(Format::Toml);
//! let mut writer = Writer::new(&writing).unwrap();
//! writer.write(&mut toml, &forq_value::json::parse(&json)?)?;
//! assert_eq!(toml, b"name = \"forq\"\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

mod causes;
pub mod cbor;
mod compression;
mod encoding;
pub mod front_matter;
pub mod json5;
mod json_text;
pub mod jsonc;
mod logfmt;
pub mod notes;
pub mod numbers;
pub mod paths;
mod pieces;
pub mod places;
mod quoting;
mod read;
mod reading;
pub mod table;
pub mod text;
pub mod toml;
mod warnings;
mod write;
mod writing;
pub mod xml;
pub mod yaml;

use std::path::Path;
use std::{fmt, io};

pub use encoding_rs::Encoding;
pub use pieces::{Piece, Pieces};
pub use quoting::{is_unprintable, path_text, quoted};
pub use read::{convert, to_json};
pub use reading::Reading;
pub use warnings::Warnings;
pub use write::{Progress, Writer};
pub use writing::Writing;

/// A way to write values as text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
#[non_exhaustive]
pub enum Format {
    #[default]
    Json,
    Jsonc,
    Yaml,
    Toml,
    Csv,
    Tsv,
    Xml,
    Cbor,
    Paths,
    FrontMatter,
    Json5,
    Logfmt,
    /// Columns that line up. It can only be written.
    Table,
    /// A table in Markdown. It can only be written.
    Markdown,
}

impl Format {
    /// Each format under its name. `--from`, `--to` and their completions know these.
    #[doc(hidden)]
    pub const NAMED: [(&str, Self); 14] = [
        ("json", Self::Json),
        ("jsonc", Self::Jsonc),
        ("yaml", Self::Yaml),
        ("toml", Self::Toml),
        ("csv", Self::Csv),
        ("tsv", Self::Tsv),
        ("xml", Self::Xml),
        ("cbor", Self::Cbor),
        ("paths", Self::Paths),
        ("front-matter", Self::FrontMatter),
        ("json5", Self::Json5),
        ("logfmt", Self::Logfmt),
        ("table", Self::Table),
        ("markdown", Self::Markdown),
    ];

    /// The format with this name or extension, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        let extensions = [("yml", Self::Yaml), ("md", Self::Markdown)];
        let mut names = Self::NAMED.into_iter().chain(extensions);
        names
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, format)| format)
    }

    /// The format that an input of this name or extension is read in. Of Markdown, the front matter is read.
    #[doc(hidden)]
    pub fn for_reading(name: &str) -> Option<Self> {
        match Self::named(name)? {
            Self::Markdown => Some(Self::FrontMatter),
            Self::Table => None,
            format => Some(format),
        }
    }

    /// The format that a file's extension names, under that of a compression too.
    pub fn of_path(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?;
        if ["gz", "zst", "xz", "bz2"]
            .iter()
            .any(|packed| packed.eq_ignore_ascii_case(extension))
        {
            return Self::of_path(path.file_stem()?.as_ref());
        }
        let format = Self::for_reading(extension)?;
        match format {
            Self::Json
            | Self::Jsonc
            | Self::Yaml
            | Self::Toml
            | Self::Csv
            | Self::Tsv
            | Self::Xml
            | Self::Cbor
            | Self::FrontMatter
            | Self::Json5
            | Self::Logfmt => Some(format),
            // A `.paths` file is more often a list of file names.
            Self::Paths | Self::Table | Self::Markdown => None,
        }
    }
}

/// What is wrong with an input. It travels inside an [`io::Error`].
#[derive(Debug)]
pub struct Malformed {
    line: Option<u64>,
    cause: String,
}

impl Malformed {
    /// Whether the input is at fault for `error`, rather than the system.
    pub fn is_in(error: &io::Error) -> bool {
        error.get_ref().is_some_and(|inner| inner.is::<Self>())
    }

    /// Changes the line and the cause of an error, if the input is at fault for it.
    fn amend(mut error: io::Error, change: impl FnOnce(&mut Self)) -> io::Error {
        if let Some(malformed) = error.get_mut().and_then(|inner| inner.downcast_mut()) {
            change(malformed);
        }
        error
    }

    /// Puts the cause that `find` sees at an error's line before the parser's own words.
    fn explained(error: io::Error, find: impl FnOnce(u64) -> Option<&'static str>) -> io::Error {
        Self::amend(error, |malformed| {
            if let Some(cause) = malformed.line.and_then(find) {
                malformed.cause = format!("{cause} ({})", malformed.cause);
            }
        })
    }
}

impl fmt::Display for Malformed {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        if let Some(line) = self.line {
            write!(formatter, "line {line}: ")?;
        }
        // A cause may quote the input, whose control characters must not reach a terminal.
        self.cause.chars().try_for_each(|c| match c.is_control() {
            true => write!(formatter, "{}", c.escape_default()),
            false => write!(formatter, "{c}"),
        })
    }
}

impl std::error::Error for Malformed {}

/// An error for which the input is at fault.
pub fn malformed(line: impl Into<Option<u64>>, cause: impl Into<String>) -> io::Error {
    io::Error::new(
        io::ErrorKind::InvalidData,
        Malformed {
            line: line.into(),
            cause: cause.into(),
        },
    )
}

fn newlines(bytes: &[u8]) -> u64 {
    memchr::memchr_iter(b'\n', bytes).count() as u64
}

/// How much is converted at a time.
const CHUNK_BYTES: usize = 256 << 10;
