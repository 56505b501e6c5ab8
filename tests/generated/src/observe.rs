//! Runs a program in this process, and writes down all that it does.

use forq_compiler::{Options, Passes, Source, compile};
use forq_value::{Error, ErrorKind, Link, Result, Value};
use forq_vm::{Host, Machine, Polling};

use crate::Dialect;

struct Recorder {
    events: Vec<String>,
    inputs: std::ops::Range<usize>,
    steps: usize,
}

impl Host for Recorder {
    fn next_input(&mut self) -> Result<Option<Value>> {
        self.events.push("input".into());
        Ok(self.inputs.next().map(Value::from))
    }

    fn debug(&mut self, value: &Value) {
        self.events.push(format!("debug {value}"));
    }

    fn stderr(&mut self, value: &Value) {
        self.events.push(format!("stderr {value}"));
    }

    fn step(&mut self) -> Result<()> {
        self.steps = self
            .steps
            .checked_sub(1)
            .ok_or_else(|| Error::with_kind(ErrorKind::Fatal, Value::NULL))?;
        Ok(())
    }
}

/// One of the ways to compile a program.
#[derive(Clone, Copy)]
pub struct Build {
    /// The language and its builtins.
    pub dialect: Dialect,
    /// The optimisations.
    pub passes: Passes,
    /// Whether loops are compiled so that threads could share them.
    pub parallel_loops: bool,
    /// Whether even tiny tables are indexed and narrowed.
    pub is_eager: bool,
}

impl Build {
    /// jq's dialect, for one thread.
    pub fn jq(passes: Passes) -> Self {
        Self {
            dialect: Dialect::Jq,
            passes,
            parallel_loops: false,
            is_eager: false,
        }
    }

    fn options(self) -> Options {
        let (dialect, library) = match self.dialect {
            Dialect::Jq => (forq_compiler::Dialect::Jq, forq_builtins::library()),
            Dialect::Jaq => (forq_compiler::Dialect::Jaq, forq_builtins::jaq_library()),
        };
        Options {
            dialect,
            passes: self.passes,
            parallel_loops: self.parallel_loops,
            is_eager: self.is_eager,
            variables: vec!["named".to_owned()],
            environment: false,
            ..Options::new(library)
        }
    }
}

/// Why there is nothing to tell of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unobserved {
    /// The compiler refused it.
    DoesNotCompile,
    /// It needs more steps than it was given.
    DoesNotEnd,
}

/// The outputs, the side effects and the error of a run of at most this many steps, in order.
pub fn observe(
    program: &str,
    input: Value,
    build: Build,
    steps: usize,
) -> std::result::Result<Vec<String>, Unobserved> {
    let source = Source {
        name: "<top-level>".into(),
        text: program.into(),
    };
    let compiled = compile(&source, &build.options()).map_err(|_| Unobserved::DoesNotCompile)?;
    let mut globals = vec!["a".into()];
    globals.extend((0..compiled.memos).map(|_| Link::default().to_value()));
    let mut machine = Machine::new(compiled.bytecode, globals);
    let mut recorder = Recorder {
        events: Vec::new(),
        inputs: 1..4,
        steps,
    };
    machine.set_polling(Polling::Instructions(1));
    machine.start(input);
    while let Some(result) = machine.next(&mut recorder) {
        recorder.events.push(match result {
            Ok(value) => value.to_string(),
            Err(error) if error.kind() == ErrorKind::Fatal => return Err(Unobserved::DoesNotEnd),
            Err(error) => format!("{:?} {}", error.kind(), error.value()),
        });
    }
    Ok(recorder.events)
}
