//! Simplification of the control-flow graph: branch folding, jump threading and block merging. This
//! is what turns `and`, `or` and `not` into plain branches.
//!
//! ```text
//! before                               | after CFG simplification
//! function main                        | function main
//!   b0:                                |   b0:
//!     v0 = readchar                    |     v0 = readchar
//!     if v0 < 48 then b1(0) else b1(1) |     if v0 < 48 then b2 else b1
//!   b1(v1):                            |   b1:
//!     if v1 = 0 then b3 else b2        |     printchar v0
//!   b2:                                |     jump b2
//!     printchar v0                     |   b2:
//!     jump b3                          |     halt
//!   b3:                                |
//!     halt                             |
//! ```
//!
//! It needs nothing but SSA, and promises reachable blocks in reverse postorder. It copies no
//! instruction. See Cooper and Torczon, *Engineering a Compiler*, on eliminating useless control
//! flow.

use super::Context;
use super::algebra::decide;
use crate::middle::ssa::{Block, BlockId, Edge, Exit, Function, Operand, Substitution, Test};
use index_vec::IndexVec;

/// A test that has been made, and the side that it took.
pub(super) struct Outcome {
    test: Test,
    operands: [Operand; 2],
    side: usize,
}

impl Outcome {
    pub(super) fn of(exit: &Exit, side: usize) -> Option<Self> {
        let &Exit::Branch(test, operands, _) = exit else { return None };
        Some(Self { test, operands, side })
    }
}

pub fn simplify_cfg(function: &mut Function, _: &Context) -> bool {
    let rerouted = decide_branches(function) | thread_jumps(function);
    if rerouted {
        function.order_blocks();
    }
    let joined = join_runs(function);
    if joined {
        function.order_blocks();
    }
    rerouted || joined
}

fn decide_branches(function: &mut Function) -> bool {
    let mut changed = false;
    for block in &mut function.blocks {
        if let Exit::Branch(test, sides, [yes, no]) = &block.exit
            && let Some(holds) = decide(*test, *sides).or((yes == no).then_some(true))
        {
            block.exit = Exit::Jump(if holds { yes } else { no }.clone());
            changed = true;
        }
    }
    changed
}

/// Sends an edge past an empty block whose way out it already knows. This is what turns `and`,
/// `or` and `not` into plain branches.
fn thread_jumps(function: &mut Function) -> bool {
    let uses = function.use_counts();
    let skippable: IndexVec<BlockId, _> = function
        .blocks
        .iter()
        .map(|block| block.instrs.is_empty() && block.is_sole_user(&uses))
        .collect();
    let mut changed = false;
    for id in function.blocks.indices().rev() {
        for side in 0..function.blocks[id].exit.edges().len() {
            let exit = &function.blocks[id].exit;
            let outcome = Outcome::of(exit, side);
            let edge = &exit.edges()[side];
            if skippable[edge.target]
                && let Some(further) = way_out(&function.blocks[edge.target], edge, outcome)
                // Going only forward, or only once backward, never unrolls a loop.
                && edge.target > id
                && further.target != edge.target
            {
                function.blocks[id].exit.edges_mut()[side] = further;
                changed = true;
            }
        }
    }
    changed
}

fn way_out(block: &Block, arrival: &Edge, outcome: Option<Outcome>) -> Option<Edge> {
    let edge = match &block.exit {
        Exit::Jump(edge) => edge,
        exit => &exit.edges()[side_taken(block, arrival, outcome)?],
    };
    let args = edge.args.iter().copied().map(block.on_edge(arrival)).collect();
    Some(Edge { target: edge.target, args })
}

/// The side that a block's branch is sure to take, after an edge and the `earlier` tests.
pub(super) fn side_taken(
    block: &Block,
    arrival: &Edge,
    earlier: impl IntoIterator<Item = Outcome>,
) -> Option<usize> {
    let Exit::Branch(test, operands, _) = block.exit else { return None };
    let operands = operands.map(block.on_edge(arrival));
    let is_repeated = |outcome: &Outcome| (outcome.test, outcome.operands) == (test, operands);
    let repeated = || earlier.into_iter().find(is_repeated).map(|outcome| outcome.side);
    decide(test, operands).map(|holds| usize::from(!holds)).or_else(repeated)
}

/// Appends each block to its only predecessor, if that always goes to it.
fn join_runs(function: &mut Function) -> bool {
    let predecessors = function.predecessors();
    let mut substitution = Substitution::new(function);
    let mut changed = false;
    for id in function.blocks.indices() {
        while let Exit::Jump(edge) = function.blocks[id].exit.clone()
            && predecessors[edge.target].len() == 1
        {
            let next = &mut function.blocks[edge.target];
            let husk =
                Block { params: vec![], instrs: vec![], exit: Exit::Halt, origin: next.origin };
            let next = std::mem::replace(next, husk);
            next.params
                .iter()
                .zip(edge.args)
                .for_each(|(&param, arg)| substitution.replace(param, arg));
            let block = &mut function.blocks[id];
            block.instrs.extend(next.instrs);
            (block.exit, block.origin) = (next.exit, next.origin);
            changed = true;
        }
    }
    if changed {
        substitution.apply(function);
    }
    changed
}
