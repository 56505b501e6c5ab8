//! Advice on an operator whose operands do not fit, in the filter's own words.

use forq_value::Value;

use crate::origin::Operand;

/// The source of `left operator right`, or of `left operator= right`.
pub struct Operation {
    pub left: String,
    pub operator: String,
    pub right: String,
    pub is_update: bool,
}

#[derive(Clone, Copy)]
enum Side {
    Left,
    Right,
}

impl Operation {
    /// The same operation, with one operand rewritten.
    fn with(&self, side: Side, rewrite: impl Fn(&str) -> String) -> String {
        let Self {
            left,
            operator,
            right,
            ..
        } = self;
        match (side, self.is_update) {
            (Side::Left, false) => format!("{} {operator} {right}", rewrite(left)),
            (Side::Left, true) => format!("{left} |= {} {operator} {right}", rewrite(".")),
            (Side::Right, false) => format!("{left} {operator} {}", rewrite(right)),
            (Side::Right, true) => format!("{left} {operator}= {}", rewrite(right)),
        }
    }

    fn piping(&self, side: Side, filter: &str) -> String {
        self.with(side, |operand| match operand {
            "." => filter.to_owned(),
            _ => format!("({operand} | {filter})"),
        })
    }

    /// The operation on each element of the operand on this side.
    fn mapped(&self, side: Side) -> String {
        let Self {
            left,
            operator,
            right,
            ..
        } = self;
        let (array, pipe, body) = match side {
            Side::Left if self.is_update => (left, "|=", format!(". {operator} {right}")),
            Side::Left => (left, "|", format!(". {operator} {right}")),
            Side::Right => (right, "|", format!("{left} {operator} .")),
        };
        match array.as_str() {
            "." => format!("map({body})"),
            _ => format!("{array} {pipe} map({body})"),
        }
    }
}

pub fn spells_number(value: &Value) -> bool {
    value.as_bytes().and_then(Value::parse_number).is_some()
}

/// `message` is jq's, as in `null (null) and number (1) cannot be subtracted`.
pub fn advise(message: &str, operation: &Operation, operands: &[Operand]) -> Option<String> {
    let side_of = |type_name: &str| {
        if message.starts_with(type_name) {
            Some(Side::Left)
        } else if message.contains(&format!(") and {type_name} (")) {
            Some(Side::Right)
        } else {
            None
        }
    };
    let other = |side| match side {
        Side::Left => Side::Right,
        Side::Right => Side::Left,
    };
    if message.ends_with("divisor is zero") {
        let whole = operation.with(Side::Right, str::to_owned);
        return Some(if operation.is_update {
            format!(
                "test the divisor first, as in `if {} != 0 then {whole} end`",
                operation.right
            )
        } else {
            format!("test the divisor first, or give a default with `({whole})? // 0`")
        });
    }
    let is_sum = message.ends_with("cannot be added");
    let is_numeric = operands.iter().any(|operand| spells_number(&operand.value));
    if is_sum && let Some(array) = side_of("array") {
        let verb = match array {
            Side::Left => "append",
            Side::Right => "prepend",
        };
        let mended = operation.with(other(array), |operand| format!("[{operand}]"));
        return Some(format!("to {verb} a value, put it in an array: `{mended}`"));
    }
    if is_sum && let Some(string) = side_of("string") {
        let joined = operation.piping(other(string), "tostring");
        return Some(if is_numeric && side_of("number").is_some() {
            let added = operation.piping(string, "tonumber");
            format!("to add them, write `{added}`; to join them, `{joined}`")
        } else {
            format!("convert the other value to a string: `{joined}`")
        });
    }
    if let Some(null) = side_of("null") {
        let mended = operation.with(null, |operand| format!("({operand} // 0)"));
        return Some(format!("give a default for a missing number: `{mended}`"));
    }
    if let (Some(array), Some(_)) = (side_of("array"), side_of("number")) {
        return Some(format!(
            "for each element, use `map`: `{}`",
            operation.mapped(array)
        ));
    }
    let string = side_of("string").filter(|_| is_numeric)?;
    Some(format!(
        "convert the string first: `{}`",
        operation.piping(string, "tonumber")
    ))
}
