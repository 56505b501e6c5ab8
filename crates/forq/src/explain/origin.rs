//! Finds where in the input the values behind an error are.

use std::time::{Duration, Instant};

use forq_syntax::{Span, ast::Module};
use forq_value::{Error, ErrorKind, Kind, Result, Value};
use forq_vm::Host;

use super::route;
use crate::Program;

/// Retracing may run further than the filter did, so it is given up after this long.
const PATIENCE: Duration = Duration::from_secs(2);

/// A value that the failing part worked on.
pub struct Operand {
    pub value: Value,
    pub path: Option<Vec<Value>>,
}

/// Runs the filter again, as far as the failure at the last of `sites`.
pub fn retrace(
    program: &Program,
    text: &str,
    module: &Module,
    sites: &[Span],
    input: &Value,
    error: &Error,
) -> Option<Vec<Operand>> {
    let route = route::to_failure(text, module, sites)?;
    let mut machine = program
        .compiler
        .clone()
        .variable("__message", error.value())
        .compile(&route)
        .ok()?
        .machine();
    machine.set_watched(true);
    machine.start(input.clone());
    let traces = machine
        .next(&mut Deadline {
            end: Instant::now() + PATIENCE,
            steps: 0,
        })?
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

/// A host with no inputs and no voice.
struct Deadline {
    end: Instant,
    steps: u8,
}

impl Host for Deadline {
    fn next_input(&mut self) -> Result<Option<Value>> {
        Err(Error::with_kind(ErrorKind::Fatal, Value::NULL))
    }

    fn step(&mut self) -> Result<()> {
        self.steps = self.steps.wrapping_add(1);
        let is_late = self.steps == 0 && Instant::now() > self.end;
        if is_late {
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
    let (mut open, mut path) = (vec![(input.clone(), 0)], Vec::new());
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
            None => drop((open.pop(), path.pop())),
        }
    }
    Some(path)
}
