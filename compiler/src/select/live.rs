//! Which IR values a recursive call must save.

use crate::ir::{BlockId, Function, Instr, Operand, Value};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// For the result of each call that `is_recursive` picks, the values that are live across it.
/// A use by a value of no width does not count.
pub fn live_across_calls(
    function: &Function,
    is_recursive: impl Fn(&Instr) -> bool,
    widths: &IndexVec<Value, u8>,
) -> FxHashMap<Value, Vec<Value>> {
    let mut across = FxHashMap::default();
    let mut at_start: IndexVec<BlockId, BTreeSet<Value>> =
        index_vec![BTreeSet::new(); function.blocks.len()];
    let mut changed = function.instrs().any(&is_recursive);
    while std::mem::take(&mut changed) {
        for (id, block) in function.blocks.iter_enumerated().rev() {
            let mut live: BTreeSet<_> =
                block.exit.own_operands().iter().copied().filter_map(Operand::value).collect();
            for edge in block.exit.edges() {
                live.extend(&at_start[edge.target]);
                let passed = edge.args.iter().zip(&function.blocks[edge.target].params);
                live.extend(
                    passed
                        .filter(|(_, param)| widths[**param] > 0)
                        .filter_map(|(arg, _)| arg.value()),
                );
            }
            for instr in block.instrs.iter().rev() {
                live.remove(&instr.result);
                if is_recursive(instr) {
                    across.insert(instr.result, live.iter().copied().collect());
                }
                if widths[instr.result] > 0 || !instr.op.is_removable() {
                    live.extend(instr.args.iter().copied().filter_map(Operand::value));
                }
            }
            block.params.iter().for_each(|param| _ = live.remove(param));
            changed |= live != at_start[id];
            at_start[id] = live;
        }
    }
    across
}
