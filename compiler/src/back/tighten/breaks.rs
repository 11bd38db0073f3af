//! Calls one routine by BRK, which is a byte shorter than JSR and needs one for the vector.
//!
//! BRK saves every register and RTI restores it, so the routine's results must be in memory.
//!
//! ```text
//! allocated, call by BRK
//! L0:            | L0:
//!   call L1      |   call L1 by BRK
//!   call L1      |   call L1 by BRK
//!   halt         |   halt
//! L1:            | L1:
//!   read-char    |   read-char
//!   print-char   |   print-char
//!   return       |   resume
//! ```

use crate::back::lir::{Allocated, BlockId, Exit, Kind, Liveness};
use crate::back::stack::may_overflow;
use crate::support::choice::{Choice, Choices};

/// Says whether it found a routine to call so.
pub fn call_by_break(program: &mut Allocated, choices: &Choices) -> bool {
    let mut callees: Vec<_> = program.ops().filter_map(|op| op.callee()).collect();
    callees.sort_unstable();
    let repeated = callees.chunk_by(BlockId::eq).filter(|calls| calls.len() > 1);
    let mut candidates: Vec<_> = repeated.map(|calls| (calls.len(), calls[0])).collect();
    // The vector has one use only, and inline assembly may count on the machine's own.
    let is_vector_free = program.handler.is_none()
        && !program.ops().any(|op| matches!(op.kind, Kind::Asm { .. } | Kind::Wide { .. }));
    if candidates.is_empty() || !is_vector_free {
        return false;
    }
    let mut changed = program.clone();
    let liveness = changed.remove_dead_code();
    if changed.blocks.len() != program.blocks.len() {
        return false;
    }
    candidates.retain(|&(_, entry)| can_break(&changed, &liveness, entry));
    let Some(&(_, entry)) = candidates.iter().max() else { return false };
    for &id in &liveness.routines.all[liveness.routines.index(entry)].blocks {
        if changed.blocks[id].exit == Exit::Return {
            changed.blocks[id].exit = Exit::Resume;
        }
    }
    for instr in changed.blocks.iter_mut().flat_map(|block| &mut block.instrs) {
        if instr.op.kind == Kind::Call(entry) {
            instr.op.kind = Kind::Break(entry);
        }
    }
    let is_taken = !may_overflow(&changed) && !choices.wants(Choice::NoBreak);
    if is_taken {
        *program = changed;
    }
    is_taken
}

/// It must return to no other routine's callers, and leave them nothing in a register.
fn can_break(program: &Allocated, liveness: &Liveness, entry: BlockId) -> bool {
    let routines = &liveness.routines;
    let own = &routines.all[routines.index(entry)];
    own.blocks.iter().filter(|&&id| program.blocks[id].exit == Exit::Return).all(|id| {
        let is_shared =
            routines.all.iter().any(|other| other.entry != entry && other.blocks.contains(id));
        !is_shared && liveness.after_exit(*id, Exit::Return).cpu() == 0
    })
}
