//! The names that are in scope.

use crate::ir::{Id, Passing};
use foldhash::HashMap;
use forq_value::Value;
use std::rc::Rc;

/// The kinds of name. Functions of different arities are different kinds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Namespace {
    Function { arity: usize },
    Variable,
    Label,
}

/// What a name stands for.
#[derive(Clone)]
pub enum Meaning {
    /// A function, and how each argument reaches it.
    Function(Id, Rc<[Passing]>),
    /// A closure parameter.
    Parameter(Id),
    /// A variable or a label.
    Variable(Id),
    /// An imported data file.
    Data(Value),
}

#[derive(Clone)]
pub struct Declaration {
    pub namespace: Namespace,
    pub name: Rc<str>,
    pub meaning: Meaning,
}

/// A stack of declarations, in which a name is found without a search through all of them.
#[derive(Default)]
pub struct Scope {
    /// Innermost last.
    declarations: Vec<Declaration>,
    /// For each declaration, the previous one that has the same name.
    previous: Vec<Option<usize>>,
    /// The last declaration of each name.
    latest: HashMap<Rc<str>, usize>,
}

impl Scope {
    pub fn declarations(&self) -> &[Declaration] {
        &self.declarations
    }

    pub fn len(&self) -> usize {
        self.declarations.len()
    }

    pub fn declare(&mut self, namespace: Namespace, name: &str, meaning: Meaning) {
        self.push(Declaration {
            namespace,
            name: name.into(),
            meaning,
        });
    }

    pub fn push(&mut self, declaration: Declaration) {
        let previous = self.latest.insert(declaration.name.clone(), self.len());
        self.previous.push(previous);
        self.declarations.push(declaration);
    }

    /// Forgets all but the first `len` declarations.
    pub fn truncate(&mut self, len: usize) {
        let forgotten = self.declarations.drain(len..);
        for (declaration, previous) in forgotten.zip(self.previous.drain(len..)).rev() {
            match previous {
                Some(position) => self.latest.insert(declaration.name, position),
                None => self.latest.remove(&declaration.name),
            };
        }
    }

    pub fn lookup(&self, namespace: Namespace, name: &str) -> Option<&Meaning> {
        let mut position = *self.latest.get(name)?;
        while self.declarations[position].namespace != namespace {
            position = self.previous[position]?;
        }
        Some(&self.declarations[position].meaning)
    }
}
