//! Tables in GitHub's Markdown, whose cells show as the text that they are.

use forq_value::Value;

use super::cell_text;
use super::grid::push_visible;

/// What could start markup within a cell, or end the cell.
const MARKUP: &str = r"\`*_[]<>|&~$";

#[derive(Default)]
pub struct Markdown {
    /// That of the header, once it is written.
    width: Option<usize>,
}

impl Markdown {
    /// Markdown has no table without a header, so a first row that is not one gets an empty one.
    pub fn add<'a>(
        &mut self,
        out: &mut Vec<u8>,
        cells: impl Iterator<Item = &'a Value>,
        width: usize,
        is_header: bool,
    ) -> Result<(), String> {
        if self.width.is_some_and(|most| width > most) {
            return Err(format!(
                "a row has {width} cells, and Markdown would hide those that the first row lacks"
            ));
        }
        let mut line = String::from("|");
        for cell in cells {
            line.push(' ');
            for c in cell_text(cell).to_str().chars() {
                if MARKUP.contains(c) {
                    line.push('\\');
                }
                push_visible(&mut line, c);
            }
            line.push_str(" |");
        }
        line.push('\n');
        if self.width.is_none() {
            self.width = Some(width);
            let rule = format!("|{}\n", " --- |".repeat(width));
            line = match is_header {
                true => line + &rule,
                false => format!("|{}\n{rule}{line}", "  |".repeat(width)),
            };
        }
        out.extend_from_slice(line.as_bytes());
        Ok(())
    }
}
