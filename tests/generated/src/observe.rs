//! Runs a program in this process, and writes down all that it does.

use forq_compiler::{Options, Passes, Source, compile};
use forq_value::{Error, ErrorKind, Result, Value};
use forq_vm::{Host, Machine, Polling};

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

/// The outputs, the side effects and the error of a run, in order; or `None` if the program does not compile, or
/// needs more than this many steps.
pub fn observe(program: &str, input: Value, passes: Passes, steps: usize) -> Option<Vec<String>> {
    let variables = vec!["named".to_owned()];
    let options = Options {
        passes,
        variables,
        environment: false,
        ..Options::new(forq_builtins::library())
    };
    let compiled = compile(
        &Source {
            name: "<top-level>".into(),
            text: program.into(),
        },
        &options,
    )
    .ok()?;
    let mut machine = Machine::new(compiled.bytecode, vec!["a".into()]);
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
            Err(error) if error.kind() == ErrorKind::Fatal => return None,
            Err(error) => format!("{:?} {}", error.kind(), error.value()),
        });
    }
    Some(recorder.events)
}
