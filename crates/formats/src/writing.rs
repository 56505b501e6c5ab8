//! The options of the writers.

use forq_value::json::Indent;
use forq_value::{Entries, Value};

use crate::{Format, Warnings, toml, xml};

/// How to write values.
#[derive(Clone, Debug)]
pub struct Writing {
    /// The format.
    pub format: Format,
    /// The indentation of XML, and of YAML, which takes only spaces.
    pub indent: Indent,
    /// Whether keys are sorted.
    pub sort_keys: bool,
    /// Whether a cell that a spreadsheet would run as a formula is written as it is.
    pub raw_cells: bool,
    /// The byte between a table's cells, if it is not the format's usual one.
    pub separator: Option<u8>,
    /// Whether a table of objects is written without its header.
    pub no_header: bool,
    /// Whether nested values get columns of their own, such as `user.name`.
    pub flatten: bool,
    /// Whether each result is written at once, though later ones may not line up with it.
    pub is_eager: bool,
    /// How values become XML.
    pub xml_mapping: xml::Mapping,
    /// How TOML's tables are laid out.
    pub toml_style: toml::Style,
    /// Whether CBOR and paths keep `5.0` apart from `5`.
    pub numbers_as_written: bool,
    /// Where warnings go.
    pub warnings: Option<&'static Warnings>,
}

impl Writing {
    /// The usual way to write a format.
    pub fn new(format: Format) -> Self {
        Self {
            format,
            indent: Indent::Spaces(2),
            sort_keys: false,
            raw_cells: false,
            separator: None,
            no_header: false,
            flatten: false,
            is_eager: false,
            xml_mapping: xml::Mapping::default(),
            toml_style: toml::Style::default(),
            numbers_as_written: false,
            warnings: None,
        }
    }

    /// Whether this is JSON, which needs no [`Writer`](crate::Writer).
    pub fn is_json(&self) -> bool {
        matches!(self.format, Format::Json | Format::Jsonc | Format::Json5)
    }

    pub(crate) fn ordered<'a>(&self, entries: &'a Entries) -> Vec<(&'a Value, &'a Value)> {
        if self.sort_keys {
            entries.sorted().collect()
        } else {
            entries.iter().collect()
        }
    }
}
