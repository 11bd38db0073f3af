//! Partial evaluation: runs library calls on constants at compile time. What such a call prints
//! becomes a text.
//!
//! ```text
//! before                      | after partial evaluation
//! array a0 = "hi"             | array a0 = "hi"
//! function main               | function main
//!   b0:                       |   b0:
//!     v0 = call lib-first(a0) |     print "h"
//!     v1 = printnumber 42     |     v0 = copy 1
//!     halt                    |     print "42"
//! function lib-first          |     v1 = copy 2
//!   b0(v0):                   |     halt
//!     v1 = load v0            |
//!     printchar v1            |
//!     return 1                |
//! ```
//!
//! It needs simplified functions, whose constant arguments show. It promises to run only library
//! code, so the user's loops and recursion always stay in the program. See Jones, Gomard and
//! Sestoft, *Partial Evaluation and Automatic Program Generation*.

use super::Context;
use super::fold_phi::{compute_on_edges, operands_on_edge};
use crate::middle::ssa::{
    Args, End, Event, Exit, Frame, Function, FunctionId, Instr, Interpreter, Op, Operand, PointsTo,
    Program,
};
use crate::support::choice::Choice;
use std::cell::LazyCell;

/// In blocks. No longer text fits the bare machine.
const LONGEST_RUN: u64 = 600;

/// What a call prints, and its result.
type Outcome = (Vec<u8>, Operand);

pub fn run_library_calls(program: &mut Program, context: &Context) -> bool {
    let Context { target, choices, .. } = context;
    let points_to = LazyCell::new(|| PointsTo::of(program));
    let outcome = |op: Op, args: &[Operand]| {
        let outcome = match (op, args) {
            _ if !args.iter().all(|arg| arg.is_constant()) => None,
            (Op::PrintNumber, [Operand::Int(number)]) => {
                let digits = number.to_string().into_bytes();
                let count = Operand::Int(digits.len() as i32);
                Some((digits, count))
            }
            (Op::Call(callee), _) if program.functions[callee].in_library => {
                run(program, &points_to, callee, args)
            }
            _ => None,
        }?;
        // A far string costs the bank nothing, but takes many steps to read.
        let is_in_code = target.arrays_in_ram || choices.spends_freely();
        let may_print = || is_in_code && !choices.wants(Choice::KeepStrings);
        (outcome.0.is_empty() || may_print()).then_some(outcome)
    };
    let (mut changed, mut texts) = (vec![], program.texts.clone());
    for (id, function) in program.functions.iter_enumerated() {
        if function.calls().next().is_none() && function.instrs().all(|i| i.op != Op::PrintNumber) {
            continue;
        }
        let mut function = function.clone();
        let mut is_changed = split_calls(&mut function, |op, args| outcome(op, args).is_some());
        for block in &mut function.blocks {
            let mut print = |instrs: &mut Vec<Instr>, text: Vec<u8>, origin| {
                is_changed = true;
                if !text.is_empty() {
                    let (result, op) =
                        (function.values.push(Default::default()), Op::PrintText(texts.push(text)));
                    instrs.push(Instr { result, op, args: Args::new(), origin });
                }
            };
            for mut instr in std::mem::take(&mut block.instrs) {
                if let Some((text, result)) = outcome(instr.op, &instr.args) {
                    print(&mut block.instrs, text, instr.origin);
                    (instr.op, instr.args) = (Op::Copy, Args::from_slice(&[result]));
                }
                block.instrs.push(instr);
            }
            if let Exit::TailCall(callee, args) = &block.exit
                && let Some((text, result)) = outcome(Op::Call(*callee), args)
            {
                print(&mut block.instrs, text, block.origin);
                block.exit = Exit::Return(result);
            }
        }
        changed.extend(is_changed.then_some((id, function)));
    }
    drop(points_to);
    program.texts = texts;
    let any = !changed.is_empty();
    changed.into_iter().for_each(|(id, function)| program.functions[id] = function);
    program.drop_unreachable_functions();
    any
}

/// Moves a call on a choice of constants to where the choice is made, if it can be run there.
fn split_calls(function: &mut Function, can_run: impl Fn(Op, &[Operand]) -> bool) -> bool {
    let (incoming, mut changed) = (function.incoming_edges(), false);
    for (id, edges) in incoming.iter_enumerated().filter(|(_, edges)| edges.len() > 1) {
        let block = &function.blocks[id];
        let (op, args) = match (block.instrs.first(), &block.exit) {
            (Some(first), _) => (first.op, first.args.clone()),
            (None, Exit::TailCall(callee, args)) => (Op::Call(*callee), args.clone()),
            _ => continue,
        };
        let is_choice = args.iter().any(|arg| !arg.is_constant());
        if !is_choice
            || !edges
                .iter()
                .all(|&edge| edge.0 < id && can_run(op, &operands_on_edge(function, edge, &args)))
        {
            continue;
        }
        if block.instrs.is_empty() {
            let mut builder = function.builder(id, block.origin);
            let result = builder.emit(op, &args);
            builder.finish(Exit::Return(result));
        }
        compute_on_edges(function, id, edges, 0);
        changed = true;
    }
    if changed {
        function.order_blocks();
    }
    changed
}

/// `None` if the function does anything but compute, read constant strings and print.
fn run(
    program: &Program,
    points_to: &PointsTo,
    callee: FunctionId,
    args: &[Operand],
) -> Option<Outcome> {
    let is_allowed = |frame: &Frame, event: Event| match event {
        Event::Starts(Instr { op: Op::Load, args, .. }) => {
            matches!(frame.get(args[0]), Some(Operand::Address(a, _)) if !points_to.is_written[a])
        }
        Event::Starts(instr) => matches!(instr.op, Op::Binary(_) | Op::PrintChar),
        _ => frame.function == callee,
    };
    let mut interpreter = Interpreter::new(program, &[]);
    let end = interpreter.run((callee, args), LONGEST_RUN, |frame, event| {
        is_allowed(frame, event).then_some(()).ok_or(End::Unfinished)
    });
    let End::Returned(result) = end else { return None };
    Some((interpreter.output, result?))
}
