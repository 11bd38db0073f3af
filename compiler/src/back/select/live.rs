//! Which IR values a recursive call must save.

use crate::middle::ssa::{BlockId, Definitions, Function, Instr, Operand, Value};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

/// A block, and the position in it of an instruction or of the exit.
type Position = (BlockId, usize);

/// For the result of each call that `is_recursive` picks, the values that are live across it.
/// It walks back from each use to the value's definition.
pub fn live_across_calls(
    function: &Function,
    is_recursive: impl Fn(&Instr) -> bool,
    widths: &IndexVec<Value, u8>,
) -> FxHashMap<Value, Vec<Value>> {
    let calls_in = |instrs: &[Instr]| -> Vec<(usize, Value)> {
        let calls = instrs.iter().enumerate().filter(|(_, instr)| is_recursive(instr));
        calls.map(|(position, call)| (position, call.result)).collect()
    };
    let calls: IndexVec<BlockId, _> = function.blocks.iter().map(|b| calls_in(&b.instrs)).collect();
    let mut across: FxHashMap<_, _> = calls.iter().flatten().map(|call| (call.1, vec![])).collect();
    if across.is_empty() {
        return across;
    }
    let (definitions, predecessors) = (Definitions::of(function), function.predecessors());
    // For each block, the value in hand and how far into the block it is known to be live.
    let mut reached = index_vec![None; function.blocks.len()];
    for (value, mut pending) in uses(function, widths).into_iter_enumerated() {
        let (home, born) = (definitions.block(value), definitions.first_use(value));
        while let Some((at, end)) = pending.pop() {
            let known = reached[at].filter(|&(last, _)| last == value).map(|(_, known)| known);
            if known.is_none() && at != home {
                pending.extend(predecessors[at].iter().map(|&from| (from, usize::MAX)));
            }
            let start = known.unwrap_or(if at == home { born } else { 0 });
            reached[at] = Some((value, start.max(end)));
            let later = &calls[at][calls[at].partition_point(|call| call.0 < start)..];
            for (_, call) in later.iter().take_while(|call| call.0 < end) {
                across.entry(*call).or_default().push(value);
            }
        }
    }
    across
}

/// Where each value is used. A use by a value of no width does not count.
fn uses(function: &Function, widths: &IndexVec<Value, u8>) -> IndexVec<Value, Vec<Position>> {
    let mut uses = index_vec![vec![]; function.values.len()];
    for (id, block) in function.blocks.iter_enumerated() {
        let mut note = |operand: &Operand, position| {
            operand.value().into_iter().for_each(|value| uses[value].push((id, position)));
        };
        for (position, instr) in block.instrs.iter().enumerate() {
            if widths[instr.result] > 0 || !instr.op.is_removable() {
                instr.args.iter().for_each(|arg| note(arg, position));
            }
        }
        block.exit.own_operands().iter().for_each(|operand| note(operand, block.instrs.len()));
        for edge in block.exit.edges() {
            let passed = edge.args.iter().zip(&function.blocks[edge.target].params);
            let needed = passed.filter(|(_, param)| widths[**param] > 0);
            needed.for_each(|(arg, _)| note(arg, block.instrs.len()));
        }
    }
    uses
}
