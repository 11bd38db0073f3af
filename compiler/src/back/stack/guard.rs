//! Makes running out of stack a fault.
//!
//! A push at depth 255 interrupts, so one byte, a vector that points at a halt, catches it. A call
//! at that depth wraps silently. Where one could, the program either starts with a push that
//! shifts every frame, or probes the stack with a push and a pop before the call. Inline
//! assembly that could wrap gets an explicit check.

use super::depths::Depths;
use super::{Bound, FULL};
use crate::back::lir::{Allocated, Block, BlockId, DigitsEnd, Exit, Instr, Kind, Op};
use crate::front::tree;
use crate::object::map::StackUse;
use crate::support::origin::Origin;
use std::collections::BTreeSet;

/// What the stack needs from layout.
#[derive(Clone, Copy, Debug, Default)]
pub struct StackPlan {
    /// The vector must point at a halt.
    pub needs_vector: bool,
    /// Nothing can make it safe: an interrupt handler has the vector, and no check helps.
    pub is_too_deep: bool,
}

/// What the size report says of a guarded program.
pub fn stack_use(program: &Allocated, tree: &tree::Program) -> StackUse {
    let (depths, bound) = (Depths::of(program), Bound::of(program, 1));
    if bound.recursive_calls.is_empty() || depths.deepest <= FULL && program.handler.is_none() {
        return StackUse::Bounded(depths.deepest.min(FULL));
    }
    let limit = program.ops().find_map(|op| match op.kind {
        Kind::CheckStack(limit) if program.handler.is_some() => Some(limit.into()),
        _ => None,
    });
    StackUse::Recursive(bound.recursions(tree, |call| {
        let top = limit.unwrap_or(FULL.saturating_sub(bound.heights[call.callee]));
        Some(top.saturating_sub(depths.least_at(call.callee)))
    }))
}

pub fn may_overflow(program: &Allocated) -> bool {
    Depths::of(program).deepest > FULL
}

pub fn guard_stack(program: &mut Allocated) -> StackPlan {
    if program.cells.is_some() && may_overflow(program) {
        free_the_vector(program);
    }
    let mut depths = Depths::of(program);
    if program.handler.is_some() {
        depths = set_check_limits(program);
    } else if !depths.unsafe_calls.is_empty() {
        let shifted = with_extra_push(program);
        if Depths::of(&shifted).unsafe_calls.is_empty() {
            *program = shifted;
        } else {
            add_probes(program, &depths.unsafe_calls);
        }
        depths = Depths::of(program);
    }
    // A handler runs at any depth, on top of any digits.
    if program.handler.is_none() {
        end_digits_by_depth(program, &depths);
    }
    let overflows = depths.deepest > FULL;
    StackPlan {
        needs_vector: overflows && program.handler.is_none(),
        is_too_deep: overflows && program.handler.is_some(),
    }
}

/// Widens instructions by a call, in place of BRK.
fn free_the_vector(program: &mut Allocated) {
    for op in program.ops_mut() {
        if let Kind::Wide { by_break, .. } = &mut op.kind {
            *by_break = false;
        }
    }
}

/// Gives every check the highest limit that leaves room for all that can follow it.
fn set_check_limits(program: &mut Allocated) -> Depths {
    let mut with_limit = |limit: u8| {
        for op in program.ops_mut() {
            if let Kind::CheckStack(old) = &mut op.kind {
                *old = limit;
            }
        }
        Depths::of(program)
    };
    let limits: Vec<u8> = (1..u8::MAX).collect();
    let highest = limits.partition_point(|&limit| with_limit(limit).deepest <= FULL);
    with_limit(highest as u8)
}

fn with_extra_push(program: &Allocated) -> Allocated {
    let mut shifted = program.clone();
    let origin = Origin::routine("stack guard");
    let instrs = vec![Instr { op: Op::on_a(Kind::Push), origin }];
    shifted.entry = shifted.blocks.push(Block::new(instrs, Exit::Jump(program.entry), origin));
    shifted
}

fn add_probes(program: &mut Allocated, calls: &BTreeSet<(BlockId, usize)>) {
    for &(id, index) in calls.iter().rev() {
        let instrs = &mut program.blocks[id].instrs;
        let probe = match instrs[index].op.kind {
            Kind::Asm { pushes, .. } => vec![Kind::CheckStack(pushes.limit())],
            _ => vec![Kind::Push, Kind::Pop],
        };
        let origin = instrs[index].origin;
        instrs.splice(
            index..index,
            probe.into_iter().map(|kind| Instr { op: Op::on_a(kind), origin }),
        );
    }
}

/// Where the depth under the digits is always the same, it tells when they end.
fn end_digits_by_depth(program: &mut Allocated, depths: &Depths) {
    // Tails may be shared, so all numbers end in the same way.
    let (Some(&depth), 1) = (depths.under_digits.first(), depths.under_digits.len()) else {
        return;
    };
    for op in program.ops_mut() {
        if let Kind::BeginDigits { end, .. } | Kind::PrintDigits { end, .. } = &mut op.kind {
            *end = DigitsEnd::Depth(depth as u8);
        }
    }
}
