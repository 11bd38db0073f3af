//! Narrowing: ranges flow forward and demanded bytes flow backward. A value's width is the lesser.

mod comparison;
mod dataflow;
mod demanded_bytes;
mod lattice;
mod lifetimes;
mod loops;
mod overruns;
mod profile;
mod range;
mod recursion;
mod refinement;
mod relations;
mod shape;
mod solver;
mod summaries;
mod transfer;
mod trip_count;
mod warnings;

pub use comparison::Comparison;
pub use demanded_bytes::{Widths, operand_bytes};
pub use lattice::Fact;
pub use lifetimes::Overlay;
pub use loops::{Counter, Loops};
pub use profile::{Profile, profile, runs_for_each_call};
pub use range::Range;
pub use recursion::most_recursive_calls;
pub use warnings::foreseen_faults;

use crate::middle::ssa::{
    BlockId, Builder, Function, FunctionId, Instr, Names, Op, Operand, PointsTo, Program, Value,
};
use crate::middle::target::TargetInfo;
use crate::support::stage::Dump;
use index_vec::{IndexVec, index_vec};
use smallvec::smallvec;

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
    fn never(function: &Function) -> Self {
        Self {
            values: index_vec![Fact::NEVER; function.values.len()],
            feasible: index_vec![[false; 2]; function.blocks.len()],
            at_start: index_vec![None; function.blocks.len()],
        }
    }

    pub fn runs(&self, block: BlockId) -> bool {
        self.at_start[block].is_some()
    }

    /// What is known at the start of a block that runs, beyond each value's own fact.
    pub fn on_entry(&self, block: BlockId) -> Option<&[(Value, Fact)]> {
        self.at_start[block].as_deref()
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

    /// Lets `replace` emit other code for each instruction, given what is known of its operands,
    /// and name the operand that then holds the result. Says whether it did so for any.
    pub fn rewrite(
        &self,
        program: &mut Program,
        replace: impl Fn(&mut Builder, &Instr, &dyn Fn(Operand) -> Fact) -> Option<Operand>,
    ) -> bool {
        let (mut functions, mut changed) = (std::mem::take(&mut program.functions), false);
        for (id, function) in functions.iter_mut_enumerated() {
            for at in function.blocks.indices() {
                for mut instr in std::mem::take(&mut function.blocks[at].instrs) {
                    let (builder, fact) =
                        (&mut function.builder(at, instr.origin), |o| self.at(program, id, at, o));
                    if let Some(result) = replace(builder, &instr, &fact) {
                        (instr.op, instr.args, changed) = (Op::Copy, smallvec![result], true);
                    }
                    function.blocks[at].instrs.push(instr);
                }
            }
        }
        program.functions = functions;
        changed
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
    pub fn dump(&self, names: &dyn Names) -> Dump {
        self.program.dump_with(names, |function, value| {
            let fact = self.facts.functions[function].values[value];
            Some(match self.widths.values[function][value] {
                0 => format!("{fact}, unused"),
                1 => format!("{fact}, 1 byte"),
                bytes => format!("{fact}, {bytes} bytes"),
            })
        })
    }
}
