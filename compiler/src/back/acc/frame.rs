//! Which values need a stack frame: those that are live across a call that may come back to their
//! function. Every other value has a word of its own, which is cheaper to reach.
//!
//! In `(+ n (sum (- n 1)))`, `n` is in the frame and `n - 1` is not.

use crate::middle::ssa::{BlockId, Function, Op, Operand, Value};
use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;

/// The values of the frame, from the top of the stack.
pub fn frame(function: &Function, may_come_back: impl Fn(Op) -> bool) -> IndexSet<Value> {
    let mut kept = IndexSet::new();
    if !function.instrs().any(|instr| may_come_back(instr.op)) {
        return kept;
    }
    for (block, mut live) in function.blocks.iter().zip(live_out(function)) {
        live.extend(block.exit.operands().filter_map(Operand::value));
        for instr in block.instrs.iter().rev() {
            live.swap_remove(&instr.result);
            if may_come_back(instr.op) {
                kept.extend(live.drain(..));
            }
            live.extend(instr.args.iter().filter_map(|argument| argument.value()));
        }
    }
    kept
}

/// Liveness by path exploration: from each use, back to the value's definition.
fn live_out(function: &Function) -> IndexVec<BlockId, IndexSet<Value>> {
    let mut predecessors = index_vec![vec![]; function.blocks.len()];
    let mut defined_in = index_vec![Function::ENTRY; function.values.len()];
    let mut pending = vec![];
    for (id, block) in function.blocks.iter_enumerated() {
        block.exit.edges().iter().for_each(|edge| predecessors[edge.target].push(id));
        block.defined_values().for_each(|value| defined_in[value] = id);
        pending.extend(block.operands().filter_map(Operand::value).map(|value| (id, value)));
    }
    let mut live = index_vec![IndexSet::new(); function.blocks.len()];
    while let Some((block, value)) = pending.pop() {
        if defined_in[value] != block {
            let newly = predecessors[block].iter().filter(|&&before| live[before].insert(value));
            pending.extend(newly.map(|&before| (before, value)));
        }
    }
    live
}
