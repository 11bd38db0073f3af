//! Finds accesses that start inside their array and are sure to run off it.
//!
//! Their ranges only stick out of the array, as those of many good accesses do, so it takes more to
//! be sure: a loop that has no way out but past the end, or a run that needs no input.

use super::shape::Shape;
use super::{Facts, Range};
use crate::front::evaluate::{End, evaluate};
use crate::front::tree;
use crate::middle::ssa::{BlockId, Exit, FunctionId, Op, Program};
use crate::support::fault::Fault;
use crate::support::source::Span;
use std::io;

/// About a millisecond.
const MOST_STEPS: u64 = 50_000;

pub fn overruns(tree: &tree::Program, program: &Program, facts: &Facts) -> Vec<Span> {
    let (mut found, mut is_any_doubtful) = (vec![], false);
    for (id, function) in program.functions.iter_enumerated() {
        let doubtful = |at| doubtful_accesses(program, facts, id, at);
        if function.blocks.indices().all(|at| doubtful(at).next().is_none()) {
            continue;
        }
        is_any_doubtful = true;
        let Shape { regions, cfg, .. } = Shape::of(function);
        for region in regions.iter().filter(|region| is_inescapable(program, facts, id, region)) {
            let latches = || cfg.predecessors[region[0]].iter().filter(|&&from| from >= region[0]);
            let always = region.iter().filter(|&&at| latches().all(|&end| cfg.dominates(at, end)));
            found.extend(always.flat_map(|&at| doubtful(at)).flatten().take(1));
        }
    }
    if is_any_doubtful && found.is_empty() {
        let run = evaluate(tree, &mut Unknown, &mut io::sink(), Some(MOST_STEPS));
        if let End::Fault(Fault::IndexOutOfBounds, span) = run.end {
            found.extend(tree.handler.is_none().then_some(span));
        }
    }
    found
}

/// The forms of a block's accesses whose addresses may lie outside their arrays.
fn doubtful_accesses(
    program: &Program,
    facts: &Facts,
    id: FunctionId,
    at: BlockId,
) -> impl Iterator<Item = Option<Span>> {
    let instrs = program.functions[id].blocks[at].instrs.iter();
    let accesses = instrs.filter(|instr| matches!(instr.op, Op::Load | Op::Store));
    accesses.filter_map(move |instr| {
        let address = facts.at(program, id, at, instr.args[0]);
        let is_inside = address.base.is_some_and(|base| {
            program.arrays[base.array].is_trusted
                || address.range.is_within(Range::new(0, base.length - 1))
        });
        (!is_inside && !address.is_never())
            .then_some(instr.origin.span.filter(|_| address.base.is_some()))
    })
}

/// Whether a loop counts toward a way out that it cannot reach while its indexes are good.
fn is_inescapable(program: &Program, facts: &Facts, id: FunctionId, region: &[BlockId]) -> bool {
    let blocks = &program.functions[id].blocks;
    let mut has_counter = false;
    for &at in region {
        let Exit::Branch(_, sides, edges) = &blocks[at].exit else { continue };
        for (edge, is_feasible) in edges.iter().zip(facts.functions[id].feasible[at]) {
            let is_fault = matches!(blocks[edge.target].exit, Exit::Fault(_));
            if region.binary_search(&edge.target).is_err() && !is_fault {
                if is_feasible {
                    return false;
                }
                has_counter |=
                    sides.iter().any(|&side| facts.at(program, id, at, side).constant().is_none());
            }
        }
    }
    has_counter && region.len() > 1
}

/// Input that ends a run as soon as it is needed.
struct Unknown;

impl io::Read for Unknown {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::ErrorKind::Unsupported.into())
    }
}
