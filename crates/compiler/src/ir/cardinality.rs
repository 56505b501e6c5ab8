//! How many outputs a filter may have, and how that combines.

/// What a filter may do when it is run. An error counts as none of these.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cardinality {
    /// It may give an output.
    pub may_yield: bool,
    /// It may end without any output.
    pub may_be_empty: bool,
    /// After an output, it may have more to do.
    pub may_resume: bool,
}

impl Cardinality {
    /// It raises an error, breaks, or runs for ever.
    pub const NEVER_RETURNS: Self = Self {
        may_yield: false,
        may_be_empty: false,
        may_resume: false,
    };
    pub const EMPTY: Self = Self {
        may_be_empty: true,
        ..Self::NEVER_RETURNS
    };
    pub const ONE: Self = Self {
        may_yield: true,
        ..Self::NEVER_RETURNS
    };
    pub const AT_MOST_ONE: Self = Self {
        may_be_empty: true,
        ..Self::ONE
    };
    pub const ANY: Self = Self {
        may_resume: true,
        ..Self::AT_MOST_ONE
    };

    /// Exactly one output, or an error.
    pub fn is_single(self) -> bool {
        !self.may_be_empty && !self.may_resume
    }

    /// `self | next`
    pub fn pipe(self, next: Self) -> Self {
        let may_yield = self.may_yield && next.may_yield;
        Self {
            may_yield,
            may_be_empty: self.may_be_empty || (self.may_yield && next.may_be_empty),
            may_resume: may_yield && (self.may_resume || next.may_resume),
        }
    }

    /// `self, next`
    pub fn comma(self, next: Self) -> Self {
        Self {
            may_yield: self.may_yield || next.may_yield,
            may_be_empty: self.may_be_empty && next.may_be_empty,
            may_resume: self.may_yield || next.may_resume,
        }
    }

    /// One or the other runs.
    pub fn or(self, other: Self) -> Self {
        Self {
            may_yield: self.may_yield || other.may_yield,
            may_be_empty: self.may_be_empty || other.may_be_empty,
            may_resume: self.may_resume || other.may_resume,
        }
    }
}
