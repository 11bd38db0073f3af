//! A size-optimising compiler from a small Lisp to the tiny-lemon CPU.

mod diagnostic;
mod fault;
mod map;
mod options;
mod source;
mod stage;
mod tree;
