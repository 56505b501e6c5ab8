//! A thread that turns a compressed or foreign input into JSON text, while the filter runs on what it has made.
//!
//! Rows of a table and documents of YAML are shared out further, with this thread as the executor's consumer.

use std::io::{self, ErrorKind, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{panic, process};

use forq_formats::{Piece, Pieces, Reading};

use crate::executor::{Executor, Next, Split, Task, Turn};
use crate::settings::Threads;

/// How many texts may wait.
const BACKLOG: usize = 8;

/// An empty text marks the end.
type Text = io::Result<Vec<u8>>;

/// Once this is dropped, the thread ends at its next text.
pub struct Conversion {
    texts: Receiver<Text>,
    arrived: Option<Text>,
    thread: Option<JoinHandle<()>>,
    /// The process that the thread is in. A child of `fork` would wait for it for ever.
    process: u32,
}

impl Conversion {
    /// `may_wait` says whether reading the input can block.
    pub fn start(
        input: impl Read + Send + 'static,
        reading: Reading,
        threads: Threads,
        may_wait: bool,
    ) -> io::Result<Self> {
        let (sender, texts) = sync_channel(BACKLOG);
        let thread = thread::Builder::new().spawn(move || {
            let mut send = |text| {
                let sent = sender.send(Ok(text));
                sent.map_err(|_| ErrorKind::BrokenPipe.into())
            };
            let result = if reading.has_pieces() {
                Splitter::open(input, &reading, may_wait)
                    .and_then(|splitter| splitter.convert(threads, &mut send))
            } else {
                forq_formats::convert(input, &reading, &mut send)
            };
            let _ = sender.send(result.map(|()| Vec::new()));
        })?;
        Ok(Self {
            texts,
            arrived: None,
            thread: Some(thread),
            process: process::id(),
        })
    }

    pub fn is_ready(&mut self, timeout: Duration) -> bool {
        if self.arrived.is_none() && self.process == process::id() {
            match self.texts.recv_timeout(timeout) {
                Err(RecvTimeoutError::Timeout) => return false,
                received => self.arrived = received.ok(),
            }
        }
        true
    }

    pub fn append_to(&mut self, bytes: &mut Vec<u8>) -> io::Result<usize> {
        if self.process != process::id() {
            return Err(io::Error::other(
                "the input was being read before a fork, and cannot be read on after it",
            ));
        }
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

/// For a platform that has no threads: converts all of an input, and gives a reader of the text and then of any error.
pub fn without_thread(
    input: impl Read + Send + 'static,
    reading: &Reading,
) -> Box<dyn Read + Send> {
    struct Ending(io::Result<()>);
    impl Read for Ending {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            std::mem::replace(&mut self.0, Ok(())).map(|()| 0)
        }
    }
    let mut all = Vec::new();
    let result = forq_formats::convert(input, reading, &mut |text| {
        all.extend(text);
        Ok(())
    });
    Box::new(io::Cursor::new(all).chain(Ending(result)))
}

/// Threads start once an input has had this many pieces.
const PIECES_BEFORE_THREADS: usize = 4;

struct Splitter {
    /// `None` after a fault.
    pieces: Option<Pieces<Box<dyn Read + Send>>>,
    count: usize,
    may_wait: bool,
}

impl Splitter {
    fn open(
        input: impl Read + Send + 'static,
        reading: &Reading,
        may_wait: bool,
    ) -> io::Result<Self> {
        let (text, _) = forq_formats::text::unwrap(input, reading)?;
        Ok(Self {
            pieces: Some(Pieces::new(text, reading)?),
            count: 0,
            may_wait,
        })
    }

    fn convert(
        self,
        threads: Threads,
        send: &mut dyn FnMut(Vec<u8>) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut executor = Executor::new(self, threads, None);
        while let Next::Ready((json, result)) = executor.next(None) {
            if !json.is_empty() {
                send(json)?;
            }
            result?;
        }
        Ok(())
    }
}

impl Split for Splitter {
    type Task = PieceTask;

    fn next(&mut self, timeout: Option<Duration>) -> Next<PieceTask> {
        if self.may_wait && timeout == Some(Duration::ZERO) {
            return Next::TimedOut;
        }
        let piece = self
            .pieces
            .as_mut()
            .and_then(|pieces| pieces.next_piece().transpose());
        let Some(piece) = piece else {
            return Next::End;
        };
        if piece.is_err() {
            self.pieces = None;
        }
        self.count += 1;
        Next::Ready(PieceTask(piece))
    }

    fn is_worth_threads(&self) -> bool {
        self.count > PIECES_BEFORE_THREADS
    }
}

struct PieceTask(io::Result<Piece>);

impl Task for PieceTask {
    type Worker = ();
    type Done = (Vec<u8>, io::Result<()>);

    fn run(self, (): &mut (), _: &Turn) -> Self::Done {
        match self.0 {
            Ok(piece) => piece.convert(),
            Err(error) => (Vec::new(), Err(error)),
        }
    }
}
