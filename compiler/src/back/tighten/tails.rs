//! Tail merging, or cross-jumping: blocks that finish alike share their last operations.
//!
//! ```text
//! allocated, merge tails
//! L0:                      | L0:
//!   read-char              |   read-char
//!   shr A                  |   shr A
//!   if C then L1 else L2   |   if C then L1 else L2
//! L1:                      | L1:
//!   neg A                  |   neg A
//!   add 48                 |   jump L2
//!   print-char             | L2:
//!   halt                   |   add 48
//! L2:                      |   print-char
//!   add 48                 |   halt
//!   print-char             |
//!   halt                   |
//! ```

use crate::back::clean::simplify_jumps;
use crate::back::lir::{Allocated, Block, BlockId, Exit, Kind};

/// Says whether it merged any.
pub fn merge_tails(program: &mut Allocated) -> bool {
    let mut changed = false;
    while let Some((one, other, count)) = best_pair(program) {
        let tail = split_off_tail(program, one, count);
        // A marker that serves several forms must blame none of them.
        let markers = program.blocks[tail]
            .instrs
            .iter_mut()
            .filter(|instr| matches!(instr.op.kind, Kind::Marker(_)));
        markers.for_each(|marker| marker.origin.span = None);
        let block = &mut program.blocks[other];
        block.instrs.truncate(block.instrs.len() - count);
        block.exit = Exit::Jump(tail);
        simplify_jumps(program);
        changed = true;
    }
    changed
}

fn split_off_tail(program: &mut Allocated, id: BlockId, count: usize) -> BlockId {
    let block = &mut program.blocks[id];
    let (instrs, exit, origin) =
        (block.instrs.split_off(block.instrs.len() - count), block.exit, block.origin);
    let tail = program.blocks.push(Block::new(instrs, exit, origin));
    program.blocks[id].exit = Exit::Jump(tail);
    tail
}

/// The two blocks that gain most by sharing their last so many operations.
fn best_pair(program: &Allocated) -> Option<(BlockId, BlockId, usize)> {
    let mut best = (0, None);
    for (one, first) in program.blocks.iter_enumerated() {
        for (other, second) in program.blocks.iter_enumerated().skip(one.index() + 1) {
            if first.exit != second.exit {
                continue;
            }
            let pairs = first.instrs.iter().rev().zip(second.instrs.iter().rev());
            let common = || pairs.clone().take_while(|(a, b)| a.op == b.op).map(|(a, _)| a.op);
            let (count, bytes) =
                (common().count(), common().filter_map(|op| op.size()).sum::<u32>());
            // A block that is wholly shared needs no jump: what led to it leads to the other.
            let is_whole = count == first.instrs.len() || count == second.instrs.len();
            let exit_gain = match first.exit {
                Exit::Jump(_) => 0,
                Exit::Branch { .. } | Exit::Loop { .. } => i32::from(is_whole),
                Exit::Return | Exit::Resume | Exit::Halt => {
                    if is_whole {
                        1
                    } else {
                        -1
                    }
                }
            };
            let gain = bytes.cast_signed() + exit_gain;
            // Layout shares a lone return or halt where that pays.
            let is_bare_ending = count == 0 && first.exit.successors().next().is_none();
            if gain > best.0 && !is_bare_ending {
                best = (gain, Some((one, other, count)));
            }
        }
    }
    best.1
}
