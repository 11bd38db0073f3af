//! What a build may be asked for.

use crate::middle::target::Goal;
pub use crate::object::Target;

/// How hard the compiler works.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OptLevel {
    /// `-O0`: plain code that follows the source.
    Plain,
    /// `-Os`: the smallest code.
    #[default]
    Size,
    /// `-O2`: the code that takes the fewest steps, and still fits.
    Speed,
}

/// The processor that code is made for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cpu {
    /// tiny-lemon, as one of its [`Target`]s.
    #[default]
    TinyLemon,
    /// The 32-bit accumulator CPU, for which the [`Target`] means nothing.
    Accumulator,
}

/// The settings of one build.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// How hard the compiler works.
    pub level: OptLevel,
    /// The machine that the image is for.
    pub target: Target,
    /// The processor that the image is for.
    pub cpu: Cpu,
    /// Check array indexes at run time.
    pub checked: bool,
    /// The bytes of a collected heap, both halves together, in place of the default.
    pub heap: Option<u32>,
    /// Check the output of every pass, and fail with the first that is wrong.
    pub verify: bool,
}

impl Options {
    pub(crate) fn goal(&self) -> Goal {
        match self.level {
            OptLevel::Plain => Goal::Plain,
            OptLevel::Size => Goal::Size,
            OptLevel::Speed => Goal::Speed,
        }
    }
}
