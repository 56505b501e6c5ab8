//! An edit of one text: the run and the editor, joined. The command, the library and Python all edit through this.
//!
//! ```text
//! bytes ─ tee ─┬─ Run ── values, the end of each input ─┐
//!              └─ text ─────────────────────────────── Editor ── new text ─▶ Caller
//! ```
//!
//! The bytes are read once, so the filter and the editor cannot see different texts. YAML, TOML and JSONC are read
//! before the run starts, into values that know their origin (`feed.rs`, `tracing.rs`). Where the options ask for a new layout
//! there is no editor, and the run prints the new text itself.

use std::io::{self, Cursor, Read};

use forq_edit::{
    Editor, Losses, Options, Source, check_sequence, has_no_values, json_indent, line_end_of,
};
use forq_formats::notes::Notebook;
use forq_formats::places::Places;
use forq_formats::text::{self, Wrapping};
use forq_formats::{Encoding, Format, Writing, jsonc, malformed, xml};
use forq_runtime::{Event, Framing, Gives, Outcome, Program, Remark, Run, Settings, Sink, Summary};
use forq_value::json::{self, Indent};
use forq_vm::Effect;

use crate::feed::{Feed, OldText, starts_long_value};
use crate::locating;
use crate::tee::tee;
use crate::tracing::{VariableFile, trace_variables};

/// How much of a `.json` file is searched for comments.
pub(crate) const SURVEY_BYTES: u64 = 1 << 20;

/// The new text is handed over in pieces of about this size.
const PIECE_BYTES: usize = 256 << 10;

/// A source of bytes.
pub type Bytes = Box<dyn Read + Send>;

/// The options that override a file's own layout.
#[derive(Clone, Copy, Default)]
pub struct Layout {
    /// The format to write.
    pub format: Option<Format>,
    /// A new indentation.
    pub indent: Option<Indent>,
    /// Whether comments are removed, and so may be lost.
    pub drop_comments: bool,
    /// Whether the text gets a byte-order mark.
    pub adds_mark: bool,
}

/// What is to be edited.
pub struct Original {
    /// Its name, for `input_filename` and messages.
    pub name: String,
    /// Its bytes, which may be compressed and in any encoding.
    pub bytes: Bytes,
    /// How many there are, or 0 if that is not known.
    pub length: usize,
    /// Whether it is taken for JSONC if it looks so, since only its name says that it is JSON.
    pub may_be_jsonc: bool,
    /// Whether [`Edit::old_text`] is to have all of it.
    pub is_kept: bool,
    /// The files that values may be copied from with their spelling.
    pub variable_files: Vec<VariableFile>,
}

/// Takes the new text, in UTF-8, as a [`Sink`], and all else that an edit has to say.
pub trait Caller: Sink {
    /// Takes an error of the run, after which no more text comes.
    fn report(&mut self, event: Event);

    /// Takes a warning, in words that can follow the name of the file.
    fn warn(&mut self, _warning: &str) {}
}

/// Why the new text is of no use.
pub enum Refusal {
    /// The text or the result is at fault, or reading or writing has failed.
    Fault(io::Error),
    /// The filter has called `halt_error` with this status.
    Halted(i32),
}

impl From<io::Error> for Refusal {
    fn from(error: io::Error) -> Self {
        Self::Fault(error)
    }
}

/// An edit that is ready to run.
pub struct Edit {
    /// The run, for a caller that wants to watch it.
    pub run: Run,
    /// The start of the old text, or all of it.
    pub old_text: Vec<u8>,
    /// The compression and encoding that the old text had.
    pub old_wrapping: Wrapping,
    /// Those that the new text should get.
    pub wrapping: Wrapping,
    /// Whether `-s` makes an array of just one value.
    pub slurps_one_value: bool,
    method: Method,
    /// Whether the results of each input replace one record. They do not if the filter may read inputs itself.
    follows_records: bool,
    /// Whether the filter may give nothing, since the text has no values.
    may_stay_empty: bool,
    can_write_comments: bool,
    /// What `locate` looks in.
    _places: Option<Places>,
    warnings: Vec<String>,
}

/// How the new text is made.
enum Method {
    /// The old text is patched.
    Patch(Editor<Bytes>),
    /// What the run prints is the text, once it has these line ends.
    Rewrite { line_end: &'static str },
}

impl Edit {
    /// Reads the start of the text, and chooses how to edit it. `settings` has its format.
    pub fn new(
        program: &Program,
        original: Original,
        mut settings: Settings,
        layout: Layout,
    ) -> io::Result<Self> {
        // A text with a fault must stay as it is.
        settings.keeps_going = false;
        let [for_run, for_editor] = tee(original.bytes);
        // jq replaces bytes that are not UTF-8, which here would lose them. Naming the encoding has them checked.
        let mut checked = settings.reading;
        if checked.format.unwrap_or_default() == Format::Json {
            checked.encoding = checked.encoding.or(Encoding::for_label(b"utf-8"));
        }
        let (mut text, old_wrapping) = text::unwrap(for_editor, &checked)?;
        let mut wrapping = old_wrapping;
        let is_rewritten = layout.sets_layout(&settings);
        let written = layout.format.or(checked.format);
        let declares_utf8 =
            written == Some(Format::Xml) && checked.xml_mapping == xml::Mapping::Keys;
        if is_rewritten && (written == Some(Format::Cbor) || declares_utf8) {
            wrapping = wrapping.unencoded();
        }
        if layout.adds_mark {
            wrapping = wrapping.marked();
        }
        let mut start = Vec::new();
        let limit = if original.is_kept {
            u64::MAX
        } else {
            SURVEY_BYTES
        };
        text.by_ref().take(limit).read_to_end(&mut start)?;
        if original.may_be_jsonc && is_jsonc(&start) {
            settings.reading.format = Some(Format::Jsonc);
        }
        let is_empty = (start.len() as u64) < limit && has_no_values(&start, &settings.reading);
        if is_empty && settings.reading.format == Some(Format::Yaml) && !settings.slurp {
            settings.null_input = true;
        }
        let text: Bytes = Box::new(Cursor::new(start.clone()).chain(text));
        let format = settings.reading.format.unwrap_or_default();
        if is_rewritten {
            settings.reading.encoding = checked.encoding;
        }
        let is_traced = Source::suits(format) && !is_rewritten;
        let locates =
            locating::is_wanted(program, &settings) && Source::has_outline(&settings.reading);
        let feed = if is_traced || locates {
            // The tee would keep another copy of all that is read now.
            drop(for_run);
            Feed::traced(text, &mut settings.reading)?
        } else if format == Format::Json && !is_rewritten && starts_long_value(&start) {
            drop(for_run);
            Feed::long_json(text, original.length, &mut settings.reading)?
        } else {
            Feed::Streams([Box::new(for_run), text])
        };
        let mixes_inputs =
            settings.slurp || settings.null_input || program.compiled().effect == Effect::Ordered;
        let slurps_one_value = settings.slurp
            && match &feed {
                Feed::Source(source) => source.values.len() == 1,
                Feed::Streams(_) => format == Format::Json && json::parse(&start).is_ok(),
            };
        let places = locates.then(Places::open);
        if let (Some(places), Feed::Source(source)) = (&places, &feed) {
            places.add(forq_edit::places(
                source,
                &original.name,
                &settings.reading,
            )?);
        }
        let (inputs, text) = feed.split(original.name, settings.slurp);
        let files = &original.variable_files;
        let mut warnings = Vec::new();
        let (run, method) = if is_rewritten {
            let method = layout.rewrite(&start, text.into_bytes(), &mut settings, &mut warnings)?;
            let mut run = Run::new(program, inputs, settings);
            trace_variables(&mut run, files, None, places.as_ref());
            (run, method)
        } else {
            let options = layout.patch(&mut settings);
            let mut run = Run::new(program, inputs, settings);
            let edited = text.format().filter(|_| is_traced);
            let others = trace_variables(&mut run, files, edited, places.as_ref());
            let editor = match text {
                // Traced for `locate` alone, JSON, XML and tables are edited as they always are.
                OldText::Read(own) if is_traced || !locates => {
                    Editor::of_source(own, others, options)
                }
                text => Editor::new(text.into_bytes(), options)?,
            };
            (run, Method::Patch(editor))
        };
        Ok(Self {
            run,
            old_text: start,
            old_wrapping,
            wrapping,
            slurps_one_value,
            method,
            follows_records: !mixes_inputs,
            can_write_comments: is_traced,
            _places: places,
            may_stay_empty: is_empty && !is_rewritten,
            warnings,
        })
    }

    /// Gives `caller` the new text. Says how the run has ended, and whether the text may have changed.
    pub fn write(mut self, caller: &mut dyn Caller) -> Result<(Summary, bool), Refusal> {
        let _notebook = Notebook::open(self.can_write_comments);
        for warning in self.warnings.drain(..) {
            caller.warn(&warning);
        }
        let (mut editor, line_end) = match self.method {
            Method::Patch(editor) => (Some(editor), "\n"),
            Method::Rewrite { line_end } => (None, line_end),
        };
        let mut outlet = Outlet {
            caller,
            line_end,
            text: Vec::new(),
            has_failed: false,
        };
        while let Some(event) = self.run.next(&mut outlet) {
            match (event, &mut editor) {
                (event @ (Event::Error(_) | Event::Invalid(_)), _) => outlet.fail(event)?,
                // The results no longer line up with the records.
                _ if outlet.has_failed => {}
                (Event::Value(value), Some(editor)) => editor.push(value),
                (Event::InputEnd, Some(editor)) if self.follows_records => {
                    editor.end_record(&mut outlet.text)?;
                    if outlet.text.len() >= PIECE_BYTES {
                        outlet.flush()?;
                    }
                }
                _ => outlet.flush()?,
            }
        }
        let (summary, _) = self.run.finish(&mut outlet)?;
        check_complete(summary, outlet.has_failed, self.may_stay_empty)?;
        let Some(editor) = editor else {
            return Ok((summary, true));
        };
        let has_changed = editor.finish(&mut outlet.text, &mut self.warnings)?;
        outlet.flush()?;
        for warning in &self.warnings {
            caller.warn(warning);
        }
        Ok((summary, has_changed || self.wrapping != self.old_wrapping))
    }
}

/// Passes the new text on, until the run has failed.
struct Outlet<'a> {
    caller: &'a mut dyn Caller,
    /// What each line of printed text is to end with.
    line_end: &'static str,
    /// Text that the caller has not had yet.
    text: Vec<u8>,
    has_failed: bool,
}

impl Outlet<'_> {
    fn flush(&mut self) -> io::Result<()> {
        if !self.text.is_empty() && !self.has_failed {
            self.caller.write(&self.text)?;
        }
        self.text.clear();
        Ok(())
    }

    fn fail(&mut self, event: Event) -> io::Result<()> {
        self.flush()?;
        self.has_failed = true;
        self.caller.report(event);
        Ok(())
    }
}

impl Sink for Outlet<'_> {
    fn write(&mut self, printed: &[u8]) -> io::Result<()> {
        if self.line_end == "\n" && !self.has_failed {
            return self.caller.write(printed);
        }
        for (number, line) in printed.split(|&byte| byte == b'\n').enumerate() {
            if number > 0 {
                self.text.extend_from_slice(self.line_end.as_bytes());
            }
            self.text.extend_from_slice(line);
        }
        self.flush()
    }

    fn remark(&mut self, remark: Remark) {
        self.has_failed |= matches!(remark, Remark::Unreadable(_));
        self.caller.remark(remark);
    }
}

impl Layout {
    /// Whether the options ask for a text that is not the old one patched.
    fn sets_layout(&self, settings: &Settings) -> bool {
        let printing = &settings.printing;
        let own = settings.reading.format.unwrap_or_default();
        let is_json = Writing::new(own).is_json();
        let reads_values = matches!(
            settings.framing,
            Framing::Json { syntax, .. } if !syntax.events && !syntax.sequence
        );
        let changes_format = self.format.is_some_and(|format| {
            format != own && !(own == Format::Json && format == Format::Jsonc)
        });
        let has_editor = match own {
            Format::Json
            | Format::Jsonc
            | Format::Yaml
            | Format::Toml
            | Format::FrontMatter
            | Format::Csv
            | Format::Tsv => true,
            // The list of nodes keeps all the text itself.
            Format::Xml => settings.reading.xml_mapping == xml::Mapping::Keys,
            _ => false,
        };
        changes_format
            || !has_editor
            || !reads_values
            || printing.terminator != Some(b'\n')
            || is_json
                && (self.indent.is_some() || printing.style.ascii || printing.width.is_some())
    }

    /// Makes the run give its values to an editor, and gives the options for that.
    fn patch(&self, settings: &mut Settings) -> Options {
        if settings.reading.format == Some(Format::Xml) {
            // The reader would warn of an order that the edit keeps.
            settings.reading.warnings = None;
        }
        settings.gives = Gives::Values;
        // The editor holds each record whole, so nothing is saved by reading its parts again.
        settings.large_bytes = None;
        let printing = &settings.printing;
        Options {
            reading: settings.reading,
            indent: self.indent,
            drop_comments: self.drop_comments,
            raw_cells: printing.writing.raw_cells,
            raw_strings: printing.raw_strings,
            numbers_as_written: printing.style.numbers_as_written,
            sort_keys: printing.style.sort_keys,
        }
    }

    /// Makes the run write the file afresh, if nothing is lost by that. `start` is the start of `text`.
    fn rewrite(
        &self,
        start: &[u8],
        text: Bytes,
        settings: &mut Settings,
        warnings: &mut Vec<String>,
    ) -> io::Result<Method> {
        let own = settings.reading.format.unwrap_or_default();
        let is_sequence =
            matches!(settings.framing, Framing::Json { syntax, .. } if syntax.sequence);
        if is_sequence && own == Format::Json {
            check_sequence(text)?;
        } else {
            let losses = Losses::of(text, &settings.reading, self.format.unwrap_or(own))?;
            losses.refuse_unless(self.drop_comments)?;
            if let Some(types) = losses.types {
                warnings.push(format!("loses its {types}"));
            }
        }
        settings.gives = Gives::Text;
        let printing = &mut settings.printing;
        printing.style.palette = None;
        printing.unbuffered = false;
        printing.writing.format = self.format.unwrap_or(own);
        if Writing::new(own).is_json() && printing.writing.is_json() {
            printing.style.indent = match (self.indent, json_indent(start)) {
                (Some(indent), _) => indent,
                (None, Indent::None) if printing.width.is_some() => printing.style.indent,
                (None, own) => own,
            };
        }
        // Raw lines keep their own carriage returns.
        let line_end = match settings.framing {
            _ if own == Format::Cbor || printing.writing.format == Format::Cbor => "\n",
            Framing::Json { .. } => line_end_of(start),
            _ => "\n",
        };
        Ok(Method::Rewrite { line_end })
    }
}

/// Whether JSON has comments or trailing commas.
fn is_jsonc(start: &[u8]) -> bool {
    let mut blanked = start.to_vec();
    jsonc::blank(&mut blanked).is_err() || blanked != start
}

/// Fails unless the run has given the whole new contents.
fn check_complete(summary: Summary, has_failed: bool, may_be_empty: bool) -> Result<(), Refusal> {
    let cause = match summary.last {
        Outcome::Halted(Some(status)) => return Err(Refusal::Halted(status)),
        Outcome::Halted(None) => "the filter called halt, so the rest of the file would be lost",
        _ if has_failed => "there was an error",
        _ if summary.truth.is_none() && !may_be_empty => "the filter gave no output",
        _ => return Ok(()),
    };
    Err(malformed(None, cause).into())
}
