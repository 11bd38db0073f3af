//! Trivial phi elimination. A block parameter is what textbooks call a phi. One that only ever gets
//! itself and one other operand is that operand.
//!
//! ```text
//! before            | after trivial phi elimination
//! function main     | function main
//!   b0:             |   b0:
//!     v0 = readchar |     v0 = readchar
//!     jump b1(v0)   |     jump b1
//!   b1(v1):         |   b1:
//!     printchar v1  |     printchar v0
//!     jump b1(v1)   |     jump b1
//! ```
//!
//! It needs nothing but SSA, and promises that every parameter left has two different arguments.
//! See Braun et al., *Simple and Efficient Construction of Static Single Assignment Form*.

use super::Context;
use crate::middle::ssa::Function;

/// SSA construction needs the same, so the work is the IR's own.
pub fn remove_trivial_phis(function: &mut Function, _: &Context) -> bool {
    function.remove_trivial_phis()
}
