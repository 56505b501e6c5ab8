//! The instruction set.

use crate::Native;
use forq_value::{Result, Value};
use std::cmp::Ordering;

/// The position of an instruction.
pub type Address = u32;

/// The general case of an operator. The machine handles small numbers and plain look-ups itself, and the dialect
/// supplies the rest.
pub type Operator = fn(Value, &Value) -> Result;

/// The general case of `container[key] = value`.
pub type Setter = fn(&mut Value, &Value, Value) -> Result<()>;

/// A place in the current frame. It is kept as a byte offset.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Slot(pub(crate) u32);

/// A slot or a constant to read. A slot's *last use* moves its value out, so that it can be changed in place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Operand(pub(crate) u32);

const VALUE_SIZE: u32 = size_of::<Value>() as u32;

impl Slot {
    /// The slot with this number.
    pub const fn new(index: usize) -> Self {
        Self(index as u32 * VALUE_SIZE)
    }

    /// Its number.
    pub fn index(self) -> usize {
        (self.0 / VALUE_SIZE) as usize
    }
}

impl Operand {
    const LAST_USE: u32 = 1;
    const CONSTANT: u32 = 2;

    /// The constant with this number. Globals come first.
    pub fn constant(index: usize) -> Self {
        Self(Slot::new(index).0 | Self::CONSTANT)
    }

    /// The same operand as a last use. Constants have none.
    pub fn last_use(self) -> Self {
        if self.is_constant() {
            self
        } else {
            Self(self.0 | Self::LAST_USE)
        }
    }

    /// The slot, unless this is a constant.
    pub fn slot(self) -> Option<Slot> {
        (!self.is_constant()).then_some(self.place())
    }

    /// The number of the constant, if this is one.
    pub fn as_constant(self) -> Option<usize> {
        self.is_constant().then(|| self.place().index())
    }

    /// The same use of another slot.
    pub fn moved_to(self, slot: Slot) -> Self {
        Self(slot.0 | self.0 & Self::LAST_USE)
    }

    /// Whether reading it moves the value out.
    #[inline(always)]
    pub fn is_last_use(self) -> bool {
        self.0 & Self::LAST_USE != 0
    }

    #[inline(always)]
    pub(crate) fn is_constant(self) -> bool {
        self.0 & Self::CONSTANT != 0
    }

    #[inline(always)]
    pub(crate) fn place(self) -> Slot {
        Slot(self.0 & !(VALUE_SIZE - 1))
    }
}

impl From<Slot> for Operand {
    #[inline(always)]
    fn from(slot: Slot) -> Self {
        Self(slot.0)
    }
}

/// A comparison, as the set of orderings that satisfy it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Comparison {
    Less = 0b001,
    Equal = 0b010,
    LessOrEqual = 0b011,
    Greater = 0b100,
    NotEqual = 0b101,
    GreaterOrEqual = 0b110,
}

impl Comparison {
    /// The comparison that holds exactly when this one does not.
    pub fn negated(self) -> Self {
        use Comparison::*;
        [GreaterOrEqual, NotEqual, Greater, LessOrEqual, Equal, Less][self as usize - 1]
    }

    #[inline(always)]
    pub(crate) fn accepts(self, order: Ordering) -> bool {
        self as u8 >> (order as i8 + 1) & 1 != 0
    }

    /// Compares two values.
    #[inline]
    pub fn holds(self, left: &Value, right: &Value) -> Result<bool> {
        if matches!(self, Self::Equal | Self::NotEqual) {
            let equal = left
                .quick_equals(right)
                .map_or_else(|| left.equals(right), Ok)?;
            return Ok(equal == (self == Self::Equal));
        }
        left.compare(right).map(|order| self.accepts(order))
    }
}

/// The parts of `out = left op right`.
#[derive(Clone, Copy)]
#[allow(missing_docs)]
pub struct Operands {
    pub out: Slot,
    pub left: Operand,
    pub right: Operand,
    pub general: Operator,
}

/// One step of the machine. `out` is the slot that receives the result.
#[derive(Clone)]
#[allow(missing_docs)]
#[repr(u8)]
pub enum Instruction {
    /// `out = value`
    Move { out: Slot, value: Operand },
    /// Drops a value that is no longer needed, so that others who hold it can change it in place.
    Clear(Slot),

    /// `out = left + right`
    Add(Operands),
    /// `out = left - right`
    Subtract(Operands),
    /// `out = left * right`
    Multiply(Operands),
    /// `out = left / right`
    Divide(Operands),
    /// `out = left % right`
    Remainder(Operands),
    /// `out = left[right]`
    Index(Operands),
    /// `out = container[key]`, or a jump where that is an error.
    TryIndex {
        out: Slot,
        container: Operand,
        key: Operand,
        otherwise: Address,
        general: Operator,
    },
    /// `out = value | length`
    Length { out: Slot, value: Operand },
    /// `out = value | type`
    Type { out: Slot, value: Operand },
    /// `out = operands[0] | native(operands[1]; …)`
    Native {
        out: Slot,
        native: u32,
        operands: Box<[Operand]>,
    },

    /// `out = [items…]`
    Array { out: Slot, items: Box<[Operand]> },
    /// `array += [item]`
    Append { array: Slot, item: Operand },
    /// `out =` an object with the keys of a shape, and these values.
    Object {
        out: Slot,
        shape: u32,
        values: Box<[Operand]>,
    },
    /// `out = "\(parts[0])\(parts[1])…"`
    Concat { out: Slot, parts: Box<[Operand]> },

    /// `out = container[key]`, leaving a gap that `PutChild` fills.
    TakeChild {
        out: Slot,
        container: Slot,
        key: Operand,
        general: Operator,
    },
    /// `container[key] = value`
    PutChild {
        container: Slot,
        key: Operand,
        value: Operand,
        general: Setter,
    },
    /// `out =` the next child of `container`, leaving a gap that `PutBack` fills; or a jump if there is none.
    TakeNext {
        out: Slot,
        container: Slot,
        cursor: Slot,
        done: Address,
    },
    /// Fills the gap that the last `TakeNext` left.
    PutBack {
        container: Slot,
        cursor: Slot,
        value: Operand,
    },

    /// `out = value`, ready to be iterated, and `cursor = 0`. A scalar is an error, or a jump if there is `otherwise`.
    Open {
        out: Slot,
        cursor: Slot,
        value: Operand,
        otherwise: Option<Address>,
    },
    /// `out =` the next child of `container`, or a jump if there is none.
    Each {
        out: Slot,
        container: Slot,
        cursor: Slot,
        done: Address,
    },
    /// `out = next`, and `next += 1`; or a jump if `next` has reached `end`.
    Range {
        out: Slot,
        next: Slot,
        end: Operand,
        done: Address,
    },
    /// `out =` the next output of a stepping native, or a jump if there is none.
    Step {
        out: Slot,
        native: u32,
        state: Slot,
        cursor: Slot,
        done: Address,
    },

    /// Continues at `to`.
    Jump { to: Address },
    /// Jumps if the truth of `value` is `when`.
    JumpIf {
        value: Operand,
        when: bool,
        to: Address,
    },
    /// Jumps if the comparison holds.
    JumpCompare {
        comparison: Comparison,
        left: Operand,
        right: Operand,
        to: Address,
    },

    /// Pushes a fork: backtracking will resume this frame at `resume`.
    Fork { resume: Address },
    /// Pushes a fork that backtracking skips, and that any later error resumes: `?//`.
    ForkOnError { resume: Address },
    /// Pops the newest fork.
    Unfork,
    /// Pops the newest fork and resumes there. With none left, the run is over.
    Backtrack,
    /// `out =` the height of the fork stack.
    Mark { out: Slot },
    /// Pops the forks that were pushed since `mark`.
    Cut { mark: Operand },
    /// The start of an error handler, which only an error reaches: cuts back to `mark`, and `out =` the error.
    /// With `only`, other errors pass it by.
    Catch {
        out: Slot,
        mark: Option<Operand>,
        only: Option<Operand>,
    },
    /// `out =` a value that differs from every other label's, for `break` to raise.
    NewLabel { out: Slot },

    /// Pushes a frame whose first slots are `arguments`, the input first. A `tail` call takes over the current frame
    /// instead if no fork needs it.
    Call {
        function: u32,
        tail: bool,
        arguments: Box<[Operand]>,
    },
    /// Like `Call`, for a closure: an array of a function's number and its arguments after the input.
    CallClosure {
        closure: Operand,
        tail: bool,
        input: Operand,
    },
    /// Follows each call, and names the slot for its outputs.
    Receive { out: Slot },
    /// Hands an output to the caller. The frame is popped unless a fork needs it.
    Return(Operand),
}

/// How an instruction uses one of its fields.
pub enum Access<'a> {
    /// It reads an operand.
    Read(&'a mut Operand),
    /// It overwrites a slot.
    Write(&'a mut Slot),
    /// It reads a slot and changes it.
    Change(&'a mut Slot),
    /// It may continue at an address.
    Branch(&'a mut Address),
    /// Backtracking may continue at an address.
    Resume(&'a mut Address),
}

impl Instruction {
    /// Visits the slots, operands and addresses.
    pub fn visit(&mut self, mut visit: impl FnMut(Access)) {
        use Access::*;
        macro_rules! fields {
            ($($access:ident $field:expr),* $(; $more:ident $list:expr)?) => {{
                $(visit($access($field));)*
                $($list.iter_mut().for_each(|field| visit($more(field)));)?
            }};
        }
        match self {
            Self::Add(operands)
            | Self::Subtract(operands)
            | Self::Multiply(operands)
            | Self::Divide(operands)
            | Self::Remainder(operands)
            | Self::Index(operands) => {
                fields!(Write &mut operands.out, Read &mut operands.left, Read &mut operands.right)
            }
            Self::Move { out, value } | Self::Length { out, value } | Self::Type { out, value } => {
                fields!(Write out, Read value)
            }
            Self::Clear(out)
            | Self::Mark { out }
            | Self::NewLabel { out }
            | Self::Receive { out } => {
                fields!(Write out)
            }
            Self::TryIndex {
                out,
                container,
                key,
                otherwise,
                ..
            } => {
                fields!(Write out, Read container, Read key, Branch otherwise)
            }
            Self::Native {
                out,
                operands: list,
                ..
            }
            | Self::Array { out, items: list }
            | Self::Object {
                out, values: list, ..
            }
            | Self::Concat { out, parts: list } => fields!(Write out; Read list),
            Self::Append { array, item } => fields!(Change array, Read item),
            Self::TakeChild {
                out,
                container,
                key,
                ..
            } => fields!(Write out, Change container, Read key),
            Self::PutChild {
                container,
                key,
                value,
                ..
            } => fields!(Change container, Read key, Read value),
            Self::PutBack {
                container,
                cursor,
                value,
            } => fields!(Change container, Change cursor, Read value),
            Self::Open {
                out,
                cursor,
                value,
                otherwise,
            } => {
                fields!(Write out, Write cursor, Read value; Branch otherwise)
            }
            Self::TakeNext {
                out,
                container: state,
                cursor,
                done,
            }
            | Self::Each {
                out,
                container: state,
                cursor,
                done,
            }
            | Self::Step {
                out,
                state,
                cursor,
                done,
                ..
            } => {
                fields!(Write out, Change state, Change cursor, Branch done)
            }
            Self::Range {
                out,
                next,
                end,
                done,
            } => fields!(Write out, Change next, Read end, Branch done),
            Self::Jump { to } => fields!(Branch to),
            Self::JumpIf { value, to, .. } => fields!(Read value, Branch to),
            Self::JumpCompare {
                left, right, to, ..
            } => fields!(Read left, Read right, Branch to),
            Self::Fork { resume } | Self::ForkOnError { resume } => fields!(Resume resume),
            Self::Unfork | Self::Backtrack => {}
            Self::Cut { mark: value } | Self::Return(value) => fields!(Read value),
            Self::Catch { out, mark, only } => {
                fields!(Write out; Read mark);
                fields!(; Read only);
            }
            Self::Call { arguments, .. } => fields!(; Read arguments),
            Self::CallClosure { closure, input, .. } => fields!(Read closure, Read input),
        }
    }

    /// Whether the next instruction may follow this one.
    pub fn falls_through(&self) -> bool {
        !matches!(self, Self::Jump { .. } | Self::Backtrack | Self::Return(_))
    }

    /// The native that this instruction calls.
    pub(crate) fn native<'a>(&self, natives: &'a [Native]) -> Option<&'a Native> {
        let (Self::Native { native, .. } | Self::Step { native, .. }) = self else {
            return None;
        };
        natives.get(*native as usize)
    }
}
