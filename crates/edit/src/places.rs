//! Says where each value of a source stands in its text, for `locate`.

use std::io;
use std::ops::Range;

use forq_formats::places::Place;
use forq_formats::{Format, Reading, front_matter};
use forq_value::Value;

use crate::document::comments;
use crate::lines::{BLANKS, BREAKS, line_end_of, start_of_line};
use crate::outline::Texts;
use crate::tree::Tree;
use crate::{Source, json, table, toml, xml, yaml};

/// Where a node is spelled, as offsets in the text of an outline.
#[derive(Clone, Default)]
pub struct Spot {
    /// Where its value starts, with any tag or anchor.
    pub start: usize,
    pub tag: Range<usize>,
    /// An offset in the line that its comment ends, if it can have one.
    pub comment_line: Option<usize>,
}

/// The spot of each node of a text in a format that has an outline.
pub fn spots(texts: Texts, tree: &Tree, format: Format) -> io::Result<Vec<Spot>> {
    Ok(match format {
        Format::Yaml => yaml::spots(texts, tree)?,
        Format::Toml => toml::spots(texts, tree),
        Format::Xml => xml::spots(texts, tree),
        _ => json::spots(texts, tree),
    })
}

/// The places of a source that was read with `reading` from `file`.
pub fn places(source: &Source, file: &str, reading: &Reading) -> io::Result<Vec<Place>> {
    let whole = source.text()?;
    let mut span = 0..whole.len();
    if reading.format == Some(Format::FrontMatter) {
        span = front_matter::find(whole)?.map_or(0..0, |found| found.span);
    }
    let text = &whole[span.clone()];
    if !source.is_traced || text.trim_ascii().is_empty() {
        return Ok(Vec::new());
    }
    let line_end = line_end_of(text.as_bytes());
    let padded = [line_end, text].concat();
    let tree = Tree::new(&source.values);
    let spots = match source.format {
        Format::Csv | Format::Tsv => table::spots(text, line_end.len(), &tree, reading)?,
        format => spots(Texts::one(&padded, line_end), &tree, format)?,
    };
    let remarks = Remarks::of(&padded, source.format)?;
    let mut nodes: Vec<_> = (1..tree.len())
        .filter(|&id| tree[id].can_be_traced())
        .collect();
    nodes.sort_by_key(|&id| spots[id].start);
    let file = Value::from(file);
    let mut cursor = Cursor::new(whole.as_bytes());
    let place = |id: usize| {
        let spot: &Spot = &spots[id];
        cursor.advance_to(span.start + spot.start.saturating_sub(line_end.len()));
        let tag = Some(&padded[spot.tag.clone()]).filter(|tag| !tag.is_empty());
        let comment = spot.comment_line.and_then(|at| remarks.on_line_of(at));
        Place {
            value: tree[id].value.clone(),
            file: file.clone(),
            line: cursor.line,
            column: cursor.column,
            tag: tag.map(Value::from).unwrap_or_default(),
            comment: comment.unwrap_or_default(),
        }
    };
    Ok(nodes.into_iter().map(place).collect())
}

/// Counts lines and columns on its way through a text, so that one long line takes linear time.
struct Cursor<'a> {
    text: &'a [u8],
    offset: usize,
    line: usize,
    column: usize,
}

impl<'a> Cursor<'a> {
    fn new(text: &'a [u8]) -> Self {
        Self {
            text,
            offset: 0,
            line: 1,
            column: 1,
        }
    }

    fn advance_to(&mut self, end: usize) {
        for at in self.offset..end {
            match self.text[at..] {
                [b'\r', b'\n', ..] | [0x80..0xC0, ..] => {}
                [b'\r' | b'\n', ..] => {
                    self.line += 1;
                    self.column = 1;
                }
                _ => self.column += 1,
            }
        }
        self.offset = end;
    }
}

/// The comments that end lines: for each such line its offsets, and the words of its comment.
struct Remarks(Vec<(Range<usize>, Value)>);

impl Remarks {
    fn of(text: &str, format: Format) -> io::Result<Self> {
        let mut remarks = Vec::new();
        for span in comments(text, format)? {
            let rest = text[span.end..].trim_start_matches(BLANKS);
            if rest.is_empty() || rest.starts_with(BREAKS) {
                let line = start_of_line(text, span.start)..span.start;
                remarks.push((line, words_of(&text[span]).into()));
            }
        }
        Ok(Self(remarks))
    }

    fn on_line_of(&self, offset: usize) -> Option<Value> {
        let index = self.0.partition_point(|(line, _)| line.end < offset);
        let (line, words) = self.0.get(index)?;
        (line.start <= offset).then(|| words.clone())
    }
}

/// A comment without its marks.
fn words_of(comment: &str) -> &str {
    let marks = [("#", ""), ("//", ""), ("/*", "*/"), ("<!--", "-->")];
    let bare = |(open, close)| comment.strip_prefix(open)?.strip_suffix(close);
    marks.into_iter().find_map(bare).unwrap_or(comment).trim()
}
