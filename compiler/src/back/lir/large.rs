//! Keeps the whole-program analyses quick on a large program.
//!
//! Liveness and interference cost about the square of the count of variables. So a large program
//! leaves its long-lived variables in memory, where no pass assumes anything about them.

use super::{Operand, Phase, Program, Slot};

/// Far more than fits the bare machine, and about where those analyses begin to cost most.
const MOST_OPERATIONS_TO_ANALYSE: usize = 6000;

impl<P: Phase> Program<P> {
    pub fn is_large(&self) -> bool {
        self.operation_count() > MOST_OPERATIONS_TO_ANALYSE
    }

    /// Makes the chosen variables `Operand::Untracked`. A pointer always stays tracked.
    pub fn stop_tracking(&mut self, is_chosen: impl Fn(Slot) -> bool) {
        let mut is_pointer = vec![false; self.variables.len()];
        for op in self.ops() {
            if let Operand::At(slot) = op.operand {
                is_pointer[slot.index()] = true;
            }
        }
        for op in self.ops_mut() {
            if let Some(slot) = op.operand.variable()
                && !is_pointer[slot.index()]
                && is_chosen(slot)
            {
                op.operand = Operand::Untracked(slot);
            }
        }
    }
}
