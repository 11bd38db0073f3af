//! How large a program may be. Each limit is above anything real and keeps a refusal quick.

/// Parentheses within parentheses, as written.
pub const MAX_NESTING: usize = 1000;
/// The depth of a form after expansion. Each clause of a `cond`, and each argument of `and`, `or`
/// or an arithmetic chain, is one level.
pub const MAX_DEPTH: usize = 4000;
/// The forms that all macro calls together may produce.
pub const MAX_EXPANDED_FORMS: usize = 1_000_000;
/// The expressions that may be evaluated for all macros together, and again for all constants.
pub const MAX_COMPILE_TIME_STEPS: u64 = 50_000_000;
/// The decoded text of a program and the files that it includes.
pub const MAX_PROGRAM_BYTES: usize = 2 << 20;
/// The `n` of one `makestring`.
pub const MAX_ARRAY_LENGTH: i32 = 1 << 20;
/// The cells of all arrays together.
pub const MAX_ARRAY_CELLS: u64 = 16 << 20;
/// The errors, and apart from them the warnings, that one run reports.
pub const MAX_DIAGNOSTICS: usize = 20;

/// Runs `work` on a stack that is deep enough to recurse over a tree of `MAX_DEPTH`.
pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    const BYTES_A_LEVEL: usize = 16 << 10;
    stacker::maybe_grow(MAX_DEPTH * BYTES_A_LEVEL / 2, MAX_DEPTH * BYTES_A_LEVEL, work)
}
