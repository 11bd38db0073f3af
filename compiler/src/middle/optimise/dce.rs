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
use crate::middle::ssa::{Definition, Definitions, Function, Operand};
use index_vec::index_vec;

pub fn eliminate_dead_code(function: &mut Function, _: &Context) -> bool {
    let (definitions, mut needed) =
        (Definitions::of(function), index_vec![false; function.values.len()]);
    let effects =
        function.instrs().filter(|instr| !instr.op.is_removable()).map(|instr| instr.result);
    let mut pending: Vec<_> =
        effects.chain(function.params().iter().copied()).map(Operand::Value).collect();
    pending.extend(function.blocks.iter().flat_map(|block| block.exit.own_operands()));
    while let Some(operand) = pending.pop() {
        let Some(value) = operand.value().filter(|&value| !needed[value]) else { continue };
        needed[value] = true;
        match definitions.get(value) {
            Definition::Instr(instr) => pending.extend(&instr.args),
            _ => pending.extend(definitions.incoming(value).map(|(_, arg)| arg)),
        }
    }
    let any = function.blocks.iter().flat_map(|block| block.defined_values()).any(|v| !needed[v]);
    function.blocks.iter_mut().for_each(|block| block.instrs.retain(|instr| needed[instr.result]));
    function.retain_params(|param| needed[param]);
    any
}
