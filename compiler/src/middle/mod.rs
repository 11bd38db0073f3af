//! SSA form, what can be proved about it, and the passes that improve it.

pub mod analysis;
pub mod check;
pub mod optimise;
pub mod ssa;
pub mod target;
