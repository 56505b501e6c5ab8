//! What all the threads of a run have in common.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, OnceLock};

use forq_compiler::Dialect;
use forq_formats::Progress;
use forq_value::{Link, Value};
use forq_vm::{Effect, Machine};

use crate::large::store::Storage;
use crate::program::{Program, Variant};
use crate::settings::{Gives, Printing, Settings};

pub struct Context {
    pub program: Program,
    pub settings: Arc<Settings>,
    pub storage: Arc<Storage>,
    /// How far the writer of a format other than JSON has come.
    pub progress: Arc<Progress>,
    /// The sites of the errors that have been reported with their causes.
    pub explained: Mutex<HashSet<u32>>,
    /// For each variant of the program, what its machines remember from one input to the next.
    memos: [OnceLock<Vec<Link>>; 2],
}

impl Context {
    pub fn new(program: Program, mut settings: Settings) -> Self {
        // A child that is scanned again is another copy, which `path(…)` can tell from the first.
        if program.compiled().compares_identity || settings.trace {
            settings.large_bytes = None;
        }
        settings.runs_ahead &= !settings.trace;
        Self {
            program,
            storage: Arc::new(Storage::new(&settings)),
            settings: Arc::new(settings),
            progress: Arc::default(),
            explained: Mutex::default(),
            memos: Default::default(),
        }
    }

    /// A machine for this thread, given its values of the program's variables.
    pub fn machine(&self, variant: Variant, variables: &[Value]) -> Machine {
        let compiled = self.program.variant(variant);
        let new_links = || (0..compiled.memos).map(|_| Link::default()).collect();
        let links = self.memos[variant as usize].get_or_init(new_links);
        let memos = links.iter().map(Link::to_value);
        let globals = variables.iter().cloned().chain(memos).collect();
        Machine::new(compiled.bytecode.clone(), globals)
    }

    /// The same run, which gives text from now on.
    pub fn printing(&self, printing: Printing) -> Self {
        let settings = Settings {
            gives: Gives::Text,
            printing,
            ..Settings::clone(&self.settings)
        };
        Self {
            storage: self.storage.clone(),
            ..Self::new(self.program.clone(), settings)
        }
    }

    /// Whether workers may run the whole program on each record.
    pub fn has_independent_records(&self) -> bool {
        let settings = &self.settings;
        // Workers would tell the filter of places that an embedded run keeps from it.
        let most_effect = match settings.is_embedded {
            true => Effect::Pure,
            false => Effect::Placed,
        };
        self.program.compiled().effect <= most_effect && settings.runs_ahead && !settings.slurp
    }

    /// Whether the program may start on a value that is still open, since all that it does can be held back.
    pub fn may_start_early(&self) -> bool {
        self.program.compiled().effect == Effect::Pure
            && self.settings.gives == Gives::Text
            && self.settings.printing.writing.is_json()
    }

    /// Whether any error in the filter ends the whole run.
    pub fn fails_fast(&self) -> bool {
        self.settings.fail_fast || self.is_jaq_command()
    }

    /// Whether the run follows jaq's command, which takes one file at a time and stops at the first error.
    pub fn is_jaq_command(&self) -> bool {
        self.program.compiled().dialect == Dialect::Jaq && !self.settings.is_embedded
    }
}
