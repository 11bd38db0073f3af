//! Leaves a constant added to A for a while, where later code can allow for it at no cost.

use crate::back::clean::{Knowledge, Settled, addend};
use crate::back::lir::{BlockId, Exit, Imm, Instr, Kind, Liveness, Op, Operand, Program, Slot};
use index_vec::IndexVec;
use tiny_lemon_vm::isa::{AluOp, Flag};

/// How many tests in a row can allow for it.
const LONGEST_CHAIN: u32 = 8;

struct Biaser<'a> {
    program: &'a Program,
    liveness: &'a Liveness,
    arrivals: IndexVec<BlockId, u32>,
}

/// Operations to replace: a block, a position in it, and the new operation.
type Edits = Vec<(BlockId, usize, Op)>;

fn add(amount: Imm) -> Op {
    Op::new(Kind::Alu(AluOp::Add), Operand::Const(amount))
}

/// The constant that a block's last operation compares A with.
fn final_comparison(program: &Program, id: BlockId) -> Option<(usize, u8)> {
    let instrs = &program.blocks[id].instrs;
    match instrs.last()?.op {
        Op { kind: Kind::Compare, operand: Operand::Const(Imm::Byte(byte)) } => {
            Some((instrs.len() - 1, byte))
        }
        _ => None,
    }
}

/// Makes one such change, and says whether it found any.
pub fn bias_a(program: &mut Program, Settled { liveness, knowledge }: &Settled) -> bool {
    let biaser = Biaser { program, liveness, arrivals: program.arrivals() };
    for id in program.blocks.indices() {
        if let Some((edits, exit)) = biaser.test_range(id).or_else(|| biaser.test_neighbours(id)) {
            edits
                .into_iter()
                .for_each(|(block, index, op)| program.blocks[block].instrs[index].op = op);
            program.blocks[id].exit = exit;
            return true;
        }
    }
    share_addition(program, liveness, knowledge)
}

impl Biaser<'_> {
    fn needs_flags(&self, id: BlockId) -> bool {
        self.liveness.at_start(id).cpu() & (Slot::ZN.bit() | Slot::C.bit()) != 0
    }

    /// The edits that let a block start with `taken` subtracted from A.
    fn allow_for(&self, id: BlockId, taken: u8, depth: u32) -> Option<Edits> {
        if self.needs_flags(id) {
            return None;
        }
        if !self.liveness.at_start(id).contains(Slot::A) {
            return Some(vec![]);
        }
        let block = Some(&self.program.blocks[id])
            .filter(|_| self.arrivals[id] == 1 && depth < LONGEST_CHAIN)?;
        if let Some(amount) = addend(block.instrs.first()?.op) {
            let mut after = vec![];
            self.liveness.trace(self.program, id, &mut after);
            let is_free = block.instrs[0].op.size() == Some(2) && !after[0].contains(Slot::C);
            return is_free.then_some(vec![(id, 0, add(amount.plus(taken.cast_signed())?))]);
        }
        let (Some((0, compared)), Exit::Branch { flag: Flag::Z, set, clear }) =
            (final_comparison(self.program, id), block.exit)
        else {
            return None;
        };
        let mut edits = vec![(id, 0, Op::new(Kind::Compare, compared.wrapping_sub(taken)))];
        for next in [set, clear] {
            edits.extend(self.allow_for(next, taken, depth + 1)?);
        }
        Some(edits)
    }

    /// `low <= A < high` is `A - low < high - low`, with one branch.
    fn test_range(&self, id: BlockId) -> Option<(Edits, Exit)> {
        let Exit::Branch { flag: Flag::C, set: outside, clear: second } =
            self.program.blocks[id].exit
        else {
            return None;
        };
        let Exit::Branch { flag: Flag::C, set: inside, clear: above } =
            self.program.blocks[second].exit
        else {
            return None;
        };
        let ((index, low), (0, high)) =
            (final_comparison(self.program, id)?, final_comparison(self.program, second)?)
        else {
            return None;
        };
        let is_forgotten =
            !self.liveness.at_start(outside).contains(Slot::A) && !self.needs_flags(outside);
        if above != outside || !is_forgotten || self.arrivals[second] > 1 {
            return None;
        }
        let mut edits = self.allow_for(inside, low, 0)?;
        edits.push((id, index, Op::new(Kind::Alu(AluOp::Sub), low)));
        edits.push((second, 0, Op::new(Kind::Compare, high.checked_sub(low)?)));
        Some((edits, Exit::Jump(second)))
    }

    /// After subtracting one constant, a test for the next one up or down is a one-byte step.
    fn test_neighbours(&self, id: BlockId) -> Option<(Edits, Exit)> {
        let exit @ Exit::Branch { flag: Flag::Z, set, clear } = self.program.blocks[id].exit else {
            return None;
        };
        let ((index, first), (0, second)) =
            (final_comparison(self.program, id)?, final_comparison(self.program, clear)?)
        else {
            return None;
        };
        let Exit::Branch { flag: Flag::Z, set: equal, clear: different } =
            self.program.blocks[clear].exit
        else {
            return None;
        };
        let step = match second.wrapping_sub(first) {
            1 if self.arrivals[clear] == 1 => Kind::Dec,
            255 if self.arrivals[clear] == 1 => Kind::Inc,
            _ => return None,
        };
        let mut edits =
            vec![(id, index, Op::new(Kind::Alu(AluOp::Sub), first)), (clear, 0, Op::on_a(step))];
        for (next, taken) in [(set, first), (equal, second), (different, second)] {
            edits.extend(self.allow_for(next, taken, 0)?);
        }
        Some((edits, exit))
    }
}

/// Where one path only adds a constant, another that ends with a constant can run through it
/// rather than jump around it.
fn share_addition(program: &mut Program, liveness: &Liveness, knowledge: &Knowledge) -> bool {
    for (id, block) in program.blocks.iter_enumerated() {
        let ([only], Exit::Jump(join), Some(known)) =
            (&block.instrs[..], block.exit, &knowledge.at_start[id])
        else {
            continue;
        };
        let amount = match (only.op, known.value(program, Operand::A)) {
            (
                Op { kind: Kind::Load, operand: Operand::Const(Imm::Byte(new)) },
                Some(Imm::Byte(old)),
            ) => new.wrapping_sub(old),
            (op, _) => {
                if let Some(Imm::Byte(amount)) = addend(op) {
                    amount
                } else {
                    continue;
                }
            }
        };
        let is_entered_by_jump = program.blocks.iter().any(|other| other.exit == Exit::Jump(id));
        if liveness.at_start(join).contains(Slot::C) || is_entered_by_jump || id == program.entry {
            continue;
        }
        let less = |imm: Imm| imm.plus(amount.wrapping_neg().cast_signed());
        let lessened = |Instr { op, .. }: &Instr| match (op.kind, op.operand) {
            (Kind::Load, Operand::Const(imm)) => {
                Some(Op::new(Kind::Load, Operand::Const(less(imm)?)))
            }
            (Kind::Zero, Operand::A) => Some(Op::new(Kind::Load, amount.wrapping_neg())),
            _ => Some(add(less(addend(*op)?)?)),
        };
        let mut others = program
            .blocks
            .iter_enumerated()
            .filter(|(other, b)| *other != id && b.exit == block.exit);
        if let Some((other, op)) =
            others.find_map(|(other, b)| Some((other, lessened(b.instrs.last()?)?)))
        {
            program.blocks[id].instrs[0].op = add(Imm::Byte(amount));
            let block = &mut program.blocks[other];
            block.exit = Exit::Jump(id);
            block.instrs.last_mut().into_iter().for_each(|last| last.op = op);
            return true;
        }
    }
    false
}
