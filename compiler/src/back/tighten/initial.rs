//! Static initialisation: lets a variable start with the constant that is first stored in it.
//!
//! ```text
//! allocated, initial values
//! L0:            | s0 starts as 7
//!   load 7       | L0:
//!   store s0     |   load 7
//!   jump L1      |   jump L1
//! L1:            | L1:
//!   inc s0       |   inc s0
//!   load s0      |   load s0
//!   print-char   |   print-char
//!   jump L1      |   jump L1
//! ```

use crate::back::clean::Settled;
use crate::back::lir::{Allocated, Kind, Operand, SlotSet};

/// Says whether it removed any store.
pub fn start_with_constants(
    program: &mut Allocated,
    Settled { liveness, knowledge }: &Settled,
) -> bool {
    let mut settled: SlotSet = liveness.at_start(program.entry).clone();
    let mut found = vec![];
    for (id, block) in program.blocks.iter_enumerated() {
        let Some(mut known) = knowledge.at_start[id].clone() else { continue };
        for (index, instr) in block.instrs.iter().enumerate() {
            // A store that finds its variable untouched on every path runs at most once.
            if let (Kind::Store, Operand::Slot(slot)) = (instr.op.kind, instr.op.operand)
                && slot.is_variable()
                && known.constants.untouched.contains(slot)
                && !settled.contains(slot)
                && let Some(value) = known.value(program, Operand::A)
            {
                settled.insert(slot);
                found.push((id, index, slot, value));
            }
            known.step(instr.op, program, &liveness.routines);
        }
    }
    for &(id, index, slot, value) in found.iter().rev() {
        program.blocks[id].instrs.remove(index);
        program.variables[slot.index()].initial = value;
    }
    !found.is_empty()
}
