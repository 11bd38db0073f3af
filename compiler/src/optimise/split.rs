//! Moves an operation on a choice of constants back to where the choice is made.
//!
//! So `(+ count (= c 10))` adds 1 on one path and nothing on the other.

use super::algebra::{Simplified, simplify};
use crate::ir::{Binary, BlockId, Edge, Exit, Function, Instr, Op, Operand, Value};
use index_vec::IndexVec;

/// Says whether it moved any.
pub fn split_over_constants(function: &mut Function) -> bool {
    let (uses, predecessors) = (function.use_counts(), function.predecessors());
    let mut changed = false;
    for id in function.blocks.indices().skip(1) {
        let mut edges = vec![];
        for &from in &predecessors[id] {
            let leaving = function.blocks[from].exit.edges().iter().enumerate();
            edges.extend(
                leaving.filter(|(_, edge)| edge.target == id).map(|(side, _)| (from, side)),
            );
        }
        edges.sort_unstable();
        edges.dedup();
        if edges.iter().all(|&(from, _)| from < id)
            && let Some((position, index)) = find_candidate(function, id, &edges, &uses)
        {
            let instr = function.blocks[id].instrs.remove(position);
            edges.iter().for_each(|&edge| compute_on_edge(function, edge, &instr, index));
            function.blocks[id].params[index] = instr.result;
            changed = true;
        }
    }
    if changed {
        function.order_blocks();
    }
    changed
}

/// An instruction's operands as they are on an edge into its block.
fn on_edge(function: &Function, edge: &Edge, instr: &Instr) -> [Operand; 2] {
    let params = &function.blocks[edge.target].params;
    [instr.args[0], instr.args[1]].map(|arg| {
        params.iter().position(|&param| arg == param.into()).map_or(arg, |index| edge.args[index])
    })
}

/// The position of an instruction that is free or nearly so on every edge, and of the parameter
/// that only it uses.
fn find_candidate(
    function: &Function,
    id: BlockId,
    edges: &[(BlockId, usize)],
    uses: &IndexVec<Value, u32>,
) -> Option<(usize, usize)> {
    let block = &function.blocks[id];
    let edges = || edges.iter().map(|&(from, side)| &function.blocks[from].exit.edges()[side]);
    block.params.iter().enumerate().find_map(|(index, &param)| {
        if uses[param] != 1 || !edges().all(|edge| edge.args[index].is_constant()) {
            return None;
        }
        let position = block.instrs.iter().position(|instr| instr.args.contains(&param.into()))?;
        let instr = &block.instrs[position];
        let Op::Binary(op) = instr.op else { return None };
        let is_cheap = |edge| match simplify((op, on_edge(function, edge, instr)), |_| None) {
            Simplified::Operand(_) => true,
            Simplified::Operation((op, [_, step])) => {
                op == Binary::Add && matches!(step, Operand::Int(1 | -1))
            }
        };
        let needs_earlier =
            block.instrs[..position].iter().any(|e| instr.args.contains(&e.result.into()));
        (!needs_earlier && edges().all(is_cheap)).then_some((position, index))
    })
}

fn compute_on_edge(
    function: &mut Function,
    (from, side): (BlockId, usize),
    instr: &Instr,
    index: usize,
) {
    let mut edge = function.blocks[from].exit.edges()[side].clone();
    let args = on_edge(function, &edge, instr);
    let middle = function.new_block(instr.origin);
    let mut builder = function.builder(middle, instr.origin);
    edge.args[index] = builder.emit(instr.op, &args);
    builder.finish(Exit::Jump(edge));
    function.blocks[from].exit.edges_mut()[side] = middle.into();
}
