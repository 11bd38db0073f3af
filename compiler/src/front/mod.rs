//! The front ends, which turn text into the core tree, and the evaluator that says what it means.

pub mod evaluate;
pub mod lisp;
pub mod stack_machines;
pub mod tree;
