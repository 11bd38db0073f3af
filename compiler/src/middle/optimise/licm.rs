//! Loop-invariant code motion (LICM): what a loop never changes is computed once, before it.
//!
//! ```text
//! before                  | after loop-invariant code motion
//! function main           | function main
//!   b0:                   |   b0:
//!     v0 = readchar       |     v0 = readchar
//!     jump b1             |     v1 = mul v0, 7
//!   b1:                   |     jump b1
//!     v1 = mul v0, 7      |   b1:
//!     printchar v1        |     printchar v1
//!     jump b1             |     jump b1
//! ```
//!
//! It needs the ranges and a profile. The loop may not run at all, so it moves only what cannot
//! fault, and never a load. It promises to make no operand wider, and no frame of a recursion
//! larger. See Cooper and Torczon, *Engineering a Compiler*, on code motion.

use super::Context;
use crate::middle::analysis::{Fact, Facts, Loops, runs_for_each_call};
use crate::middle::ssa::{
    Binary, BlockId, CallGraph, Definitions, Function, Instr, Op, Operand, Program, Variable,
};
use crate::support::choice::Choice;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

pub fn hoist_invariants(program: &mut Program, facts: &Facts, context: &Context) -> bool {
    let (calls, mut changed) = (CallGraph::of(program), false);
    for id in program.functions.indices() {
        let function = &program.functions[id];
        let (loops, definitions) = (Loops::of(function), Definitions::of(function));
        let (runs, has_call) = (runs_for_each_call(function), loops_with_calls(function, &loops));
        let written = variables_written(function, &loops);
        let mut homes: IndexVec<_, _> =
            function.values.indices().map(|v| definitions.block(v)).collect();
        let mut moves = vec![];
        for (at, block) in function.blocks.iter_enumerated() {
            for (index, instr) in block.instrs.iter().enumerate() {
                let place_before = |header: BlockId| {
                    let (before, _) = loops.way_in(&definitions, header)?;
                    let fact = |block, operand| facts.at(program, id, block, operand);
                    let is_ready = |&arg: &Operand| {
                        arg.value().is_none_or(|value| !loops.holds(header, homes[value]))
                            && is_as_narrow(fact(before, arg), fact(at, arg))
                    };
                    let is_safe = match instr.op {
                        Op::Get(variable) => {
                            !has_call[header]
                                && !context.is_interruptible
                                && !written.contains(&(header, variable))
                        }
                        _ => cannot_fault(instr, |divisor| fact(before, divisor)),
                    };
                    let is_saved = has_call[header] && calls.is_recursive[id];
                    (is_safe && !is_saved && instr.args.iter().all(is_ready))
                        .then_some((header, before))
                };
                if let Some((header, before)) = loops.around(at).map_while(place_before).last()
                    && runs[before] < runs[at]
                    && context
                        .choices
                        .spends(Choice::HoistInvariants(function.blocks[header].origin.span))
                {
                    homes[instr.result] = before;
                    moves.push((at, index, before));
                }
            }
        }
        changed |= !moves.is_empty();
        move_instructions(&mut program.functions[id], &moves);
    }
    changed
}

/// Each move is a block, an index in it, and the block to whose end that instruction goes.
fn move_instructions(function: &mut Function, moves: &[(BlockId, usize, BlockId)]) {
    let mut moved = FxHashSet::default();
    for &(from, index, to) in moves {
        let instr = function.blocks[from].instrs[index].clone();
        moved.insert((from, instr.result));
        function.blocks[to].instrs.push(instr);
    }
    for (id, block) in function.blocks.iter_mut_enumerated() {
        block.instrs.retain(|instr| !moved.contains(&(id, instr.result)));
    }
}

/// A test within the loop may have narrowed an operand.
fn is_as_narrow(before: Fact, within: Fact) -> bool {
    let shape = |fact: Fact| (fact.numbers().width(), fact.numbers().may_be_negative());
    shape(before) == shape(within)
}

fn cannot_fault(instr: &Instr, fact: impl Fn(Operand) -> Fact) -> bool {
    match instr.op {
        Op::Binary(Binary::Div | Binary::Rem) => {
            let divisors = fact(instr.args[1]).numbers();
            !divisors.is_empty() && !divisors.contains(0)
        }
        op => matches!(op, Op::Binary(_) | Op::SignExtend(_)),
    }
}

/// For each header, whether its loop calls a function.
pub fn loops_with_calls(function: &Function, loops: &Loops) -> IndexVec<BlockId, bool> {
    let mut has_call = index_vec![false; function.blocks.len()];
    let headers = function.calls().flat_map(|call| loops.around(call.block));
    headers.for_each(|header| has_call[header] = true);
    has_call
}

fn variables_written(function: &Function, loops: &Loops) -> FxHashSet<(BlockId, Variable)> {
    let mut written = FxHashSet::default();
    for (id, block) in function.blocks.iter_enumerated() {
        for instr in &block.instrs {
            if let Op::Set(variable) = instr.op {
                written.extend(loops.around(id).map(|header| (header, variable)));
            }
        }
    }
    written
}
