//! Cleaning: removes what selection wastes. Most of it runs again after allocation.

mod coalesce;
mod constants;
mod jumps;
mod knowledge;
mod known;
mod peephole;
#[cfg(test)]
mod proof;
mod propagate;
mod rules;
mod temporaries;
mod thread;

pub use jumps::simplify_jumps;
pub use knowledge::Knowledge;
pub use known::Known;
pub use peephole::addend;

use crate::back::lir::{Kind, Liveness, Op, Operand, Phase, Physical, Program, Selected, SlotSet};
use crate::support::choice::Choices;

/// Two rewrites could in principle undo each other for ever.
const MOST_ROUNDS: usize = 20;

/// Merges variables, other than the `fixed` ones, and drops the copies between them.
pub fn coalesce(program: &mut Selected, fixed: &SlotSet, choices: &Choices) {
    if program.is_large() {
        let shared = temporaries::merge_and_share(program, fixed);
        drop_reloads(program, fixed);
        program.stop_tracking(|slot| !shared.contains(&slot));
    } else {
        let liveness = program.remove_dead_code();
        coalesce::coalesce(program, &liveness, fixed, choices);
        drop_reloads(program, fixed);
    }
}

/// Settles the code. That shortens lives, so it coalesces once more.
pub fn clean(program: &mut Selected, choices: &Choices) {
    let liveness = settle(program).liveness;
    if !program.is_large() && coalesce::coalesce(program, &liveness, &SlotSet::default(), choices) {
        settle(program);
    }
}

pub fn remove_dead_code(program: &mut Selected) {
    program.remove_dead_code();
    // A branch whose arms have become one leaves its test behind.
    if simplify_jumps(program) {
        program.remove_dead_code();
    }
}

/// The analyses of code that no rewrite of `settle` can improve.
pub struct Settled<P = Physical> {
    pub liveness: Liveness<P>,
    pub knowledge: Knowledge,
}

/// Applies every rewrite until none is left.
pub fn settle<P: Phase>(program: &mut Program<P>) -> Settled<P> {
    simplify_jumps(program);
    let mut rounds = 0;
    loop {
        let mut liveness = program.remove_dead_code();
        // Removing dead code can leave a branch with nothing to decide.
        while rounds < MOST_ROUNDS
            && (peephole::apply_rules(program, &liveness) | simplify_jumps(program))
        {
            liveness = program.remove_dead_code();
            rounds += 1;
        }
        let knowledge = Knowledge::of(program, &liveness);
        rounds += 1;
        let changed = rounds < MOST_ROUNDS
            && (thread::thread_jumps(program, &liveness, &knowledge)
                || propagate::drop_flag_settings(program, &liveness, &knowledge)
                || propagate::propagate(program, &liveness, &knowledge));
        if !changed {
            return Settled { liveness, knowledge };
        }
    }
}

/// Selection never branches on the flags of a move, so these go without any analysis.
fn drop_reloads(program: &mut Selected, fixed: &SlotSet) {
    for block in &mut program.blocks {
        block.instrs.dedup_by(|second, first| {
            let is_fixed = second.op.operand.slot().is_some_and(|slot| fixed.contains(slot));
            !is_fixed && is_reload(first.op, second.op)
        });
    }
}

/// Whether `second` moves a byte back to where `first` took it from.
fn is_reload(first: Op, second: Op) -> bool {
    let is_variable = matches!(first.operand, Operand::Slot(slot) if slot.is_variable());
    let undoes =
        matches!((first.kind, second.kind), (Kind::Load, Kind::Store) | (Kind::Store, Kind::Load));
    is_variable && undoes && first.operand == second.operand
}
