//! What a build may be asked for.

/// How hard the compiler works.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OptLevel {
    /// `-O0`: plain code that follows the source.
    Plain,
    /// `-Os`: the smallest code.
    #[default]
    Size,
}

/// The machine that an image is built for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Target {
    /// Bare when the program fits, and banked with a warning when it does not.
    #[default]
    Auto,
    /// The stock machine: at most 256 bytes and no header.
    Bare,
    /// The stock CPU with the memory device.
    Banked,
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
    /// For the project's fuzzer, and no part of the interface: make the back end's choices at
    /// random from this seed, rather than search for the best.
    #[doc(hidden)]
    pub random_choices: Option<u64>,
}
