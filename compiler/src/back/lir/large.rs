//! Keeps whole-program analyses quick on a large program, by hiding its long-lived variables.
//!
//! Liveness and interference cost about the square of the count of variables. A hidden one looks
//! like an array cell, of which no pass assumes anything.

use super::{Operand, Program, Slot};

/// Far more than fits the bare machine, and about where those analyses begin to cost most.
const MOST_OPERATIONS_TO_ANALYSE: usize = 6000;

impl Program {
    pub fn is_large(&self) -> bool {
        self.operation_count() > MOST_OPERATIONS_TO_ANALYSE
    }

    /// Runs `pass` while the chosen variables are hidden.
    pub fn hiding<T>(
        &mut self,
        is_hidden: impl Fn(Slot) -> bool,
        pass: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mut is_pointer = vec![false; self.variables.len()];
        for op in self.ops() {
            if let Operand::At(slot) = op.operand {
                is_pointer[slot.index()] = true;
            }
        }
        let cells = self.arrays.next_idx();
        self.map_operands(|operand| match operand {
            Operand::Slot(slot)
                if slot.is_variable() && !is_pointer[slot.index()] && is_hidden(slot) =>
            {
                Operand::Cell(cells, slot.0)
            }
            _ => operand,
        });
        let result = pass(self);
        self.map_operands(|operand| match operand {
            Operand::Cell(array, slot) if array == cells => Operand::Slot(Slot(slot)),
            _ => operand,
        });
        result
    }

    fn map_operands(&mut self, new: impl Fn(Operand) -> Operand) {
        for instr in self.blocks.iter_mut().flat_map(|block| &mut block.instrs) {
            instr.op.operand = new(instr.op.operand);
        }
    }
}
