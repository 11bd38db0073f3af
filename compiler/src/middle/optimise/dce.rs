//! Dead code elimination (DCE), by mark and sweep. It marks what effects, branches and results
//! depend on and removes the rest, so values that only feed each other round a loop go too.
//!
//! ```text
//! before              | after dead code elimination
//! function main       | function main
//!   b0:               |   b0:
//!     jump b1(0)      |     jump b1
//!   b1(v0):           |   b1:
//!     v1 = readchar   |     v1 = readchar
//!     v2 = add v0, v1 |     jump b1
//!     jump b1(v2)     |
//! ```
//!
//! It needs nothing but SSA. It promises that every value left is needed, and keeps every branch
//! and loop. See Cooper and Torczon, *Engineering a Compiler*, on eliminating useless code.

use super::Context;
use crate::middle::ssa::{Function, Operand, Value};
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

pub fn eliminate_dead_code(function: &mut Function, _: &Context) -> bool {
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
