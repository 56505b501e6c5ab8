//! Turns what a run prints into the new text of a file, and sends that where it is wanted.

use std::fs::File;
use std::io::{self, Read};

use forq::unstable::edit::Editor;
use forq::unstable::formats::text::Packer;
use forq::unstable::runtime::{Event, Remark, Sink};

use crate::console::Console;

pub type Text = Box<dyn Read + Send>;

/// How the new text is made.
pub enum Method {
    /// The old text is patched.
    Patch(Editor<Text>),
    /// What the run prints is the text, once it has these line ends.
    Rewrite { line_end: &'static str },
}

/// Where the new text goes.
pub enum Target {
    File(Packer<File>),
    /// Standard output, by way of a buffer.
    Console(Packer<Vec<u8>>),
    Memory(Vec<u8>),
}

/// Takes a run's results, and passes its messages on.
pub struct Draft<'a> {
    method: Method,
    target: Target,
    console: &'a mut Console,
    text: Vec<u8>,
    pub has_failed: bool,
}

impl Target {
    fn write(&mut self, text: &[u8], console: &mut Console) -> io::Result<()> {
        match self {
            Self::File(packer) => packer.write(text),
            Self::Console(packer) => {
                packer.write(text)?;
                console.write(&std::mem::take(packer.get_mut()))
            }
            Self::Memory(all) => {
                all.extend_from_slice(text);
                Ok(())
            }
        }
    }
}

impl<'a> Draft<'a> {
    pub fn new(method: Method, target: Target, console: &'a mut Console) -> Self {
        Self {
            method,
            target,
            console,
            text: Vec::new(),
            has_failed: false,
        }
    }

    /// Reports an error, after which the text is of no use.
    pub fn report(&mut self, event: Event) {
        self.has_failed = true;
        self.console.report(event);
    }

    /// Writes the rest of the text. Gives the target back, and whether the text may have changed.
    pub fn finish(mut self) -> io::Result<(Target, bool)> {
        let Method::Patch(editor) = self.method else {
            return Ok((self.target, true));
        };
        self.text.clear();
        let has_changed = editor.finish(&mut self.text)?;
        self.target.write(&self.text, self.console)?;
        Ok((self.target, has_changed))
    }
}

impl Sink for Draft<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.has_failed {
            // The results no longer line up with the records.
            return Ok(());
        }
        self.text.clear();
        match &mut self.method {
            Method::Patch(editor) => editor.write(bytes, &mut self.text)?,
            Method::Rewrite { line_end: "\n" } => return self.target.write(bytes, self.console),
            Method::Rewrite { line_end } => {
                for (number, line) in bytes.split(|&byte| byte == b'\n').enumerate() {
                    if number > 0 {
                        self.text.extend_from_slice(line_end.as_bytes());
                    }
                    self.text.extend_from_slice(line);
                }
            }
        }
        self.target.write(&self.text, self.console)
    }

    fn remark(&mut self, remark: Remark) {
        self.has_failed |= matches!(remark, Remark::Unreadable(_));
        self.console.remark(remark);
    }
}
