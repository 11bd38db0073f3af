//! The back end for the accumulator CPU. It takes the same optimised IR as tiny-lemon's.
//!
//! | | tiny-lemon | here |
//! |---|---|---|
//! | a value | as few bytes as its range needs | one word |
//! | registers | allocated by colouring | ACC alone, tracked by a peephole pass |
//! | routines for | multiplying and dividing | bitwise operations |
//!
//! `select` writes the code, `peephole` improves it, and `link` makes the two files.

mod code;
mod frame;
mod link;
mod peephole;
mod runtime;
mod select;

use crate::front::tree;
use crate::middle::analysis::Narrowed;
use crate::middle::ssa::{Op, Program};
use crate::object::map::Build;
use crate::support::diagnostic::Diagnostic;
use crate::support::stage::{Recorder, Stage};

/// The program must have passed `refuse_machine_forms`.
pub fn build(tree: &tree::Program, narrowed: &Narrowed, recorder: &mut Recorder) -> Build {
    let mut selected = select::select(tree, narrowed);
    recorder.record(Stage::Select, "select", || selected.code.dump());
    peephole::improve(&mut selected.code);
    recorder.record(Stage::Tighten, "peephole", || selected.code.dump());
    link::link(tree, &narrowed.program, &selected)
}

/// Asked before optimisation, so that the answer does not depend on the level.
pub fn refuse_machine_forms(program: &Program) -> Result<(), Diagnostic> {
    let mut instrs = program.functions.iter().flat_map(|function| function.instrs());
    let found = instrs.find(|instr| {
        matches!(instr.op, Op::PortIn | Op::PortOut | Op::MaskInterrupts(_) | Op::Asm(_))
    });
    let handler = program.handler.map(|id| program.functions[id].blocks[0].origin);
    let Some(origin) = found.map(|instr| instr.origin).or(handler) else { return Ok(()) };
    let mut error = Diagnostic::error("the accumulator CPU has no ports, interrupts or assembly");
    error.labels.extend(origin.span.map(|span| (span, "this needs tiny-lemon".into())));
    Err(error.help("use `readchar` and `printchar`, or another target"))
}
