//! Lets a test subtract from A for real, where a comparison would leave A alone.
//!
//! A is then too small by a known amount, its bias. That is free if later code only compares A with
//! constants, adds a constant to it, or drops it, since those constants can allow for the bias. It
//! pays in two ways. A range check needs one branch, because `low <= A < high` is
//! `A - low < high - low` without a sign:
//!
//! ```text
//! allocated, bias
//! L0:                      | L0:
//!   read-char              |   read-char
//!   compare 97             |   sub 97
//!   if C then L3 else L1   |   jump L1
//! L1:                      | L1:
//!   compare 123            |   compare 26
//!   if C then L2 else L3   |   if C then L2 else L3
//! L2:                      | L2:
//!   sub 32                 |   add 65
//!   print-char             |   print-char
//!   halt                   |   halt
//! L3:                      | L3:
//!   halt                   |   halt
//! ```
//!
//! And after `sub 5`, a test for 6 is a one-byte `dec A`.

use crate::back::clean::addend;
use crate::back::lir::{Allocated, BlockId, Exit, Imm, Kind, Liveness, Op, Operand, Slot};
use index_vec::IndexVec;
use tiny_lemon_vm::isa::{AluOp, Flag};

/// How many tests in a row can allow for a bias.
const LONGEST_CHAIN: u32 = 8;

/// Makes one such change, and says whether it found any.
pub fn bias_tests(program: &mut Allocated, liveness: &Liveness) -> bool {
    let finder = Finder { program, liveness, arrivals: program.arrivals() };
    let change = |id| Some((id, finder.range_check(id).or_else(|| finder.neighbours(id))?));
    let Some((id, (edits, exit))) = program.blocks.indices().find_map(change) else { return false };
    for Edit { block, index, op } in edits {
        program.blocks[block].instrs[index].op = op;
    }
    program.blocks[id].exit = exit;
    true
}

/// An operation to put in place of another.
struct Edit {
    block: BlockId,
    index: usize,
    op: Op,
}

/// The end of a block that compares A with a constant, and branches on the outcome.
#[derive(Clone, Copy)]
struct Test {
    block: BlockId,
    /// Of the comparison, in its block.
    index: usize,
    constant: u8,
    /// Where it goes if A is equal, for a test of Z, or below, for a test of C.
    yes: BlockId,
    no: BlockId,
}

impl Test {
    fn replaced_by(self, op: Op) -> Edit {
        Edit { block: self.block, index: self.index, op }
    }

    fn subtracting(self) -> Edit {
        self.replaced_by(Op::new(Kind::Alu(AluOp::Sub), self.constant))
    }
}

struct Finder<'a> {
    program: &'a Allocated,
    liveness: &'a Liveness,
    arrivals: IndexVec<BlockId, u32>,
}

impl Finder<'_> {
    /// The edits for a range check that starts at the end of a block, and that block's new exit.
    fn range_check(&self, id: BlockId) -> Option<(Vec<Edit>, Exit)> {
        let low = self.test_ending(id, Flag::C)?;
        let high = self.lone_test(low.no, Flag::C)?;
        let outside = low.yes;
        if high.no != outside || self.is_live(outside, &[Slot::A, Slot::ZN, Slot::C]) {
            return None;
        }
        let mut edits = self.allow_for(high.yes, low.constant, 0)?;
        let width = high.constant.checked_sub(low.constant)?;
        edits.extend([low.subtracting(), high.replaced_by(Op::new(Kind::Compare, width))]);
        Some((edits, Exit::Jump(high.block)))
    }

    /// The same for two tests of equality whose constants differ by one.
    fn neighbours(&self, id: BlockId) -> Option<(Vec<Edit>, Exit)> {
        let first = self.test_ending(id, Flag::Z)?;
        let second = self.lone_test(first.no, Flag::Z)?;
        let step = match second.constant.wrapping_sub(first.constant).cast_signed() {
            1 => Kind::Dec,
            -1 => Kind::Inc,
            _ => return None,
        };
        let mut edits = vec![first.subtracting(), second.replaced_by(Op::on_a(step))];
        for (next, test) in [(first.yes, first), (second.yes, second), (second.no, second)] {
            edits.extend(self.allow_for(next, test.constant, 0)?);
        }
        Some((edits, self.program.blocks[id].exit))
    }

    /// The edits that let a block start with A too small by `bias`, if that costs nothing.
    fn allow_for(&self, id: BlockId, bias: u8, depth: u32) -> Option<Vec<Edit>> {
        if self.is_live(id, &[Slot::ZN, Slot::C]) {
            return None;
        }
        if !self.is_live(id, &[Slot::A]) {
            return Some(vec![]);
        }
        if self.arrivals[id] > 1 || depth == LONGEST_CHAIN {
            return None;
        }
        let first = self.program.blocks[id].instrs.first()?.op;
        if let Some(amount) = addend(first) {
            let mut after = vec![];
            self.liveness.trace(self.program, id, &mut after);
            let op =
                Op::new(Kind::Alu(AluOp::Add), Operand::Const(amount.plus(bias.cast_signed())?));
            let is_free = first.size() == op.size() && !after[0].contains(Slot::C);
            return is_free.then_some(vec![Edit { block: id, index: 0, op }]);
        }
        let test = self.lone_test(id, Flag::Z)?;
        let mut edits =
            vec![test.replaced_by(Op::new(Kind::Compare, test.constant.wrapping_sub(bias)))];
        for next in [test.yes, test.no] {
            edits.extend(self.allow_for(next, bias, depth + 1)?);
        }
        Some(edits)
    }

    fn test_ending(&self, block: BlockId, wanted: Flag) -> Option<Test> {
        let instrs = &self.program.blocks[block].instrs;
        match (instrs.last()?.op, self.program.blocks[block].exit) {
            (
                Op { kind: Kind::Compare, operand: Operand::Const(Imm::Byte(constant)) },
                Exit::Branch { flag, set: yes, clear: no },
            ) if flag == wanted => Some(Test { block, index: instrs.len() - 1, constant, yes, no }),
            _ => None,
        }
    }

    /// A block that is nothing but a test, and has one way in.
    fn lone_test(&self, block: BlockId, flag: Flag) -> Option<Test> {
        self.test_ending(block, flag).filter(|test| test.index == 0 && self.arrivals[block] == 1)
    }

    fn is_live(&self, at: BlockId, any_of: &[Slot]) -> bool {
        any_of.iter().any(|&slot| self.liveness.at_start(at).contains(slot))
    }
}
