//! A static profile: how often each block is expected to run, from the program's shape alone.
//!
//! A loop goes round as often as its constants say, or else ten times. A fault does not happen, and
//! two numbers are more often different than equal. See Ball and Larus, *Branch Prediction for
//! Free*. A wrong guess costs steps, and never changes what the program does.

use super::Loops;
use crate::middle::ssa::{
    BlockId, CallGraph, Definitions, Exit, Function, FunctionId, Program, Test,
};
use crate::support::frequency::{Frequency, HOTTEST, Probability, USUAL_ROUNDS, Ways, frequencies};
use index_vec::{IndexVec, index_vec};

const FAULT: Probability = 0.001;
const EQUAL: Probability = 0.3;
/// The calls that one call of a recursive function leads to.
const RECURSIVE_CALLS: Frequency = 30.0;

pub type Profile = IndexVec<FunctionId, IndexVec<BlockId, Frequency>>;

pub fn profile(program: &Program) -> Profile {
    let calls = CallGraph::of(program);
    let mut profile: Profile = program.functions.iter().map(runs_for_each_call).collect();
    // Functions that call each other share one count, and come after their callers.
    let mut entered: Vec<Frequency> = vec![0.0; program.functions.len()];
    program.roots().for_each(|root| entered[calls.component[root]] = 1.0);
    let mut order: Vec<_> = program.functions.indices().collect();
    order.sort_by_key(|&id| calls.component[id]);
    for id in order {
        let own = calls.component[id];
        let calls_each = if calls.is_recursive[id] { RECURSIVE_CALLS } else { 1.0 };
        let count = entered[own] * calls_each / program.functions[id].levels;
        profile[id].iter_mut().for_each(|runs| *runs = (*runs * count).min(HOTTEST));
        for call in program.functions[id].calls().filter(|c| calls.component[c.callee] != own) {
            entered[calls.component[call.callee]] += profile[id][call.block];
        }
    }
    profile
}

pub fn runs_for_each_call(function: &Function) -> IndexVec<BlockId, Frequency> {
    let (loops, definitions) = (Loops::of(function), Definitions::of(function));
    let ways = |id: BlockId| -> Ways<BlockId> {
        let Exit::Branch(test, _, edges) = &function.blocks[id].exit else {
            return function.blocks[id].exit.edges().iter().map(|e| (e.target, 1.0)).collect();
        };
        let targets = [edges[0].target, edges[1].target];
        let faults = |&to: &BlockId| matches!(function.blocks[to].exit, Exit::Fault(_));
        let (side, odds) = if let Some(side) = targets.iter().position(faults) {
            (side, FAULT)
        } else if let Some(side) = loops.leaving_side(function, id) {
            let rounds = loops.constant_rounds(function, &definitions, id);
            (side, 1.0 / (1.0 + rounds.map_or(USUAL_ROUNDS, |rounds| rounds as Frequency)))
        } else {
            (0, if *test == Test::Equal { EQUAL } else { 0.5 })
        };
        Ways::from_buf([(targets[side], odds), (targets[1 - side], 1.0 - odds)])
    };
    let mut entered = index_vec![0.0; function.blocks.len()];
    entered[Function::ENTRY] = 1.0;
    frequencies(&function.blocks.indices().map(ways).collect(), &entered)
}
