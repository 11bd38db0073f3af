//! Partial inlining of base cases: the test that ends a recursion moves to the callers, so the
//! leaves of the call tree cost no call and save nothing. They are half of all calls, or more.
//!
//! ```text
//! before                        | after inlining of base cases
//! function main                 | function main
//!   b0:                         |   b0:
//!     v0 = call down(9)         |     jump b1(9)
//!     halt                      |   b1(v3):
//! function down                 |     if v3 < 1 then b2 else b3
//!   b0(v0):                     |   b2:
//!     if v0 < 1 then b1 else b2 |     jump b4(0)
//!   b1:                         |   b3:
//!     return 0                  |     v7 = call down(v3)
//!   b2:                         |     jump b4(v7)
//!     v1 = add v0, -1           |   b4(v0):
//!     v2 = call down(v1)        |     halt
//!     printchar v0              | function down
//!     return 1                  |   b0(v0):
//!                               |     jump b1
//!                               |   b1:
//!                               |     v1 = add v0, -1
//!                               |     jump b2(v1)
//!                               |   b2(v4):
//!                               |     if v4 < 1 then b3 else b4
//!                               |   b3:
//!                               |     jump b5(0)
//!                               |   b4:
//!                               |     v8 = call down(v4)
//!                               |     jump b5(v8)
//!                               |   b5(v2):
//!                               |     printchar v0
//!                               |     return 1
//! ```
//!
//! It needs a function that starts with a test, with only arithmetic before that and on the way out.
//! If the test is also that of a loop, the function must keep it. See Muth and Debray, *Partial
//! Inlining*.

use super::Context;
use super::inline::inline_first_call;
use crate::middle::analysis::Loops;
use crate::middle::ssa::{
    Block, BlockId, CallGraph, Edge, Exit, Function, FunctionId, Op, Program,
};
use crate::support::choice::Choice;
use index_vec::IndexVec;

/// In each block that is copied.
const MOST_INSTRUCTIONS: usize = 4;
const MOST_CALLS: u32 = 8;

/// A function's first test, and the side of it that does not return at once.
#[derive(Clone, Copy)]
struct BaseCase {
    test: BlockId,
    onward: usize,
}

pub fn inline_base_cases(program: &mut Program, context: &Context) -> bool {
    let calls = CallGraph::of(program);
    let mut is_tail_called = index_vec::index_vec![false; program.functions.len()];
    let tail_calls = program.functions.iter().flat_map(Function::calls).filter(|call| call.is_tail);
    tail_calls.for_each(|call| is_tail_called[call.callee] = true);
    let guard = |(id, function): (FunctionId, &mut Function)| {
        let suits =
            calls.is_recursive[id] && calls.call_count[id] <= MOST_CALLS && !is_tail_called[id];
        let base = base_case(function).filter(|_| suits)?;
        let is_chosen = (base.test == Function::ENTRY || branches_out(function, id))
            && context.choices.spends(Choice::InlineBase(function.author));
        is_chosen.then(|| split(function, id, base))
    };
    let guards: IndexVec<FunctionId, _> =
        program.functions.iter_mut_enumerated().map(guard).collect();
    for function in &mut program.functions {
        for block in function.blocks.indices() {
            let mut rest = Some(block);
            while let Some(at) = rest {
                rest = inline_first_call(function, at, |callee| guards[callee].as_ref());
            }
        }
        function.order_blocks();
    }
    guards.iter().any(Option::is_some)
}

fn base_case(function: &Function) -> Option<BaseCase> {
    let is_light = |block: &Block| {
        let is_arithmetic = |op| matches!(op, Op::Binary(_) | Op::SignExtend(_));
        block.instrs.len() <= MOST_INSTRUCTIONS && block.instrs.iter().all(|i| is_arithmetic(i.op))
    };
    let entry = &function.blocks[Function::ENTRY];
    let test = if let Exit::Jump(edge) = &entry.exit { edge.target } else { Function::ENTRY };
    let Exit::Branch(_, _, edges) = &function.blocks[test].exit else { return None };
    let returns = |edge: &Edge| {
        let block = &function.blocks[edge.target];
        is_light(block) && matches!(block.exit, Exit::Return(_))
    };
    let onward = 1 - edges.iter().position(returns)?;
    (is_light(entry) && is_light(&function.blocks[test])).then_some(BaseCase { test, onward })
}

/// Whether one call may make several, so that leaves are common enough to pay for a second test.
fn branches_out(function: &Function, id: FunctionId) -> bool {
    let loops = Loops::of(function);
    let own = function.calls().filter(|call| call.callee == id);
    own.map(|call| if loops.innermost[call.block].is_some() { 2 } else { 1 }).sum::<u32>() > 1
}

/// Gives a function that does the base case, and leaves the rest to this one.
fn split(function: &mut Function, id: FunctionId, BaseCase { test, onward }: BaseCase) -> Function {
    let mut guard = function.clone();
    let call = Exit::TailCall(id, guard.params().iter().map(|&param| param.into()).collect());
    let call = guard.builder(test, guard.blocks[test].origin).block_with(call);
    guard.blocks[test].exit.edges_mut()[onward] = call.into();
    guard.order_blocks();
    if test == Function::ENTRY {
        function.blocks[test].exit = Exit::Jump(function.blocks[test].exit.edges()[onward].clone());
        function.order_blocks();
    }
    function.levels *= 2.0;
    guard
}
