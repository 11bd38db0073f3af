//! Loop unrolling: a short loop with a constant count becomes that many copies of its body, in which
//! the counter is a constant.
//!
//! ```text
//! before                        | after loop unrolling
//! function main                 | function main
//!   b0:                         |   b0:
//!     jump b1(0)                |     jump b1(0)
//!   b1(v0):                     |   b1(v4):
//!     if v0 < 2 then b2 else b3 |     jump b2
//!   b2:                         |   b2:
//!     v1 = add v0, 1            |     v5 = add v4, 1
//!     jump b1(v1)               |     jump b3(v5)
//!   b3:                         |   b3(v2):
//!     halt                      |     jump b4
//!                               |   b4:
//!                               |     v3 = add v2, 1
//!                               |     jump b5(v3)
//!                               |   b5(v0):
//!                               |     jump b6
//!                               |   b6:
//!                               |     halt
//! ```
//!
//! It needs an innermost loop that is left only by its header's test, or by a fault. The header
//! itself stays after the copies, so later code finds its values where they were. It promises never
//! to copy inline assembly. See Muchnick, *Advanced Compiler Design and Implementation*.

use super::Context;
use crate::middle::analysis::Loops;
use crate::middle::ssa::{BlockId, Definitions, EdgeId, Exit, Function, Program};
use crate::support::choice::Choice;
use rustc_hash::FxHashMap;

const MOST_ROUNDS: u32 = 16;
/// In the units of `Block::weight`: for the copies of one loop, and of all loops together.
const MOST_WEIGHT: u32 = 100;
const MOST_WEIGHT_IN_ALL: u32 = 200;

struct Counted {
    /// The header is first.
    blocks: Vec<BlockId>,
    way_in: EdgeId,
    leaving_side: usize,
    rounds: u32,
}

pub fn unroll_loops(program: &mut Program, context: &Context) -> bool {
    let mut room = MOST_WEIGHT_IN_ALL;
    for function in &mut program.functions {
        let mut chosen = counted_loops(function);
        chosen.retain(|counted| {
            let body: u32 = counted.blocks.iter().map(|&id| function.blocks[id].weight()).sum();
            let (weight, header) = (body * counted.rounds, &function.blocks[counted.blocks[0]]);
            let is_chosen = weight <= MOST_WEIGHT.min(room)
                && context.choices.spends(Choice::Unroll(header.origin.span));
            room -= if is_chosen { weight } else { 0 };
            is_chosen
        });
        // A later loop goes first, since its way in may be an earlier one's way out.
        chosen.iter().rev().for_each(|counted| unroll(function, counted));
        function.order_blocks();
    }
    room < MOST_WEIGHT_IN_ALL
}

fn counted_loops(function: &Function) -> Vec<Counted> {
    let (loops, definitions) = (Loops::of(function), Definitions::of(function));
    let mut members = FxHashMap::<BlockId, Vec<BlockId>>::default();
    for (id, header) in loops.innermost.iter_enumerated() {
        header.inspect(|&header| members.entry(header).or_default().push(id));
    }
    let counted = |header: BlockId| {
        let blocks = members.remove(&header)?;
        let rounds = loops.constant_rounds(function, &definitions, header)?;
        let leaving_side = loops.leaving_side(function, header)?;
        let stays_or_faults = |target: BlockId| {
            let block = &function.blocks[target];
            let only_faults = block.instrs.is_empty() && matches!(block.exit, Exit::Fault(_));
            loops.innermost[target] == Some(header) || only_faults
        };
        let staying = &function.blocks[header].exit.edges()[1 - leaving_side];
        let edges = blocks[1..].iter().flat_map(|&id| function.blocks[id].exit.edges());
        let is_simple = edges.chain([staying]).all(|edge| stays_or_faults(edge.target));
        let way_in = loops.way_in(&definitions, header)?;
        (is_simple && (1..=MOST_ROUNDS).contains(&rounds)).then_some(Counted {
            blocks,
            way_in,
            leaving_side,
            rounds,
        })
    };
    loops.headers().filter_map(counted).collect()
}

fn unroll(function: &mut Function, counted: &Counted) {
    let Counted { blocks, way_in: (before, side), leaving_side, rounds } = counted;
    let header = blocks[0];
    let edges = function.blocks[header].exit.edges().to_vec();
    function.blocks[header].exit = Exit::Jump(edges[1 - leaving_side].clone());
    let first = (0..*rounds).fold(header, |next, _| function.copy_blocks(blocks, next));
    function.blocks[*before].exit.edges_mut()[*side].target = first;
    function.blocks[header].exit = Exit::Jump(edges[*leaving_side].clone());
}
