//! Narrowing: ranges flow forward and demanded bytes flow backward. A value's width is the lesser.

mod comparison;
mod demanded_bytes;
mod lattice;
mod overruns;
mod range;
mod recursion;
mod refinement;
mod relations;
mod shape;
mod solver;
mod trip_count;
mod warnings;

pub use comparison::Comparison;
pub use demanded_bytes::{Widths, operand_bytes};
pub use lattice::Fact;
pub use range::Range;
pub use recursion::most_recursive_calls;
pub use warnings::foreseen_faults;

use crate::front::tree;
use crate::middle::ssa::{BlockId, FunctionId, Operand, PointsTo, Program, Value};
use crate::middle::target::TargetInfo;
use crate::support::stage::Dump;
use index_vec::IndexVec;

/// What tests and accesses on the way to some point have shown, beyond each value's own fact.
type Refinements = Vec<(Value, Fact)>;

#[derive(Clone, Debug)]
pub struct FunctionFacts {
    pub values: IndexVec<Value, Fact>,
    /// Whether each of a block's edges can be taken.
    pub feasible: IndexVec<BlockId, [bool; 2]>,
    /// `None` for a block that never runs.
    at_start: IndexVec<BlockId, Option<Refinements>>,
}

impl FunctionFacts {
    pub fn runs(&self, block: BlockId) -> bool {
        self.at_start[block].is_some()
    }
}

#[derive(Clone, Debug)]
pub struct Facts {
    pub target: TargetInfo,
    pub points_to: PointsTo,
    pub functions: IndexVec<FunctionId, FunctionFacts>,
}

impl Facts {
    pub fn of(program: &Program, target: TargetInfo) -> Self {
        solver::solve(program, target)
    }

    /// What is known of an operand throughout a block.
    pub fn at(
        &self,
        program: &Program,
        function: FunctionId,
        block: BlockId,
        operand: Operand,
    ) -> Fact {
        let facts = &self.functions[function];
        let refinements = facts.at_start[block].as_deref().unwrap_or_default();
        refinement::look_up(program, self.target, &facts.values, refinements, operand)
    }
}

/// A program with all that selection needs to know of it.
#[derive(Clone, Debug)]
pub struct Narrowed {
    pub program: Program,
    pub facts: Facts,
    pub widths: Widths,
}

pub fn narrow(mut program: Program, target: TargetInfo) -> Narrowed {
    program.functions.iter_mut().for_each(|function| function.split_edges());
    let facts = Facts::of(&program, target);
    let widths = Widths::of(&program, &facts);
    Narrowed { program, facts, widths }
}

impl Narrowed {
    pub fn dump(&self, tree: &tree::Program) -> Dump {
        self.program.dump_with(tree, |function, value| {
            let Fact { base, range } = self.facts.functions[function].values[value];
            let base = base.map(|base| format!("a{} + ", base.array.index())).unwrap_or_default();
            Some(match self.widths.values[function][value] {
                0 => format!("{base}{range}, unused"),
                1 => format!("{base}{range}, 1 byte"),
                bytes => format!("{base}{range}, {bytes} bytes"),
            })
        })
    }
}
