//! A size-optimising compiler from a small Lisp to the tiny-lemon CPU.

mod diagnostic;
mod evaluate;
mod fault;
mod limits;
mod lir;
mod lisp;
mod map;
mod options;
mod origin;
mod pretty;
mod source;
mod stage;
mod tree;
