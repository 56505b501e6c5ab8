//! Finding builtins: the compiler's own, natives, and prelude definitions, which are parsed only when first used.

use super::Resolver;
use crate::ir::{Condition, Expr, Id, Op};
use crate::{modules, natives};
use foldhash::HashMap;
use forq_value::{Array, Object, Value};
use forq_vm::{Body, Layer, Native};
use memchr::memmem;
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Default)]
pub(super) struct Cache {
    definitions: HashMap<(String, usize), Id>,
    environment: Option<Value>,
}

/// The builtins that [`Resolver::intrinsic`] knows and that programs are meant to call.
const INTRINSICS: &str =
    "empty/0 error/0 length/0 type/0 not/0 path/1 getpath/1 range/2 env/0 builtins/0 modulemeta/0";

const OWN: Layer = Layer {
    natives: &[],
    prelude: &["
def range($from; $upto; $by):
  def count: if (if $by > 0 then . < $upto else $by < 0 and . > $upto end) then ., (. + $by | count) else empty end;
  $from | count;"],
};

/// The offset, name and arity of each definition in a prelude whose name starts with `prefix`.
fn headers<'a>(prelude: &'a str, prefix: &str) -> impl Iterator<Item = (usize, &'a str, usize)> {
    let starts: Vec<_> = memmem::find_iter(prelude.as_bytes(), &format!("def {prefix}")).collect();
    starts
        .into_iter()
        .filter(|&start| start == 0 || prelude.as_bytes()[start - 1] == b'\n')
        .filter_map(|start| {
            let (header, _) = prelude[start + "def ".len()..].split_once(':')?;
            let (name, arity) = header
                .split_once('(')
                .map_or((header, 0), |(name, list)| (name, list.split(';').count()));
            Some((start, name, arity))
        })
}

impl Resolver<'_> {
    /// A call of a builtin, if there is one.
    pub fn builtin(&mut self, name: &str, arguments: Vec<Expr>) -> Option<Expr> {
        let arity = arguments.len();
        // A dialect's prelude reaches a native that it hides as `jq::name`.
        if let Some(name) = name.strip_prefix("jq::").filter(|_| self.source.is_none()) {
            let mut natives = self
                .options
                .library
                .0
                .last()?
                .natives
                .iter()
                .copied()
                .flatten();
            return natives
                .find(|native| native.name == name && native.arity() == arity)
                .map(|native| self.call_native(native, arguments));
        }
        let fits = |native: &&Native| native.name == name && native.arity() == arity;
        if let Some(native) = self.options.natives.iter().rfind(fits) {
            return Some(self.call_native(native, arguments));
        }
        if let Some(id) = self.builtins.definitions.get(&(name.into(), arity)) {
            return Some(Op::Call(*id).of(arguments));
        }
        for layer in self.options.library.0.iter().chain([&OWN]) {
            if let Some(native) = layer.natives.iter().copied().flatten().find(fits) {
                return Some(self.call_native(native, arguments));
            }
            for prelude in layer.prelude {
                if let Some((start, ..)) =
                    headers(prelude, name).find(|header| (header.1, header.2) == (name, arity))
                {
                    let definition =
                        forq_syntax::parse_definition(prelude, start).expect("preludes are valid");
                    self.elsewhere(None, |this| this.top_level_definition(&definition));
                    let id = self.definitions.last()?.0.id;
                    self.builtins.definitions.insert((name.into(), arity), id);
                    return Some(Op::Call(id).of(arguments));
                }
            }
        }
        self.intrinsic(name, arguments)
    }

    fn intrinsic(&mut self, name: &str, arguments: Vec<Expr>) -> Option<Expr> {
        Some(match (name, arguments.len()) {
            ("empty", 0) => Op::Empty.into(),
            ("not", 0) => Op::If.of([Expr::default(), Expr::constant(false), Expr::constant(true)]),
            ("error", 0) => self.call_native(&natives::RAISE, arguments),
            ("length", 0) => self.call_native(&natives::LENGTH, arguments),
            ("type", 0) => self.call_native(&natives::TYPE, arguments),
            ("path", 1) => Op::Path.of(arguments),
            ("getpath", 1) => Op::GetPath.of(arguments),
            ("range", 2) => Op::Range.of(arguments),
            ("env", 0) => self.environment(),
            ("builtins", 0) => Expr::constant(
                self.builtin_names()
                    .into_iter()
                    .map(Value::from)
                    .collect::<Array>(),
            ),
            ("modulemeta", 0) => {
                let loader = self.options.modules.clone();
                let inspect = Body::Custom(
                    0,
                    Arc::new(move |name, _| modules::inspect(loader.as_deref(), &name)),
                );
                self.call_native(&Native::new("modulemeta", inspect), arguments)
            }
            ("_fast", 2 | 3) => {
                Op::Fast(Condition::Single).of([Expr::default()].into_iter().chain(arguments))
            }
            ("_fast_if_single", 3) => Op::Fast(Condition::Single).of(arguments),
            ("_if_constant", 3) => Op::Fast(Condition::Constant).of(arguments),
            _ => return None,
        })
    }

    pub(super) fn environment(&mut self) -> Expr {
        let read = || {
            if self.options.environment {
                natives::environment()
            } else {
                Object::new()
            }
            .into()
        };
        Expr::constant(self.builtins.environment.get_or_insert_with(read).clone())
    }

    /// Each public builtin as `name/arity`.
    pub(super) fn builtin_names(&self) -> BTreeSet<String> {
        let layers = || self.options.library.0.iter().chain([&OWN]);
        let natives = layers()
            .flat_map(|layer| layer.natives.iter().copied().flatten())
            .chain(&self.options.natives);
        let defined = layers()
            .flat_map(|layer| layer.prelude)
            .flat_map(|prelude| headers(prelude, ""));
        let all = natives
            .map(|native| (&*native.name, native.arity()))
            .chain(defined.map(|(_, name, arity)| (name, arity)));
        let public = all
            .filter(|(name, _)| !name.starts_with(['_', '@']))
            .map(|(name, arity)| format!("{name}/{arity}"));
        public
            .chain(INTRINSICS.split(' ').map(String::from))
            .collect()
    }

    fn call_native(&self, native: &Native, arguments: Vec<Expr>) -> Expr {
        match native.body {
            Body::Steps(_) => Op::Steps(native.clone()).into(),
            _ => Op::Native(native.clone(), self.context.rules.order)
                .of([Expr::default()].into_iter().chain(arguments)),
        }
    }
}
