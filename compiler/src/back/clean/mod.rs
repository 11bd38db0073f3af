//! Cleans low-level code, both before and after allocation.

mod coalesce;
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

use crate::back::lir::{Kind, Liveness, Op, Operand, Program, SlotSet};
use crate::support::choice::Choices;

/// Two rewrites could in principle undo each other for ever.
const MOST_ROUNDS: usize = 20;

/// Removes what selection wastes.
pub fn clean(
    program: &mut Program,
    choices: &Choices,
    mut observe: impl FnMut(&'static str, &Program),
) {
    simplify_jumps(program);
    if program.is_large() {
        let shared = temporaries::merge_and_share(program, &SlotSet::default());
        drop_reloads(program);
        observe("coalesce", program);
        program.hiding(|slot| !shared.contains(&slot), settle);
        return observe("clean", program);
    }
    let liveness = Liveness::prune(program);
    coalesce::coalesce(program, &liveness, &SlotSet::default(), choices);
    drop_reloads(program);
    observe("coalesce", program);
    let liveness = settle(program).liveness;
    if coalesce::coalesce(program, &liveness, &SlotSet::default(), choices) {
        settle(program);
    }
    observe("clean", program);
}

/// For `-O0`: removes temporaries, and leaves each `named` variable in its place.
pub fn clean_lightly(program: &mut Program, named: &SlotSet) {
    simplify_jumps(program);
    let shared = program.is_large().then(|| temporaries::merge_and_share(program, named));
    if shared.is_none() {
        let liveness = Liveness::prune(program);
        coalesce::coalesce(program, &liveness, named, &Choices::default());
    }
    for block in &mut program.blocks {
        block.instrs.dedup_by(|second, first| {
            let is_named = second.op.operand.slot().is_some_and(|slot| named.contains(slot));
            !is_named && is_reload(first.op, second.op)
        });
    }
    let is_hidden = |slot| shared.as_ref().is_some_and(|shared| !shared.contains(&slot));
    program.hiding(is_hidden, Liveness::prune);
    simplify_jumps(program);
}

/// What the last round of `settle` found, which still holds.
pub struct Settled {
    pub liveness: Liveness,
    pub knowledge: Knowledge,
}

/// Applies every rewrite until none is left.
pub fn settle(program: &mut Program) -> Settled {
    simplify_jumps(program);
    let mut rounds = 0;
    loop {
        let mut liveness = Liveness::prune(program);
        // Removing dead code can leave a branch with nothing to decide.
        while rounds < MOST_ROUNDS
            && (peephole::apply_rules(program, &liveness) | simplify_jumps(program))
        {
            liveness = Liveness::prune(program);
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
fn drop_reloads(program: &mut Program) {
    for block in &mut program.blocks {
        block.instrs.dedup_by(|second, first| is_reload(first.op, second.op));
    }
}

/// Whether `second` moves a byte back to where `first` took it from.
fn is_reload(first: Op, second: Op) -> bool {
    let is_variable = matches!(first.operand, Operand::Slot(slot) if slot.is_variable());
    let undoes =
        matches!((first.kind, second.kind), (Kind::Load, Kind::Store) | (Kind::Store, Kind::Load));
    is_variable && undoes && first.operand == second.operand
}
