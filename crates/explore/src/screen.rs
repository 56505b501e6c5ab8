//! The terminal, for as long as the session has it.

use std::fs::File;
use std::io::{self, BufWriter};

use ratatui::backend::CrosstermBackend;
use ratatui::layout::Rect;
use ratatui::{Frame, TerminalOptions, Viewport};

use crate::system::{Control, Terminal};

/// For a terminal that does not know its size.
const DEFAULT_AREA: Rect = Rect::new(0, 0, 80, 24);
const FRAME_BYTES: usize = 64 << 10;

pub struct Screen {
    /// This comes first, so that the terminal is given back before anything else is dropped.
    control: Control,
    terminal: &'static Terminal,
    canvas: ratatui::Terminal<CrosstermBackend<BufWriter<&'static File>>>,
    area: Rect,
}

fn area_of(terminal: &Terminal) -> Rect {
    let (columns, rows) = terminal.size();
    match Rect::new(0, 0, columns, rows) {
        area if area.is_empty() => DEFAULT_AREA,
        area => area,
    }
}

impl Screen {
    pub fn enter(terminal: Terminal) -> io::Result<Self> {
        let (control, terminal) = Control::take(terminal)?;
        let area = area_of(terminal);
        let backend = CrosstermBackend::new(BufWriter::with_capacity(FRAME_BYTES, &terminal.file));
        let viewport = Viewport::Fixed(area);
        let mut screen = Self {
            control,
            terminal,
            canvas: ratatui::Terminal::with_options(backend, TerminalOptions { viewport })?,
            area,
        };
        // The caller has weighed `NO_COLOR` against the options already.
        crossterm::style::force_color_output(true);
        screen.reset()?;
        Ok(screen)
    }

    pub fn height(&self) -> usize {
        self.area.height.into()
    }

    pub fn draw(&mut self, draw: impl FnOnce(&mut Frame)) -> io::Result<()> {
        if self.control.is_held() {
            self.canvas.draw(draw)?;
        }
        Ok(())
    }

    /// Has the next frame drawn whole, at the terminal's present size.
    pub fn reset(&mut self) -> io::Result<()> {
        self.area = area_of(self.terminal);
        self.canvas.resize(self.area)
    }

    /// Stops the whole job, as Ctrl-Z does outside raw mode.
    pub fn suspend(&mut self) {
        self.control.suspend();
    }
}
