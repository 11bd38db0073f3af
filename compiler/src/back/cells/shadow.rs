//! A program as its wide values see it, so that the analyses of bytes serve for them too.
//!
//! In the shadow the wide accumulator is A, each other wide value is one variable, and the code on
//! real bytes is gone. A push stands for any read, and a pop for any write.

use crate::back::lir::{BlockId, Cells, Exit, Imm, Instr, Kind, Op, Operand, Selected, Slot, Wide};
use crate::front::tree::ArrayId;
use indexmap::IndexSet;
use smallvec::{SmallVec, smallvec};
use tiny_lemon_vm::isa::Flag;

pub type Ops = SmallVec<[Op; 4]>;

impl Cells {
    pub(super) fn slot(self, value: ArrayId) -> Slot {
        match value.raw() - self.accumulator.raw() {
            0 => Slot::A,
            number => Slot(Slot::FIRST_VARIABLE.0 + number - 1),
        }
    }

    pub(super) fn shadow_of(self, op: Op) -> Ops {
        let read = |value| Op::new(Kind::Push, self.slot(value));
        let write = |value| Op::new(Kind::Pop, self.slot(value));
        let (own, extension) = (self.accumulator, self.extension());
        match (op.kind, op.operand, self.value_of(op.operand)) {
            (Kind::Call(_), ..) => smallvec![op],
            (Kind::Wide { op: Wide::Test, .. }, ..) => smallvec![read(own)],
            (Kind::Wide { op: Wide::Alu(_), .. }, _, Some(value)) => {
                smallvec![read(value), read(own), write(own)]
            }
            (Kind::Wide { op, .. }, _, Some(value)) => {
                smallvec![Op::new(op.narrow(), self.slot(value))]
            }
            // A call has saved every byte that is still wanted.
            (Kind::Pop, _, Some(value)) => smallvec![write(value)],
            (.., Some(value)) if is_written(op) => smallvec![read(value), write(value)],
            (.., Some(value)) => smallvec![read(value)],
            // The loop that clears the accumulator.
            (Kind::Zero, Operand::At(Slot::A), _) => smallvec![write(own)],
            // Any other loop over bytes names the address at which it starts or ends.
            (_, Operand::Const(Imm::Address { array, .. }), _) if array == own => {
                smallvec![read(own), write(own)]
            }
            (_, Operand::Const(Imm::Address { array, .. }), _) if array == extension => {
                smallvec![read(own), write(own), read(extension), write(extension)]
            }
            _ => smallvec![],
        }
    }
}

/// Whether an operation on one byte changes its operand.
pub fn is_written(op: Op) -> bool {
    matches!(op.kind, Kind::Swap | Kind::Pop | Kind::Peek) || op.destination() == Some(op.operand)
}

pub fn plain_shadow(program: &Selected, cells: Cells) -> Selected {
    shadow(program, cells, |id, index| cells.shadow_of(program.blocks[id].instrs[index].op))
}

/// It has the program's blocks. `ops_at` gives the shadow of the operation at each place.
pub fn shadow(
    program: &Selected,
    cells: Cells,
    ops_at: impl Fn(BlockId, usize) -> Ops,
) -> Selected {
    let mut shadow = Selected::new(program.conventions);
    (shadow.blocks, shadow.entry) = (program.blocks.clone(), program.entry);
    for (id, block) in shadow.blocks.iter_mut_enumerated() {
        let origin = block.origin;
        let ops = (0..block.instrs.len()).flat_map(|index| ops_at(id, index));
        block.instrs = ops.map(|op| Instr { op, origin }).collect();
        // No analysis follows flag O, so none learns anything from the branch.
        if let Exit::Branch { set, clear, .. } | Exit::Loop { again: set, done: clear } = block.exit
        {
            block.exit = Exit::Branch { flag: Flag::O, set, clear };
        }
    }
    // Values that start alike get the same number to start as.
    let mut starts = IndexSet::<&[Imm]>::from([&[][..]]);
    for value in &program.arrays[cells.extension()..] {
        let (slot, number) = (shadow.new_variable(), starts.insert_full(&value.contents).0);
        shadow.variables[slot.index()].initial =
            Imm::Address { array: cells.accumulator, offset: number as i32, byte: 0 };
    }
    shadow
}
