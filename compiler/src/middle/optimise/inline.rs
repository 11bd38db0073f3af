//! Inlining. A function with one caller always gains by it. For the others the search decides.
//!
//! ```text
//! before                | after inlining of single calls
//! function main         | function main
//!   b0:                 |   b0:
//!     v0 = call next(7) |     jump b1(7)
//!     printchar v0      |   b1(v3):
//!     halt              |     v4 = add v3, 1
//! function next         |     jump b2(v4)
//!   b0(v0):             |   b2(v0):
//!     v1 = add v0, 1    |     printchar v0
//!     return v1         |     halt
//! ```
//!
//! ```text
//! before                 | after inlining
//! function main          | function main
//!   b0:                  |   b0:
//!     v0 = call same(7)  |     jump b1(7)
//!     v1 = call same(v0) |   b1(v2):
//!     halt               |     jump b2(v2)
//! function same          |   b2(v0):
//!   b0(v0):              |     jump b3(v0)
//!     return v0          |   b3(v4):
//!                        |     jump b4(v4)
//!                        |   b4(v1):
//!                        |     halt
//! ```
//!
//! It needs the library calls on constants to have been run. It promises never to copy a recursive
//! function or inline assembly, and leaves the seams to CFG simplification. See Muchnick, *Advanced
//! Compiler Design and Implementation*, on procedure integration.

use super::Context;
use crate::middle::ssa::{
    Block, BlockId, CallGraph, Edge, Exit, Function, FunctionId, Instr, Op, Operand, Program,
};
use crate::support::choice::Choice;
use crate::support::origin::Origin;
use index_vec::IndexVec;

/// Beyond this many instructions and blocks, a second copy is not worth a try.
const MOST_WORTH_COPYING: usize = 32;

pub fn inline_single_calls(program: &mut Program, _: &Context) -> bool {
    let calls = CallGraph::of(program);
    inline(program, &calls.call_count.iter().map(|&count| count == 1).collect())
}

pub fn inline_chosen(program: &mut Program, Context { choices, .. }: &Context) -> bool {
    let calls = CallGraph::of(program);
    let is_chosen = |(id, function): (FunctionId, &Function)| {
        let size = function.blocks.len() + function.instrs().count();
        let is_trivial = size == 1 || size == 2 && function.calls().count() < 2;
        // Assembly counts as one instruction, however long it is.
        calls.call_count[id] > 1
            && !function.instrs().any(|instr| matches!(instr.op, Op::Asm(_)))
            && !calls.is_recursive[id]
            && (is_trivial
                || size <= MOST_WORTH_COPYING && choices.wants(Choice::Inline(function.author)))
    };
    let chosen = program.functions.iter_enumerated().map(is_chosen).collect();
    inline(program, &chosen)
}

/// Inlines every call of the chosen functions, among which there is no cycle.
fn inline(program: &mut Program, chosen: &IndexVec<FunctionId, bool>) -> bool {
    if !chosen.contains(&true) {
        return false;
    }
    for id in program.functions.indices().filter(|&id| !chosen[id]) {
        let mut caller = program.functions[id].clone();
        let mut next = Function::ENTRY;
        // Inlined blocks go to the end, where their own calls are met in turn.
        while next < caller.blocks.next_idx() {
            inline_first_call(&mut caller, next, |callee| {
                chosen[callee].then(|| &program.functions[callee])
            });
            next += 1;
        }
        caller.order_blocks();
        program.functions[id] = caller;
    }
    program.drop_unreachable_functions();
    true
}

/// Gives the block in which the caller goes on after the call, if it inlined one that returns to it.
pub fn inline_first_call<'a>(
    caller: &mut Function,
    id: BlockId,
    body_of: impl Fn(FunctionId) -> Option<&'a Function>,
) -> Option<BlockId> {
    let block = &caller.blocks[id];
    let call = block.instrs.iter().enumerate().find_map(|(position, instr)| match instr.op {
        Op::Call(callee) => Some((position, body_of(callee)?)),
        _ => None,
    });
    if let Some((position, callee)) = call {
        let rest = caller.split_block(id, position + 1);
        let Instr { result, args, origin, .. } = caller.blocks[id].instrs.remove(position);
        caller.blocks[rest].params.push(result);
        let target = append_body(caller, callee, origin);
        (target.index()..caller.blocks.len()).for_each(|copy| return_to(caller, copy.into(), rest));
        caller.builder(id, origin).finish(Exit::Jump(Edge { target, args }));
        return Some(rest);
    }
    if let Exit::TailCall(callee, args) = block.exit.clone()
        && let Some(callee) = body_of(callee)
    {
        let target = append_body(caller, callee, caller.blocks[id].origin);
        caller.blocks[id].exit = Exit::Jump(Edge { target, args });
    }
    None
}

/// Copies a function's blocks to the end of another's, and gives the copy of its entry.
pub fn append_body(host: &mut Function, guest: &Function, call: Origin) -> BlockId {
    let (entry, first_value) = (host.blocks.next_idx(), host.values.len());
    host.values.extend(guest.values.iter().copied());
    host.values
        .iter_mut()
        .skip(first_value)
        .for_each(|value| value.span = value.span.or(call.span));
    let renumber = |mut block: Block| {
        block.params.iter_mut().for_each(|param| *param += first_value);
        for instr in &mut block.instrs {
            instr.result += first_value;
            instr.origin.inline_at(call);
        }
        block.change_operands(|operand| {
            if let Operand::Value(value) = operand {
                *value += first_value;
            }
        });
        block.exit.edges_mut().iter_mut().for_each(|edge| edge.target += entry.index());
        block.origin.inline_at(call);
        block
    };
    host.blocks.extend(guest.blocks.iter().cloned().map(renumber));
    entry
}

/// Makes a block that leaves the function go on to `rest` with its result.
fn return_to(function: &mut Function, id: BlockId, rest: BlockId) {
    let (exit, origin) = (function.blocks[id].exit.clone(), function.blocks[id].origin);
    let mut builder = function.builder(id, origin);
    let result = match exit {
        Exit::Return(result) => result,
        Exit::TailCall(callee, args) => builder.emit(Op::Call(callee), &args),
        _ => return,
    };
    builder.jump(rest, &[result]);
}
