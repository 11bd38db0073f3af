//! Warnings for what the ranges show to be certain whenever the code runs.

use super::overruns::overruns;
use super::{Fact, Facts, Range};
use crate::front::tree;
use crate::middle::ssa::{Exit, Op, Program};
use crate::middle::target::TargetInfo;
use crate::support::diagnostic::{Diagnostic, Report};
use crate::support::fault::Fault;
use crate::support::source::Span;
use std::collections::BTreeMap;

/// Takes the program as it was built, without index checks, so that every build warns alike.
pub fn foreseen_faults(tree: &tree::Program, program: &Program) -> Vec<Diagnostic> {
    let facts = Facts::of(program, TargetInfo::banked(program));
    let mut warnings = BTreeMap::new();
    let mut warn = |span: Option<Span>, warning: &dyn Fn(Span) -> Option<Diagnostic>| {
        warnings.extend(span.and_then(|span| Some((span, warning(span)?))));
    };
    for (id, function) in program.functions.iter_enumerated() {
        let known = &facts.functions[id];
        for (at, block) in function.blocks.iter_enumerated().filter(|(at, _)| known.runs(*at)) {
            let fact = |operand| facts.at(program, id, at, operand);
            for instr in
                block.instrs.iter().filter(|instr| matches!(instr.op, Op::Load | Op::Store))
            {
                warn(instr.origin.span, &|span| {
                    let stored = instr.args.get(1).map(|&value| fact(value));
                    bad_index(fact(instr.args[0]), span).or_else(|| lost_bits(stored?, span))
                });
            }
            if let Exit::Branch(_, _, [zero, _]) = &block.exit
                && let Exit::Fault(Fault::DivisionByZero) = function.blocks[zero.target].exit
                && known.feasible[at] == [true, false]
            {
                warn(block.origin.span, &|span| Some(division_by_zero(span)));
            }
        }
    }
    for span in overruns(tree, program, &facts) {
        warnings
            .entry(span)
            .or_insert_with(|| out_of_bounds(span, "this runs off its array".into()));
    }
    let mut report = Report::default();
    warnings.into_values().for_each(|warning| report.add(warning));
    report.finish()
}

fn division_by_zero(span: Span) -> Diagnostic {
    Diagnostic::warning("division by zero")
        .label(span, "the divisor is always 0 here")
        .note("the program stops with a fault if it gets this far")
}

fn bad_index(address: Fact, span: Span) -> Option<Diagnostic> {
    let cells = Range::new(0, address.base?.length - 1);
    let label = || format!("this is cell {} of an array with cells {cells}", address.range);
    address.range.meet(cells).is_empty().then(|| out_of_bounds(span, label()))
}

fn out_of_bounds(span: Span, label: String) -> Diagnostic {
    Diagnostic::warning("index out of bounds")
        .label(span, label)
        .help("a build with `--checked` stops here with a fault; in others anything may happen")
}

fn lost_bits(stored: Fact, span: Span) -> Option<Diagnostic> {
    // A negative byte loses nothing that `i8` cannot bring back.
    let fits = !stored.range.meet(Range::new(-128, 255)).is_empty();
    (stored.base.is_none() && !stored.is_never() && !fits).then(|| {
        Diagnostic::warning("`setchar` loses bits of this value")
            .label(span, format!("the value is {}, and a cell holds one byte", stored.range))
            .help("wrap the value in `u8` if only its low byte is wanted")
    })
}
