//! A prompt and the text of an editor, wrapped at the edge of the screen.

use std::ops::Range;

use forq::unstable::explain::escaped;
use ratatui::Frame;
use ratatui::layout::Rect;
use ratatui::style::{Style, Stylize};
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;
use unicode_segmentation::UnicodeSegmentation;

use crate::editor::Editor;

pub struct Field {
    lines: Vec<Line<'static>>,
    /// The column and the line of the cursor.
    cursor: (usize, usize),
}

impl Field {
    /// `fault` is the part of the text to underline.
    pub fn new(
        prompt: &'static str,
        editor: &Editor,
        fault: Option<Range<usize>>,
        width: u16,
    ) -> Self {
        let text = editor.text();
        // An empty place is between two characters, or at the end.
        let fault = fault.map(|fault| fault.start..fault.end.max(fault.start + 1));
        let mut field = Self {
            lines: Vec::new(),
            cursor: (0, 0),
        };
        let margin = || Line::from(" ".repeat(prompt.len()));
        let mut line = Line::from(prompt.cyan().bold());
        let mut column = prompt.len();
        // The space after the text is for the cursor.
        for (offset, character) in text.grapheme_indices(true).chain([(text.len(), " ")]) {
            let is_break = character.ends_with('\n');
            let shown = if is_break {
                " ".to_owned()
            } else {
                escaped(character)
            };
            let style = match &fault {
                Some(fault) if fault.contains(&offset) => Style::new().red().underlined(),
                _ => Style::new(),
            };
            let span = Span::styled(shown, style);
            if column + span.width() > usize::from(width) && column > prompt.len() {
                field.lines.push(std::mem::replace(&mut line, margin()));
                column = prompt.len();
            }
            if offset <= editor.cursor() {
                field.cursor = (column, field.lines.len());
            }
            column += span.width();
            line.push_span(span);
            if is_break {
                field.lines.push(std::mem::replace(&mut line, margin()));
                column = prompt.len();
            }
        }
        field.lines.push(line);
        field
    }

    pub fn height(&self) -> u16 {
        self.lines.len().try_into().unwrap_or(u16::MAX)
    }

    /// Draws as many lines as fit, the cursor's among them, and puts the terminal's cursor there.
    pub fn draw(mut self, frame: &mut Frame, area: Rect) {
        if area.is_empty() {
            return;
        }
        let (column, line) = self.cursor;
        let first = (line + 1).saturating_sub(area.height.into());
        frame.render_widget(Paragraph::new(self.lines.split_off(first)), area);
        let column = column.min(usize::from(area.width) - 1);
        frame.set_cursor_position((area.x + column as u16, area.y + (line - first) as u16));
    }
}
