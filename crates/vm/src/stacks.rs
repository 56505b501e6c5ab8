//! The data stack, the frames that divide it, and the forks that keep frames alive.
//!
//! Here `main` has called the generator `g`, which has pushed a fork and given an output, and `main` has gone on to
//! call `f` with it:
//!
//! ```text
//! values   │ main's slots │ g's slots │ f's slots │ nothing counted …
//! frames     0              1           2  ◄── current
//!            ▲──── caller ──┘           │
//!            ▲──── caller ──────────────┘
//! forks                     resume g at @7, keep 2 frames
//! ```
//!
//! When `f` backtracks, the fork is popped, the frames above the two that it keeps are dropped, and `g` goes on.
//!
//! # Invariants
//!
//! - Frames lie end to end, and a caller is always below its callee.
//! - A fork keeps all the frames that there were when it was pushed, so a later fork never keeps fewer. A frame that
//!   has given an output stays for as long as a fork keeps it, and later calls go above it.
//! - A fork saves no values. The compiler sees to it that no instruction overwrites or moves a slot that a pending fork
//!   will read, so resuming needs only the address and the frame.
//! - Slots above the last frame hold nothing counted, so a new frame needs no initialising.
//! - An error goes to a frame's caller. An output goes to its `destination`, which is further down if the callers in
//!   between would only pass it on. So an output costs the same at any depth of recursion.

use crate::bytecode::Function;
use crate::instruction::{Address, CallMode};
use forq_value::{Error, ErrorKind, Result, Value};

/// Recursion ends with an error when the data stack would pass this many slots (512 MiB).
pub(crate) const MAX_SLOTS: usize = 1 << 25;
/// The data stack grows by doubling, but by no more than this many slots at a time.
const MAX_GROWTH: usize = 1 << 16;

#[derive(Clone, Copy)]
pub(crate) struct Frame {
    /// Its slots are `values[base..end]`.
    pub base: u32,
    pub end: u32,
    pub caller: Destination,
    /// Where its outputs go.
    pub destination: Destination,
}

/// A frame, and the `Receive` that follows a call in it.
#[derive(Clone, Copy)]
pub(crate) struct Destination {
    pub frame: u32,
    pub receiver: Address,
}

impl Destination {
    /// Stands for the code that runs the machine.
    pub const HOST: Self = Self {
        frame: u32::MAX,
        receiver: 0,
    };
}

#[derive(Clone, Copy)]
pub(crate) struct Fork {
    resume: Address,
    frame: u32,
    kept_frames: u32,
    pub kind: ForkKind,
}

/// What resumes a fork.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ForkKind {
    Backtrack,
    Error,
}

#[derive(Default)]
pub(crate) struct Stacks {
    pub values: Vec<Value>,
    pub frames: Vec<Frame>,
    pub forks: Vec<Fork>,
    /// The running frame. It is not the last if a generator that it called is suspended.
    pub current: usize,
}

impl Stacks {
    #[inline(always)]
    pub fn frame(&self) -> &Frame {
        &self.frames[self.current]
    }

    /// Starts a run of a function.
    #[inline]
    pub fn push_first_frame(&mut self, function: &Function, input: Value) {
        if self.values.len() < function.slots as usize {
            self.values.resize(function.slots as usize, Value::NULL);
        }
        self.frames.push(Frame {
            base: 0,
            end: function.slots,
            caller: Destination::HOST,
            destination: Destination::HOST,
        });
        self.values[0] = input;
    }

    /// Adds a frame for `function`, called from the current one, and returns its base.
    #[inline(always)]
    pub fn push_frame(
        &mut self,
        function: &Function,
        receiver: Address,
        mode: CallMode,
    ) -> Result<u32> {
        let base = self.frames.last().map_or(0, |last| last.end);
        let caller = Destination {
            frame: self.current as u32,
            receiver,
        };
        let destination = if mode.forwards_outputs {
            self.frame().destination
        } else {
            caller
        };
        self.push(Frame {
            base,
            end: base + function.slots,
            caller,
            destination,
        })?;
        Ok(base)
    }

    #[inline(always)]
    fn push(&mut self, frame: Frame) -> Result<()> {
        if self.values.len() < frame.end as usize {
            self.grow(frame.end as usize)?;
        }
        self.current = self.frames.len();
        self.frames.push(frame);
        Ok(())
    }

    #[cold]
    fn grow(&mut self, len: usize) -> Result<()> {
        if len > MAX_SLOTS {
            return Err(Error::with_kind(
                ErrorKind::Fatal,
                "Recursion is too deep: the stack has reached 512 MiB".into(),
            ));
        }
        let len = len.next_power_of_two().min(len + MAX_GROWTH);
        self.values.resize(len, Value::NULL);
        Ok(())
    }

    /// Moves the frame that was just pushed down into its caller's place, unless a fork needs the caller.
    pub fn replace_caller(&mut self, parameters: usize) {
        let callee = *self.frame();
        let caller = callee.caller.frame as usize;
        if self.kept_frames() > caller || caller + 1 != self.current {
            return;
        }
        let base = self.frames[caller].base;
        let both = &mut self.values[base as usize..callee.end as usize];
        let distance = (callee.base - base) as usize;
        both[..distance].fill_with(Value::default);
        for slot in 0..parameters {
            both.swap(slot, distance + slot);
        }
        self.frames[caller].end = base + (callee.end - callee.base);
        self.frames.pop();
        self.current = caller;
    }

    /// How many frames the forks need.
    #[inline(always)]
    fn kept_frames(&self) -> usize {
        self.forks
            .last()
            .map_or(0, |fork| fork.kept_frames as usize)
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

    /// Goes to where the current frame's outputs go, and pops the frames above that which no fork needs.
    #[inline(always)]
    pub fn leave(&mut self) -> Destination {
        let destination = self.frame().destination;
        let frames_in_use = if destination.frame == Destination::HOST.frame {
            0
        } else {
            self.current = destination.frame as usize;
            self.current + 1
        };
        self.truncate_frames(self.kept_frames().max(frames_in_use));
        destination
    }

    #[inline(always)]
    pub fn fork(&mut self, resume: Address, kind: ForkKind) {
        self.forks.push(Fork {
            resume,
            frame: self.current as u32,
            kept_frames: self.frames.len() as u32,
            kind,
        });
    }

    #[inline(always)]
    pub fn unfork(&mut self) {
        self.forks.pop();
    }

    /// Pops forks up to and including the newest of one kind, and returns where it resumes.
    #[inline(always)]
    pub fn backtrack(&mut self, kind: ForkKind) -> Option<Address> {
        loop {
            let fork = self.forks.pop()?;
            if fork.kind == kind {
                self.truncate_frames(fork.kept_frames as usize);
                self.current = fork.frame as usize;
                return Some(fork.resume);
            }
        }
    }

    /// Pops all but the first `height` forks, and the frames that only they needed.
    #[inline(always)]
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
