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
//! And tests of equality can run in the order of their constants, each taking only its distance from
//! the last. After `sub 5`, a test for 6 is one LUP.

use crate::back::clean::addend;
use crate::back::lir::{
    Allocated, Block, BlockId, Exit, Imm, Instr, Kind, Liveness, Op, Operand, Slot,
};
use index_vec::IndexVec;
use std::iter::successors;
use tiny_lemon_vm::isa::{AluOp, Flag};

/// How many tests in a row can allow for a bias.
const LONGEST_CHAIN: usize = 16;
/// Of a comparison, an addition or a branch.
const INSTRUCTION_BYTES: i32 = 2;

/// Makes one such change, and says whether it found any.
pub fn bias_tests(program: &mut Allocated, liveness: &Liveness) -> bool {
    let arrivals = &program.arrivals();
    let plans = |start| {
        let finder = Finder { program, liveness, arrivals, start };
        [finder.range_check(start, 0, 0), finder.switch(start)]
    };
    let best = program.blocks.indices().flat_map(plans).flatten().max_by_key(|plan| plan.gain);
    let Some(plan) = best.filter(|plan| plan.gain > 0) else { return false };
    plan.edits.into_iter().for_each(|edit| edit.apply(program));
    true
}

#[derive(Default)]
struct Plan {
    edits: Vec<Edit>,
    /// In bytes.
    gain: i32,
}

impl Plan {
    fn and(mut self, other: Self) -> Self {
        self.edits.extend(other.edits);
        Self { gain: self.gain + other.gain, ..self }
    }
}

enum Edit {
    Replace {
        block: BlockId,
        index: usize,
        ops: Vec<Op>,
    },
    End(BlockId, Exit),
    /// Adds to A on the edge from one block to another.
    Restore {
        from: BlockId,
        to: BlockId,
        bias: u8,
    },
}

impl Edit {
    fn apply(self, program: &mut Allocated) {
        match self {
            Self::Replace { block, index, ops } => {
                let instrs = &mut program.blocks[block].instrs;
                let old = instrs[index];
                instrs.splice(index..=index, ops.into_iter().map(|op| Instr { op, ..old }));
            }
            Self::End(block, exit) => program.blocks[block].exit = exit,
            Self::Restore { from, to, bias } => {
                let (op, origin) =
                    (Op::new(Kind::Alu(AluOp::Add), bias), program.blocks[from].origin);
                let block = Block {
                    instrs: vec![Instr { op, origin }],
                    exit: Exit::Jump(to),
                    origin,
                    runs: program.edge_runs(from, to),
                };
                let between = program.blocks.push(block);
                program.blocks[from].exit.retarget(|old| if old == to { between } else { old });
            }
        }
    }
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
    fn replaced_by(self, ops: Vec<Op>) -> Edit {
        Edit::Replace { block: self.block, index: self.index, ops }
    }
}

fn subtract(amount: u8) -> Op {
    Op::new(Kind::Alu(AluOp::Sub), amount)
}

struct Finder<'a> {
    program: &'a Allocated,
    liveness: &'a Liveness,
    arrivals: &'a IndexVec<BlockId, u32>,
    /// The block that ends with the first test.
    start: BlockId,
}

impl Finder<'_> {
    /// For a range check that starts at the end of a block, where A already has a `bias`.
    fn range_check(&self, id: BlockId, bias: u8, depth: usize) -> Option<Plan> {
        let low = self.test_ending(id, Flag::C)?;
        let high = self
            .lone_test(low.no, Flag::C)
            .filter(|high| high.no == low.yes && high.yes != high.no)?;
        let edits = vec![
            low.replaced_by(vec![subtract(low.constant.wrapping_sub(bias))]),
            Edit::End(id, Exit::Jump(high.block)),
            high.replaced_by(vec![Op::new(
                Kind::Compare,
                high.constant.checked_sub(low.constant)?,
            )]),
        ];
        let inside = self.allow_for((high.block, high.yes), 1, low.constant, depth + 1)?;
        let outside = self.allow_for((high.block, high.no), 2, low.constant, depth + 1)?;
        Some(Plan { edits, gain: INSTRUCTION_BYTES }.and(inside).and(outside))
    }

    /// For a chain of tests of equality. At most one holds, so their order is free.
    fn switch(&self, id: BlockId) -> Option<Plan> {
        let next = |test: &Test| self.lone_test(test.no, Flag::Z).filter(|next| next.block != id);
        let chain: Vec<_> =
            successors(self.test_ending(id, Flag::Z), next).take(LONGEST_CHAIN).collect();
        let (mut sorted, last) = (chain.clone(), *chain.last()?);
        sorted.sort_by_key(|test| test.constant);
        let (mut plan, mut bias) = (Plan::default(), 0);
        // The blocks keep their order, and exchange their cases.
        for (place, case) in chain.iter().zip(sorted) {
            let distance = case.constant - std::mem::replace(&mut bias, case.constant);
            let (ops, gain) = match distance {
                _ if case.yes == place.no => return None,
                0 if place.block != id => return None,
                1 | 2 => (vec![Op::on_a(Kind::Dec); distance.into()], 3 - i32::from(distance)),
                _ => (vec![subtract(distance)], 0),
            };
            let exit = Exit::Branch { flag: Flag::Z, set: case.yes, clear: place.no };
            let edits = vec![place.replaced_by(ops), Edit::End(place.block, exit)];
            let onward = self.allow_for((place.block, case.yes), 1, bias, 0)?;
            plan = plan.and(Plan { edits, gain }).and(onward);
        }
        Some(plan.and(self.allow_for((last.block, last.no), 1, bias, 0)?))
    }

    /// What lets an edge be taken with A too small by `bias`. It stands for so many `ways` in.
    fn allow_for(
        &self,
        (from, to): (BlockId, BlockId),
        ways: u32,
        bias: u8,
        depth: usize,
    ) -> Option<Plan> {
        let live = self.liveness.at_start(to);
        if live.contains(Slot::ZN) || live.contains(Slot::C) {
            return None;
        }
        if !live.contains(Slot::A) {
            return Some(Plan::default());
        }
        // A loop may lead back to the first test, which the plan has changed already.
        let is_free_to_change =
            self.arrivals[to] == ways && depth < LONGEST_CHAIN && to != self.start;
        let restored =
            Plan { edits: vec![Edit::Restore { from, to, bias }], gain: -INSTRUCTION_BYTES };
        let absorbed = is_free_to_change.then(|| self.absorb(to, bias, depth)).flatten();
        Some(absorbed.filter(|plan| plan.gain >= restored.gain).unwrap_or(restored))
    }

    /// Changes the constants at the start of a block to allow for `bias`.
    fn absorb(&self, id: BlockId, bias: u8, depth: usize) -> Option<Plan> {
        let instrs = &self.program.blocks[id].instrs;
        let first = instrs.first()?.op;
        if let Some(amount) = addend(first) {
            let mut after = vec![];
            self.liveness.trace(self.program, id, &mut after);
            let op =
                Op::new(Kind::Alu(AluOp::Add), Operand::Const(amount.plus(bias.cast_signed())?));
            let edits = vec![Edit::Replace { block: id, index: 0, ops: vec![op] }];
            let gain = first.size()?.cast_signed() - INSTRUCTION_BYTES;
            return (!after[0].contains(Slot::C)).then_some(Plan { edits, gain });
        }
        let Some(test) =
            self.test_ending(id, Flag::Z).filter(|test| test.index == 0 && test.yes != test.no)
        else {
            return self.range_check(id, bias, depth).filter(|_| instrs.len() == 1);
        };
        let edits =
            vec![test.replaced_by(vec![Op::new(Kind::Compare, test.constant.wrapping_sub(bias))])];
        let [yes, no] =
            [test.yes, test.no].map(|next| self.allow_for((id, next), 1, bias, depth + 1));
        Some(Plan { edits, gain: 0 }.and(yes?).and(no?))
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
}
