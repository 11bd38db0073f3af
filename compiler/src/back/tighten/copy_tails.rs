//! Tail duplication: a block that jumps to a short one takes a copy of it, and saves the jump.
//!
//! Only one block can fall into another, so the hottest is left to do that. Where the short block
//! is a loop's test, this is loop inversion.
//!
//! ```text
//! for speed, copy tails
//! L0:                    | L0:
//!   read-char            |   read-char
//!   jump L2              |   test A
//! L1:                    |   if Z then L3 else L1
//!   dec A                | L1:
//!   jump L2              |   dec A
//! L2:                    |   jump L2
//!   test A               | L2:
//!   if Z then L3 else L1 |   test A
//! L3:                    |   if Z then L3 else L1
//!   halt                 | L3:
//!                        |   halt
//! ```
//!
//! It needs frequencies, and never copies an instruction that holds state in its own bytes.

use crate::back::lir::{Allocated, Block, BlockId, Exit, Kind, Operand, StepPrice};
use crate::support::choice::{Choice, Choices};
use index_vec::{IndexVec, index_vec};

/// For each alternative of the choice, the most bytes that a copy may have.
const MOST_BYTES: [u32; 3] = [0, 5, 16];

/// Says whether it copied any.
pub fn copy_tails(program: &mut Allocated, choices: &Choices) -> bool {
    let most_bytes = MOST_BYTES[choices.spend(Choice::CopyTails, MOST_BYTES.len())];
    let (price, mut changed) = (StepPrice::of(program), false);
    let mut hottest: IndexVec<BlockId, Option<BlockId>> = index_vec![None; program.blocks.len()];
    for (id, block) in program.blocks.iter_enumerated() {
        if let Exit::Jump(tail) = block.exit
            && hottest[tail].is_none_or(|rival| program.blocks[rival].runs <= block.runs)
        {
            hottest[tail] = Some(id);
        }
    }
    for id in program.blocks.indices() {
        let runs = program.blocks[id].runs;
        if let Exit::Jump(tail) = program.blocks[id].exit
            && tail != id
            && (hottest[tail] != Some(id) || tail == program.entry)
            && size_of_copy(&program.blocks[tail])
                .is_some_and(|size| size < most_bytes && size <= price.bytes(runs))
        {
            let Block { instrs, exit, origin, runs: total } = program.blocks[tail].clone();
            program.blocks[tail].runs = (total - runs).max(0.0);
            let block = &mut program.blocks[id];
            block.instrs.extend(instrs);
            (block.exit, block.origin, changed) = (exit, origin, true);
        }
    }
    changed
}

fn size_of_copy(block: &Block) -> Option<u32> {
    let sizes = block.instrs.iter().map(|instr| match (instr.op.kind, instr.op.operand) {
        (Kind::Asm { .. }, _) => None,
        (_, Operand::At(pointer)) if pointer.is_variable() => None,
        _ => instr.op.size(),
    });
    sizes.sum()
}
