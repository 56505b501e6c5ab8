//! The one executor. It runs numbered tasks on any thread, and hands them back in order.
//!
//! ```text
//!                   ┌─ worker ─────────┐
//! Split::next ──────┼─ worker ─────────┼──▶ reorder buffer ──▶ Executor::next ──▶ the consumer
//! (under one lock)  └─ consumer, when ─┘    [✓][…][✓][✓]
//!                      it would wait         ▲ the head
//! ```
//!
//! - The *consumer* is the thread that owns the executor. Only it has effects: tasks just compute.
//! - The buffer has a slot for each task that has been split off and not yet taken. Its size, the *window*, bounds
//!   the memory in use. It starts small and doubles, so that little work is lost if the consumer soon has enough.
//! - A task may be told to stop early, through its [`Turn`]. It then returns what it has, and the consumer does the
//!   rest if it needs that.
//! - Workers are threads of the one [pool](crate::pool). One leaves when it would have to wait, for room or for input,
//!   and the consumer asks for it again once it has taken some results.
//! - Dropping the executor cancels all tasks. It waits for none, so a worker that is stuck in a read holds up nothing.

use std::collections::VecDeque;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, TryLockError};
use std::thread;
use std::time::Duration;

use crate::clock::Instant;
use crate::pool::{self, Kept, Tasks};
use crate::settings::{Monitor, Threads};

const FIRST_WINDOW: usize = 2;
const SLOTS_PER_THREAD: usize = 3;
/// The lock on the splitter is held for about one read, which is less than going to sleep and waking up takes.
const TRIES_BEFORE_SLEEP: usize = 200;
/// A worker that nobody else has asked for waits this long for input.
const MAX_WORKER_WAIT: Duration = Duration::from_millis(10);
/// The consumer spends at least this long on a later task before it goes back to a head that is ready.
const MIN_HELPING_TIME: Duration = Duration::from_millis(5);
/// The consumer waits this long for the head, and then stops it: it may be in an endless loop that jq would have
/// left, as `first` does.
const MAX_WAITING_TIME: Duration = Duration::from_millis(100);

/// The outcome of asking for something that may not have arrived.
pub enum Next<T> {
    Ready(T),
    TimedOut,
    End,
}

/// Cuts work into tasks.
pub trait Split: Send + 'static {
    type Task: Task;

    /// The next task. Without a timeout, this waits for as long as it takes.
    fn next(&mut self, timeout: Option<Duration>) -> Next<Self::Task>;

    /// Whether enough work is in sight to start threads for it.
    fn is_worth_threads(&self) -> bool;

    /// Whether it reads from a pipe. The pipe's writer, woken by a read, often takes the reader's core while that holds
    /// the splitter. So a spare task is kept for the other threads to go on with.
    fn wants_spare(&self) -> bool {
        false
    }
}

/// Work that any thread can do.
pub trait Task: Send {
    /// What a thread keeps from one task to the next.
    type Worker: Default + 'static;
    type Done: Send + 'static;

    fn run(self, worker: &mut Self::Worker, turn: &Turn) -> Self::Done;
}

type Done<S> = <<S as Split>::Task as Task>::Done;

/// Tells a task how its result is awaited.
pub struct Turn<'a> {
    signals: &'a Signals,
    role: Role,
}

enum Role {
    /// The consumer runs the head itself.
    Head,
    /// The consumer runs a later task, since the head is not ready.
    Helper {
        since: Instant,
    },
    Worker {
        number: usize,
    },
}

#[derive(Default)]
struct Signals {
    is_cancelled: AtomicBool,
    /// Tasks with a lower number should stop.
    stop_before: AtomicUsize,
    is_head_ready: AtomicBool,
    /// Whether the holder of the splitter is waiting for input. Others then sleep, and leave the cores to its writer.
    is_starved: AtomicBool,
}

impl Turn<'_> {
    /// Whether the consumer runs this task and uses it next, so that nothing is gained by working ahead.
    pub fn is_now(&self) -> bool {
        matches!(self.role, Role::Head)
    }

    /// Whether the task should return with what it has.
    pub fn should_stop(&self) -> bool {
        match self.role {
            Role::Head => false,
            Role::Helper { since } if self.signals.is_head_ready.load(Relaxed) => {
                since.elapsed() > MIN_HELPING_TIME
            }
            Role::Helper { since } => since.elapsed() > MAX_WAITING_TIME,
            Role::Worker { number } => {
                self.signals.is_cancelled.load(Relaxed)
                    || number < self.signals.stop_before.load(Relaxed)
            }
        }
    }
}

pub struct Executor<S: Split> {
    shared: Arc<Shared<S>>,
    threads: Threads,
    monitor: Option<Arc<dyn Monitor>>,
    /// How many threads may run, the consumer included. It is unknown until they are worth starting.
    max_threads: Option<usize>,
    /// The most that have been asked to run at once, the consumer included.
    running_threads: usize,
    worker: <S::Task as Task>::Worker,
}

struct Shared<S: Split> {
    /// Tasks are numbered while this is locked, so their numbers are in the order of the input.
    splitter: Mutex<S>,
    buffer: Mutex<ReorderBuffer<Done<S>>>,
    /// A task that has its number and its slot, and that no thread has started.
    spare: Mutex<Option<(usize, S::Task)>>,
    has_head: Condvar,
    signals: Signals,
}

struct ReorderBuffer<T> {
    /// The number of the task in the first slot.
    head: usize,
    /// A slot is empty while its task runs. It holds a panic for the consumer to resume.
    slots: VecDeque<Option<thread::Result<T>>>,
    /// How many workers have been promised a slot, and are waiting for the splitter.
    promised: usize,
    window: usize,
    has_ended: bool,
    /// How many workers are serving it, or have been asked for.
    workers: usize,
    is_consumer_waiting: bool,
}

impl<T> ReorderBuffer<T> {
    fn has_room(&self) -> bool {
        self.slots.len() + self.promised < self.window
    }

    fn is_head_ready(&self) -> bool {
        matches!(self.slots.front(), Some(Some(_)))
    }

    /// Adds an empty slot, and gives its number.
    fn add_slot(&mut self) -> usize {
        self.slots.push_back(None);
        self.head + self.slots.len() - 1
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn try_lock<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    match mutex.try_lock() {
        Ok(guard) => Some(guard),
        Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}

impl<S: Split> Executor<S> {
    pub fn new(splitter: S, threads: Threads, monitor: Option<Arc<dyn Monitor>>) -> Self {
        let buffer = ReorderBuffer {
            head: 0,
            slots: VecDeque::new(),
            promised: 0,
            window: FIRST_WINDOW,
            has_ended: false,
            workers: 0,
            is_consumer_waiting: false,
        };
        let shared = Shared {
            splitter: Mutex::new(splitter),
            buffer: Mutex::new(buffer),
            spare: Mutex::new(None),
            has_head: Condvar::new(),
            signals: Signals::default(),
        };
        Self {
            shared: Arc::new(shared),
            threads,
            monitor,
            max_threads: None,
            running_threads: 1,
            worker: Default::default(),
        }
    }

    /// Narrows the window again, because what the workers have been told to do has changed.
    pub fn restart_slowly(&self) {
        lock(&self.shared.buffer).window = FIRST_WINDOW;
    }

    /// The next task's result. The timeout is for input that does not arrive.
    pub fn next(&mut self, timeout: Option<Duration>) -> Next<Done<S>> {
        let shared = self.shared.clone();
        let since = Instant::now();
        let mut tries = 0;
        loop {
            let mut buffer = lock(&shared.buffer);
            if buffer.is_head_ready() {
                return Next::Ready(self.take_head(buffer));
            }
            if buffer.slots.is_empty() && buffer.has_ended {
                self.tell_monitor_of_end();
                return Next::End;
            }
            let waited = since.elapsed();
            if buffer.slots.is_empty() && timeout.is_some_and(|timeout| waited > timeout) {
                return Next::TimedOut;
            }
            let is_overdue = waited > MAX_WAITING_TIME && !buffer.slots.is_empty();
            if is_overdue {
                shared.signals.stop_before.store(buffer.head + 1, Relaxed);
            }
            let spare =
                lock(&shared.spare).take_if(|(number, _)| !is_overdue || *number == buffer.head);
            if let Some((number, task)) = spare {
                drop(buffer);
                shared.renew_spare();
                let since = Instant::now();
                shared.run(task, number, &mut self.worker, Role::Helper { since });
                continue;
            }
            let may_help = buffer.has_room() && !buffer.has_ended && !is_overdue;
            if may_help && tries < TRIES_BEFORE_SLEEP {
                drop(buffer);
                match self.help(&shared, timeout) {
                    Help::RanHead(done) => return Next::Ready(done),
                    Help::Done => tries = 0,
                    Help::Starved => tries = TRIES_BEFORE_SLEEP,
                    Help::Busy => {
                        tries += 1;
                        thread::yield_now();
                    }
                }
                continue;
            }
            // Nobody would wake the consumer if no worker has a task or is about to get one.
            if buffer.slots.is_empty() && buffer.promised == 0 {
                tries = 0;
                continue;
            }
            buffer.is_consumer_waiting = true;
            let woken = shared.has_head.wait_timeout(buffer, MAX_WAITING_TIME);
            let (mut buffer, _) = woken.unwrap_or_else(PoisonError::into_inner);
            buffer.is_consumer_waiting = false;
            tries = 0;
        }
    }

    fn take_head(&mut self, mut buffer: MutexGuard<ReorderBuffer<Done<S>>>) -> Done<S> {
        let Some(Some(done)) = buffer.slots.pop_front() else {
            unreachable!("the head is ready")
        };
        buffer.head += 1;
        let is_head_ready = buffer.is_head_ready();
        self.shared
            .signals
            .is_head_ready
            .store(is_head_ready, Relaxed);
        self.widen(buffer);
        done.unwrap_or_else(|panic| panic::resume_unwind(panic))
    }

    /// Doubles the window, and asks for the workers that there is room for.
    fn widen(&mut self, mut buffer: MutexGuard<ReorderBuffer<Done<S>>>) {
        let Some(max_threads) = self.max_threads else {
            return;
        };
        buffer.window = (2 * buffer.window).min(SLOTS_PER_THREAD * max_threads);
        // Waking a worker for every free slot would cost more than it gains.
        let is_due = buffer.slots.len() <= buffer.window / 2 && !buffer.has_ended;
        let wanted = if is_due {
            buffer.window.min(max_threads) - 1
        } else {
            0
        };
        let missing = wanted.saturating_sub(buffer.workers);
        buffer.workers += missing;
        drop(buffer);
        while self.running_threads <= wanted {
            self.running_threads += 1;
            if let Some(monitor) = &self.monitor {
                monitor.thread_started(self.running_threads);
            }
        }
        for _ in 0..missing {
            let tasks = Arc::downgrade(&self.shared);
            pool::request(tasks, max_threads - 1);
        }
        if let Some(monitor) = self.monitor.as_ref().filter(|_| self.running_threads > 1) {
            monitor.chunk_done();
        }
    }

    fn tell_monitor_of_end(&mut self) {
        if let Some(monitor) = self.monitor.take().filter(|_| self.running_threads > 1) {
            monitor.threads_ended();
        }
    }

    /// Splits off a task and runs it on the consumer's thread.
    fn help(&mut self, shared: &Shared<S>, timeout: Option<Duration>) -> Help<Done<S>> {
        let Some(mut splitter) = try_lock(&shared.splitter) else {
            let is_starved = shared.signals.is_starved.load(Relaxed);
            return if is_starved {
                Help::Starved
            } else {
                Help::Busy
            };
        };
        // The consumer may wait for input only if it has nothing else to wait for.
        let is_head = lock(&shared.buffer).slots.is_empty();
        let next = if is_head {
            shared.split(&mut splitter, timeout)
        } else {
            splitter.next(Some(Duration::ZERO))
        };
        if self.max_threads.is_none() && splitter.is_worth_threads() {
            self.max_threads = Some(self.threads.count());
        }
        let wants_spare = splitter.wants_spare();
        let mut buffer = lock(&shared.buffer);
        drop(splitter);
        let task = match next {
            Next::Ready(task) => task,
            Next::TimedOut => return Help::Starved,
            Next::End => {
                buffer.has_ended = true;
                return Help::Done;
            }
        };
        if is_head {
            self.widen(buffer);
            let turn = shared.turn(Role::Head);
            return Help::RanHead(task.run(&mut self.worker, &turn));
        }
        let number = buffer.add_slot();
        drop(buffer);
        if wants_spare {
            shared.renew_spare();
        }
        let since = Instant::now();
        shared.run(task, number, &mut self.worker, Role::Helper { since });
        Help::Done
    }
}

enum Help<T> {
    RanHead(T),
    Done,
    /// Another thread has the splitter.
    Busy,
    /// No input has arrived.
    Starved,
}

impl<S: Split> Drop for Executor<S> {
    fn drop(&mut self) {
        self.tell_monitor_of_end();
        self.shared.signals.is_cancelled.store(true, Relaxed);
    }
}

impl<S: Split> Shared<S> {
    fn turn(&self, role: Role) -> Turn<'_> {
        let signals = &self.signals;
        Turn { signals, role }
    }

    /// The next task. If that takes waiting, the other threads are told.
    fn split(&self, splitter: &mut S, timeout: Option<Duration>) -> Next<S::Task> {
        let mut next = splitter.next(Some(Duration::ZERO));
        if matches!(next, Next::TimedOut) && timeout != Some(Duration::ZERO) {
            self.signals.is_starved.store(true, Relaxed);
            next = splitter.next(timeout);
            self.signals.is_starved.store(false, Relaxed);
        }
        next
    }

    /// Runs one task on a worker. False if there is none to be had without waiting.
    fn work(&self, worker: &mut <S::Task as Task>::Worker) -> bool {
        let spare = lock(&self.spare).take();
        if let Some((number, task)) = spare {
            self.renew_spare();
            self.run(task, number, worker, Role::Worker { number });
            return true;
        }
        if !self.promise_slot() {
            return false;
        }
        let Some(mut splitter) = self.lock_splitter() else {
            lock(&self.buffer).promised -= 1;
            return false;
        };
        let wait = match pool::has_requests() {
            true => Duration::ZERO,
            false => MAX_WORKER_WAIT,
        };
        let next = panic::catch_unwind(AssertUnwindSafe(|| self.split(&mut splitter, Some(wait))));
        let wants_spare = splitter.wants_spare();
        let mut buffer = lock(&self.buffer);
        drop(splitter);
        buffer.promised -= 1;
        let task = match next {
            Ok(Next::Ready(task)) => task,
            Ok(Next::TimedOut) => return false,
            Ok(Next::End) => {
                buffer.has_ended = true;
                return false;
            }
            Err(panic) => {
                buffer.slots.push_back(Some(Err(panic)));
                buffer.has_ended = true;
                return false;
            }
        };
        let number = buffer.add_slot();
        drop(buffer);
        if wants_spare {
            self.renew_spare();
        }
        self.run(task, number, worker, Role::Worker { number });
        true
    }

    /// Splits off a spare task, if there is none and that takes no waiting.
    fn renew_spare(&self) {
        let Some(mut splitter) = try_lock(&self.splitter) else {
            return;
        };
        let has_room = lock(&self.buffer).has_room();
        if !has_room || !splitter.wants_spare() || lock(&self.spare).is_some() {
            return;
        }
        let next = panic::catch_unwind(AssertUnwindSafe(|| splitter.next(Some(Duration::ZERO))));
        let mut buffer = lock(&self.buffer);
        match next {
            Ok(Next::Ready(task)) => *lock(&self.spare) = Some((buffer.add_slot(), task)),
            Ok(Next::TimedOut | Next::End) => return,
            Err(panic) => buffer.slots.push_back(Some(Err(panic))),
        }
        if buffer.is_consumer_waiting {
            self.has_head.notify_one();
        }
    }

    /// False if there is no room, or no more to do.
    fn promise_slot(&self) -> bool {
        let mut buffer = lock(&self.buffer);
        let is_wanted = !buffer.has_ended && !self.signals.is_cancelled.load(Relaxed);
        let has_slot = is_wanted && buffer.has_room();
        buffer.promised += usize::from(has_slot);
        has_slot
    }

    /// `None` if its holder keeps it for long, or if the executor has been dropped meanwhile.
    fn lock_splitter(&self) -> Option<MutexGuard<'_, S>> {
        for _ in 0..TRIES_BEFORE_SLEEP {
            match try_lock(&self.splitter) {
                _ if self.signals.is_cancelled.load(Relaxed) => break,
                Some(splitter) => return Some(splitter),
                None if self.signals.is_starved.load(Relaxed) => break,
                None => thread::yield_now(),
            }
        }
        None
    }

    fn run(
        &self,
        task: S::Task,
        number: usize,
        worker: &mut <S::Task as Task>::Worker,
        role: Role,
    ) {
        let turn = self.turn(role);
        let done = panic::catch_unwind(AssertUnwindSafe(|| task.run(worker, &turn)));
        let mut buffer = lock(&self.buffer);
        let slot = number - buffer.head;
        buffer.slots[slot] = Some(done);
        if slot == 0 {
            self.signals.is_head_ready.store(true, Relaxed);
            if buffer.is_consumer_waiting {
                self.has_head.notify_one();
            }
        }
    }
}

impl<S: Split> Tasks for Shared<S> {
    fn serve(&self, kept: &mut Kept) {
        let worker = kept.get_or_insert_with(|| Box::new(<S::Task as Task>::Worker::default()));
        if let Some(worker) = worker.downcast_mut() {
            while self.work(worker) {}
        }
        let mut buffer = lock(&self.buffer);
        buffer.workers -= 1;
        if buffer.is_consumer_waiting {
            self.has_head.notify_one();
        }
    }
}
