//! The data stack, the frames that divide it, and the forks that keep frames alive.
//!
//! A fork saves no values. The compiler sees to it that no instruction overwrites or moves a slot that a pending fork
//! will read, so resuming needs only the address and the frame. A frame that has returned an output stays where it is
//! for as long as a fork points into it, and later calls go above it.

use crate::{Address, Function};
use forq_value::{Error, ErrorKind, Result, Value};

/// Recursion ends with an error when the data stack would pass this many slots (512 MiB).
const MAX_SLOTS: usize = 1 << 25;

#[derive(Clone, Copy)]
pub(crate) struct Frame {
    /// Its slots are `values[base..end]`.
    pub base: u32,
    pub end: u32,
    pub caller: u32,
    /// The `Receive` in the caller.
    pub receiver: Address,
}

#[derive(Clone, Copy)]
pub(crate) struct Fork {
    pub resume: Address,
    frame: u32,
    /// How many frames there were. All of them are kept.
    frames: u32,
    pub on_error: bool,
}

#[derive(Default)]
pub(crate) struct Stacks {
    /// Slots above the last frame hold nothing counted, so a new frame needs no initialising.
    pub values: Vec<Value>,
    pub frames: Vec<Frame>,
    pub forks: Vec<Fork>,
    /// The running frame. It is not the last if a generator that it called is suspended.
    pub current: usize,
}

impl Stacks {
    #[inline(always)]
    pub fn frame(&self) -> Frame {
        self.frames[self.current]
    }

    /// Adds a frame for `function`, called from the current one, and returns it.
    #[inline(always)]
    pub fn push_frame(&mut self, function: &Function, receiver: Address) -> Result<Frame> {
        let base = self.frames.last().map_or(0, |last| last.end);
        let frame = Frame {
            base,
            end: base + function.slots,
            caller: self.current as u32,
            receiver,
        };
        if self.values.len() < frame.end as usize {
            self.grow(frame.end as usize)?;
        }
        self.current = self.frames.len();
        self.frames.push(frame);
        Ok(frame)
    }

    #[cold]
    fn grow(&mut self, len: usize) -> Result<()> {
        if len > MAX_SLOTS {
            return Err(Error::with_kind(
                ErrorKind::Fatal,
                "Recursion is too deep: the stack has reached 512 MiB".into(),
            ));
        }
        self.values
            .resize(len.next_power_of_two().min(len + (1 << 16)), Value::NULL);
        Ok(())
    }

    /// Moves the frame that was just pushed down into its caller's place, unless a fork needs the caller.
    pub fn replace_caller(&mut self, parameters: usize) {
        let callee = self.frame();
        let caller = callee.caller as usize;
        if self.kept_frames() <= caller && caller + 1 == self.current {
            let base = self.frames[caller].base;
            let both = &mut self.values[base as usize..callee.end as usize];
            let distance = (callee.base - base) as usize;
            both[..distance].fill_with(Value::default);
            (0..parameters).for_each(|slot| both.swap(slot, distance + slot));
            self.frames[caller].end = base + (callee.end - callee.base);
            self.frames.pop();
            self.current = caller;
        }
    }

    /// How many frames the forks need.
    #[inline(always)]
    fn kept_frames(&self) -> usize {
        self.forks.last().map_or(0, |fork| fork.frames as usize)
    }

    /// Pops all but the first `count` frames.
    #[inline(always)]
    fn truncate_frames(&mut self, count: usize) {
        if let (Some(first), Some(last)) = (self.frames.get(count), self.frames.last()) {
            for value in &mut self.values[first.base as usize..last.end as usize] {
                if value.is_counted() {
                    value.take();
                }
            }
            self.frames.truncate(count);
        }
    }

    /// Goes back to the caller, and pops the current frame unless a fork needs it.
    #[inline(always)]
    pub fn leave(&mut self) -> Frame {
        let frame = self.frame();
        if self.kept_frames() <= self.current {
            self.truncate_frames(self.current);
        }
        self.current = frame.caller as usize;
        frame
    }

    #[inline(always)]
    pub fn fork(&mut self, resume: Address, on_error: bool) {
        self.forks.push(Fork {
            resume,
            frame: self.current as u32,
            frames: self.frames.len() as u32,
            on_error,
        });
    }

    /// Pops forks up to and including the newest of one sort, and returns where it resumes.
    #[inline(always)]
    pub fn backtrack(&mut self, on_error: bool) -> Option<Address> {
        loop {
            let fork = self.forks.pop()?;
            if fork.on_error == on_error {
                self.truncate_frames(fork.frames as usize);
                self.current = fork.frame as usize;
                return Some(fork.resume);
            }
        }
    }

    /// Pops all but the first `height` forks, and the frames that only they needed.
    #[inline]
    pub fn cut(&mut self, height: usize) {
        self.forks.truncate(height);
        self.truncate_frames(self.kept_frames().max(self.current + 1));
    }

    #[inline]
    pub fn clear(&mut self) {
        self.forks.clear();
        self.truncate_frames(0);
        self.current = 0;
    }
}
