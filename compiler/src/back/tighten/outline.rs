//! Outlining, or procedural abstraction: the reverse of inlining. It makes a subroutine of each run
//! of operations that is repeated often enough to pay for the calls.
//!
//! ```text
//! allocated, outline
//! L0:            | L0:
//!   read-char    |   call L1
//!   add 3        |   call L1
//!   xor 32       |   halt
//!   print-char   | L1:
//!   read-char    |   read-char
//!   add 3        |   add 3
//!   xor 32       |   xor 32
//!   print-char   |   print-char
//!   halt         |   return
//! ```

use crate::back::clean::simplify_jumps;
use crate::back::lir::{Allocated, Block, BlockId, Exit, Instr, Kind, Op};
use tiny_lemon_vm::isa::Flag;

const CALL_BYTES: i32 = 2;
const RETURN_BYTES: i32 = 1;

type Position = (BlockId, usize);

#[derive(Default)]
struct Repeat {
    gain: i32,
    length: usize,
    /// In order, and not overlapping.
    starts: Vec<Position>,
}

/// Says whether it made any.
pub fn outline(program: &mut Allocated) -> bool {
    let mut changed = false;
    program.recount_shared_blocks();
    loop {
        let Repeat { gain, length, starts } = best_repeat(program);
        if gain <= 0 {
            return changed;
        }
        let (id, start) = starts[0];
        let mut instrs = program.blocks[id].instrs[start..start + length].to_vec();
        instrs.iter_mut().for_each(|instr| instr.origin.span = None);
        let body = program.blocks.push(Block {
            origin: instrs[0].origin,
            instrs,
            exit: Exit::Return,
            runs: starts.iter().map(|&(id, _)| program.blocks[id].runs).sum(),
        });
        for &(id, start) in starts.iter().rev() {
            let instrs = &mut program.blocks[id].instrs;
            let call = Instr { op: Op::on_a(Kind::Call(body)), origin: instrs[start].origin };
            instrs.splice(start..start + length, [call]);
        }
        simplify_jumps(program);
        changed = true;
    }
}

/// A marker must come just before its halt, and a handler must mask interrupts in its first step.
fn is_movable(op: Op) -> bool {
    !op.uses_stack() && !matches!(op.kind, Kind::Marker(_) | Kind::SetFlag(Flag::I, _))
}

fn best_repeat(program: &Allocated) -> Repeat {
    let blocks = program.blocks.iter_enumerated();
    let starts =
        blocks.flat_map(|(id, block)| (0..block.instrs.len()).map(move |index| (id, index)));
    let mut best = Repeat::default();
    extend(program, starts.collect(), 0, 0, &mut best);
    best
}

/// Splits runs that agree for `length` operations and `bytes` bytes by their next operation.
fn extend(
    program: &Allocated,
    starts: Vec<Position>,
    length: usize,
    bytes: i32,
    best: &mut Repeat,
) {
    let next = |&(id, start): &Position| {
        Some((program.blocks[id].instrs.get(start + length)?.op, (id, start)))
    };
    let mut longer: Vec<_> =
        starts.iter().filter_map(next).filter(|&(op, _)| is_movable(op)).collect();
    longer.sort_unstable();
    for group in longer.chunk_by(|one, other| one.0 == other.0).filter(|group| group.len() > 1) {
        let (op, length) = (group[0].0, length + 1);
        let bytes = bytes + op.size().unwrap_or(0).cast_signed();
        let starts: Vec<_> = group.iter().map(|entry| entry.1).collect();
        let mut apart = starts.clone();
        apart.dedup_by(|later, earlier| later.0 == earlier.0 && later.1 < earlier.1 + length);
        // A subroutine that ends in a call can fall into the callee, or at worst jump to it.
        let ending = if matches!(op.kind, Kind::Call(_)) { 0 } else { RETURN_BYTES };
        let gain = apart.len() as i32 * (bytes - CALL_BYTES) - bytes - ending;
        let can_grow = apart.len() > 1;
        if gain > best.gain {
            *best = Repeat { gain, length, starts: apart };
        }
        if can_grow {
            extend(program, starts, length, bytes, best);
        }
    }
}
