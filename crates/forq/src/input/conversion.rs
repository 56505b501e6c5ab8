//! A thread that turns a compressed or foreign input into JSON text, while the filter runs on what it has made.

use std::io::{self, ErrorKind, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread;
use std::time::Duration;

use forq_formats::Reading;

/// How many pieces may wait.
const BACKLOG: usize = 8;

/// An empty piece marks the end.
type Piece = io::Result<Vec<u8>>;

/// Once this is dropped, the thread ends at its next piece.
pub struct Conversion {
    pieces: Receiver<Piece>,
    arrived: Option<Piece>,
}

impl Conversion {
    pub fn start(input: impl Read + Send + 'static, reading: Reading) -> io::Result<Self> {
        let (sender, pieces) = sync_channel(BACKLOG);
        thread::Builder::new().spawn(move || {
            let mut send = |piece| {
                sender
                    .send(Ok(piece))
                    .map_err(|_| ErrorKind::BrokenPipe.into())
            };
            let _ =
                sender.send(forq_formats::convert(input, &reading, &mut send).map(|()| Vec::new()));
        })?;
        Ok(Self {
            pieces,
            arrived: None,
        })
    }

    pub fn is_ready(&mut self, patience: Duration) -> bool {
        if self.arrived.is_none() {
            match self.pieces.recv_timeout(patience) {
                Err(RecvTimeoutError::Timeout) => return false,
                piece => self.arrived = piece.ok(),
            }
        }
        true
    }

    pub fn append_to(&mut self, bytes: &mut Vec<u8>) -> io::Result<usize> {
        let piece = self.arrived.take().or_else(|| self.pieces.recv().ok());
        let piece = piece.ok_or_else(|| io::Error::other("the conversion stopped"))??;
        bytes.extend_from_slice(&piece);
        Ok(piece.len())
    }
}
