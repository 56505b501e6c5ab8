//! Finds where in the input the values behind an error are.

use std::time::Duration;

use forq_compiler::Source;
use forq_runtime::{Failure, Instant};
use forq_syntax::{Span, ast::Module};
use forq_value::{Error, ErrorKind, Kind, Result, Value};
use forq_vm::{Host, Machine, Polling};

use crate::route;

/// Retracing may run further than the filter did, and searching a large input takes long, so each has this timeout.
const TIMEOUT: Duration = Duration::from_secs(2);
const INSTRUCTIONS_PER_POLL: u32 = 256;
/// This takes the timeout's place where there is no clock.
const MAX_POLLS: u32 = 1 << 21;

/// A value that the failing part worked on.
pub struct Operand {
    pub value: Value,
    pub path: Option<Vec<Value>>,
}

/// Runs the filter again, as far as the failure at the last of `sites`.
pub fn retrace(
    failure: &Failure,
    text: &str,
    module: &Module,
    sites: &[Span],
) -> Option<Vec<Operand>> {
    let input = failure.input?;
    let source = Source {
        name: forq_compiler::MAIN_NAME.to_owned(),
        text: route::to_failure(text, module, sites)?,
    };
    let mut options = failure.options.clone();
    options.variables.push("__message".to_owned());
    let mut globals = failure.globals.to_vec();
    globals.push(failure.error.value().clone());
    let compiled = forq_compiler::compile(&source, &options).ok()?;

    let mut machine = Machine::new(compiled.bytecode, globals);
    machine.set_polling(Polling::Instructions(INSTRUCTIONS_PER_POLL));
    machine.start(input.clone());
    let traces = machine
        .next(&mut Deadline(Instant::now(), MAX_POLLS))?
        .ok()?;
    let operand = |trace: Value| {
        let field = |name: &str| trace.as_object()?.get(&name.into());
        let path = field("path").and_then(|path| Some(path.as_array()?.iter().collect()));
        Operand {
            value: field("value").unwrap_or_default(),
            path,
        }
    };
    Some(traces.as_array()?.iter().map(operand).collect())
}

/// A host with no inputs and no voice. It has the time at which it started, and how many polls are left.
struct Deadline(Instant, u32);

impl Host for Deadline {
    fn next_input(&mut self) -> Result<Option<Value>> {
        Err(Error::with_kind(ErrorKind::Fatal, Value::NULL))
    }

    fn step(&mut self) -> Result<()> {
        self.1 = self.1.saturating_sub(1);
        if self.0.elapsed() > TIMEOUT || self.1 == 0 {
            Err(Error::with_kind(ErrorKind::Fatal, Value::NULL))
        } else {
            Ok(())
        }
    }
}

/// The path of this very container. Scalars and empty containers have no identity to look for.
pub fn find(input: &Value, container: &Value) -> Option<Vec<Value>> {
    if container.kind() < Kind::Array || !container.is_counted() {
        return None;
    }
    let start = Instant::now();
    let mut open = vec![(input.clone(), 0)];
    let mut path = Vec::new();
    let mut is_found = input.is_same(container);
    while !is_found {
        let (parent, cursor) = open.last_mut()?;
        match parent.next_entry(cursor) {
            Some((key, child)) if child.kind() >= Kind::Array => {
                is_found = child.is_same(container);
                open.push((child, 0));
                path.push(key);
            }
            Some(_) => {}
            None if start.elapsed() > TIMEOUT => return None,
            None => {
                open.pop();
                path.pop();
            }
        }
    }
    Some(path)
}
