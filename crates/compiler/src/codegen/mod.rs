//! From closed functions to bytecode.
//!
//! [`emit`] writes each function with a slot for every value and symbolic addresses; [`flow`] tidies its jumps,
//! [`moves`] finds last uses and shares slots, and the functions are then laid end to end.

mod emit;
mod fields;
mod flow;
mod generators;
mod moves;
mod values;

use crate::Options;
use crate::dialect::Rules;
use crate::ir::Id;
use crate::passes::Function;
use foldhash::HashMap;
use forq_value::{Portable, Value};
use forq_vm::{Address, Bytecode, Line, Native, Operand};

/// An instruction of a function that is not finished yet.
struct Draft {
    line: Line,
    /// Where a `Backtrack` may continue within this function, or where a call that fails does.
    resumes_at: Vec<Address>,
}

/// The code of one function. `None` is a place that was kept for an instruction which was not needed.
type Code = Vec<Option<Draft>>;

/// What the functions of a program share.
struct Tables<'a> {
    functions: &'a [Function],
    rules: &'a Rules,
    numbers: HashMap<Id, u32>,
    globals: usize,
    constants: Vec<Value>,
    natives: Vec<Native>,
}

impl Tables<'_> {
    /// The number of a new constant.
    fn add_constant(&mut self, value: Value) -> usize {
        self.constants.push(value);
        self.globals + self.constants.len() - 1
    }

    /// The value of an operand that is a constant.
    fn known(&self, operand: Operand) -> Option<&Value> {
        self.constants
            .get(operand.as_constant()?.checked_sub(self.globals)?)
    }

    fn constant(&mut self, value: impl Into<Value>) -> Operand {
        Operand::constant(self.add_constant(value.into()))
    }

    fn native(&mut self, native: &Native) -> u32 {
        self.natives.push(native.clone());
        self.natives.len() as u32 - 1
    }
}

pub fn generate(functions: &[Function], rules: &Rules, options: &Options) -> Bytecode {
    let numbers = functions
        .iter()
        .zip(0..)
        .map(|(function, number)| (function.signature.id, number))
        .collect();
    let mut tables = Tables {
        functions,
        rules,
        numbers,
        globals: options.variables.len(),
        constants: Vec::new(),
        natives: Vec::new(),
    };
    let (mut lines, mut headers) = (Vec::new(), Vec::new());
    for function in functions {
        let parameters = 1 + function.signature.parameters.len() + function.captures.len();
        let (code, uncounted) = emit::function(function, &mut tables);
        let code = flow::tidy(code);
        let (code, slots) = if options.passes.has("moves") {
            moves::run(
                fields::read_early(code, uncounted.len(), &tables),
                parameters,
                &uncounted,
            )
        } else {
            (code, uncounted.len())
        };
        let entry = lines.len() as Address;
        lines.extend(flow::finish(code, entry));
        headers.push(forq_vm::Function {
            name: function.signature.name.clone(),
            entry,
            parameters: parameters as u32,
            slots: slots as u32,
        });
    }
    Bytecode::new(
        lines,
        headers,
        tables.globals,
        tables.constants.iter().map(Portable::new).collect(),
        tables.natives,
    )
}
