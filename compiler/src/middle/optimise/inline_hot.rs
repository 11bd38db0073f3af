//! Inlining by profile: the calls that run most often for the size of their callee are replaced by
//! its body, until the program has grown by a set share.
//!
//! ```text
//! before                 | after inlining of hot calls
//! function main          | function main
//!   b0:                  |   b0:
//!     v0 = call next(7)  |     v0 = call next(7)
//!     jump b1(v0)        |     jump b1(v0)
//!   b1(v1):              |   b1(v1):
//!     v2 = call next(v1) |     jump b2(v1)
//!     jump b1(v2)        |   b2(v3):
//! function next          |     v4 = add v3, 1
//!   b0(v0):              |     jump b3(v4)
//!     v1 = add v0, 1     |   b3(v2):
//!     return v1          |     jump b1(v2)
//!                        | function next
//!                        |   b0(v0):
//!                        |     v1 = add v0, 1
//!                        |     return v1
//! ```
//!
//! It needs the call graph to have settled, and promises never to copy a recursive function or
//! inline assembly. See Chang and others,
//! *Profile-guided Automatic Inline Expansion for C Programs*.

use super::Context;
use super::inline::inline_first_call;
use crate::middle::analysis::profile;
use crate::middle::ssa::{BlockId, CallGraph, Function, FunctionId, Op, Program};
use crate::support::choice::Choice;
use crate::support::frequency::Frequency;
use indexmap::IndexMap;

/// In instructions.
const LARGEST_CALLEE: usize = 60;
const MOST_GROWTH: usize = 200;
/// A call that is expected to run fewer times is not worth a copy.
const LEAST_RUNS: Frequency = 3.0;
/// Nor is one that is this much colder than the hottest.
const LEAST_SHARE: Frequency = 0.001;
/// The calls in an inlined body are looked at in the next round.
const ROUNDS: usize = 3;

/// The calls of one function in one block of another.
type Site = (FunctionId, BlockId, FunctionId);

pub fn inline_hot_calls(program: &mut Program, context: &Context) -> bool {
    let mut room = MOST_GROWTH;
    for _ in 0..ROUNDS {
        let mut sites = hot_sites(program);
        sites.retain(|&(_, _, callee), &mut count| {
            let callee = &program.functions[callee];
            let growth = count * callee.instruction_count();
            let is_chosen =
                growth <= room && context.choices.spends(Choice::InlineHot(callee.author));
            room -= if is_chosen { growth } else { 0 };
            is_chosen
        });
        if sites.is_empty() {
            break;
        }
        inline_at(program, &sites);
    }
    room < MOST_GROWTH
}

/// Each site has its count of calls.
fn hot_sites(program: &Program) -> IndexMap<Site, usize> {
    let (calls, profile) = (CallGraph::of(program), profile(program));
    let hottest = profile.iter().flatten().copied().fold(0.0, Frequency::max);
    let size = |function: &Function| {
        let has_assembly = function.instrs().any(|instr| matches!(instr.op, Op::Asm(_)));
        if has_assembly { usize::MAX } else { function.instruction_count() }
    };
    let sizes: index_vec::IndexVec<FunctionId, _> = program.functions.iter().map(size).collect();
    let mut sites = IndexMap::<Site, usize>::new();
    for (caller, function) in program.functions.iter_enumerated() {
        for call in function.calls() {
            let runs = profile[caller][call.block];
            let is_small = sizes[call.callee] <= LARGEST_CALLEE && !calls.is_recursive[call.callee];
            if is_small && runs >= LEAST_RUNS.max(hottest * LEAST_SHARE) {
                *sites.entry((caller, call.block, call.callee)).or_default() += 1;
            }
        }
    }
    let worth =
        |&(caller, block, callee): &Site| profile[caller][block] / sizes[callee] as Frequency;
    sites.sort_by(|one, _, other, _| worth(other).total_cmp(&worth(one)));
    sites
}

fn inline_at(program: &mut Program, sites: &IndexMap<Site, usize>) {
    let mut blocks = IndexMap::<FunctionId, Vec<BlockId>>::new();
    sites.keys().for_each(|&(caller, block, _)| blocks.entry(caller).or_default().push(block));
    let mut grown = vec![];
    for (id, mut blocks) in blocks {
        let mut caller = program.functions[id].clone();
        blocks.sort_unstable();
        blocks.dedup();
        for block in blocks {
            let body_of =
                |callee| sites.get(&(id, block, callee)).map(|_| &program.functions[callee]);
            let mut rest = Some(block);
            while let Some(at) = rest {
                rest = inline_first_call(&mut caller, at, body_of);
            }
        }
        caller.order_blocks();
        grown.push((id, caller));
    }
    grown.into_iter().for_each(|(id, caller)| program.functions[id] = caller);
    program.drop_unreachable_functions();
}
