//! Makes running out of stack a fault.
//!
//! A push at depth 255 interrupts, so one byte, a vector that points at a halt, catches it. A call
//! at that depth wraps silently. Where one could, the program either starts with a push that
//! shifts every frame, or probes the stack with a push and a pop before the call. Inline
//! assembly that could wrap gets an explicit check.

use super::depths::{Depths, Event, FULL, Level};
use crate::back::lir::{Block, BlockId, DigitsEnd, Exit, Instr, Kind, Op, Program};
use crate::support::origin::Origin;

/// What the stack needs from layout, and what the size report says of it.
#[derive(Clone, Debug, Default)]
pub struct StackPlan {
    /// The vector must point at a halt.
    pub needs_vector: bool,
    /// Nothing can make it safe: an interrupt handler has the vector, and no check helps.
    pub is_too_deep: bool,
    pub deepest: u32,
    pub levels: Vec<Level>,
}

pub fn may_overflow(program: &Program) -> bool {
    Depths::of(program).deepest > FULL
}

pub fn guard_stack(program: &mut Program) -> StackPlan {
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
        deepest: depths.deepest.min(FULL) as u32,
        levels: if overflows || program.handler.is_some() {
            depths.recursion_levels(program)
        } else {
            vec![]
        },
    }
}

/// Gives every check the highest limit that leaves room for all that can follow it.
fn set_check_limits(program: &mut Program) -> Depths {
    let mut with_limit = |limit: u8| {
        for instr in program.blocks.iter_mut().flat_map(|block| &mut block.instrs) {
            if let Kind::CheckStack(old) = &mut instr.op.kind {
                *old = limit;
            }
        }
        Depths::of(program)
    };
    let limits: Vec<u8> = (1..u8::MAX).collect();
    let highest = limits.partition_point(|&limit| with_limit(limit).deepest <= FULL);
    with_limit(highest as u8)
}

fn with_extra_push(program: &Program) -> Program {
    let mut shifted = program.clone();
    let origin = Origin::routine("stack guard");
    let instrs = vec![Instr { op: Op::on_a(Kind::Push), origin }];
    shifted.entry = shifted.blocks.push(Block { instrs, exit: Exit::Jump(program.entry), origin });
    shifted
}

fn add_probes(program: &mut Program, calls: &[(BlockId, usize)]) {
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
fn end_digits_by_depth(program: &mut Program, depths: &Depths) {
    let is_start = |event: &&Event| matches!(event.kind, Kind::BeginDigits { .. });
    let all = depths.events.iter().zip(&depths.starts);
    let mut found = all.flat_map(|(events, starts)| {
        events
            .iter()
            .filter(is_start)
            .flat_map(move |event| starts.iter().map(|start| start + event.depth.0))
    });
    // Tails may be shared, so all numbers end in the same way.
    let Some(depth) = found.next().and_then(|depth| u8::try_from(depth).ok()) else { return };
    if found.all(|other| other == usize::from(depth)) {
        for instr in program.blocks.iter_mut().flat_map(|block| &mut block.instrs) {
            if let Kind::BeginDigits { end, .. } | Kind::PrintDigits { end, .. } =
                &mut instr.op.kind
            {
                *end = DigitsEnd::Depth(depth);
            }
        }
    }
}
