//! Loop reversal: a counter that only counts goes down to 0, for which the machine needs no
//! comparison.
//!
//! ```text
//! before                        | after loop reversal
//! function main                 | function main
//!   b0:                         |   b0:
//!     jump b1(0)                |     v3 = sub 9, 0
//!   b1(v0):                     |     jump b1(v3)
//!     if v0 < 9 then b2 else b3 |   b1(v0):
//!   b2:                         |     if v0 < 1 then b2 else b3
//!     printchar 42              |   b2:
//!     v1 = add v0, 1            |     halt
//!     jump b1(v1)               |   b3:
//!   b3:                         |     printchar 42
//!     halt                      |     v1 = add v0, -1
//!                               |     jump b1(v1)
//! ```
//!
//! It needs dead code gone, and ranges to show that the count of rounds does not overflow. It
//! promises as many rounds as before. See Muchnick, *Advanced Compiler Design and Implementation*,
//! on induction-variable optimisations.

use super::Context;
use super::induction_variables::is_modest;
use crate::middle::analysis::{Facts, FunctionFacts};
use crate::middle::ssa::{
    Binary, BlockId, Cfg, Definitions, Exit, Function, Operand, Program, Test, Value,
};
use crate::support::choice::{Choice, Choices};
use index_vec::IndexVec;

pub fn reverse_loops(program: &mut Program, facts: &Facts, context: &Context) -> bool {
    let functions = program.functions.iter_mut().zip(&facts.functions);
    functions
        .fold(false, |any, (function, known)| count_down(function, known, context.choices) | any)
}

fn count_down(function: &mut Function, known: &FunctionFacts, choices: &Choices) -> bool {
    let (cfg, uses, definitions) =
        (Cfg::of(function), function.use_counts(), function.binary_definitions());
    let homes: IndexVec<Value, _> = {
        let definitions = Definitions::of(function);
        function.values.indices().map(|value| definitions.block(value)).collect()
    };
    let mut changed = false;
    for id in function.blocks.indices() {
        let header = &function.blocks[id];
        // Turning one loop round swaps its edges, so these are found afresh for each.
        let side_of = |&from: &BlockId| {
            Some((from, function.blocks[from].exit.edges().iter().position(|e| e.target == id)?))
        };
        let edges: Vec<_> = cfg.predecessors[id].iter().filter_map(side_of).collect();
        let (&[way_in, way_back], Exit::Branch(Test::Less, [counter, limit], [body, _])) =
            (&edges[..], &header.exit)
        else {
            continue;
        };
        let Some(index) = header.params.iter().position(|&param| *counter == param.into()) else {
            continue;
        };
        let [start, next] = [way_in, way_back]
            .map(|(from, side)| function.blocks[from].exit.edges()[side].args[index]);
        let (counter, limit, body) = (header.params[index], *limit, body.target);
        let Some(next) = next.value().filter(|&next| uses.get(next) == Some(&1)) else { continue };
        let only_counts = uses[counter] == 2
            && definitions[next] == Some((Binary::Add, [counter.into(), 1.into()]))
            && way_in.0 < id
            && cfg.predecessors[body].iter().filter(|&&from| !cfg.dominates(body, from)).count()
                == 1
            && cfg.dominates(body, way_back.0)
            && limit.value().is_none_or(|limit| homes[limit] != id)
            && (start == 0.into() || is_modest(known, start) && is_modest(known, limit));
        if !only_counts || choices.wants(Choice::CountUp(header.origin.span)) {
            continue;
        }
        let origin = header.origin;
        let rounds = function.builder(way_in.0, origin).binary(Binary::Sub, limit, start);
        function.blocks[way_in.0].exit.edges_mut()[way_in.1].args[index] = rounds;
        let steps =
            function.blocks[homes[next]].instrs.iter_mut().filter(|instr| instr.result == next);
        steps.for_each(|step| step.args[1] = Operand::Int(-1));
        if let Exit::Branch(_, sides, edges) = &mut function.blocks[id].exit {
            sides[1] = 1.into();
            edges.reverse();
        }
        // They no longer hold what the source's variable does.
        [counter, next].into_iter().for_each(|value| function.values[value].variable = None);
        changed = true;
    }
    if changed {
        function.order_blocks();
    }
    changed
}
