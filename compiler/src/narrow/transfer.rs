//! What is known at one point of a function, and how tests and accesses add to it.

use super::{Addressing, Fact, Range, Refinements};
use crate::ir::{Binary, Operand, Program, Test, Value};
use index_vec::IndexVec;

/// Older refinements are forgotten, so that a long function costs no more than many short ones.
const MOST_REFINEMENTS: usize = 16;
/// How many additions a refinement is traced back through.
const TRACE_DEPTH: u32 = 2;

pub type Definitions = IndexVec<Value, Option<(Binary, [Operand; 2])>>;

pub fn look_up(
    program: &Program,
    addressing: Addressing,
    values: &IndexVec<Value, Fact>,
    refinements: &[(Value, Fact)],
    operand: Operand,
) -> Fact {
    match operand {
        Operand::Int(number) => Range::exactly(number).into(),
        Operand::Address(array, offset) => Fact::of_address(program, addressing, array, offset),
        Operand::Value(value) => {
            let refined = refinements.iter().find(|(refined, _)| *refined == value);
            refined.map_or(values[value], |&(_, fact)| fact)
        }
    }
}

pub struct Point<'a> {
    pub program: &'a Program,
    pub addressing: Addressing,
    pub definitions: &'a Definitions,
    pub values: &'a mut IndexVec<Value, Fact>,
    pub refinements: Refinements,
}

impl Point<'_> {
    pub fn fact(&self, operand: Operand) -> Fact {
        look_up(self.program, self.addressing, self.values, &self.refinements, operand)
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

    /// Learns that an address is inside its array, since a program may not use any other.
    pub fn assume_inside(&mut self, address: Operand) {
        let fact = self.fact(address);
        let cells =
            fact.base.map_or(self.addressing.cells(), |base| Range::new(0, base.length - 1));
        self.learn(address, Fact { range: cells, ..fact }, 0);
    }

    fn learn(&mut self, operand: Operand, fact: Fact, depth: u32) {
        let Some(value) = operand.value() else { return };
        let old = self.fact(operand);
        let new = old.meet(fact);
        if new == old || new.is_never() {
            return;
        }
        self.refinements.retain(|&(refined, _)| refined != value);
        if self.refinements.len() == MOST_REFINEMENTS {
            self.refinements.remove(0);
        }
        self.refinements.push((value, new));
        if depth < TRACE_DEPTH
            && let Some((Binary::Add, [left, right])) = self.definitions[value]
        {
            self.learn(left, new.apply(Binary::Sub, self.fact(right)), depth + 1);
            self.learn(right, new.apply(Binary::Sub, self.fact(left)), depth + 1);
        }
    }
}
