//! A file's text and a new value in, the least changed text out. Internal to forq.
//!
//! ```
//! use forq_edit::{Options, patch};
//!
//! let mut options = Options::default();
//! options.reading.format = Some(forq_formats::Format::Yaml);
//! let result = forq_value::json::parse(br#"{"mode": 644, "replicas": 3}"#)?;
//! let edited = patch("mode: 0644\nreplicas: 2 # for now\n", &[result], &options)?;
//! assert_eq!(edited, "mode: 0644\nreplicas: 3 # for now\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! ```text
//! old text ─┬─ reader ── old tree ─┬─ matching ── plan ─┬─ writer ── new text ── verify
//!           │            new tree ─┘                    │
//!           └─ outline: where each member is ───────────┘
//! ```
//!
//! The values that a filter is given come from a [`Source`], so each one in its result knows its old node.
//! Matching (`matching`), the text between members (`gaps`) and the check (`verify`) are written once. A format supplies
//! an outline, and a writer that copies what the plan leaves alone and spells the rest. Start at `document.rs`.
//! [`Editor`] feeds JSON and tables through this one record at a time, and a long text with few changes by way of a
//! short one (`abridging`).
#![forbid(unsafe_code)]

mod abridging;
mod diff;
mod document;
mod editor;
mod front_matter;
mod gaps;
mod holding;
mod indent;
mod json;
mod lines;
mod losses;
mod matching;
mod options;
mod order;
mod outline;
mod places;
mod remarks;
mod source;
mod table;
mod toml;
mod tree;
mod verify;
mod xml;
mod yaml;

pub use diff::unified_diff;
pub use document::patch;
pub use editor::{Editor, has_no_values};
pub use indent::json_indent;
pub use lines::line_end_of;
pub use losses::{Losses, check_sequence};
pub use options::Options;
pub use places::places;
pub use source::Source;
