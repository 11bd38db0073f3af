//! Puts the blocks in a row, with the shortest jumps between them.

use super::order::{Falls, chains};
use crate::back::clean::Knowledge;
use crate::back::lir::{Argument, Block, BlockId, Code, Exit, Imm, Liveness, Program, Slot};
use crate::support::origin::Origin;
use index_vec::{IndexVec, index_vec};
use tiny_lemon_vm::isa::{Instruction, Mode, Register};

/// One instruction, or one piece of inline assembly.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub code: Code,
    pub origin: Origin,
    /// How far it is into its operation's code.
    pub offset: u32,
    pub size: u32,
}

/// Blocks in order, each with its lines, and then any added routines.
pub type Row = Vec<(Option<BlockId>, Vec<Line>)>;

/// Lines that are no block's: one operation that the compiler adds at the end of the code.
pub fn routine(name: &'static str, instructions: &[(Instruction, Argument)]) -> Vec<Line> {
    let mut offset = 0;
    let line = |&(instruction, argument): &(Instruction, Argument)| {
        let (code, size) = (Code::Instruction(instruction, argument), instruction.size() as u32);
        offset += size;
        Line { code, origin: Origin::routine(name), offset: offset - size, size }
    };
    instructions.iter().map(line).collect()
}

pub fn row_size(row: &Row) -> u32 {
    row.iter().flat_map(|(_, lines)| lines).map(|line| line.size).sum()
}

pub struct Arranger<'a> {
    program: &'a Program,
    /// For each block, a mode whose register holds 0 at its end.
    zero_mode: IndexVec<BlockId, Option<Mode>>,
    /// Whether ZRP may jump to the entry, though it changes ZN.
    can_zero_p: bool,
    /// For each way of ending, an empty block that does just that.
    endings: Vec<(Exit, BlockId)>,
}

impl<'a> Arranger<'a> {
    /// Keeps the blocks in their order, and uses only full jumps.
    pub fn plain(program: &'a Program) -> Self {
        Self {
            program,
            zero_mode: index_vec![None; program.blocks.len()],
            can_zero_p: false,
            endings: vec![],
        }
    }

    /// `program` must have been through `share_endings`.
    pub fn clever(program: &'a Program, liveness: &Liveness) -> Self {
        let mut arranger = Self::plain(program);
        if program.arrivals()[program.entry] > 1 {
            let knowledge = Knowledge::of(program, liveness);
            for (mode, known) in arranger.zero_mode.iter_mut().zip(&knowledge.at_end) {
                let is_zero = |slot| {
                    known.as_ref().is_some_and(|k| k.constant(program, slot) == Some(Imm::Byte(0)))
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
        let jump_size = |target| self.jump(id, target).0.size() as i32;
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
        let next = blocks.iter().copied().skip(1).map(Some).chain([after]);
        blocks.iter().zip(next).map(|(&id, next)| (Some(id), self.lines(id, next))).collect()
    }

    fn lines(&self, id: BlockId, next: Option<BlockId>) -> Vec<Line> {
        let block = &self.program.blocks[id];
        let mut lines = Vec::with_capacity(block.instrs.len() + 2);
        for instr in &block.instrs {
            let mut offset = 0;
            let encoded = instr.op.encode(|code| {
                let size = match code {
                    Code::Instruction(instruction, _) => instruction.size(),
                    Code::Marker(_) => 1,
                    Code::Text(.., size) => size.into(),
                    Code::Asm(asm) => self.program.asms[asm].code.len(),
                } as u32;
                lines.push(Line { code, origin: instr.origin, offset, size });
                offset += size;
            });
            encoded.expect("allocation leaves only what the machine has");
        }
        let mut put = |(instruction, argument): (Instruction, Argument)| {
            let (code, size) =
                (Code::Instruction(instruction, argument), instruction.size() as u32);
            lines.push(Line { code, origin: block.origin, offset: 0, size });
        };
        let onward = match block.exit {
            Exit::Jump(target) => Some(target),
            Exit::Branch { flag, set, clear } => {
                let cost =
                    |target| if Some(target) == next { 0 } else { self.jump(id, target).0.size() };
                let goes_on_if_set = cost(set) < cost(clear);
                let (jump, taken) = if goes_on_if_set {
                    (Instruction::Jf(flag), clear)
                } else {
                    (Instruction::Jt(flag), set)
                };
                put((jump, Argument::Block(taken)));
                Some(if goes_on_if_set { set } else { clear })
            }
            Exit::Loop { again, done } => {
                put(self.transfer(Instruction::Lup, id, again));
                Some(done)
            }
            exit => {
                if next.is_none_or(|next| !self.endings.contains(&(exit, next))) {
                    put((ending(exit), Argument::None));
                }
                None
            }
        };
        if let Some(target) = onward.filter(|&target| Some(target) != next) {
            put(self.jump(id, target));
        }
        lines
    }

    fn jump(&self, from: BlockId, target: BlockId) -> (Instruction, Argument) {
        if let Some(&(exit, _)) = self.endings.iter().find(|ending| ending.1 == target) {
            (ending(exit), Argument::None)
        } else if target == self.program.entry && self.can_zero_p {
            (Instruction::Zr(Register::P), Argument::None)
        } else {
            self.transfer(Instruction::Jmp, from, target)
        }
    }

    /// The entry is at address 0, so a register that holds 0 points at it.
    fn transfer(
        &self,
        with: fn(Mode) -> Instruction,
        from: BlockId,
        target: BlockId,
    ) -> (Instruction, Argument) {
        match self.zero_mode[from].filter(|_| target == self.program.entry) {
            Some(mode) => (with(mode), Argument::None),
            None => (with(Mode::LP), Argument::Block(target)),
        }
    }
}

fn ending(exit: Exit) -> Instruction {
    match exit {
        Exit::Return => Instruction::Pp(Register::P),
        Exit::Resume => Instruction::Rti,
        _ => Instruction::Hlt,
    }
}

fn is_bare_ending(block: &Block) -> bool {
    block.instrs.is_empty() && block.exit.successors().next().is_none()
}

/// Leaves one empty block for each way of ending, whatever routine it is in.
pub fn share_endings(program: &mut Program) {
    let first_alike = |(id, block): (BlockId, &Block)| {
        let alike = |other: &Block| is_bare_ending(other) && other.exit == block.exit;
        if is_bare_ending(block) { program.blocks.position(alike).unwrap_or(id) } else { id }
    };
    let shared: IndexVec<BlockId, _> = program.blocks.iter_enumerated().map(first_alike).collect();
    program.retarget(|id| shared[id]);
    program.drop_unreachable();
}
