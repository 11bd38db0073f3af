//! Puts the blocks in a row, with the shortest jumps between them.

use super::order::{Falls, chains};
use crate::back::clean::Knowledge;
use crate::back::lir::{Allocated, Block, BlockId, Exit, Imm, Liveness, Slot, StepPrice};
use crate::back::machine::{Argument, Label, Line, Routes, Writer};
use crate::support::origin::Origin;
use index_vec::{IndexVec, index_vec};
use tiny_lemon_vm::isa::{Instruction, Mode, Register};

pub type Row = Vec<Line>;

pub struct Arranger<'a> {
    program: &'a Allocated,
    price: StepPrice,
    /// For each block, a mode whose register holds 0 at its end.
    zero_mode: IndexVec<BlockId, Option<Mode>>,
    /// Whether ZRP may jump to the entry, though it changes ZN.
    can_zero_p: bool,
    /// For each way of ending, an empty block that does just that.
    endings: Vec<(Exit, BlockId)>,
}

impl<'a> Arranger<'a> {
    /// Keeps the blocks in their order, and uses only full jumps.
    pub fn plain(program: &'a Allocated) -> Self {
        Self {
            program,
            price: StepPrice::of(program),
            zero_mode: index_vec![None; program.blocks.len()],
            can_zero_p: false,
            endings: vec![],
        }
    }

    /// `program` must have been through `share_endings`.
    pub fn clever(program: &'a Allocated, liveness: &Liveness) -> Self {
        let mut arranger = Self::plain(program);
        if loops_to_address_0(program) {
            let knowledge = Knowledge::of(program, liveness);
            for (mode, known) in arranger.zero_mode.iter_mut().zip(&knowledge.at_end) {
                let is_zero = |slot| {
                    known.as_ref().is_some_and(|k| k.value(program, slot) == Some(Imm::Byte(0)))
                };
                *mode = [(Slot::K, Mode::K), (Slot::D, Mode::D)]
                    .into_iter()
                    .find(|entry| is_zero(entry.0))
                    .map(|entry| entry.1);
            }
            arranger.can_zero_p = !liveness.at_start(program.entry).contains(Slot::ZN);
        }
        let ending =
            |(id, block): (BlockId, &Block)| is_bare_ending(block).then_some((block.exit, id));
        arranger.endings = program.blocks.iter_enumerated().filter_map(ending).collect();
        arranger
    }

    pub fn in_source_order(&self) -> Row {
        let others = self.program.blocks.indices().filter(|&id| id != self.program.entry);
        self.row(&std::iter::once(self.program.entry).chain(others).collect::<Vec<_>>(), None)
    }

    /// The code from address 0, and if `may_wrap` the code at the top of RAM that falls into it.
    pub fn in_best_order(&self, may_wrap: bool) -> [Row; 2] {
        let entry = self.program.entry;
        let mut falls: IndexVec<BlockId, _> =
            self.program.blocks.indices().map(|id| self.falls(id)).collect();
        falls.iter_mut().for_each(|falls| falls.retain(|fall| may_wrap || fall.0 != entry));
        let mut chains = chains(&falls);
        let first =
            chains.iter().position(|chain| chain.contains(&entry)).expect("chains cover all");
        let mut top = chains.remove(first);
        let mut bottom = top.split_off(top.iter().position(|&id| id == entry).unwrap_or(0));
        bottom.extend(chains.into_iter().flatten());
        [self.row(&bottom, None), self.row(&top, Some(entry))]
    }

    fn falls(&self, id: BlockId) -> Falls {
        let jump_size = |target| BlockEnd { arranger: self, block: id }.jump_cost(target) as i32;
        match self.program.blocks[id].exit {
            Exit::Jump(target) | Exit::Loop { done: target, .. } => {
                [(target, jump_size(target))].into_iter().collect()
            }
            Exit::Branch { set, clear, .. } => {
                let gain = jump_size(set).min(jump_size(clear));
                let nearest_first = if (set <= id, set) < (clear <= id, clear) {
                    [set, clear]
                } else {
                    [clear, set]
                };
                nearest_first.map(|target| (target, gain)).into_iter().collect()
            }
            exit => {
                self.endings.iter().filter(|e| e.0 == exit && e.1 != id).map(|e| (e.1, 1)).collect()
            }
        }
    }

    fn row(&self, blocks: &[BlockId], after: Option<BlockId>) -> Row {
        let mut writer = Writer::new(Origin::routine("start"));
        let nexts = blocks.iter().copied().skip(1).map(Some).chain([after]);
        for (&id, next) in blocks.iter().zip(nexts) {
            let block = &self.program.blocks[id];
            writer.label(Label::Block(id));
            for instr in &block.instrs {
                writer.origin = instr.origin;
                writer.op(instr.op);
            }
            writer.origin = block.origin;
            if next.is_none_or(|next| !self.endings.contains(&(block.exit, next))) {
                writer.exit(block.exit, next, &BlockEnd { arranger: self, block: id });
            }
        }
        writer.lines
    }
}

/// The ways on from the end of one block.
struct BlockEnd<'a> {
    arranger: &'a Arranger<'a>,
    block: BlockId,
}

impl BlockEnd<'_> {
    /// What `target` does, if it only ends. That is shorter than a jump to it.
    fn ending(&self, target: BlockId) -> Option<Exit> {
        self.arranger.endings.iter().find(|ending| ending.1 == target).map(|ending| ending.0)
    }

    fn shortest_jump(&self, target: BlockId) -> (Instruction, Argument) {
        if target == self.arranger.program.entry && self.arranger.can_zero_p {
            return (Instruction::Zr(Register::P), Argument::None);
        }
        self.transfer(Instruction::Jmp, target)
    }

    /// The entry is at address 0, so a register that holds 0 points at it.
    fn transfer(&self, with: fn(Mode) -> Instruction, target: BlockId) -> (Instruction, Argument) {
        match self.arranger.zero_mode[self.block].filter(|_| target == self.arranger.program.entry)
        {
            Some(mode) => (with(mode), Argument::None),
            None => (with(Mode::LP), Argument::Label(Label::Block(target))),
        }
    }
}

impl Routes for BlockEnd<'_> {
    fn jump(&self, target: BlockId, writer: &mut Writer) {
        if let Some(ending) = self.ending(target) {
            return writer.exit(ending, None, self);
        }
        let (instruction, argument) = self.shortest_jump(target);
        writer.with(instruction, argument);
    }

    fn jump_cost(&self, target: BlockId) -> u32 {
        if self.ending(target).is_some() {
            return 1;
        }
        let Arranger { program, price, .. } = self.arranger;
        self.shortest_jump(target).0.size() as u32
            + price.bytes(program.edge_runs(self.block, target))
    }

    fn count_down(&self, target: BlockId, writer: &mut Writer) {
        let (instruction, argument) = self.transfer(Instruction::Lup, target);
        writer.with(instruction, argument);
    }
}

/// Whether anything leads back to the entry, and that is at address 0.
pub fn loops_to_address_0(program: &Allocated) -> bool {
    program.cells.is_none() && program.arrivals()[program.entry] > 1
}

fn is_bare_ending(block: &Block) -> bool {
    block.instrs.is_empty() && block.exit.successors().next().is_none()
}

/// Leaves one empty block for each way of ending, whatever routine it is in.
pub fn share_endings(program: &mut Allocated) {
    let first_alike = |(id, block): (BlockId, &Block)| {
        let alike = |other: &Block| is_bare_ending(other) && other.exit == block.exit;
        if is_bare_ending(block) { program.blocks.position(alike).unwrap_or(id) } else { id }
    };
    let shared: IndexVec<BlockId, _> = program.blocks.iter_enumerated().map(first_alike).collect();
    program.retarget(|id| shared[id]);
    program.drop_unreachable();
}
