//! Jump threading with tail duplication: where the way into a short block already settles its test,
//! that way gets a copy of the block without the test.
//!
//! ```text
//! before                         | after jump threading
//! function main                  | function main
//!   b0:                          |   b0:
//!     v0 = readchar              |     v0 = readchar
//!     if v0 < 48 then b1 else b2 |     if v0 < 48 then b1 else b4
//!   b1:                          |   b1:
//!     printchar 45               |     printchar 45
//!     jump b2                    |     jump b2
//!   b2:                          |   b2:
//!     printchar v0               |     printchar v0
//!     if v0 < 48 then b3 else b4 |     jump b3
//!   b3:                          |   b3:
//!     printchar 33               |     printchar 33
//!     jump b4                    |     jump b5
//!   b4:                          |   b4:
//!     halt                       |     printchar v0
//!                                |     jump b5
//!                                |   b5:
//!                                |     halt
//! ```
//!
//! It needs a block whose values no other block uses, so that the copies need no new phis. It
//! promises to copy no loop header and no inline assembly. See Mueller and Whalley, *Avoiding
//! Conditional Branches by Code Replication*.

use super::Context;
use super::simplify_cfg::{Outcome, side_taken};
use crate::middle::ssa::{BlockId, Cfg, EdgeId, Exit, Function};
use crate::support::choice::Choice;

const MOST_WEIGHT: u32 = 6;
/// How far up the dominator tree an earlier test is looked for.
const MOST_DOMINATORS: usize = 8;

pub fn thread_jumps(function: &mut Function, context: &Context) -> bool {
    let (cfg, uses) = (Cfg::of(function), function.use_counts());
    let mut settled: Vec<(BlockId, usize, Vec<EdgeId>)> = vec![];
    for (id, edges) in function.incoming_edges().iter_enumerated() {
        let block = &function.blocks[id];
        if cfg.is_loop_header(id) || block.weight() > MOST_WEIGHT || !block.is_sole_user(&uses) {
            continue;
        }
        let mut ways_in = [vec![], vec![]];
        for &edge in edges {
            if let Some(side) =
                side_taken(block, function.edge(edge), known_on(edge, function, &cfg))
            {
                ways_in[side].push(edge);
            }
        }
        for (side, ways_in) in ways_in.into_iter().enumerate() {
            if !ways_in.is_empty() && context.choices.spends(Choice::Thread(block.origin.span)) {
                settled.push((id, side, ways_in));
            }
        }
    }
    // A later block goes first, so that the copy of an earlier one already leads to its copy.
    for (id, side, ways_in) in settled.iter().rev() {
        let copy = function.copy_blocks(&[*id], *id);
        let onward = function.blocks[copy].exit.edges()[*side].clone();
        function.blocks[copy].exit = Exit::Jump(onward);
        for &(from, side) in ways_in {
            function.blocks[from].exit.edges_mut()[side].target = copy;
        }
    }
    function.order_blocks();
    !settled.is_empty()
}

/// The outcomes of the branches that every run passes on its way along an edge, nearest first.
fn known_on(edge: EdgeId, function: &Function, cfg: &Cfg) -> impl Iterator<Item = Outcome> {
    let dominators = std::iter::successors(Some(edge.0), |&id| Some(cfg.immediate_dominator[id]));
    let passed = dominators.take(MOST_DOMINATORS).filter_map(|id| {
        let &[from] = &cfg.predecessors[id][..] else { return None };
        Some((from, usize::from(function.blocks[from].exit.edges()[0].target != id)))
    });
    let outcome = |(from, side): EdgeId| Outcome::of(&function.blocks[from].exit, side);
    [edge].into_iter().chain(passed).filter_map(outcome)
}
