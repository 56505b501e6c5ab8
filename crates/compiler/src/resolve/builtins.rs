//! Finding builtins: natives, prelude definitions, which are parsed only when first used, and the compiler's own.

use super::{Resolver, call_function};
use crate::ir::{Expr, Guard, Id, Node, Passing, Property, Variants};
use crate::{intrinsics, modules};
use foldhash::HashMap;
use forq_value::{Array, Object, Value};
use forq_vm::{Body, Layer, Native};
use memchr::memmem;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

/// What has been looked up so far.
#[derive(Default)]
pub(super) struct Cache {
    /// By arity, and then by name.
    found: HashMap<usize, HashMap<String, Builtin>>,
    environment: Option<Value>,
}

#[derive(Clone)]
enum Builtin {
    Native(Rc<Native>),
    Defined(Id, Rc<[Passing]>),
    /// The library has none. It may be one that [`Resolver::primitive`] knows.
    Missing,
}

/// The builtins that [`Resolver::primitive`] knows and that programs are meant to call.
const PRIMITIVES: &[&str] = &[
    "empty/0",
    "error/0",
    "length/0",
    "type/0",
    "not/0",
    "path/1",
    "getpath/1",
    "range/2",
    "env/0",
    "builtins/0",
    "modulemeta/0",
];

/// The layer below every library.
const BASE_LAYER: Layer = Layer {
    natives: &[],
    prelude: &["
def range($from; $upto; $by):
  def count: if (if $by > 0 then . < $upto else $by < 0 and . > $upto end) then ., (. + $by | count) else empty end;
  $from | count;"],
};

/// The start of a definition in a prelude.
struct Header<'a> {
    offset: usize,
    name: &'a str,
    arity: usize,
}

/// The definitions in a prelude that `finder`, which looks for `def ` and the start of a name, finds.
fn headers<'a>(prelude: &'a str, finder: &memmem::Finder) -> impl Iterator<Item = Header<'a>> {
    let starts_line = |offset: &usize| *offset == 0 || prelude.as_bytes()[offset - 1] == b'\n';
    let offsets = finder.find_iter(prelude.as_bytes()).filter(starts_line);
    offsets.filter_map(|offset| {
        let (header, _) = prelude[offset + "def ".len()..].split_once(':')?;
        let (name, arity) = match header.split_once('(') {
            Some((name, parameters)) => (name, parameters.split(';').count()),
            None => (header, 0),
        };
        Some(Header {
            offset,
            name,
            arity,
        })
    })
}

fn natives_of(layer: &Layer) -> impl Iterator<Item = &Native> {
    layer.natives.iter().copied().flatten()
}

impl<'a> Resolver<'a> {
    fn layers(&self) -> impl Iterator<Item = &'a Layer> + use<'a> {
        self.options.library.0.iter().chain([&BASE_LAYER])
    }

    /// A call of a builtin, if there is one.
    pub(super) fn builtin(&mut self, name: &str, arguments: Vec<Expr>) -> Option<Expr> {
        let arity = arguments.len();
        // Only a prelude can reach a native that its dialect hides, as `jq::name`.
        if self.source.is_none()
            && let Some(name) = name.strip_prefix("jq::")
        {
            let native = natives_of(self.options.library.0.last()?)
                .find(|native| native.name == name && native.arity() == arity)?;
            return Some(self.call_native(Rc::new(native.clone()), arguments));
        }
        let cached = self.builtins.found.entry(arity).or_default().get(name);
        let builtin = match cached {
            Some(builtin) => builtin.clone(),
            None => {
                let builtin = self.search_library(name, arity);
                let found = self.builtins.found.entry(arity).or_default();
                found.insert(name.into(), builtin.clone());
                builtin
            }
        };
        match builtin {
            Builtin::Native(native) => Some(self.call_native(native, arguments)),
            Builtin::Defined(id, passing) => Some(call_function(id, &passing, arguments)),
            Builtin::Missing => self.primitive(name, arguments),
        }
    }

    fn search_library(&mut self, name: &str, arity: usize) -> Builtin {
        let fits = |native: &&Native| native.name == name && native.arity() == arity;
        if let Some(native) = self.options.natives.iter().rfind(fits) {
            return Builtin::Native(Rc::new(native.clone()));
        }
        let start = format!("def {name}");
        let finder = memmem::Finder::new(&start);
        for layer in self.layers() {
            if let Some(native) = natives_of(layer).find(fits) {
                return Builtin::Native(Rc::new(native.clone()));
            }
            for prelude in layer.prelude {
                let mut headers = headers(prelude, &finder);
                if let Some(header) =
                    headers.find(|header| header.name == name && header.arity == arity)
                {
                    return self.load_definition(prelude, header.offset);
                }
            }
        }
        Builtin::Missing
    }

    fn load_definition(&mut self, prelude: &str, offset: usize) -> Builtin {
        let definition =
            forq_syntax::parse_definition(prelude, offset).expect("preludes are valid");
        let function = self.in_source(None, |this| this.definition(&definition));
        let passing = function.parameters.iter().map(|each| each.passing);
        let builtin = Builtin::Defined(function.id, passing.collect());
        self.top_level.push(function);
        builtin
    }

    /// The builtins that are nodes of the IR, or that need what only the compiler knows.
    fn primitive(&mut self, name: &str, mut arguments: Vec<Expr>) -> Option<Expr> {
        let variants = |guard, fast: &mut Expr, plain: &mut Expr, assigned| {
            Expr::from(Node::Variants(Box::new(Variants {
                guard,
                fast: fast.take(),
                plain: plain.take(),
                assigned,
            })))
        };
        let guard = |subject: &mut Expr, property| {
            let subject = subject.take();
            Some(Guard { subject, property })
        };
        Some(match (name, &mut arguments[..]) {
            ("empty", []) => Expr::empty(),
            ("not", []) => Expr::if_else(
                Expr::identity(),
                Expr::constant(false),
                Expr::constant(true),
            ),
            ("error", []) => Expr::raise(Expr::identity()),
            ("length", []) => Expr::native(intrinsics::LENGTH, []),
            ("type", []) => Expr::native(intrinsics::TYPE, []),
            ("path", [filter]) => Expr::path(filter.take()),
            ("getpath", [path]) => Expr::get_path(path.take()),
            ("range", [from, upto]) => Expr::range(from.take(), upto.take()),
            ("env", []) => self.environment(),
            ("builtins", []) => {
                let names = self.builtin_names().into_iter().map(Value::from);
                Expr::constant(names.collect::<Array>())
            }
            ("modulemeta", []) => {
                let loader = self.options.modules.clone();
                let inspect = move |name, _: &[Value]| modules::inspect(loader.as_deref(), &name);
                let body = Body::Custom(0, Arc::new(inspect));
                Expr::native(Native::new("modulemeta", body), [])
            }
            ("_fast", [fast, plain]) => variants(None, fast, plain, None),
            ("_fast", [fast, plain, assigned]) => {
                variants(None, fast, plain, Some(assigned.take()))
            }
            ("_fast_if_single", [subject, fast, plain]) => {
                variants(guard(subject, Property::OneOutput), fast, plain, None)
            }
            ("_if_constant", [subject, fast, plain]) => {
                variants(guard(subject, Property::Constant), fast, plain, None)
            }
            _ => return None,
        })
    }

    pub(super) fn environment(&mut self) -> Expr {
        let environment = self.builtins.environment.get_or_insert_with(|| {
            if self.options.environment {
                intrinsics::environment().into()
            } else {
                Object::new().into()
            }
        });
        Expr::constant(environment.clone())
    }

    /// Each public builtin as `name/arity`.
    pub(super) fn builtin_names(&self) -> BTreeSet<String> {
        let mut names: BTreeSet<_> = PRIMITIVES.iter().map(|&name| name.into()).collect();
        let mut add = |name: &str, arity| {
            if !name.starts_with(['_', '@']) {
                names.insert(format!("{name}/{arity}"));
            }
        };
        let library = self.layers().flat_map(natives_of);
        for native in library.chain(&self.options.natives) {
            add(&native.name, native.arity());
        }
        let finder = memmem::Finder::new("def ");
        for prelude in self.layers().flat_map(|layer| layer.prelude) {
            for header in headers(prelude, &finder) {
                add(header.name, header.arity);
            }
        }
        names
    }

    fn call_native(&self, native: Rc<Native>, arguments: Vec<Expr>) -> Expr {
        Expr::from(match native.body {
            Body::Steps(_) => Node::Generator(native),
            _ => Node::Native {
                native,
                order: self.rules.order,
                input: Box::new(Expr::identity()),
                arguments,
            },
        })
    }
}
