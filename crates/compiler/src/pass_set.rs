//! The optional passes by name, and sets of them.

/// An optimisation that can be switched off. None changes what a program does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// Finds the filters with exactly one output, or at most one.
    Cardinality,
    /// Puts small functions where they are called.
    Inline,
    /// Computes constants.
    Fold,
    /// Turns `break` into a jump, and finds `first`.
    Exits,
    /// Changes values in place for assignments to simple paths.
    Updates,
    /// Picks the fast definitions of builtins.
    Builtins,
    /// Turns tail recursion into loops.
    Loops,
    /// Does not build the arrays that would be taken apart at once.
    Fuse,
    /// Keeps the fields of short-lived arrays and objects in variables.
    Scalars,
    /// Holds only the fields and the places of a sorted array that can be read.
    Demand,
    /// Computes once what a loop does not change.
    Invariance,
    /// Makes a look-up of a loop that keeps the elements with a given key.
    Keys,
    /// Finds last uses, and shares slots.
    Moves,
}

impl Pass {
    /// Each pass. One that is not listed here is never switched on.
    pub const ALL: &[Self] = &[
        Self::Cardinality,
        Self::Inline,
        Self::Fold,
        Self::Exits,
        Self::Updates,
        Self::Builtins,
        Self::Loops,
        Self::Fuse,
        Self::Scalars,
        Self::Demand,
        Self::Invariance,
        Self::Keys,
        Self::Moves,
    ];

    /// Its name in a list for [`Passes::parse`].
    pub fn name(self) -> &'static str {
        match self {
            Self::Cardinality => "cardinality",
            Self::Inline => "inline",
            Self::Fold => "fold",
            Self::Exits => "exits",
            Self::Updates => "updates",
            Self::Builtins => "builtins",
            Self::Loops => "loops",
            Self::Fuse => "fuse",
            Self::Scalars => "scalars",
            Self::Demand => "demand",
            Self::Invariance => "invariance",
            Self::Keys => "keys",
            Self::Moves => "moves",
        }
    }
}

/// A set of passes, with one bit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passes(u32);

impl Passes {
    /// All of them.
    pub const ALL: Self = Self::of(Pass::ALL);
    /// None: plain bytecode, and each builtin as jq defines it.
    pub const NONE: Self = Self(0);

    /// The set of these passes.
    pub const fn of(passes: &[Pass]) -> Self {
        match passes {
            [] => Self::NONE,
            [first, rest @ ..] => Self::of(rest).with(*first),
        }
    }

    /// `all`, `none`, or a list of names with commas between them.
    pub fn parse(list: &str) -> Option<Self> {
        match list {
            "all" => return Some(Self::ALL),
            "none" => return Some(Self::NONE),
            _ => {}
        }
        let mut passes = Self::NONE;
        for name in list.split(',') {
            let pass = Pass::ALL.iter().find(|pass| pass.name() == name)?;
            passes = passes.with(*pass);
        }
        Some(passes)
    }

    /// This set, and one more pass.
    pub const fn with(self, pass: Pass) -> Self {
        Self(self.0 | 1 << pass as u32)
    }

    /// The passes that are in either set.
    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// Whether `pass` is in the set.
    pub fn has(self, pass: Pass) -> bool {
        self.with(pass) == self
    }
}
