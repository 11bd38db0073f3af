//! Checks of the low-level code that say what is wrong: a verifier, a checker of register
//! allocation, and an interpreter.

mod allocation;
#[cfg(test)]
mod effects;
mod interpret;
#[cfg(test)]
mod tests;
mod verify;

pub use allocation::check_allocation;
pub use interpret::run;
pub use verify::verify;
