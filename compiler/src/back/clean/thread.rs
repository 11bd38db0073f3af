//! Jump threading: sends an edge past a short test whose outcome it already knows.
//!
//! A loop that is sure to run once is then entered at its body, and needs no jump back.
//!
//! ```text
//! selected, clean
//! L0:                       | L0:
//!   read-char               |   read-char
//!   test A                  |   test A
//!   if Z then L2 else L1    |   if Z then L2 else L1
//! L1:                       | L1:
//!   read-char               |   read-char
//!   jump L2                 |   test A
//! L2:                       |   if Z then L2 else L3
//!   test A                  | L2:
//!   if Z then L3 else L4    |   halt
//! L3:                       | L3:
//!   halt                    |   print-char
//! L4:                       |   halt
//!   print-char              |
//!   halt                    |
//! ```

use super::{Knowledge, Known};
use crate::back::lir::{BlockId, Exit, Instr, Liveness, Operand, Phase, Program};
use index_vec::index_vec;

const LONGEST_TEST: usize = 4;
/// What the jump that it saves would cost, less one.
const MOST_COPIED_BYTES: u32 = 1;

/// Says whether anything changed.
pub fn thread_jumps<P: Phase>(
    program: &mut Program<P>,
    liveness: &Liveness<P>,
    knowledge: &Knowledge,
) -> bool {
    let arrivals = program.arrivals();
    // One jump to the test can become falling into it. Only a second is worth saving.
    let mut jumps = index_vec![0; program.blocks.len()];
    for block in &program.blocks {
        if let Exit::Jump(target) = block.exit {
            jumps[target] += 1;
        }
    }
    let mut shortcuts = vec![];
    for (id, block) in program.blocks.iter_enumerated() {
        for (side, target) in block.exit.successors().enumerate() {
            let test = &program.blocks[target];
            if arrivals[target] > 1
                && target != id
                && test.instrs.len() <= LONGEST_TEST
                && matches!(test.exit, Exit::Branch { .. })
                && let Some(end) = &knowledge.at_end[id]
                && let Some(known) = end.along(block.exit, side == 0, program)
                && let Some((further, needed)) = way_through(program, liveness, target, known)
                && if block.exit == Exit::Jump(target) {
                    jumps[target] > 1
                } else {
                    needed.is_empty()
                }
            {
                shortcuts.push((id, side, further, needed));
            }
        }
    }
    let changed = !shortcuts.is_empty();
    for (id, side, further, needed) in shortcuts {
        let (block, mut sides) = (&mut program.blocks[id], 0..);
        block.exit.retarget(|old| if sides.next() == Some(side) { further } else { old });
        block.instrs.extend(needed);
    }
    changed
}

/// Where a block leads given what is known, and its operations that are still needed there.
fn way_through<P: Phase>(
    program: &Program<P>,
    liveness: &Liveness<P>,
    id: BlockId,
    mut known: Known,
) -> Option<(BlockId, Vec<Instr>)> {
    let block = &program.blocks[id];
    let Exit::Branch { flag, set, clear } = block.exit else { return None };
    for instr in &block.instrs {
        if instr.op.effects::<P>().visible || matches!(instr.op.operand, Operand::At(_)) {
            return None;
        }
        known.step(instr.op, program, &liveness.routines);
    }
    let further = if known.flag(program, flag)? { set } else { clear };
    let mut live = liveness.at_start(further).clone();
    let mut needed: Vec<_> = block
        .instrs
        .iter()
        .rev()
        .copied()
        .filter(|i| liveness.step_back(i.op, &mut live))
        .collect();
    needed.reverse();
    // Before allocation, count on a register.
    let size =
        |instr: &Instr| if instr.op.operand.slot().is_some() { Some(1) } else { instr.op.size() };
    let is_cheap = needed.iter().map(size).sum::<Option<u32>>()? <= MOST_COPIED_BYTES;
    (is_cheap && further != id).then_some((further, needed))
}
