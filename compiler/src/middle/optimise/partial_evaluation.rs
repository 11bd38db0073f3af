//! Runs library calls on constants at compile time. What such a call prints becomes a text.
//!
//! Only library code is run, so the user's loops and recursion always stay in the program.

use super::algebra::{constant, decide};
use super::fold_phi::{compute_on_edges, operands_on_edge};
use crate::middle::ssa::{Args, Exit, Function, Instr, Op, Operand, PointsTo, Program, Test};
use crate::middle::target::TargetInfo;
use crate::support::choice::{Choice, Choices};
use index_vec::index_vec;
use std::cell::LazyCell;

/// In blocks. No longer text fits the bare machine.
const LONGEST_RUN: usize = 600;

/// What a call prints, and its result.
type Outcome = (Vec<u8>, Operand);

/// Says whether it ran any.
pub fn run_library_calls(program: &mut Program, target: TargetInfo, choices: &Choices) -> bool {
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
                run(program, &points_to, &program.functions[callee], args)
            }
            _ => None,
        }?;
        // A far string costs the bank nothing.
        let may_print = || target.arrays_in_ram && !choices.wants(Choice::KeepStrings);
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
    function: &Function,
    args: &[Operand],
) -> Option<Outcome> {
    let mut values = index_vec![None; function.values.len()];
    let (mut printed, mut block, mut args) =
        (vec![], &function.blocks[Function::ENTRY], Args::from_slice(args));
    for _ in 0..LONGEST_RUN {
        block.params.iter().zip(args).for_each(|(&param, arg)| values[param] = Some(arg));
        let known = |values: &[Option<Operand>], operands: &[Operand]| -> Option<Args> {
            operands
                .iter()
                .map(|&o| o.value().map_or(Some(o), |value| values[value.index()]))
                .collect()
        };
        for instr in &block.instrs {
            values[instr.result] = match (instr.op, &known(&values.raw, &instr.args)?[..]) {
                (Op::Binary(op), &[left, right]) => Some(constant(op, left, right)?),
                (Op::Load, &[Operand::Address(array, offset)]) if !points_to.is_written[array] => {
                    let (array, offset) = (&program.arrays[array], u32::try_from(offset).ok()?);
                    let cell = array.text.as_ref().and_then(|text| text.get(offset as usize));
                    Some(
                        (offset < array.length)
                            .then_some(Operand::Int(cell.map_or(0, |&byte| byte.into())))?,
                    )
                }
                (Op::PrintChar, &[Operand::Int(character)]) => {
                    printed.push(character as u8);
                    None
                }
                _ => return None,
            };
        }
        let edge = match (&block.exit, &known(&values.raw, block.exit.own_operands())?[..]) {
            (Exit::Return(_), &[result]) => return Some((printed, result)),
            (Exit::Jump(edge), _) => edge,
            (Exit::Branch(test, _, edges), &[left, right]) => {
                &edges[usize::from(!holds(*test, left, right)?)]
            }
            _ => return None,
        };
        (block, args) = (&function.blocks[edge.target], known(&values.raw, &edge.args)?);
    }
    None
}

fn holds(test: Test, left: Operand, right: Operand) -> Option<bool> {
    match (left, right) {
        (Operand::Address(one, left), Operand::Address(other, right)) if one == other => {
            decide(test, [left.into(), right.into()])
        }
        _ => decide(test, [left, right]),
    }
}
