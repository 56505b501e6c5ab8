//! Turns items into JSON text as they are read, so that a large array or map is never held.

use std::io::{self, BufRead, BufReader, Read};

use ciborium_ll::Header;
use forq_value::{Object, Value, nested};

use super::read::{Reader, is_transparent};
use super::references::STRING_NAMESPACE;
use crate::json_text::{RECORD_SEPARATOR, write_value};
use crate::read::Receiver;
use crate::{CHUNK_BYTES, Reading};

struct Output<'a> {
    text: Vec<u8>,
    /// How much of `text` is whole items. After a fault, the rest is not sent.
    complete: usize,
    send: Receiver<'a>,
}

/// Sends a sequence of items on, one a line.
pub fn convert(bytes: impl Read, reading: &Reading, send: Receiver) -> io::Result<()> {
    let mut output = Output {
        text: Vec::new(),
        complete: 0,
        send,
    };
    let result = output.items(BufReader::with_capacity(CHUNK_BYTES, bytes), reading);
    output.text.truncate(output.complete);
    output.flush()?;
    result
}

impl Output<'_> {
    fn flush(&mut self) -> io::Result<()> {
        self.complete = 0;
        (self.send)(std::mem::take(&mut self.text))
    }

    fn items(&mut self, mut input: BufReader<impl Read>, reading: &Reading) -> io::Result<()> {
        while !input.fill_buf()?.is_empty() {
            if reading.sequence {
                self.text.push(RECORD_SEPARATOR);
            }
            let mut reader = Reader::new(&mut input, reading.keeps_types);
            let header = reader.header()?;
            self.item(&mut reader, header, 0)?;
            self.text.push(b'\n');
            self.complete = self.text.len();
            // What has been read is sent before the next read may wait.
            if input.buffer().is_empty() || self.text.len() >= CHUNK_BYTES {
                self.flush()?;
            }
        }
        Ok(())
    }

    fn item(
        &mut self,
        reader: &mut Reader<impl Read>,
        header: Header,
        depth: usize,
    ) -> io::Result<()> {
        reader.reach(depth)?;
        if self.text.len() - self.complete >= CHUNK_BYTES {
            self.flush()?;
        }
        match header {
            Header::Array(count) => nested(depth, || self.array(reader, count, depth + 1)),
            Header::Map(count) => nested(depth, || self.map(reader, count, depth + 1)),
            Header::Tag(STRING_NAMESPACE) => {
                reader.in_namespace(|reader| self.tagged(reader, depth))
            }
            Header::Tag(tag) if is_transparent(tag) => self.tagged(reader, depth),
            _ => {
                write_value(&mut self.text, &reader.item(header, depth)?);
                Ok(())
            }
        }
    }

    fn tagged(&mut self, reader: &mut Reader<impl Read>, depth: usize) -> io::Result<()> {
        let header = reader.header()?;
        nested(depth, || self.item(reader, header, depth + 1))
    }

    fn array(
        &mut self,
        reader: &mut Reader<impl Read>,
        mut remaining: Option<usize>,
        depth: usize,
    ) -> io::Result<()> {
        self.text.push(b'[');
        let mut is_first = true;
        while let Some(header) = reader.next_header(&mut remaining)? {
            if !is_first {
                self.text.push(b',');
            }
            is_first = false;
            self.item(reader, header, depth)?;
        }
        self.text.push(b']');
        Ok(())
    }

    fn map(
        &mut self,
        reader: &mut Reader<impl Read>,
        mut remaining: Option<usize>,
        depth: usize,
    ) -> io::Result<()> {
        self.text.push(b'{');
        let mut keys = Object::default();
        while let Some(header) = reader.next_header(&mut remaining)? {
            if !keys.is_empty() {
                self.text.push(b',');
            }
            let key = reader.key(header, depth, &keys)?;
            keys.insert(&key, Value::NULL);
            write_value(&mut self.text, &key);
            self.text.push(b':');
            let header = reader.header()?;
            self.item(reader, header, depth)?;
        }
        self.text.push(b'}');
        Ok(())
    }
}
