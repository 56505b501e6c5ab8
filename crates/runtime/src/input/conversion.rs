//! A thread that turns a compressed or foreign input into JSON text, while the filter runs on what it has made.

use std::io::{self, ErrorKind, Read};
use std::panic;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use forq_formats::Reading;

/// How many texts may wait.
const BACKLOG: usize = 8;

/// An empty text marks the end.
type Text = io::Result<Vec<u8>>;

/// Once this is dropped, the thread ends at its next text.
pub struct Conversion {
    texts: Receiver<Text>,
    arrived: Option<Text>,
    thread: Option<JoinHandle<()>>,
}

impl Conversion {
    pub fn start(input: impl Read + Send + 'static, reading: Reading) -> io::Result<Self> {
        let (sender, texts) = sync_channel(BACKLOG);
        let thread = thread::Builder::new().spawn(move || {
            let mut send = |text| {
                let sent = sender.send(Ok(text));
                sent.map_err(|_| ErrorKind::BrokenPipe.into())
            };
            let result = forq_formats::convert(input, &reading, &mut send);
            let _ = sender.send(result.map(|()| Vec::new()));
        })?;
        Ok(Self {
            texts,
            arrived: None,
            thread: Some(thread),
        })
    }

    pub fn is_ready(&mut self, timeout: Duration) -> bool {
        if self.arrived.is_none() {
            match self.texts.recv_timeout(timeout) {
                Err(RecvTimeoutError::Timeout) => return false,
                received => self.arrived = received.ok(),
            }
        }
        true
    }

    pub fn append_to(&mut self, bytes: &mut Vec<u8>) -> io::Result<usize> {
        let Some(text) = self.arrived.take().or_else(|| self.texts.recv().ok()) else {
            // The thread has gone without marking the end, so it has panicked, perhaps in the caller's own reader.
            if let Some(Err(panic)) = self.thread.take().map(JoinHandle::join) {
                panic::resume_unwind(panic);
            }
            return Ok(0);
        };
        let text = text?;
        let length = text.len();
        if bytes.is_empty() {
            *bytes = text;
        } else {
            bytes.reserve_exact(length);
            bytes.extend_from_slice(&text);
        }
        Ok(length)
    }
}
