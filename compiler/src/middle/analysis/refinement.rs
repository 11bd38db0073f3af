//! Branch refinement: what is known at one point of a function beyond each value's own fact, and
//! how tests and accesses add to it.

use super::{Fact, Range, Refinements};
use crate::middle::ssa::{Binary, BlockId, Cfg, Function, Op, Operand, Program, Test, Value};
use crate::middle::target::TargetInfo;
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

/// Older refinements are forgotten, so that a long function costs no more than many short ones.
const MOST_REFINEMENTS: usize = 16;
/// How many additions a refinement is traced back through.
const TRACE_DEPTH: u32 = 2;

/// A function's additions, along which refinements travel both ways.
pub struct Sums {
    terms: IndexVec<Value, Option<[Operand; 2]>>,
    offsets: IndexVec<Value, SmallVec<[Offset; 1]>>,
}

/// The sum of some value and a constant.
#[derive(Clone, Copy)]
struct Offset {
    sum: Value,
    addend: i32,
    block: BlockId,
}

impl Sums {
    pub fn of(function: &Function) -> Self {
        let count = function.values.len();
        let mut sums =
            Self { terms: index_vec![None; count], offsets: index_vec![SmallVec::new(); count] };
        let instrs = function
            .blocks
            .iter_enumerated()
            .flat_map(|(id, b)| b.instrs.iter().map(move |i| (id, i)));
        for (home, instr) in instrs.filter(|(_, instr)| instr.op == Op::Binary(Binary::Add)) {
            let terms = [instr.args[0], instr.args[1]];
            sums.terms[instr.result] = Some(terms);
            if let [Operand::Value(value), Operand::Int(addend)] = terms
                && sums.offsets[value].len() < MOST_REFINEMENTS
            {
                sums.offsets[value].push(Offset { sum: instr.result, addend, block: home });
            }
        }
        sums
    }
}

pub fn look_up(
    program: &Program,
    target: TargetInfo,
    values: &IndexVec<Value, Fact>,
    refinements: &[(Value, Fact)],
    operand: Operand,
) -> Fact {
    match operand {
        Operand::Int(number) => Range::exactly(number).into(),
        Operand::Address(array, offset) => Fact::of_address(program, target, array, offset),
        Operand::Value(value) => {
            let refined = refinements.iter().find(|(refined, _)| *refined == value);
            refined.map_or(values[value], |&(_, fact)| fact)
        }
    }
}

pub struct Point<'a> {
    pub program: &'a Program,
    pub target: TargetInfo,
    pub sums: &'a Sums,
    pub values: &'a mut IndexVec<Value, Fact>,
    pub refinements: Refinements,
    /// Set once the point is past the last instruction of this block.
    pub finished: Option<(&'a Cfg, BlockId)>,
}

impl Point<'_> {
    pub fn fact(&self, operand: Operand) -> Fact {
        look_up(self.program, self.target, self.values, &self.refinements, operand)
    }

    /// Learns that a test came out as `holds`, and says whether it can.
    pub fn assume(&mut self, test: Test, holds: bool, sides: [Operand; 2]) -> bool {
        let facts = Fact::assume(test, holds, sides.map(|side| self.fact(side)));
        let possible = !facts[0].is_never();
        if possible {
            sides.into_iter().zip(facts).for_each(|(side, fact)| self.learn(side, fact, 0));
        }
        possible
    }

    /// Learns that an address is inside its array, since a program may not use any other. That
    /// holds only from the access on. `longest` is the most cells that the array may have.
    pub fn assume_inside(&mut self, address: Operand, longest: u32) {
        let fact = self.fact(address);
        let cells = match fact.base {
            Some(base) => Range::new(0, base.length - 1),
            None => Range::new(1, self.target.last_cell(longest)),
        };
        self.learn(address, Fact { range: cells, ..fact }, 0);
    }

    fn note(&mut self, value: Value, fact: Fact) {
        self.refinements.retain(|&(refined, _)| refined != value);
        if self.refinements.len() == MOST_REFINEMENTS {
            self.refinements.remove(0);
        }
        self.refinements.push((value, fact));
    }

    fn learn(&mut self, operand: Operand, fact: Fact, depth: u32) {
        let Some(value) = operand.value() else { return };
        let old = self.fact(operand);
        let new = old.meet(fact);
        if new == old || new.is_never() {
            return;
        }
        self.note(value, new);
        let sums = self.sums;
        // A sum that is computed later finds the refinement by itself.
        let earlier = sums.offsets[value]
            .iter()
            .filter(|entry| self.finished.is_some_and(|(cfg, at)| cfg.dominates(entry.block, at)));
        for Offset { sum, addend, .. } in earlier.copied().collect::<SmallVec<[_; 2]>>() {
            let (old, shifted) =
                (self.fact(sum.into()), new.apply(Binary::Add, Range::exactly(addend).into()));
            if old.meet(shifted) != old && !old.meet(shifted).is_never() {
                self.note(sum, old.meet(shifted));
            }
        }
        if depth < TRACE_DEPTH
            && let Some([left, right]) = sums.terms[value]
        {
            self.learn(left, new.apply(Binary::Sub, self.fact(right)), depth + 1);
            self.learn(right, new.apply(Binary::Sub, self.fact(left)), depth + 1);
        }
    }
}
