//! Control-flow simplification: removes needless jumps and blocks, and makes tail calls.
//!
//! ```text
//! selected, simplify jumps
//! L0:            | L0:
//!   call L1      |   call L1
//!   call L1      |   call L1
//!   halt         |   halt
//! L1:            | L1:
//!   jump L2      |   read-char
//! L2:            |   print-char
//!   read-char    |   return
//!   call L3      |
//!   return       |
//! L3:            |
//!   print-char   |
//!   return       |
//! ```

use crate::back::lir::{Block, BlockId, Exit, Kind, Phase, Program};
use index_vec::IndexVec;

/// Says whether anything changed.
pub fn simplify_jumps<P: Phase>(program: &mut Program<P>) -> bool {
    let mut changed = false;
    loop {
        let again = skip_empty_blocks(program) | simplify_exits(program);
        program.drop_unreachable();
        if !(again | join_runs(program)) {
            return changed;
        }
        changed = true;
    }
}

fn skip_empty_blocks<P: Phase>(program: &mut Program<P>) -> bool {
    let mut onward: IndexVec<BlockId, _> = program.blocks.indices().collect();
    let end_of = |onward: &IndexVec<BlockId, BlockId>, mut id: BlockId| {
        while onward[id] != id {
            id = onward[id];
        }
        id
    };
    for (id, block) in program.blocks.iter_enumerated().rev() {
        if let (Exit::Jump(target), true) = (block.exit, block.instrs.is_empty()) {
            // In an empty endless loop this is the block itself.
            onward[id] = end_of(&onward, target);
        }
    }
    let mut changed = false;
    program.retarget(|id| {
        changed |= onward[id] != id;
        end_of(&onward, id)
    });
    changed
}

fn simplify_exits<P: Phase>(program: &mut Program<P>) -> bool {
    let mut changed = false;
    for id in program.blocks.indices() {
        let bare_exit = |next: BlockId| {
            Some(&program.blocks[next]).filter(|b| b.instrs.is_empty()).map(|b| b.exit)
        };
        let is_final = |exit: &Exit| exit.successors().next().is_none();
        let block = &program.blocks[id];
        let last = block.instrs.last().map(|instr| instr.op.kind);
        let simpler = match block.exit {
            Exit::Jump(next) => bare_exit(next).filter(is_final),
            Exit::Branch { set, clear, .. } if set == clear => Some(Exit::Jump(set)),
            Exit::Branch { flag, set, clear } => match (bare_exit(set), bare_exit(clear)) {
                (Some(one), Some(other)) if one == other && is_final(&one) => Some(one),
                (Some(Exit::Branch { flag: same, set: further, .. }), _)
                    if same == flag && further > set =>
                {
                    Some(Exit::Branch { flag, set: further, clear })
                }
                (_, Some(Exit::Branch { flag: same, clear: further, .. }))
                    if same == flag && further > clear =>
                {
                    Some(Exit::Branch { flag, set, clear: further })
                }
                _ => None,
            },
            Exit::Return => match last {
                Some(Kind::Call(callee)) => {
                    program.blocks[id].instrs.pop();
                    Some(Exit::Jump(callee))
                }
                _ => None,
            },
            _ => None,
        };
        if let Some(exit) = simpler {
            program.blocks[id].exit = exit;
            changed = true;
        }
    }
    changed
}

/// Appends each block to the only one that leads to it, if that always does.
fn join_runs<P: Phase>(program: &mut Program<P>) -> bool {
    let arrivals = program.arrivals();
    let mut changed = false;
    for id in program.blocks.indices() {
        while let Exit::Jump(next) = program.blocks[id].exit
            && arrivals[next] == 1
            && next != id
        {
            let husk = Block::new(vec![], Exit::Halt, program.blocks[next].origin);
            let Block { instrs, exit, origin, .. } =
                std::mem::replace(&mut program.blocks[next], husk);
            let block = &mut program.blocks[id];
            block.instrs.extend(instrs);
            (block.exit, block.origin) = (exit, origin);
            changed = true;
        }
    }
    changed
}
