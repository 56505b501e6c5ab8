//! Writes block YAML that readers of 1.1 and 1.2 agree on.

use forq_value::json::Indent;
use forq_value::{MAX_DEPTH, Value, View, nested};

use super::schema::is_plain;
use crate::spellings::{Recall, Spellings, Spot};
use crate::write::{is_unprintable, quoted};
use crate::{Writing, numbers};

/// A longer key needs a `?` before it.
const LONGEST_SIMPLE_KEY: usize = 1000;

struct Emitter<'a> {
    out: &'a mut Vec<u8>,
    writing: &'a Writing,
    spellings: &'a Spellings,
    recall: &'a mut Recall,
    step: usize,
    depth: usize,
}

/// What comes before a value on its line.
#[derive(Clone, Copy, PartialEq)]
enum After {
    Nothing,
    Dash,
    Key,
}

type Written = Result<(), String>;

pub fn write(
    out: &mut Vec<u8>,
    value: &Value,
    writing: &Writing,
    recall: &mut Recall,
    is_first: bool,
) -> Written {
    if !is_first || writing.habits.yaml.marks_start {
        out.extend(b"---\n");
    }
    let step = if let Indent::Spaces(step @ 1..) = writing.indent {
        step.into()
    } else {
        2
    };
    let mut emitter = Emitter {
        out,
        writing,
        spellings: &writing.habits.spellings,
        recall,
        step,
        depth: 0,
    };
    emitter.block(value, Spot::default(), 0, After::Nothing)
}

impl Emitter<'_> {
    fn deeper(&mut self, level: impl FnOnce(&mut Self) -> Written) -> Written {
        if self.depth > MAX_DEPTH {
            return Err("the value is nested too deeply to write".to_owned());
        }
        self.depth += 1;
        nested(self.depth, || level(self))?;
        self.depth -= 1;
        Ok(())
    }

    fn indent(&mut self, column: usize) {
        self.out.resize(self.out.len() + column, b' ');
    }

    /// Writes a value to the end of its last line. `outer` is the column of the key or dash before it.
    fn block(&mut self, value: &Value, spot: Spot, outer: usize, after: After) -> Written {
        let is_block = self.spellings.inline(spot).is_none();
        let column = match after {
            After::Nothing => 0,
            After::Dash => outer + 2,
            After::Key
                if value.as_array().is_some()
                    && self.writing.habits.yaml.indents_lists == Some(false) =>
            {
                outer
            }
            After::Key => outer + self.step,
        };
        let start_line = |this: &mut Self, index| match (index, after) {
            (0, After::Nothing) => {}
            (0, After::Dash) => this.out.push(b' '),
            _ => {
                this.out.extend((index == 0).then_some(b'\n'));
                this.indent(column);
            }
        };
        match value.view() {
            View::Array(array) if is_block && !array.is_empty() => {
                for (index, item) in array.iter().enumerate() {
                    start_line(self, index);
                    self.out.push(b'-');
                    self.deeper(|this| {
                        this.block(&item, this.spellings.inside(spot), column, After::Dash)
                    })?;
                }
            }
            View::Object(object) if is_block && !object.is_empty() => {
                for (index, (key, item)) in self
                    .writing
                    .ordered(&object.entries())
                    .into_iter()
                    .enumerate()
                {
                    start_line(self, index);
                    self.key(key, spot, Some(column));
                    self.deeper(|this| {
                        this.block(item, this.spellings.under(spot, key), column, After::Key)
                    })?;
                }
            }
            view => {
                self.out.extend((after != After::Nothing).then_some(b' '));
                let start = self.out.len();
                let spelling = self.recall.next(self.spellings, spot, value);
                match (view, spelling) {
                    // A document with nothing in it would vanish.
                    (_, Some(spelling)) if after != After::Nothing || !spelling.is_empty() => {
                        self.out.extend(spelling)
                    }
                    (View::String(text), _) if suits_literal(&text.to_str()) => {
                        self.literal(&text.to_str(), outer + self.step);
                    }
                    _ => self.flow(value, spot, false)?,
                }
                self.out
                    .truncate(self.out.len() - usize::from(self.out.len() == start));
                self.out.push(b'\n');
            }
        }
        Ok(())
    }

    /// Writes a key and its colon. `column` is `None` between braces.
    fn key(&mut self, key: &Value, spot: Spot, column: Option<usize>) {
        let start = self.out.len();
        let key = key.clone().into_text();
        if !self.respell(
            &key.clone().into(),
            self.spellings.inside(spot),
            column.is_none(),
        ) {
            self.string(&key.to_str(), column.is_none());
        }
        if self.out.len() - start > LONGEST_SIMPLE_KEY {
            self.out.splice(start..start, *b"? ");
            if let Some(column) = column {
                self.out.push(b'\n');
                self.indent(column);
            }
        }
        self.out.push(b':');
    }

    /// Writes a scalar as the file had it, if it had it and that suits the place.
    fn respell(&mut self, value: &Value, spot: Spot, in_flow: bool) -> bool {
        let suits_flow = |spelling: &[u8]| match spelling {
            [b'"' | b'\'', ..] => true,
            _ => !spelling.is_empty() && !spelling.iter().any(|byte| b",[]{}".contains(byte)),
        };
        let spelling = self
            .recall
            .next(self.spellings, spot, value)
            .filter(|text| !in_flow || suits_flow(text));
        spelling
            .inspect(|spelling| self.out.extend(*spelling))
            .is_some()
    }

    /// Writes a value on one line.
    fn flow(&mut self, value: &Value, spot: Spot, in_flow: bool) -> Written {
        if in_flow && self.respell(value, spot, true) {
            return Ok(());
        }
        let (brackets, start) = (
            if value.as_array().is_some() {
                b"[]"
            } else {
                b"{}"
            },
            self.out.len(),
        );
        match value.view() {
            View::Array(array) => {
                for item in array.iter() {
                    self.deeper(|this| this.flow(&item, this.spellings.inside(spot), true))?;
                    self.out.extend(b", ");
                }
            }
            View::Object(object) => {
                for (key, item) in self.writing.ordered(&object.entries()) {
                    self.key(key, spot, None);
                    self.out.push(b' ');
                    self.deeper(|this| this.flow(item, this.spellings.under(spot, key), true))?;
                    self.out.extend(b", ");
                }
            }
            View::String(text) => self.string(&text.to_str(), in_flow),
            View::Number(number) => numbers::write(self.out, number, [".nan", ".inf", "-.inf"]),
            View::Null | View::Bool(_) => self.out.extend(value.to_json().as_bytes()),
        }
        if matches!(value.view(), View::Array(_) | View::Object(_)) {
            let padding = (self.out.len() > start && self.spellings.inline(spot) == Some(true))
                .then_some(b' ');
            self.out
                .truncate(start.max(self.out.len().saturating_sub(", ".len())));
            self.out
                .splice(start..start, [brackets[0]].into_iter().chain(padding));
            self.out.extend(padding.into_iter().chain([brackets[1]]));
        }
        Ok(())
    }

    fn string(&mut self, text: &str, in_flow: bool) {
        if is_plain(text, in_flow) {
            self.out.extend(text.bytes())
        } else {
            quoted(self.out, text)
        }
    }

    fn literal(&mut self, text: &str, column: usize) {
        self.out
            .extend(if text.ends_with('\n') { "|" } else { "|-" }.bytes());
        for line in text.lines() {
            self.out.push(b'\n');
            self.indent(if line.is_empty() { 0 } else { column });
            self.out.extend(line.bytes());
        }
    }
}

/// Whether a string has several lines, and reads back from a `|` block with no indicator but `-`.
fn suits_literal(text: &str) -> bool {
    text.trim_end().contains('\n')
        && !text.starts_with(char::is_whitespace)
        && !text
            .strip_suffix('\n')
            .unwrap_or(text)
            .ends_with(char::is_whitespace)
        && !text.contains(|c| is_unprintable(c) && c != '\n' && c != '\t')
}
