//! Code sinking: moves an operation that ends every way into a block to the start of that block.
//!
//! ```text
//! allocated, sink
//! L0:                      | L0:
//!   read-char              |   read-char
//!   store D                |   jump L1
//!   jump L1                | L1:
//! L1:                      |   store D
//!   read-char              |   read-char
//!   print-char             |   print-char
//!   load D                 |   load D
//!   shr A                  |   shr A
//!   store D                |   if C then L1 else L2
//!   if C then L1 else L2   | L2:
//! L2:                      |   halt
//!   halt                   |
//! ```

use crate::back::lir::{Allocated, BlockId, Exit, Kind, Liveness, Op, Operand, Physical, Slot};

/// Moves one, and says whether it found any. Tail merging does the same where all the ways are
/// jumps. Here one may be a branch, so a loop can keep its counter in A from its end to its start.
pub fn sink(program: &mut Allocated, liveness: &Liveness) -> bool {
    let arrivals = program.arrivals();
    for target in program.blocks.indices().filter(|&id| arrivals[id] > 1) {
        let leads_here =
            |id: &BlockId| program.blocks[*id].exit.successors().any(|next| next == target);
        let sources: Vec<_> = program.blocks.indices().filter(leads_here).collect();
        let last = |id: BlockId| program.blocks[id].instrs.last().copied();
        if sources.len() == arrivals[target] as usize
            && let Some(moved) = last(sources[0])
            && sources.iter().all(|&id| {
                last(id).is_some_and(|i| i.op == moved.op)
                    && can_delay(program, liveness, id, target)
            })
        {
            sources.iter().for_each(|&id| _ = program.blocks[id].instrs.pop());
            program.blocks[target].instrs.insert(0, moved);
            return true;
        }
    }
    false
}

/// Whether a block's last operation can wait until it has gone on to `target`.
fn can_delay(program: &Allocated, liveness: &Liveness, id: BlockId, target: BlockId) -> bool {
    let block = &program.blocks[id];
    let Exit::Branch { flag, set, clear } = block.exit else {
        return block.exit == Exit::Jump(target);
    };
    let [.., before, last] = &block.instrs[..] else { return false };
    let effects = last.op.effects::<Physical>();
    let keeps_flag = Slot::of_flag(flag).is_some_and(|flag| {
        !effects.writes.contains(flag)
            || last.op.kind == Kind::Store && sets_flags_from_a(before.op)
    });
    keeps_flag
        && !effects.visible
        && !effects.writes.meets(liveness.at_start(if set == target { clear } else { set }))
}

fn sets_flags_from_a(op: Op) -> bool {
    use Kind::*;
    match op.kind {
        Load | Swap | Alu(_) => true,
        Inc | Dec | Not | Neg | Shl | Slc | Shr | Src => op.operand == Operand::A,
        _ => false,
    }
}
