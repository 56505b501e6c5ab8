//! One open input, and all that depends on the operating system.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek};
use std::sync::Arc;
use std::time::Duration;

use forq_formats::Reading;

use super::conversion::Conversion;
pub use system::append_at;

pub enum Stream {
    /// A file that never keeps a reader waiting, and can be read twice.
    Regular(File),
    /// A pipe, a terminal or the like.
    #[cfg(unix)]
    Live(Arc<File>),
    Other(Box<dyn Read + Send>),
    /// The JSON text of an input that is something else.
    Converted(Conversion),
}

impl Stream {
    pub fn of_file(file: File) -> Self {
        if file.metadata().is_ok_and(|metadata| metadata.is_file()) {
            Self::Regular(file)
        } else {
            system::live(file)
        }
    }

    pub fn stdin() -> io::Result<Self> {
        system::stdin()
    }

    /// A regular file again, and the offset `back` bytes before where it has got to.
    pub fn reread(&mut self, back: usize) -> Option<(File, u64)> {
        match self {
            Self::Regular(file) if cfg!(unix) => Some((
                file.try_clone().ok()?,
                file.stream_position().ok()?.checked_sub(back as u64)?,
            )),
            _ => None,
        }
    }

    /// If this is a pipe, another handle to wait on.
    pub fn share_pipe(&self) -> Option<Self> {
        match self {
            #[cfg(unix)]
            Self::Live(file) => Some(Self::Live(file.clone())),
            _ => None,
        }
    }

    /// Whether a read would return within `patience`.
    pub fn is_ready(&mut self, patience: Duration) -> bool {
        match self {
            #[cfg(unix)]
            Self::Live(file) => system::wait(file, Some(patience)),
            Self::Converted(conversion) => conversion.is_ready(patience),
            _ => true,
        }
    }

    /// The first [`Self::append_to`]. If the bytes prove to need converting, this becomes a converted stream.
    pub fn append_first(
        &mut self,
        bytes: &mut Vec<u8>,
        wanted: usize,
        reading: Reading,
    ) -> io::Result<usize> {
        let (start, mut has_ended) = (bytes.len(), false);
        while !has_ended && reading.must_convert(&bytes[start..]).is_none() {
            has_ended = self.append_to(bytes, wanted)? == 0;
        }
        if reading.must_convert(&bytes[start..]) != Some(true) {
            return if has_ended || bytes.len() > start {
                Ok(bytes.len() - start)
            } else {
                self.append_to(bytes, wanted)
            };
        }
        let rest = std::mem::replace(self, Self::Other(Box::new(io::empty())));
        let input = Resumed {
            read: io::Cursor::new(bytes.split_off(start)),
            rest,
            wanted,
        };
        *self = Self::Converted(Conversion::start(input, reading)?);
        self.append_to(bytes, wanted)
    }

    /// Appends what is there, about `wanted` bytes at most. Returns how many, and 0 at the end.
    pub fn append_to(&mut self, bytes: &mut Vec<u8>, wanted: usize) -> io::Result<usize> {
        bytes.try_reserve(wanted)?;
        loop {
            let result = match self {
                Self::Regular(file) => file.take(wanted as u64).read_to_end(bytes),
                #[cfg(unix)]
                Self::Live(file) => system::append_to(file, bytes),
                Self::Converted(conversion) => conversion.append_to(bytes),
                Self::Other(reader) => {
                    let start = bytes.len();
                    bytes.resize(start + wanted, 0);
                    let result = reader.read(&mut bytes[start..]);
                    bytes.truncate(start + *result.as_ref().unwrap_or(&0));
                    result
                }
            };
            if !result
                .as_ref()
                .is_err_and(|error| error.kind() == ErrorKind::Interrupted)
            {
                return result;
            }
        }
    }
}

/// A stream as a reader, after the bytes that have been read from it.
struct Resumed {
    read: io::Cursor<Vec<u8>>,
    rest: Stream,
    wanted: usize,
}

impl Read for Resumed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.read.position() == self.read.get_ref().len() as u64 {
            self.read.set_position(0);
            self.read.get_mut().clear();
            self.rest.append_to(self.read.get_mut(), self.wanted)?;
        }
        self.read.read(buffer)
    }
}

#[cfg(unix)]
mod system {
    use std::os::fd::AsFd;

    use rustix::event::{PollFd, PollFlags, poll};

    use super::*;

    pub fn live(file: File) -> Stream {
        // A wider pipe wakes both ends less often. Nothing is lost if this is refused.
        #[cfg(target_os = "linux")]
        let _ = rustix::pipe::fcntl_setpipe_size(&file, 1 << 20);
        Stream::Live(Arc::new(file))
    }

    pub fn stdin() -> io::Result<Stream> {
        Ok(Stream::of_file(
            io::stdin().as_fd().try_clone_to_owned()?.into(),
        ))
    }

    pub fn wait(file: &File, patience: Option<Duration>) -> bool {
        let timeout = patience.and_then(|patience| patience.try_into().ok());
        poll(&mut [PollFd::new(file, PollFlags::IN)], timeout.as_ref()) != Ok(0)
    }

    pub fn append_at(file: &File, bytes: &mut Vec<u8>, offset: u64) -> io::Result<usize> {
        Ok(rustix::io::retry_on_intr(|| {
            rustix::io::pread(file, rustix::buffer::spare_capacity(bytes), offset)
        })?)
    }

    pub fn append_to(file: &File, bytes: &mut Vec<u8>) -> io::Result<usize> {
        loop {
            match rustix::io::read(file, rustix::buffer::spare_capacity(bytes)) {
                // Whoever shares the descriptor has made it non-blocking.
                Err(rustix::io::Errno::AGAIN) => wait(file, None),
                result => return Ok(result?),
            };
        }
    }
}

#[cfg(not(unix))]
mod system {
    use super::*;

    pub fn live(file: File) -> Stream {
        Stream::Other(Box::new(file))
    }

    pub fn stdin() -> io::Result<Stream> {
        Ok(Stream::Other(Box::new(io::stdin())))
    }

    pub fn append_at(_: &File, _: &mut Vec<u8>, _: u64) -> io::Result<usize> {
        Err(ErrorKind::Unsupported.into())
    }
}
