//! The instruction set.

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
///
/// It is the byte offset of the value, whose low bits are always zero and so hold two flags.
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

/// A comparison, as the set of orderings that satisfy it: a bit each for less, equal and greater, from the lowest.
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
        match self {
            Self::Less => Self::GreaterOrEqual,
            Self::Equal => Self::NotEqual,
            Self::LessOrEqual => Self::Greater,
            Self::Greater => Self::LessOrEqual,
            Self::NotEqual => Self::Equal,
            Self::GreaterOrEqual => Self::Less,
        }
    }

    #[inline(always)]
    pub(crate) fn accepts(self, order: Ordering) -> bool {
        let bit = order as i8 + 1;
        (self as u8 >> bit) & 1 != 0
    }

    /// Compares two values.
    #[inline(always)]
    pub fn holds(self, left: &Value, right: &Value) -> Result<bool> {
        if !matches!(self, Self::Equal | Self::NotEqual) {
            return Ok(self.accepts(left.compare(right)?));
        }
        let is_equal = match left.quick_equals(right) {
            Some(is_equal) => is_equal,
            None => left.equals(right)?,
        };
        Ok(is_equal == (self == Self::Equal))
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

/// A run of integers, which may wrap around from the greatest to the least. One comparison tests for being in it.
#[derive(Clone, Copy)]
pub struct Interval {
    first: i64,
    span: u64,
}

impl Interval {
    pub(crate) fn new(first: i64, last: i64) -> Self {
        let span = last.wrapping_sub(first) as u64;
        Self { first, span }
    }

    #[inline(always)]
    pub(crate) fn contains(self, integer: i64) -> bool {
        integer.wrapping_sub(self.first) as u64 <= self.span
    }
}

/// What a call may skip of the function that makes it.
#[derive(Clone, Copy, Default)]
pub struct CallMode {
    /// The caller has nothing left to do, so the callee takes over its frame unless a fork needs that.
    pub is_tail: bool,
    /// The caller would return each output as it is, so the callee hands them straight to where they would go.
    pub forwards_outputs: bool,
}

/// One step of the machine. `out` is the slot that receives the result, and `general` is the slow path: the dialect's
/// [`Operator`] or [`Setter`].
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
    /// `out = left[right]`, or a jump where that is an error.
    TryIndex {
        otherwise: Address,
        operands: Operands,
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
    /// Fails where `container[key]` does. It stands for `TakeChild` if nothing reads the old child.
    CheckChild {
        container: Operand,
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
    /// Like `Each`, and `key =` the child's key or index.
    EachEntry {
        key: Slot,
        value: Slot,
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

    /// Pushes a frame whose first slots are `arguments`, the input first.
    Call {
        function: u32,
        mode: CallMode,
        arguments: Box<[Operand]>,
    },
    /// Like `Call`, for a closure: an array of a function's number and its arguments after the input.
    CallClosure {
        closure: Operand,
        mode: CallMode,
        input: Operand,
    },
    /// Follows each call, and names the slot for its outputs.
    Receive { out: Slot },
    /// Hands an output to the caller. The frame is popped unless a fork needs it.
    Return(Operand),

    /// `Add` of a slot and this constant. Only [`Bytecode::new`](crate::Bytecode::new) makes this and the next forms.
    AddInt(i32, Operands),
    /// `Subtract` of this constant from a slot.
    SubtractInt(i32, Operands),
    /// `Multiply` of a slot by this positive constant.
    MultiplyInt(i32, Operands),
    /// `Remainder` of a slot by this positive constant.
    RemainderInt(i32, Operands),
    /// `JumpCompare` of a slot with a constant integer.
    JumpCompareInt {
        comparison: Comparison,
        left: Operand,
        right: Operand,
        to: Address,
        holds_in: Interval,
    },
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

impl Operands {
    fn visit(&mut self, visit: &mut impl FnMut(Access)) {
        visit(Access::Write(&mut self.out));
        visit(Access::Read(&mut self.left));
        visit(Access::Read(&mut self.right));
    }
}

impl Instruction {
    /// Visits the slots, operands and addresses.
    pub fn visit(&mut self, mut visit: impl FnMut(Access)) {
        use Access::{Branch, Change, Read, Resume, Write};
        match self {
            Self::Add(operands)
            | Self::Subtract(operands)
            | Self::Multiply(operands)
            | Self::Divide(operands)
            | Self::Remainder(operands)
            | Self::AddInt(_, operands)
            | Self::SubtractInt(_, operands)
            | Self::MultiplyInt(_, operands)
            | Self::RemainderInt(_, operands)
            | Self::Index(operands) => operands.visit(&mut visit),
            Self::TryIndex {
                operands,
                otherwise,
            } => {
                operands.visit(&mut visit);
                visit(Branch(otherwise));
            }
            Self::Move { out, value } | Self::Length { out, value } | Self::Type { out, value } => {
                visit(Write(out));
                visit(Read(value));
            }
            Self::Clear(out)
            | Self::Mark { out }
            | Self::NewLabel { out }
            | Self::Receive { out } => visit(Write(out)),
            Self::Native {
                out,
                operands: list,
                ..
            }
            | Self::Array { out, items: list }
            | Self::Object {
                out, values: list, ..
            }
            | Self::Concat { out, parts: list } => {
                visit(Write(out));
                list.iter_mut().map(Read).for_each(visit);
            }
            Self::Append { array, item } => {
                visit(Change(array));
                visit(Read(item));
            }
            Self::TakeChild {
                out,
                container,
                key,
                ..
            } => {
                visit(Write(out));
                visit(Change(container));
                visit(Read(key));
            }
            Self::CheckChild { container, key, .. } => {
                visit(Read(container));
                visit(Read(key));
            }
            Self::PutChild {
                container,
                key,
                value,
                ..
            } => {
                visit(Change(container));
                visit(Read(key));
                visit(Read(value));
            }
            Self::PutBack {
                container,
                cursor,
                value,
            } => {
                visit(Change(container));
                visit(Change(cursor));
                visit(Read(value));
            }
            Self::Open {
                out,
                cursor,
                value,
                otherwise,
            } => {
                visit(Write(out));
                visit(Write(cursor));
                visit(Read(value));
                if let Some(otherwise) = otherwise {
                    visit(Branch(otherwise));
                }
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
                visit(Write(out));
                visit(Change(state));
                visit(Change(cursor));
                visit(Branch(done));
            }
            Self::EachEntry {
                key,
                value,
                container,
                cursor,
                done,
            } => {
                visit(Write(key));
                visit(Write(value));
                visit(Change(container));
                visit(Change(cursor));
                visit(Branch(done));
            }
            Self::Range {
                out,
                next,
                end,
                done,
            } => {
                visit(Write(out));
                visit(Change(next));
                visit(Read(end));
                visit(Branch(done));
            }
            Self::Jump { to } => visit(Branch(to)),
            Self::JumpIf { value, to, .. } => {
                visit(Read(value));
                visit(Branch(to));
            }
            Self::JumpCompare {
                left, right, to, ..
            }
            | Self::JumpCompareInt {
                left, right, to, ..
            } => {
                visit(Read(left));
                visit(Read(right));
                visit(Branch(to));
            }
            Self::Fork { resume } | Self::ForkOnError { resume } => visit(Resume(resume)),
            Self::Unfork | Self::Backtrack => {}
            Self::Cut { mark: value } | Self::Return(value) => visit(Read(value)),
            Self::Catch { out, mark, only } => {
                visit(Write(out));
                mark.iter_mut().chain(only).map(Read).for_each(visit);
            }
            Self::Call { arguments, .. } => arguments.iter_mut().map(Read).for_each(visit),
            Self::CallClosure { closure, input, .. } => {
                visit(Read(closure));
                visit(Read(input));
            }
        }
    }

    /// Whether the next instruction may follow this one.
    pub fn falls_through(&self) -> bool {
        !matches!(self, Self::Jump { .. } | Self::Backtrack | Self::Return(_))
    }
}
