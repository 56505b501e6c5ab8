//! gzip and zstd.

use std::io::{self, BufRead, ErrorKind, Read, Write};

use flate2::{bufread::MultiGzDecoder, write::GzEncoder};

use crate::malformed;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Compression {
    Gzip,
    Zstd,
}

/// The widest window that the `zstd` command writes, with `--long=31`.
const ZSTD_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };

impl Compression {
    /// The first bytes of each kind. The last is the skippable frame with which `pzstd` starts.
    pub const MARKS: [(&[u8], Self); 3] = [
        (b"\x1f\x8b", Self::Gzip),
        (b"\x28\xb5\x2f\xfd", Self::Zstd),
        (b"\x50\x2a\x4d\x18", Self::Zstd),
    ];

    pub fn of(start: &[u8]) -> Option<Self> {
        Self::MARKS
            .into_iter()
            .find(|(mark, _)| start.starts_with(mark))
            .map(|(_, compression)| compression)
    }

    pub fn reader<'a>(
        self,
        packed: impl BufRead + Send + 'a,
    ) -> io::Result<Box<dyn Read + Send + 'a>> {
        Ok(match self {
            Self::Gzip => Box::new(Blaming("gzip", MultiGzDecoder::new(packed))),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?;
                decoder.window_log_max(ZSTD_WINDOW_LOG)?;
                Box::new(Blaming("zstd", decoder))
            }
        })
    }
}

/// Tells a decoder's complaints from the system's.
struct Blaming<R>(&'static str, R);

impl<R: Read> Read for Blaming<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|error| match error.kind() {
            _ if error.raw_os_error().is_some() => error,
            ErrorKind::UnexpectedEof => malformed(None, format!("the {} data is cut off", self.0)),
            _ => malformed(None, format!("the {} data is corrupt ({error})", self.0)),
        })
    }
}

pub enum Compressor<W: Write> {
    None(W),
    Gzip(Box<GzEncoder<W>>),
    Zstd(zstd::Encoder<'static, W>),
}

impl<W: Write> Compressor<W> {
    pub fn new(compression: Option<Compression>, out: W) -> io::Result<Self> {
        Ok(match compression {
            None => Self::None(out),
            Some(Compression::Gzip) => Self::Gzip(Box::new(GzEncoder::new(
                out,
                flate2::Compression::default(),
            ))),
            Some(Compression::Zstd) => {
                let mut encoder = zstd::Encoder::new(out, zstd::DEFAULT_COMPRESSION_LEVEL)?;
                encoder.include_checksum(true)?;
                Self::Zstd(encoder)
            }
        })
    }

    pub fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::None(out) => out.write_all(bytes),
            Self::Gzip(out) => out.write_all(bytes),
            Self::Zstd(out) => out.write_all(bytes),
        }
    }

    pub fn finish(self) -> io::Result<W> {
        match self {
            Self::None(out) => Ok(out),
            Self::Gzip(out) => out.finish(),
            Self::Zstd(out) => out.finish(),
        }
    }
}
