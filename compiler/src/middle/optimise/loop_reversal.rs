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
use crate::middle::analysis::Facts;
use crate::middle::ssa::{Binary, Cfg, Definitions, Exit, Operand, Program, Test};
use crate::support::choice::Choice;

pub fn reverse_loops(program: &mut Program, facts: &Facts, context: &Context) -> bool {
    let mut changed = false;
    for (function, known) in program.functions.iter_mut().zip(&facts.functions) {
        let (cfg, uses, definitions) =
            (Cfg::of(function), function.use_counts(), Definitions::of(function));
        let counted = function.blocks.iter_enumerated().filter_map(|(id, header)| {
            let Exit::Branch(Test::Less, [counter, limit], [body, _]) = &header.exit else {
                return None;
            };
            let &[way_in, way_back] = definitions.edges_into(id) else { return None };
            let index = header.params.iter().position(|&param| *counter == param.into())?;
            let [start, next] = [way_in, way_back].map(|edge| function.edge(edge).args[index]);
            let ways_to_body = cfg.predecessors[body.target].iter();
            let only_counts = (uses[counter.value()?], uses[next.value()?]) == (2, 1)
                && definitions.operation(next) == Some((Binary::Add, [*counter, 1.into()]))
                && way_in.0 < id
                && ways_to_body.filter(|&&from| !cfg.dominates(body.target, from)).count() == 1
                && cfg.dominates(body.target, way_back.0)
                && limit.value().is_none_or(|limit| definitions.block(limit) != id)
                && (start == 0.into() || is_modest(known, start) && is_modest(known, *limit));
            let step = (definitions.block(next.value()?), definitions.first_use(next.value()?));
            (only_counts && !context.choices.wants(Choice::CountUp(header.origin.span)))
                .then_some((id, way_in, index, [*limit, start], step))
        });
        // A later loop goes first, since turning one round swaps the edge into the next.
        for (id, (from, side), index, [limit, start], (home, after)) in
            Vec::from_iter(counted).into_iter().rev()
        {
            let rounds = function.builder(from, function.blocks[id].origin).binary(
                Binary::Sub,
                limit,
                start,
            );
            function.blocks[from].exit.edges_mut()[side].args[index] = rounds;
            let step = &mut function.blocks[home].instrs[after - 1];
            step.args[1] = Operand::Int(-1);
            // They no longer hold what the source's variable does.
            function.values[step.result].variable = None;
            function.values[function.blocks[id].params[index]].variable = None;
            if let Exit::Branch(_, sides, edges) = &mut function.blocks[id].exit {
                sides[1] = 1.into();
                edges.reverse();
            }
            changed = true;
        }
        function.order_blocks();
    }
    changed
}
