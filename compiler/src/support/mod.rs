//! What every stage uses: source text, diagnostics, and where an instruction came from.

pub mod choice;
pub mod diagnostic;
pub mod fault;
pub mod frequency;
pub mod ids;
pub mod limits;
pub mod origin;
pub mod outline;
pub mod pretty;
pub mod render;
pub mod source;
mod span;
pub mod stage;
