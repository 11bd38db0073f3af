//! A size-optimising compiler from a small Lisp to the tiny-lemon CPU.

mod diagnostic;
mod evaluate;
mod fault;
mod lir;
mod limits;
mod lisp;
mod pretty;
mod map;
mod options;
mod origin;
mod source;
mod stage;
mod tree;
