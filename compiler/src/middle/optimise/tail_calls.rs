//! Tail call elimination. A function that is only reached by tail calls from one other becomes
//! blocks of that one, so tail recursion, mutual or not, becomes a loop. This is also called
//! contification.
//!
//! ```text
//! before                  | after tail call elimination
//! function main           | function main
//!   b0:                   |   b0:
//!     v0 = call count(0)  |     v0 = call count(0)
//!     halt                |     halt
//! function count          | function count
//!   b0(v0):               |   b0(v0):
//!     printchar v0        |     jump b1(v0)
//!     v1 = add v0, 1      |   b1(v1):
//!     tail-call count(v1) |     printchar v1
//!                         |     v2 = add v1, 1
//!                         |     jump b1(v2)
//! ```
//!
//! It needs tail calls to be marked, which lowering does. It promises one copy of each function.
//! See Fluet and Weeks, *Contification Using Dominators*.

use super::Context;
use super::inline::append_body;
use crate::middle::ssa::{Edge, Exit, Function, FunctionId, Program};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

pub fn make_jumps(program: &mut Program, _: &Context) -> bool {
    let hosts = find_hosts(program);
    let mut changed = false;
    for id in program.functions.indices().filter(|&id| hosts[id] == id) {
        if program.functions[id].calls().any(|call| call.is_tail && hosts[call.callee] == id) {
            program.functions[id] = gather(program, id, &hosts);
            changed = true;
        }
    }
    program.drop_unreachable_functions();
    changed
}

/// For each function, the one whose blocks it can join, or itself.
fn find_hosts(program: &Program) -> IndexVec<FunctionId, FunctionId> {
    let mut stands_alone = index_vec![false; program.functions.len()];
    let called = program.functions.iter().flat_map(Function::calls).filter(|call| !call.is_tail);
    called.map(|call| call.callee).chain(program.roots()).for_each(|id| stands_alone[id] = true);
    loop {
        let own = |(id, &alone): (FunctionId, &bool)| alone.then_some(id);
        let mut hosts: IndexVec<FunctionId, _> = stands_alone.iter_enumerated().map(own).collect();
        let mut pending: Vec<_> = hosts.iter().flatten().copied().collect();
        let mut is_settled = true;
        while let Some(id) = pending.pop() {
            for call in program.functions[id].calls().filter(|call| call.is_tail) {
                if hosts[call.callee].is_none() {
                    hosts[call.callee] = hosts[id];
                    pending.push(call.callee);
                } else if hosts[call.callee] != hosts[id] && !stands_alone[call.callee] {
                    stands_alone[call.callee] = true;
                    is_settled = false;
                }
            }
        }
        if is_settled {
            return hosts.iter_enumerated().map(|(id, host)| host.unwrap_or(id)).collect();
        }
    }
}

/// One function made of `host` and its guests.
fn gather(
    program: &Program,
    host: FunctionId,
    hosts: &IndexVec<FunctionId, FunctionId>,
) -> Function {
    let original = &program.functions[host];
    let origin = original.blocks[Function::ENTRY].origin;
    let mut function = Function::new(origin, original.params().len());
    (function.in_library, function.levels) = (original.in_library, original.levels);
    for (index, &param) in original.params().iter().enumerate() {
        function.values[index] = original.values[param];
    }
    let args = function.params().iter().map(|&param| param.into()).collect();
    function.blocks[Function::ENTRY].exit = Exit::TailCall(host, args);
    let mut entries = FxHashMap::default();
    let mut next = Function::ENTRY;
    while next < function.blocks.next_idx() {
        let (exit, origin) = (function.blocks[next].exit.clone(), function.blocks[next].origin);
        if let Exit::TailCall(callee, args) = exit
            && hosts[callee] == host
        {
            let copy = || append_body(&mut function, &program.functions[callee], origin);
            let target = *entries.entry(callee).or_insert_with(copy);
            function.blocks[next].exit = Exit::Jump(Edge { target, args });
        }
        next += 1;
    }
    function.order_blocks();
    function
}
