//! A compiled program with its variables, which threads can share.

use std::sync::{Arc, OnceLock};

use forq_compiler::{Compiled, Diagnostic, Options, Site, Source};
use forq_value::{Result, Value};
use forq_vm::{Body, Effect, Library, Native};

use crate::modules::Remembered;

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

    /// Adds a function, which is volatile. `body` gets the input and the values of `arity` arguments.
    pub fn define(
        &mut self,
        name: &str,
        arity: usize,
        body: impl Fn(Value, &[Value]) -> Result + Send + Sync + 'static,
    ) {
        let mut native = Native::new("", Body::Custom(arity, Arc::new(body)));
        native.effect = Effect::Volatile;
        native.name = name.to_owned().into();
        self.options.natives.push(native);
    }

    /// Compiles a filter.
    pub fn compile(&self, filter: &str) -> std::result::Result<Program, Vec<Diagnostic>> {
        let source = Source {
            name: forq_compiler::MAIN_NAME.to_owned(),
            text: filter.to_owned(),
        };
        let mut options = self.options.clone();
        if let Some(modules) = options.modules.take() {
            options.modules = Some(Arc::new(Remembered::new(modules)));
        }
        let code = Code {
            plain: forq_compiler::compile(&source, &options)?,
            parallel: OnceLock::new(),
            options,
            source,
        };
        Ok(Program {
            code: Arc::new(code),
            variables: self.variables.clone().into(),
        })
    }
}

/// A compiled filter, and the values of its variables. Cloning one is cheap.
#[derive(Clone)]
pub struct Program {
    code: Arc<Code>,
    variables: Arc<[Variable]>,
}

struct Code {
    plain: Compiled,
    parallel: OnceLock<Compiled>,
    options: Options,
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
    /// `.`, for a run that only reads.
    pub fn identity() -> Self {
        static IDENTITY: OnceLock<Program> = OnceLock::new();
        let compile = || {
            let program = Environment::new(Options::new(Library(&[]))).compile(".");
            program.unwrap_or_else(|_| unreachable!("`.` compiles"))
        };
        IDENTITY.get_or_init(compile).clone()
    }

    /// The code, and what is known about it.
    pub fn compiled(&self) -> &Compiled {
        &self.code.plain
    }

    /// What it was compiled against.
    pub fn options(&self) -> &Options {
        &self.code.options
    }

    /// The same code, with another value for `$name`. `None` if it was not compiled with that variable.
    pub fn rebind(
        &self,
        name: &str,
        make: impl Fn(&[Value]) -> Value + Send + Sync + 'static,
    ) -> Option<Self> {
        let index = self
            .options()
            .variables
            .iter()
            .rposition(|each| each == name)?;
        let mut variables = self.variables.to_vec();
        variables[index] = Arc::new(make);
        Some(Self {
            code: self.code.clone(),
            variables: variables.into(),
        })
    }

    /// The values of its variables, for this thread.
    pub fn globals(&self) -> Vec<Value> {
        let mut values = Vec::with_capacity(self.variables.len());
        for make in self.variables.iter() {
            values.push(make(&values));
        }
        values
    }

    pub(crate) fn variant(&self, variant: Variant) -> &Compiled {
        if variant == Variant::Plain {
            return self.compiled();
        }
        self.code.parallel.get_or_init(|| {
            let mut options = self.options().clone();
            options.parallel_loops = true;
            let compiled = forq_compiler::compile(&self.code.source, &options);
            compiled.expect("the same text and modules have compiled before")
        })
    }

    /// The place in the user's code that a machine's site number stands for.
    pub(crate) fn site(&self, variant: Variant, number: Option<u32>) -> Option<&Site> {
        self.variant(variant).sites.get(number? as usize)?.as_ref()
    }
}
