//! Removes the values that no effect, branch or result depends on.

use crate::middle::ssa::{Function, Operand, Value};
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

/// Says whether there was any.
pub fn eliminate_dead_code(function: &mut Function) -> bool {
    let mut sources: IndexVec<Value, SmallVec<[Value; 2]>> =
        index_vec![SmallVec::new(); function.values.len()];
    let mut pending = function.params().to_vec();
    for block in &function.blocks {
        for instr in &block.instrs {
            sources[instr.result].extend(instr.args.iter().copied().filter_map(Operand::value));
            if !instr.op.is_removable() {
                pending.push(instr.result);
            }
        }
        pending.extend(block.exit.own_operands().iter().copied().filter_map(Operand::value));
        for edge in block.exit.edges() {
            for (&param, arg) in function.blocks[edge.target].params.iter().zip(&edge.args) {
                sources[param].extend(arg.value());
            }
        }
    }
    let mut needed = index_vec![false; function.values.len()];
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut needed[value], true) {
            pending.extend_from_slice(&sources[value]);
        }
    }
    let any = function.blocks.iter().flat_map(|block| block.defined_values()).any(|v| !needed[v]);
    if any {
        function
            .blocks
            .iter_mut()
            .for_each(|block| block.instrs.retain(|instr| needed[instr.result]));
        function.retain_params(|param| needed[param]);
    }
    any
}
