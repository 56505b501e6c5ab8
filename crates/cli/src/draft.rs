//! Sends the new text of a file where it is wanted, and an edit's messages to the console.

use std::fs::File;
use std::io;

use forq::unstable::Caller;
use forq::unstable::explain::escaped;
use forq::unstable::formats::text::Packer;
use forq::unstable::runtime::{Event, Remark, Sink};

use crate::console::Console;

/// Where the new text goes.
pub enum Target {
    File(Packer<File>),
    /// Standard output, by way of a buffer.
    Console(Packer<Vec<u8>>),
    Memory(Vec<u8>),
}

/// The command's end of an edit.
pub struct Draft<'a> {
    /// The name of the file.
    pub name: &'a str,
    pub target: Target,
    pub console: &'a mut Console,
}

impl Sink for Draft<'_> {
    fn write(&mut self, text: &[u8]) -> io::Result<()> {
        match &mut self.target {
            Target::File(packer) => packer.write(text),
            Target::Console(packer) => {
                packer.write(text)?;
                self.console.write(&std::mem::take(packer.get_mut()))
            }
            Target::Memory(all) => {
                all.extend_from_slice(text);
                Ok(())
            }
        }
    }

    fn remark(&mut self, remark: Remark) {
        self.console.remark(remark);
    }
}

impl Caller for Draft<'_> {
    fn report(&mut self, event: Event) {
        self.console.report(event);
    }

    fn warn(&mut self, warning: &str) {
        let message = format!("warning: {} {}", self.name, escaped(warning));
        self.console.say(&message);
    }
}
