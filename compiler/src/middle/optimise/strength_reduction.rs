//! Strength reduction: a product or a remainder of a loop's counter becomes a counter of its own.
//! The product then takes an addition a round, and the remainder an addition and a test.
//!
//! ```text
//! before                  | after strength reduction
//! function main           | function main
//!   b0:                   |   b0:
//!     jump b1(0)          |     v5 = add 0, 0
//!   b1(v0):               |     v6 = mul v5, 7
//!     v1 = mul v0, 7      |     v7 = mul 7, 1
//!     printchar v1        |     jump b1(0, v6)
//!     v2 = add v0, 1      |   b1(v0, v8):
//!     jump b1(v2)         |     v1 = mul v0, 7
//!                         |     printchar v8
//!                         |     v2 = add v0, 1
//!                         |     jump b2(v2)
//!                         |   b2(v4):
//!                         |     v9 = add v8, v7
//!                         |     jump b1(v4, v9)
//! ```
//!
//! It needs the ranges: a remainder is right only while its counter does not wrap, and a product
//! is kept in no more bytes than it had. It promises to make no frame of a recursion larger. See
//! Cooper, Simpson and Vick, *Operator Strength Reduction*.

use super::Context;
use super::licm::loops_with_calls;
use crate::middle::analysis::{Counter, Facts, FunctionFacts, Loops, Range, runs_for_each_call};
use crate::middle::ssa::{
    Args, Binary, BlockId, Builder, CallGraph, Definitions, Edge, EdgeId, Exit, Function, Instr,
    Op, Operand, Program, Substitution, Test, Value,
};
use crate::support::choice::Choice;
use crate::support::frequency::Probability;
use indexmap::IndexMap;

/// The new counter is stepped in every round, so the operation must run in this share of them.
const LEAST_SHARE: Probability = 0.25;
/// A counter that adds less than this, and never falls below minus this, has not wrapped.
const MODEST: i32 = 1 << 28;

/// `result = (counter + offset) op other`
struct Derived {
    result: Value,
    range: Range,
    counter: Counter,
    offset: i32,
    op: Binary,
    other: Operand,
}

pub fn reduce_strength(program: &mut Program, facts: &Facts, context: &Context) -> bool {
    let (calls, mut changed) = (CallGraph::of(program), false);
    for (id, function) in program.functions.iter_mut_enumerated() {
        let (loops, definitions) = (Loops::of(function), Definitions::of(function));
        let (runs, has_call) = (runs_for_each_call(function), loops_with_calls(function, &loops));
        let mut found = IndexMap::<BlockId, (EdgeId, Vec<Derived>)>::new();
        for (at, block) in function.blocks.iter_enumerated() {
            let Some(header) = loops.innermost[at] else { continue };
            let is_saved = has_call[header] && calls.is_recursive[id];
            for instr in block.instrs.iter().filter(|_| runs[at] >= LEAST_SHARE * runs[header]) {
                if let Some(derived) =
                    derive(instr, header, (&loops, &definitions), &facts.functions[id])
                    && let Some(way_in) = loops.way_in(&definitions, header)
                    && !is_saved
                    && context.choices.spends(Choice::Reduce(function.blocks[header].origin.span))
                {
                    found.entry(header).or_insert((way_in, vec![])).1.push(derived);
                }
            }
        }
        let (incoming, mut substitution) = (function.incoming_edges(), Substitution::new(function));
        // An edge out of one loop may be the way into the next, so edges are only ever extended.
        for (&header, (way_in, all)) in &found {
            let ways_back = incoming[header].iter().copied().filter(|edge| edge != way_in);
            add_counters(function, (header, *way_in), ways_back, all, &mut substitution);
            changed = true;
        }
        substitution.apply(function);
        function.order_blocks();
    }
    changed
}

fn derive(
    instr: &Instr,
    header: BlockId,
    (loops, definitions): (&Loops, &Definitions),
    known: &FunctionFacts,
) -> Option<Derived> {
    let Op::Binary(op @ (Binary::Mul | Binary::Rem)) = instr.op else { return None };
    let range =
        |value: Value| Some(known.values[value]).filter(|f| f.base.is_none()).map(|f| f.range);
    let with_sides = |varying: Operand, other: Operand| {
        let (param, offset) = match definitions.operation(varying) {
            Some((Binary::Add, [param, Operand::Int(offset)])) => (param.value()?, offset),
            _ => (varying.value()?, 0),
        };
        let counter =
            loops.counter(definitions, param).filter(|_| definitions.block(param) == header)?;
        let lowest = range(param)?.low.min(range(varying.value()?)?.low);
        let suits = match (op, other) {
            (Binary::Rem, Operand::Int(divisor)) => {
                (1..divisor).contains(&counter.step)
                    && divisor < MODEST
                    && (-MODEST..MODEST).contains(&offset)
                    && lowest > -MODEST
            }
            (Binary::Mul, Operand::Int(_)) => true,
            (Binary::Mul, Operand::Value(value)) => {
                range(value).is_some() && !loops.holds(header, definitions.block(value))
            }
            _ => false,
        };
        let (result, range) = (instr.result, range(instr.result).filter(|r| !r.is_empty())?);
        suits.then_some(Derived { result, range, counter, offset, op, other })
    };
    let (left, right) = (instr.args[0], instr.args[1]);
    with_sides(left, right).or_else(|| with_sides(right, left).filter(|_| op == Binary::Mul))
}

/// Sends the ways back through a new latch, which steps the new counters.
fn add_counters(
    function: &mut Function,
    (header, (before, side)): (BlockId, EdgeId),
    ways_back: impl Iterator<Item = EdgeId>,
    all: &[Derived],
    substitution: &mut Substitution,
) {
    let origin = function.blocks[header].origin;
    let latch = function.new_block(origin);
    ways_back.for_each(|(from, side)| function.blocks[from].exit.edges_mut()[side].target = latch);
    let params = function.blocks[header].params.clone();
    let params = params.iter().map(|&param| function.values.push(function.values[param]));
    function.blocks[latch].params = params.collect();
    let mut args: Args = function.blocks[latch].params.iter().map(|&param| param.into()).collect();
    let mut end = latch;
    for derived in all {
        let &Derived { counter: Counter { start, step }, op, other, .. } = derived;
        let mut builder = function.builder(before, origin);
        let first = builder.binary(Binary::Add, start, derived.offset);
        let first = builder.binary(op, first, other);
        let first =
            if op == Binary::Mul { wrap(&mut builder, first, derived.range) } else { first };
        let step = if op == Binary::Mul { builder.binary(op, other, step) } else { step.into() };
        function.blocks[before].exit.edges_mut()[side].args.push(first);
        let param = function.values.push(function.values[derived.result]);
        function.blocks[header].params.push(param);
        substitution.replace(derived.result, param.into());

        let mut builder = function.builder(end, origin);
        let sum = builder.binary(Binary::Add, param.into(), step);
        args.push(match op {
            Binary::Mul => wrap(&mut builder, sum, derived.range),
            _ => come_round(&mut builder, sum, other),
        });
        end = builder.block;
    }
    function.builder(end, origin).jump(header, &args);
}

/// Keeps as many bytes as `range` needs. Outside it, nothing uses the product.
fn wrap(builder: &mut Builder, product: Operand, range: Range) -> Operand {
    match range.width() {
        4 => product,
        bytes if range.may_be_negative() => builder.emit(Op::SignExtend(bytes), &[product]),
        bytes => builder.binary(Binary::And, product, (1 << (8 * bytes)) - 1),
    }
}

/// The remainder of a sum that is less than twice the divisor.
fn come_round(builder: &mut Builder, sum: Operand, divisor: Operand) -> Operand {
    let ((join, remainder), over) = (builder.new_join(), builder.new_block());
    let within = Edge { target: join, args: Args::from_slice(&[sum]) };
    builder.finish(Exit::Branch(Test::Less, [sum, divisor], [within, over.into()]));
    builder.block = over;
    let less = builder.binary(Binary::Sub, sum, divisor);
    builder.jump(join, &[less]);
    builder.block = join;
    remainder.into()
}
