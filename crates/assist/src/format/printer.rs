//! Turns marks into lines. A group is put on one line if it fits there; if not, each of its own breaks starts a line.

use unicode_width::UnicodeWidthStr;

const INDENT: usize = 2;
/// Deeper nesting is not indented further, so the text stays linear in the program's size.
const MAX_INDENT: usize = 100;
/// The width of what no line can hold.
const TOO_WIDE: u64 = 1 << 32;

#[derive(Clone, Copy)]
pub enum Mark<'a> {
    Text(&'a str),
    Space,
    /// A new line, or else a space.
    Break,
    /// A new line, or else nothing.
    SoftBreak,
    /// Always a new line.
    NewLine,
    /// If a new line is about to start, an empty one comes before it.
    EmptyLine,
    /// A comment that starts with a space, or on a line of its own. A new line follows it.
    TrailingComment(&'a str),
    Comment(&'a str),
    Begin,
    End,
    Indent,
    Dedent,
}

impl Mark<'_> {
    /// The columns that it takes within a line.
    fn width(self) -> u64 {
        match self {
            Self::Text(text) if !text.contains('\n') => text.width() as u64,
            Self::Text(_) | Self::NewLine | Self::TrailingComment(_) | Self::Comment(_) => TOO_WIDE,
            Self::Space | Self::Break => 1,
            _ => 0,
        }
    }
}

/// For each `Begin`, the width of its group on one line, with what follows up to the next place where a line may end.
fn widths(marks: &[Mark]) -> Vec<u64> {
    let mut widths = vec![0; marks.len()];
    // The marks are measured from the last.
    let mut total = 0;
    let mut total_at_break = 0;
    let mut open = Vec::new();
    for (mark, width) in marks.iter().zip(&mut widths).rev() {
        total += mark.width();
        match mark {
            Mark::End => open.push(total_at_break),
            Mark::Begin => *width = total - open.pop().unwrap_or(0),
            Mark::Break | Mark::SoftBreak | Mark::NewLine => total_at_break = total,
            _ if mark.width() == TOO_WIDE => total_at_break = total,
            _ => {}
        }
    }
    widths
}

pub fn print(marks: &[Mark], width: usize, line_break: &str) -> String {
    let mut page = Page {
        text: String::new(),
        line_break,
        column: 0,
        depth: 0,
        pending: Pending::Nothing,
    };
    // Whether each open group is broken.
    let mut groups = Vec::new();
    for (&mark, needed) in marks.iter().zip(widths(marks)) {
        let is_broken = groups.last() != Some(&false);
        match mark {
            Mark::Text(text) => page.write(text),
            Mark::Break | Mark::SoftBreak if is_broken => page.want(Pending::NewLine),
            Mark::Space | Mark::Break => page.want(Pending::Space),
            Mark::NewLine => page.want(Pending::NewLine),
            Mark::EmptyLine if page.pending == Pending::NewLine => page.want(Pending::EmptyLine),
            Mark::SoftBreak | Mark::EmptyLine => {}
            Mark::TrailingComment(text) => page.comment(Pending::Space, text),
            Mark::Comment(text) => page.comment(Pending::NewLine, text),
            Mark::Begin => {
                groups.push(is_broken && page.next_column() as u64 + needed > width as u64)
            }
            Mark::End => drop(groups.pop()),
            Mark::Indent => page.depth += 1,
            Mark::Dedent => page.depth -= 1,
        }
    }
    // A comment whose last line ends in a backslash has taken in the line break already.
    if !page.text.is_empty() && !page.text.ends_with('\n') {
        page.text += line_break;
    }
    page.text
}

/// The blanks before the next text. Of several that are asked for, the greatest is written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Pending {
    Nothing,
    Space,
    NewLine,
    EmptyLine,
}

struct Page<'a> {
    text: String,
    line_break: &'a str,
    column: usize,
    depth: usize,
    pending: Pending,
}

impl Page<'_> {
    fn want(&mut self, blanks: Pending) {
        if !self.text.is_empty() {
            self.pending = self.pending.max(blanks);
        }
    }

    fn next_column(&self) -> usize {
        match self.pending {
            Pending::Nothing => self.column,
            Pending::Space => self.column + 1,
            Pending::NewLine | Pending::EmptyLine => MAX_INDENT.min(self.depth * INDENT),
        }
    }

    fn write(&mut self, text: &str) {
        let column = self.next_column();
        let (line_breaks, spaces) = match std::mem::replace(&mut self.pending, Pending::Nothing) {
            Pending::Nothing | Pending::Space => (0, column - self.column),
            Pending::NewLine => (1, column),
            Pending::EmptyLine => (2, column),
        };
        self.text
            .extend(std::iter::repeat_n(self.line_break, line_breaks));
        self.text.extend(std::iter::repeat_n(' ', spaces));
        self.text += text;
        self.column = match text.rsplit_once('\n') {
            Some((_, last_line)) => last_line.width(),
            None => column + text.width(),
        };
    }

    fn comment(&mut self, before: Pending, text: &str) {
        self.want(before);
        self.write(text);
        self.want(Pending::NewLine);
    }
}
