//! The values of all the inputs, in order, on one thread.

use std::sync::{Arc, Mutex};

use forq_value::json::Stop;
use forq_value::{Array, Error, Value};

use super::ahead::Ahead;
use super::source::Cut;
use super::{Block, Decoder, Format, LargeValue, Next, Scanned, Source, Unreadable};
use crate::threads::{self, Backoff, lock};

pub enum Event {
    Value(Value),
    /// The text is not JSON.
    Invalid(Error),
    /// An input cannot be converted to JSON. Nothing follows this.
    Malformed(Error),
    Unreadable(Unreadable),
    /// A block is used up, and the next call may wait for input.
    BlockEnd,
    /// The next value is a large one, and has the array that [`Reader::watch_for_array`] asked for. Here is the
    /// length of its text up to the array's first element.
    GiantArray(usize),
    End,
}

pub struct Reader {
    pub source: Arc<Mutex<Source>>,
    pub decoder: Decoder,
    format: Format,
    state: State,
    /// Why the inputs end after the current block.
    malformed: Option<Error>,
    slurped: Option<Array>,
    array_path: Option<Vec<String>>,
    ahead: Option<Ahead>,
    threads: Option<usize>,
    backoff: Backoff,
}

enum State {
    BetweenBlocks,
    /// A value goes on past this block.
    Growing(Box<Scanned>),
    Decoding,
    Finishing,
    Ended,
}

impl Reader {
    pub fn new(source: Source, format: Format, slurp: bool) -> Self {
        Self {
            backoff: Backoff::new(source.chunk_bytes),
            source: Arc::new(Mutex::new(source)),
            decoder: Decoder::new(format),
            format,
            state: State::BetweenBlocks,
            malformed: None,
            slurped: slurp.then(Array::new),
            array_path: None,
            ahead: None,
            threads: Some(1),
        }
    }

    /// Lets other threads read and scan, up to this many in all, once the input has proved large.
    pub fn read_ahead(&mut self, threads: Option<usize>) {
        self.threads = threads;
    }

    /// Asks for [`Event::GiantArray`] about the array that these keys lead to.
    pub fn watch_for_array(&mut self, keys: Vec<String>) {
        self.array_path = Some(keys);
    }

    #[inline]
    pub fn next(&mut self) -> Event {
        loop {
            let result = match self.state {
                State::Decoding => self.decoder.next(),
                State::Finishing => self.decoder.finish(),
                _ => None,
            };
            match (result, &mut self.slurped) {
                (Some(Ok(value)), Some(slurped)) => {
                    slurped.push(value);
                    // jq stops slurping at the first thing that the end gives, though an error may follow it.
                    if let State::Finishing = self.state {
                        return Event::Value(self.slurped.take().unwrap_or_default().into());
                    }
                }
                (Some(Ok(value)), None) => return Event::Value(value),
                (Some(Err(error)), _) => return Event::Invalid(error),
                (None, _) => {
                    if let Some(event) = self.change_state() {
                        return event;
                    }
                }
            }
        }
    }

    /// After [`Event::Invalid`], gives up on the inputs and looks for a deeper cause, such as a corrupt archive.
    pub fn deeper_cause(&mut self) -> Option<Error> {
        self.ahead = None;
        self.malformed
            .take()
            .or_else(|| lock(&self.source).fault_ahead()?.as_malformed())
    }

    /// After [`Event::GiantArray`], the input from that value's start on.
    pub fn large_value(&self) -> LargeValue<'_> {
        let State::Growing(scanned) = &self.state else {
            unreachable!("a giant value is still growing")
        };
        LargeValue::new(scanned.block.text(), &self.source)
    }

    /// After [`Event::GiantArray`], passes over that value, which has this length.
    pub fn skip_value(&mut self, mut length: u64) {
        let State::Growing(scanned) = std::mem::replace(&mut self.state, State::BetweenBlocks)
        else {
            return;
        };
        let mut next = Next::Ready(scanned.block);
        while let Next::Ready(block) = next {
            let taken = length.min((block.bytes.len() - block.start) as u64);
            let end = block.start + taken as usize;
            self.load_until(Scanned::unscanned(block), end);
            self.decoder.skip_block();
            length -= taken;
            next = if length > 0 {
                lock(&self.source).next(Cut::Anywhere, None)
            } else {
                Next::End
            };
        }
    }

    fn change_state(&mut self) -> Option<Event> {
        match std::mem::replace(&mut self.state, State::Ended) {
            State::Decoding if self.malformed.is_some() => {
                self.slurped = None;
                self.malformed.take().map(Event::Malformed)
            }
            State::Decoding => {
                self.state = State::BetweenBlocks;
                Some(Event::BlockEnd)
            }
            State::BetweenBlocks => {
                let Some(mut scanned) = self.next_block() else {
                    self.state = State::Finishing;
                    return None;
                };
                match scanned.block.fault.take() {
                    Some(fault) => {
                        self.decoder.load(scanned);
                        self.state = State::Decoding;
                        self.malformed = fault.as_malformed();
                        self.malformed.is_none().then_some(Event::Unreadable(fault))
                    }
                    None => self.complete_value(scanned, true),
                }
            }
            State::Growing(scanned) => self.complete_value(*scanned, false),
            State::Finishing | State::Ended => Some(
                self.slurped
                    .take()
                    .map_or(Event::End, |slurped| Event::Value(slurped.into())),
            ),
        }
    }

    fn next_block(&mut self) -> Option<Scanned> {
        let can_scan = self.format.is_scannable() && self.decoder.is_between_values();
        if self.ahead.is_none()
            && self.threads != Some(1)
            && can_scan
            && self.backoff.is_due(&lock(&self.source))
        {
            self.ahead = Some(Ahead::start(
                self.source.clone(),
                threads::count(self.threads) - 1,
            ));
        }
        if let Some(ahead) = &mut self.ahead {
            let scanned = ahead.next();
            if let Some(Scanned {
                scan: Some((_, Stop::End)),
                ..
            }) = scanned
            {
                return scanned;
            }
            // The later blocks may not start between values, as their scans took for granted.
            self.ahead = None;
            let mut source = lock(&self.source);
            scanned
                .into_iter()
                .for_each(|scanned| source.unread(scanned.block));
            self.backoff.ended(&source);
        }
        let Next::Ready(block) = lock(&self.source).next(self.format.cut(), None) else {
            return None;
        };
        Some(self.decoder.scan(block))
    }

    /// Grows a block until it holds a whole value, scanning each byte once, and starts to decode it.
    fn complete_value(&mut self, mut scanned: Scanned, mut may_be_giant: bool) -> Option<Event> {
        let mut end = scanned.block.end();
        while let Some((scanner, stop @ Stop::Incomplete)) = &mut scanned.scan {
            let Block { bytes, start, .. } = &mut scanned.block;
            if let Some(&last) = scanner.ends().last() {
                end = *start + last as usize + 1;
                break;
            }
            let mut source = lock(&self.source);
            if source.is_too_large(bytes.len() - *start)
                && std::mem::take(&mut may_be_giant)
                && source.has_more_of_input()
                && let Some(path) = &self.array_path
                && let keys = path.iter().map(|key| key.as_bytes()).collect::<Vec<_>>()
                && let Some(head) = scanner.open_array_at(&bytes[*start..], &keys)
            {
                self.state = State::Growing(Box::new(scanned));
                return Some(Event::GiantArray(head));
            }
            if !source.extend(bytes, None) {
                break;
            }
            scanner.reserve(bytes.capacity());
            (*stop, end) = (scanner.advance(&bytes[*start..]), bytes.len());
            scanned.forget_extent();
        }
        self.load_until(scanned, end);
        self.state = State::Decoding;
        None
    }

    /// Gives the decoder a block as far as `end`, and the source the rest of it.
    fn load_until(&mut self, mut scanned: Scanned, end: usize) {
        if end < scanned.block.end() {
            let mut source = lock(&self.source);
            source.split(&mut scanned.block, end);
            source.round_off();
            scanned.forget_extent();
        }
        self.decoder.load(scanned);
    }
}
