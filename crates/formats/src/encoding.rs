//! Text in other encodings. Nothing is ever replaced: what does not fit is an error.

use std::io::{self, BufRead, Read};

use encoding_rs::{
    Decoder, DecoderResult, Encoder, EncoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE,
};

use crate::{CHUNK_BYTES, malformed, newlines};

pub const UTF_16_MARKS: [&[u8]; 2] = [b"\xff\xfe", b"\xfe\xff"];
pub const UTF_8_MARK: &[u8] = b"\xef\xbb\xbf";

/// Reads text as UTF-8, without its byte-order mark.
pub struct Decoding<R> {
    encoded: R,
    decoder: Decoder,
    text: io::Cursor<Vec<u8>>,
    lines: u64,
    /// Why nothing follows `text`.
    stop: Option<DecoderResult>,
}

impl<R: BufRead> Decoding<R> {
    pub fn new(encoded: R, encoding: &'static Encoding) -> Self {
        Self {
            encoded,
            decoder: encoding.new_decoder_with_bom_removal(),
            text: <_>::default(),
            lines: 0,
            stop: None,
        }
    }

    fn decode_more(&mut self) -> io::Result<()> {
        let bytes = self.encoded.fill_buf()?;
        let mut text = std::mem::take(&mut self.text).into_inner();
        let is_last = bytes.is_empty();
        text.resize(CHUNK_BYTES.min(16 + 3 * bytes.len()), 0);
        let (result, read, written) = self
            .decoder
            .decode_to_utf8_without_replacement(bytes, &mut text, is_last);
        self.encoded.consume(read);
        text.truncate(written);
        self.lines += newlines(&text);
        self.text = io::Cursor::new(text);
        self.stop = (is_last || matches!(result, DecoderResult::Malformed(..))).then_some(result);
        Ok(())
    }
}

impl<R: BufRead> Read for Decoding<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.text.fill_buf()?.is_empty() {
            match self.stop {
                None => self.decode_more()?,
                Some(DecoderResult::Malformed(..)) => {
                    let encoding = self.decoder.encoding();
                    let advice = if encoding == UTF_8 {
                        "; name the encoding, as in --encoding windows-1252"
                    } else {
                        ""
                    };
                    return Err(malformed(
                        self.lines + 1,
                        format!("bytes that are not {}{advice}", encoding.name()),
                    ));
                }
                Some(_) => break,
            }
        }
        self.text.read(buffer)
    }
}

/// Appends `text` in `encoding`, with `encoder` made from it.
pub fn encode(
    out: &mut Vec<u8>,
    text: &str,
    encoding: &'static Encoding,
    encoder: &mut Encoder,
) -> io::Result<()> {
    if encoding == UTF_16LE || encoding == UTF_16BE {
        let bytes = if encoding == UTF_16LE {
            u16::to_le_bytes
        } else {
            u16::to_be_bytes
        };
        out.extend(text.encode_utf16().flat_map(bytes));
        return Ok(());
    }
    out.reserve(
        encoder
            .max_buffer_length_from_utf8_without_replacement(text.len())
            .unwrap_or_default(),
    );
    match encoder
        .encode_from_utf8_to_vec_without_replacement(text, out, false)
        .0
    {
        EncoderResult::InputEmpty => Ok(()),
        EncoderResult::Unmappable(c) => Err(io::Error::other(format!(
            "{} cannot hold {c:?}",
            encoding.name()
        ))),
        EncoderResult::OutputFull => Err(io::ErrorKind::OutOfMemory.into()),
    }
}
