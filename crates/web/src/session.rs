//! What each request does, and the little that is kept from one to the next.

use std::collections::{HashMap, VecDeque};

use forq::unstable::runtime::{Environment, Gives, Run};
use forq::unstable::value::Shared;
use forq::unstable::{code_of, edit_text, environment_of, program_of};
use forq::{Array, Compiler, Object, Program, Value};
use forq_assist::manual::Builtin;
use forq_assist::{DEFAULT_WIDTH, Unformatted};

use crate::boundary::clock;
use crate::reply::{Fault, Reply, object};
use crate::request::Request;
use crate::{completion, running};

/// How many compiled programs are kept.
const MAX_PROGRAMS: usize = 64;

#[derive(Default)]
pub struct Session {
    /// By the caller's numbers for them, the latest first.
    programs: VecDeque<(u64, Program)>,
    /// The runs that are being iterated, by the caller's numbers for them.
    runs: HashMap<u64, Run>,
    /// What the manual says of each builtin, once the caller has supplied that.
    manual: Vec<Builtin>,
}

impl Session {
    pub fn answer(&mut self, request: &[u8], input: Vec<u8>) -> Reply {
        let mut reply = Reply::default();
        let outcome =
            Request::parse(request).and_then(|request| self.act(&request, input, &mut reply));
        reply.faults.extend(outcome.err());
        reply
    }

    fn act(&mut self, request: &Request, input: Vec<u8>, reply: &mut Reply) -> Result<(), Fault> {
        let run_number = request.count("run")?.unwrap_or(0);
        match request.text("action").unwrap_or_default().as_str() {
            "next" => {
                let run = self.runs.get_mut(&run_number);
                if !run.is_some_and(|run| running::pull(run, 1, reply)) {
                    self.runs.remove(&run_number);
                }
            }
            "drop" => drop(self.runs.remove(&run_number)),
            "format" => reply.output = format(request)?.into_bytes(),
            "manual" if self.manual.is_empty() => {
                self.manual = Builtin::all(String::from_utf8_lossy(&input).into_owned().leak());
            }
            "manual" => {}
            "complete" => {
                completion::answer(request, &environment(request)?, &self.manual, input, reply)
            }
            action => {
                let Some(program) = self.program(request)? else {
                    reply.set("needsSource", true);
                    return Ok(());
                };
                match action {
                    "values" => {
                        let mut run = running::start(&program, request, input, Gives::Values)?;
                        running::pull(&mut run, usize::MAX, reply);
                    }
                    "iterate" => {
                        let run = running::start(&program, request, input, Gives::Values)?;
                        self.runs.insert(run_number, run);
                    }
                    "print" => {
                        reply.max_bytes = request.count("maxBytes")?.map(|bytes| bytes as usize);
                        running::print(
                            running::start(&program, request, input, Gives::Text)?,
                            reply,
                        );
                    }
                    "edit" => reply.output = edit(&program, request, &input)?.into_bytes(),
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// The program that a request names, with the request's own variables. `None` if its source is needed.
    fn program(&mut self, request: &Request) -> Result<Option<Program>, Fault> {
        let number = request.count("program")?.unwrap_or(0);
        let known = self.programs.iter().position(|(known, _)| *known == number);
        let entry = match (
            known.and_then(|position| self.programs.remove(position)),
            request.part("source"),
        ) {
            (Some(entry), _) => entry,
            (None, Some(source)) => {
                let code =
                    environment(&source)?.compile(&source.text("filter").unwrap_or_default());
                (number, program_of(code.map_err(Fault::of_diagnostics)?))
            }
            (None, None) => return Ok(None),
        };
        let mut code = code_of(&entry.1).clone();
        self.programs.push_front(entry);
        self.programs.truncate(MAX_PROGRAMS);
        for (name, value) in request.variables() {
            let value = share(&value);
            let unknown = || {
                Fault::usage(format!(
                    "${name} was not among the variables that the filter was compiled with"
                ))
            };
            code = code
                .rebind(&name, move |_| value.to_value())
                .ok_or_else(unknown)?;
        }
        Ok(Some(program_of(code)))
    }
}

/// A value from which each run makes its own without a copy.
fn share(value: &Value) -> Shared {
    Shared::new(value, usize::MAX).unwrap_or_else(|| Shared::copied(value))
}

fn environment(source: &Request) -> Result<Environment, Fault> {
    let compiler = Compiler::new().dialect(source.dialect()?);
    let mut environment =
        environment_of(compiler.function("now", 0, |_, _| Ok(clock().as_secs_f64().into())));
    let mut names = Vec::new();
    for (name, value) in source.variables() {
        let value = share(&value);
        environment.bind(&name, move |_| value.to_value());
        names.push(name);
    }
    if !names.iter().any(|name| name == "ARGS") {
        environment.bind("ARGS", move |values| {
            let keys = names.iter().map(|name| Value::from(name.as_str()));
            let named: Object = keys.zip(values.iter().cloned()).collect();
            object([("positional", Array::new().into()), ("named", named.into())])
        });
    }
    Ok(environment)
}

fn edit(program: &Program, request: &Request, input: &[u8]) -> Result<String, Fault> {
    let max_steps = request.count("maxSteps")?;
    let text = String::from_utf8_lossy(input);
    let limit = |run: &mut Run| running::limit(run, max_steps);
    Ok(edit_text(program, &text, request.format("format")?, limit)?)
}

fn format(request: &Request) -> Result<String, Fault> {
    let filter = request.text("filter").unwrap_or_default();
    let width = request
        .count("width")?
        .map_or(DEFAULT_WIDTH, |width| width as usize);
    match forq_assist::format(&filter, request.dialect()?.grammar(), width) {
        Ok(formatted) => Ok(formatted),
        Err(why) => Err(match (why, environment(request)?.compile(&filter)) {
            (Unformatted::Syntax(_), Err(diagnostics)) => Fault::of_diagnostics(diagnostics),
            _ => Fault::new(
                "fatal",
                "the result would be another program, which is a bug in forq".to_owned(),
            ),
        }),
    }
}
