//! A compiled program with its variables, which threads can share.

use std::sync::{Arc, OnceLock};

use forq_compiler::{Compiled, Diagnostic, Options, Source};
use forq_value::{Result, Value};
use forq_vm::{Body, Machine, Native};

/// Values stay on their thread, so each thread makes a variable's value anew, from those of the earlier variables.
type Variable = Arc<dyn Fn(&[Value]) -> Value + Send + Sync>;

/// What programs are compiled against, and the values of their variables.
#[derive(Clone)]
pub struct Environment {
    /// The builtins, the dialect, the modules and the names of the variables.
    pub options: Options,
    variables: Vec<Variable>,
}

impl Environment {
    /// An environment without variables.
    pub fn new(options: Options) -> Self {
        let variables = Vec::new();
        Self { options, variables }
    }

    /// Binds `$name` to what `make` gives, on each thread that runs the program. It gets the earlier variables' values.
    pub fn bind(&mut self, name: &str, make: impl Fn(&[Value]) -> Value + Send + Sync + 'static) {
        self.options.variables.push(name.to_owned());
        self.variables.push(Arc::new(make));
    }

    /// Adds a function. `body` gets the input and the values of `arity` arguments.
    pub fn define(
        &mut self,
        name: &str,
        arity: usize,
        body: impl Fn(Value, &[Value]) -> Result + Send + Sync + 'static,
    ) {
        let mut native = Native::new("", Body::Custom(arity, Arc::new(body)));
        native.name = name.to_owned().into();
        self.options.natives.push(native);
    }

    /// Compiles a filter.
    pub fn compile(&self, filter: &str) -> std::result::Result<Program, Vec<Diagnostic>> {
        let source = Source {
            name: "<top-level>".to_owned(),
            text: filter.to_owned(),
        };
        Ok(Program(Arc::new(Parts {
            plain: forq_compiler::compile(&source, &self.options)?,
            parallel: OnceLock::new(),
            environment: self.clone(),
            source,
        })))
    }
}

/// A compiled filter. Cloning one is cheap.
#[derive(Clone)]
pub struct Program(Arc<Parts>);

struct Parts {
    plain: Compiled,
    parallel: OnceLock<Option<Compiled>>,
    environment: Environment,
    source: Source,
}

/// One of the two compilations of a program. They do the same.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Variant {
    Plain,
    /// With parallel loops. It is compiled only once an input may be large, so that other runs pay nothing for it.
    Parallel,
}

impl Program {
    /// The code, and what is known about it.
    pub fn compiled(&self) -> &Compiled {
        &self.0.plain
    }

    /// What it was compiled against.
    pub fn options(&self) -> &Options {
        &self.0.environment.options
    }

    /// The values of its variables, for this thread.
    pub fn globals(&self) -> Vec<Value> {
        let variables = &self.0.environment.variables;
        let mut values = Vec::with_capacity(variables.len());
        for make in variables {
            values.push(make(&values));
        }
        values
    }

    /// A machine that runs it on this thread.
    pub fn machine(&self) -> Machine {
        Machine::new(self.compiled().bytecode.clone(), self.globals())
    }

    pub(crate) fn variant(&self, variant: Variant) -> &Compiled {
        if variant == Variant::Plain {
            return self.compiled();
        }
        let parallel = self.0.parallel.get_or_init(|| {
            let mut options = self.options().clone();
            options.parallel_loops = true;
            let compiled = forq_compiler::compile(&self.0.source, &options);
            debug_assert!(compiled.is_ok(), "the parallel form does not compile");
            compiled.ok()
        });
        // Compiling fails a second time only if a module has gone from the disk.
        parallel.as_ref().unwrap_or(self.compiled())
    }
}
