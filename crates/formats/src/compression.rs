//! gzip, zstd, xz and bzip2.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};

use bzip2::{bufread::MultiBzDecoder, write::BzEncoder};
use flate2::{bufread::GzDecoder, write::GzEncoder};
use lzma_rust2::{XzOptions, XzReader, XzWriter};

use crate::{Malformed, malformed};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Compression {
    Gzip,
    Zstd,
    Xz,
    Bzip2,
}

/// The widest window that the `zstd` command writes, with `--long=31`.
#[cfg(not(target_family = "wasm"))]
const ZSTD_WINDOW_LOG: u32 = if usize::BITS < 64 { 30 } else { 31 };

const GZIP_MARK: &[u8] = b"\x1f\x8b";
const ZSTD_MARK: &[u8] = b"\x28\xb5\x2f\xfd";
/// zstd may also start with one of these, as the output of `pzstd` does.
static SKIPPABLE_FRAMES: [[u8; 4]; 16] = {
    let mut marks = [*b"\x50\x2a\x4d\x18"; 16];
    let mut index = 0;
    while index < marks.len() {
        marks[index][0] += index as u8;
        index += 1;
    }
    marks
};

const XZ_MARK: &[u8] = b"\xfd7zXZ\0";
/// `BZh` alone could start a text, so these go on through the block size to the mark of a block or of the end.
static BZIP2_MARKS: [[u8; 10]; 18] = {
    let mut marks = [*b"BZh11AY&SY"; 18];
    let mut index = 0;
    while index < marks.len() {
        if index % 2 == 1 {
            marks[index] = *b"BZh1\x17\x72\x45\x38\x50\x90";
        }
        marks[index][3] += index as u8 / 2;
        index += 1;
    }
    marks
};

/// That of the `xz` command.
const XZ_PRESET: u32 = 6;

impl Compression {
    /// The first bytes of each kind.
    pub fn marks() -> impl Iterator<Item = &'static [u8]> + Clone {
        let skippable = SKIPPABLE_FRAMES.iter().map(|mark| &mark[..]);
        let bzip2 = BZIP2_MARKS.iter().map(|mark| &mark[..]);
        [GZIP_MARK, ZSTD_MARK, XZ_MARK]
            .into_iter()
            .chain(skippable)
            .chain(bzip2)
    }

    pub fn of(start: &[u8]) -> Option<Self> {
        match Self::marks().find(|mark| start.starts_with(mark))? {
            GZIP_MARK => Some(Self::Gzip),
            XZ_MARK => Some(Self::Xz),
            [b'B', ..] => Some(Self::Bzip2),
            _ => Some(Self::Zstd),
        }
    }

    /// It is not generic, so that the binary has each decoder once.
    pub fn reader<'a>(
        self,
        packed: BufReader<Box<dyn Read + Send + 'a>>,
    ) -> io::Result<Box<dyn Read + Send + 'a>> {
        Ok(match self {
            Self::Gzip => Box::new(Blaming("gzip", GzipMembers(Some(GzDecoder::new(packed))))),
            Self::Xz => Box::new(Blaming("xz", XzReader::new(packed, true))),
            Self::Bzip2 => Box::new(Blaming("bzip2", MultiBzDecoder::new(packed))),
            #[cfg(target_family = "wasm")]
            Self::Zstd => return Err(no_zstd()),
            #[cfg(not(target_family = "wasm"))]
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?;
                decoder.window_log_max(ZSTD_WINDOW_LOG)?;
                Box::new(Blaming("zstd", decoder))
            }
        })
    }
}

#[cfg(target_family = "wasm")]
fn no_zstd() -> io::Error {
    io::Error::new(
        ErrorKind::Unsupported,
        "zstd is not supported on this platform",
    )
}

/// The members of a gzip file as one stream. Zeros may follow a member, as they do on a tape.
struct GzipMembers<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Read for GzipMembers<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = &mut self.0 {
            let length = member.read(buffer)?;
            if length > 0 || buffer.is_empty() {
                return Ok(length);
            }
            let has_more = skip_zeros(member.get_mut())?;
            if has_more && member.get_mut().fill_buf()?.first() != GZIP_MARK.first() {
                let why = "there are bytes after the end of the gzip data";
                return Err(malformed(None, why));
            }
            let ended = self.0.take().filter(|_| has_more);
            self.0 = ended.map(|member| GzDecoder::new(member.into_inner()));
        }
        Ok(0)
    }
}

/// Says whether anything follows them.
fn skip_zeros(input: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let bytes = input.fill_buf()?;
        match bytes.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!bytes.is_empty()),
            zeros => input.consume(zeros),
        }
    }
}

/// Tells a decoder's complaints from the system's.
struct Blaming<R>(&'static str, R);

impl<R: Read> Read for Blaming<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|error| match error.kind() {
            _ if error.raw_os_error().is_some() || Malformed::is_in(&error) => error,
            ErrorKind::UnexpectedEof => malformed(None, format!("the {} data is cut off", self.0)),
            _ => malformed(None, format!("the {} data is corrupt ({error})", self.0)),
        })
    }
}

pub enum Compressor<W: Write> {
    None(W),
    Gzip(Box<GzEncoder<W>>),
    Xz(Box<XzWriter<W>>),
    Bzip2(Box<BzEncoder<W>>),
    #[cfg(not(target_family = "wasm"))]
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
            Some(Compression::Xz) => Self::Xz(Box::new(XzWriter::new(
                out,
                XzOptions::with_preset(XZ_PRESET),
            )?)),
            Some(Compression::Bzip2) => {
                Self::Bzip2(Box::new(BzEncoder::new(out, bzip2::Compression::best())))
            }
            #[cfg(target_family = "wasm")]
            Some(Compression::Zstd) => return Err(no_zstd()),
            #[cfg(not(target_family = "wasm"))]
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
            Self::Xz(out) => out.write_all(bytes),
            Self::Bzip2(out) => out.write_all(bytes),
            #[cfg(not(target_family = "wasm"))]
            Self::Zstd(out) => out.write_all(bytes),
        }
    }

    pub fn finish(self) -> io::Result<W> {
        match self {
            Self::None(out) => Ok(out),
            Self::Gzip(out) => out.finish(),
            Self::Xz(out) => out.finish(),
            Self::Bzip2(out) => out.finish(),
            #[cfg(not(target_family = "wasm"))]
            Self::Zstd(out) => out.finish(),
        }
    }
}
