//! Folding an operation into a phi: an operation on a choice of constants moves back to where the
//! choice is made. So `(+ count (= c 10))` adds 1 on one path, and once it is folded, nothing on
//! the other.
//!
//! ```text
//! before                               | after folding into phis
//! function main                        | function main
//!   b0:                                |   b0:
//!     v0 = readchar                    |     v0 = readchar
//!     if v0 = 10 then b1(1) else b1(0) |     if v0 = 10 then b1 else b2
//!   b1(v1):                            |   b1:
//!     v2 = add v0, v1                  |     v4 = add v0, 1
//!     printchar v2                     |     jump b3(1, v4)
//!     halt                             |   b2:
//!                                      |     v5 = add v0, 0
//!                                      |     jump b3(0, v5)
//!                                      |   b3(v1, v2):
//!                                      |     printchar v2
//!                                      |     halt
//! ```
//!
//! It needs dead code gone, since the operation must be the only use of the phi. It promises that
//! each copy is at most the addition of a constant. LLVM has it as `foldOpIntoPhi`.

use super::Context;
use super::algebra::{Simplified, simplify};
use crate::middle::ssa::{Args, Binary, BlockId, EdgeId, Exit, Function, Op, Operand, Value};
use crate::support::choice::{Choice, Choices};
use index_vec::IndexVec;

/// Of the parameters of one block.
const MOST_TRIED: usize = 16;

pub fn fold_into_phis(function: &mut Function, Context { choices, .. }: &Context) -> bool {
    let uses = function.use_counts();
    let mut changed = false;
    for (id, edges) in function.incoming_edges().iter_enumerated().skip(1) {
        if edges.iter().all(|&(from, _)| from < id)
            && let Some(position) = find_candidate(function, id, edges, &uses, choices)
        {
            compute_on_edges(function, id, edges, position);
            changed = true;
        }
    }
    if changed {
        function.order_blocks();
    }
    changed
}

/// Operands of a block as they are on an edge into it.
pub fn operands_on_edge(function: &Function, edge: EdgeId, operands: &[Operand]) -> Args {
    let edge = function.edge(edge);
    operands.iter().copied().map(function.blocks[edge.target].on_edge(edge)).collect()
}

/// The position of an instruction that is the only use of a parameter, and cheap on every edge.
fn find_candidate(
    function: &Function,
    id: BlockId,
    edges: &[EdgeId],
    uses: &IndexVec<Value, u32>,
    choices: &Choices,
) -> Option<usize> {
    let block = &function.blocks[id];
    let constants = block.params.iter().enumerate().filter(|&(index, _)| {
        edges.iter().all(|&edge| function.edge(edge).args[index].is_constant())
    });
    constants.take(MOST_TRIED).find_map(|(_, &param)| {
        if uses.get(param) != Some(&1) {
            return None;
        }
        let position = block.instrs.iter().position(|instr| instr.args.contains(&param.into()))?;
        let instr = &block.instrs[position];
        let Op::Binary(op) = instr.op else { return None };
        let is_cheap = |&edge: &EdgeId| {
            let sides = operands_on_edge(function, edge, &instr.args);
            match simplify((op, [sides[0], sides[1]]), |_| None) {
                Simplified::Operand(_)
                | Simplified::Operation((Binary::Add, [_, Operand::Int(1 | -1)])) => true,
                Simplified::Operation((Binary::Add, [_, Operand::Int(_)])) => {
                    edges.len() == 2 && !choices.wants(Choice::AddAfterChoosing)
                }
                Simplified::Operation(_) => false,
            }
        };
        let needs_earlier =
            block.instrs[..position].iter().any(|e| instr.args.contains(&e.result.into()));
        (!needs_earlier && edges.iter().all(is_cheap)).then_some(position)
    })
}

/// Does a block's instruction on each edge into it. Its result becomes a parameter.
pub fn compute_on_edges(function: &mut Function, id: BlockId, edges: &[EdgeId], position: usize) {
    let instr = function.blocks[id].instrs.remove(position);
    for &(from, side) in edges {
        let args = operands_on_edge(function, (from, side), &instr.args);
        let mut edge = function.blocks[from].exit.edges()[side].clone();
        let middle = function.new_block(instr.origin);
        let mut builder = function.builder(middle, instr.origin);
        edge.args.push(builder.emit(instr.op, &args));
        builder.finish(Exit::Jump(edge));
        function.blocks[from].exit.edges_mut()[side] = middle.into();
    }
    function.blocks[id].params.push(instr.result);
}
