//! From an input's bytes to JSON text: decompress, decode, then parse.

use std::io::{self, BufReader, Read};

use forq_value::Value;

use crate::json_text::Lines;
use crate::text::{unwrap, whole};
use crate::{
    CHUNK_BYTES, Format, Pieces, Reading, cbor, front_matter, json5, jsonc, logfmt, malformed,
    newlines, paths, toml, xml,
};

pub(crate) type Receiver<'a> = &'a mut dyn FnMut(Vec<u8>) -> io::Result<()>;

/// Sends an input on as JSON text, piece by piece. The values before a fault are sent before it is returned.
pub fn convert(input: impl Read + Send, reading: &Reading, send: Receiver) -> io::Result<()> {
    let (mut text, _) = unwrap(input, reading)?;
    let send = &mut |json: Vec<u8>| if json.is_empty() { Ok(()) } else { send(json) };
    let values = |line: u64, values: &[Value]| {
        let mut lines = Lines::new(reading.sequence, 0, 0);
        values.iter().for_each(|value| lines.push(line, value));
        lines.into_text()
    };
    match reading.format.unwrap_or_default() {
        Format::Json => loop {
            let mut chunk = vec![0; CHUNK_BYTES];
            match text.read(&mut chunk)? {
                0 => return Ok(()),
                length => chunk.truncate(length),
            }
            send(chunk)?;
        },
        Format::Jsonc => send(jsonc::read(whole(text)?.into())?),
        Format::Csv | Format::Tsv | Format::Yaml => {
            let mut pieces = Pieces::new(text, reading)?;
            while let Some(piece) = pieces.next_piece()? {
                let (json, result) = piece.convert();
                send(json)?;
                result?;
            }
            Ok(())
        }
        Format::Toml => {
            let text = whole(text)?;
            send(values(
                newlines(text.as_bytes()),
                &[toml::read_noting_dates(&text, reading.warnings)?],
            ))
        }
        Format::Xml if reading.xml_mapping == xml::Mapping::Nodes => {
            send(values(0, &xml::nodes::read(&whole(text)?)?))
        }
        Format::Xml => xml::convert(text, reading, send),
        Format::Paths => match paths::read(BufReader::new(text))? {
            Some((line, value)) => send(values(line, &[value])),
            None => Ok(()),
        },
        Format::FrontMatter => {
            let (line, value) = front_matter::read(&whole(text)?, reading)?;
            send(values(line, &[value]))
        }
        Format::Json5 => {
            let text = whole(text)?;
            let json = json5::read(&text)?.json;
            let mut lines = Lines::new(reading.sequence, 0, json.len());
            lines.push_with(newlines(text.as_bytes()), |out| {
                out.extend_from_slice(&json)
            });
            send(lines.into_text())
        }
        Format::Logfmt => logfmt::convert(text, reading, send),
        Format::Table | Format::Markdown => Err(malformed(None, "this format can only be written")),
        Format::Cbor => cbor::convert(text, reading, send),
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
