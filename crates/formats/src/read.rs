//! From an input's bytes to JSON text: decompress, decode, then parse.

use std::io::{self, Read};

use crate::json_text::Lines;
use crate::text::{unwrap, whole};
use crate::{CHUNK_BYTES, Format, Reading, jsonc, newlines, table, toml, yaml};

/// Sends an input on as JSON text, piece by piece. The values before a fault are sent before it is returned.
pub fn convert(
    input: impl Read + Send,
    reading: &Reading,
    send: &mut dyn FnMut(Vec<u8>) -> io::Result<()>,
) -> io::Result<()> {
    let (text, _) = unwrap(input, reading)?;
    let mut lines = Lines::new(reading.sequence, send);
    let result = parse(text, reading, &mut lines);
    lines.flush().and(result)
}

fn parse(mut text: impl Read, reading: &Reading, lines: &mut Lines) -> io::Result<()> {
    match reading.format.unwrap_or_default() {
        Format::Json => loop {
            let mut chunk = vec![0; CHUNK_BYTES];
            match text.read(&mut chunk)? {
                0 => return Ok(()),
                length => chunk.truncate(length),
            }
            lines.pass(chunk)?;
        },
        Format::Jsonc => lines.pass(jsonc::read(whole(text)?.into())?),
        Format::Yaml => yaml::read(&whole(text)?, reading.warnings, &mut |line, value| {
            lines.push(line, &value)
        }),
        Format::Toml => {
            let text = whole(text)?;
            lines.push(newlines(text.as_bytes()), &toml::read(&text)?)
        }
        Format::Csv | Format::Tsv => table::read(text, reading, lines),
    }
}

/// A whole input as JSON text.
pub fn to_json(input: impl Read + Send, reading: &Reading) -> io::Result<Vec<u8>> {
    let mut json = Vec::new();
    convert(input, reading, &mut |piece| {
        json.extend_from_slice(&piece);
        Ok(())
    })?;
    Ok(json)
}
