//! Shares out the parts of a native's work, such as a sort, among the threads of the pool.

use std::time::Duration;
use std::vec;

use forq_vm::Chore;

use crate::executor::{Executor, Next, Split, Task, Turn};
use crate::settings::Threads;

/// Returns when all are done.
pub fn run(chores: Vec<Chore>, threads: Threads) {
    let mut executor = Executor::new(Chores(chores.into_iter()), threads, None);
    while let Next::Ready(()) = executor.next(None) {}
}

struct Chores(vec::IntoIter<Chore>);

impl Split for Chores {
    type Task = Chore;

    fn next(&mut self, _: Option<Duration>) -> Next<Chore> {
        self.0.next().map_or(Next::End, Next::Ready)
    }

    fn is_worth_threads(&self) -> bool {
        true
    }
}

impl Task for Chore {
    type Worker = ();
    type Done = ();

    fn run(self, _: &mut (), _: &Turn) {
        self();
    }
}
