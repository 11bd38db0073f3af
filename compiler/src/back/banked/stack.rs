//! The worst case of the stacks, for the size report.

use super::Source;
use super::bank::Plan;
use super::gate::{FAR_FRAME, NEAR_FRAME};
use super::partition::Partition;
use crate::back::lir::Kind;
use crate::object::map::{Recursion, StackUse};
use indexmap::IndexMap;

/// The three bytes that the program starts with, and the three that a far jump needs.
const FIXED_BYTES: u32 = 6;
/// The hardware's frame, a far call, the device's address, and I and O.
const INTERRUPT_BYTES: u32 = 7 + FAR_FRAME as u32 + 3 + 2;

/// The deep stack's bytes for each level of recursion, or else a bound on the hardware stack.
pub fn worst_case(source: &Source, plan: &Plan, partition: &Partition) -> StackUse {
    let mut levels = IndexMap::<String, u32>::new();
    let mut largest_frame = 0;
    for bank in &partition.banks {
        for (id, call) in bank.iter().filter_map(|&id| Some((id, plan.pieces.all[id].call?))) {
            let frame = if plan.is_near(call.callee, bank) { NEAR_FRAME } else { FAR_FRAME } as u32;
            largest_frame = frame.max(largest_frame);
            if plan.flow.is_recursive[id] {
                let level = levels.entry(call.origin.author.owner(source.tree).name).or_default();
                *level = (call.saved + frame).max(*level);
            }
        }
    }
    if !levels.is_empty() {
        let recursion = |(function, bytes)| Recursion { function, bytes, most_levels: None };
        return StackUse::Recursive(levels.into_iter().map(recursion).collect());
    }
    let digits = source.program.ops().map(|op| match op.kind {
        Kind::BeginDigits { most, .. } => u32::from(most) + 1,
        Kind::Asm { pushes, .. } => pushes.most.into(),
        _ => 0,
    });
    let calls = plan.flow.nesting.iter().max().unwrap_or(&0) * largest_frame;
    let thread = FIXED_BYTES + calls + digits.max().unwrap_or(0);
    StackUse::Bounded(thread + plan.pieces.handler.map_or(0, |_| INTERRUPT_BYTES + thread))
}
