//! Writing a large container a part at a time. Other threads may make the text of the parts.

use super::drain::Drain;
use super::{MAX_DEPTH, Writer};
use crate::document::CONTAINER;
use crate::lazy::large::{Children, Formatter, Large};
use crate::tokens::cursor::Cursor;
use crate::{Kind, Value};
use std::sync::Arc;

/// The usual and the greatest length of the text that another thread makes of one part.
const PART_BYTES: usize = 512 << 10;
const MAX_PART_BYTES: usize = 8 << 20;

impl<const PRETTY: bool, const COLORED: bool> Writer<'_, PRETTY, COLORED> {
    #[inline(never)]
    pub(super) fn large(
        &mut self,
        out: &mut Vec<u8>,
        large: &Large,
        kind: Kind,
        depth: usize,
    ) -> Option<()> {
        // What is written of a container that is still open will be discarded.
        large.check_complete().then_some(())?;
        let children = large.children();
        let formatter = self.part_formatter(children, kind, depth);
        let mut out = Cursor::new(out);
        let mut is_first = true;
        for (part, text) in large.pass(large.access(), Some(formatter)) {
            self.pen.before_child(&mut out, kind, &mut is_first, depth);
            match text {
                Some(text) => out.lend(|out| self.drain.pass_on(out, text))?,
                None => out.lend(|out| self.part(out, children, part, kind, depth))?,
            }
        }
        self.pen.close(&mut out, kind, is_first, depth);
        out.finish();
        Some(())
    }

    /// Writes the children in one part, with all that goes between them.
    #[inline(never)]
    fn part(
        &mut self,
        out: &mut Vec<u8>,
        children: Children,
        part: Value,
        kind: Kind,
        depth: usize,
    ) -> Option<()> {
        if children == Children::Elements
            && depth < MAX_DEPTH
            && let Some((document, array)) = part.as_scanned()
            && let entries = &document.entries()[array + 1..document.after(array)]
            && entries.iter().all(|entry| entry & CONTAINER == 0)
        {
            return self.scalars(out, document.bytes(), entries, depth);
        }
        let mut out = Cursor::new(out);
        for (index, child) in children.of(part).enumerate() {
            if index > 0 {
                self.pen.before_child(&mut out, kind, &mut false, depth);
            }
            if let Some(key) = &child.key {
                self.key(&mut out, key, depth + 1)?;
            }
            self.value(&mut out, &child.value, depth + 1)?;
            self.drain.make_room(&mut out)?;
        }
        out.finish();
        Some(())
    }

    /// [`Self::part`] for the tape entries of scalars, which need not become values.
    fn scalars(
        &mut self,
        out: &mut Vec<u8>,
        bytes: &[u8],
        entries: &[u32],
        depth: usize,
    ) -> Option<()> {
        let mut out = Cursor::new(out);
        for (index, &entry) in entries.iter().enumerate() {
            if index > 0 {
                self.pen
                    .before_child(&mut out, Kind::Array, &mut false, depth);
            }
            self.pen.copy_scalar(&mut out, bytes, entry);
            self.drain.make_room(&mut out)?;
        }
        out.finish();
        Some(())
    }

    /// [`Self::part`] for another thread. It declines a part whose text would be very long.
    fn part_formatter(&self, children: Children, kind: Kind, depth: usize) -> Formatter {
        let style = self.pen.style.clone();
        Arc::new(move |part| {
            let drain = Drain {
                at: MAX_PART_BYTES,
                // The thread that joins the parts escapes them.
                unescaped: None,
                empty: &mut |_| false,
            };
            let mut text = Vec::with_capacity(PART_BYTES);
            let mut writer = Writer::<PRETTY, COLORED>::new(&style, drain);
            writer.part(&mut text, children, part.clone(), kind, depth)?;
            Some(text)
        })
    }
}
