//! From closed functions to bytecode.
//!
//! Each function goes through these steps, and the results are laid end to end:
//!
//! | step | what it does |
//! | --- | --- |
//! | [`emit`] | writes instructions, with a new slot for every value. [`branches`], [`values`], [`generators`] and [`updates`] have the cases |
//! | [`jumps`] | sends jumps straight to where they end up, and drops dead code |
//! | [`fields`] | reads the fields of a value together |
//! | [`moves`] | drops copies, with [`coalesce`], finds last uses, with [`liveness`], and shares slots |

mod branches;
mod coalesce;
mod code;
mod emit;
mod fields;
mod generators;
mod jumps;
mod liveness;
mod moves;
mod tables;
mod updates;
mod values;

use crate::dialect::Rules;
use crate::options::Options;
use crate::pass_set::Pass;
use crate::passes::ClosedFunction;
use forq_vm::{Address, Bytecode};
use tables::Tables;

pub fn generate(
    functions: &[ClosedFunction],
    rules: &Rules,
    options: &Options,
    memos: usize,
) -> Bytecode {
    let mut tables = Tables::new(functions, rules, options.variables.len() + memos);
    let mut lines = Vec::new();
    let mut headers = Vec::new();
    for function in functions {
        let mut code = emit::function(function, &mut tables);
        jumps::tidy(&mut code);
        if options.passes.has(Pass::Moves) {
            fields::read_early(&mut code, &tables);
            moves::run(&mut code);
        }
        jumps::finish(&mut code);

        let entry = lines.len() as Address;
        code.retarget(|to| to + entry);
        headers.push(forq_vm::Function {
            name: function.function.name.to_string(),
            entry,
            parameters: code.parameters as u32,
            slots: code.slots.len() as u32,
        });
        lines.extend(code.drafts.into_iter().map(|draft| draft.line));
    }
    Bytecode::new(
        lines,
        headers,
        tables.globals,
        &tables.constants,
        tables.natives,
    )
}
