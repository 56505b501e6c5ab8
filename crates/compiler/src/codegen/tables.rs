//! What the functions of a program share.

use crate::dialect::Rules;
use crate::ir::Id;
use crate::passes::ClosedFunction;
use foldhash::HashMap;
use forq_value::Value;
use forq_vm::{Native, Operand};

pub struct Tables<'a> {
    pub functions: &'a [ClosedFunction],
    pub rules: &'a Rules,
    /// The position of each function.
    pub numbers: HashMap<Id, u32>,
    /// How many globals there are. The constants are numbered after them.
    pub globals: usize,
    pub constants: Vec<Value>,
    /// The number of each of them that has an allocation, by its identity.
    allocated: HashMap<(u64, u64), usize>,
    pub natives: Vec<Native>,
}

impl<'a> Tables<'a> {
    pub fn new(functions: &'a [ClosedFunction], rules: &'a Rules, globals: usize) -> Self {
        let ids = functions.iter().map(|closed| closed.function.id);
        Self {
            functions,
            rules,
            numbers: ids.zip(0..).collect(),
            globals,
            constants: Vec::new(),
            allocated: HashMap::default(),
            natives: Vec::new(),
        }
    }

    /// The number of a constant. One allocation is one constant wherever it is used, since `path(…)` can tell.
    pub fn add_constant(&mut self, value: Value) -> usize {
        let next = self.globals + self.constants.len();
        if value.is_counted() {
            let number = *self.allocated.entry(value.identity()).or_insert(next);
            if number != next {
                return number;
            }
        }
        self.constants.push(value);
        next
    }

    pub fn constant(&mut self, value: impl Into<Value>) -> Operand {
        Operand::constant(self.add_constant(value.into()))
    }

    /// The value of an operand that is a constant.
    pub fn known(&self, operand: Operand) -> Option<&Value> {
        let index = operand.as_constant()?.checked_sub(self.globals)?;
        self.constants.get(index)
    }

    /// The number of a native.
    pub fn native(&mut self, native: &Native) -> u32 {
        self.natives.push(native.clone());
        self.natives.len() as u32 - 1
    }
}
