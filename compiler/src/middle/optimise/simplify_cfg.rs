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

/// The branch that an edge leaves by, and whether its test held.
type Outcome = Option<(Test, [Operand; 2], bool)>;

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
            let outcome = match *exit {
                Exit::Branch(test, sides, _) => Some((test, sides, side == 0)),
                _ => None,
            };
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

fn way_out(block: &Block, arrival: &Edge, outcome: Outcome) -> Option<Edge> {
    let passed = block.on_edge(arrival);
    let edge = match &block.exit {
        Exit::Jump(edge) => edge,
        Exit::Branch(test, sides, edges) => {
            let sides = sides.map(&passed);
            let repeated = outcome.filter(|earlier| (earlier.0, earlier.1) == (*test, sides));
            let holds = repeated.map(|earlier| earlier.2).or_else(|| decide(*test, sides))?;
            &edges[usize::from(!holds)]
        }
        _ => return None,
    };
    Some(Edge { target: edge.target, args: edge.args.iter().copied().map(passed).collect() })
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
