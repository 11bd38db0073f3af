//! Parallel copy: assigns several variables at once, as a jump does to its target's parameters.
//!
//! This is how the code leaves SSA form. `a, b = b, a` becomes `load a; swap b; store a`.

use super::emit::Emitter;
use crate::back::lir::{Kind, Operand, Wide};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub target: Operand,
    pub source: Operand,
}

impl Emitter {
    /// Every source is read before any target is written. One target may be A.
    pub fn move_all(&mut self, moves: Vec<Move>) {
        self.move_with_spare(moves, Self::variable);
    }

    /// The same for wide values, with A standing for the wide accumulator.
    pub fn move_all_wide(&mut self, moves: Vec<Move>) {
        let start = self.program.blocks[self.block].instrs.len();
        self.move_with_spare(moves, |out| out.cells().low(out.wide_variable()));
        for instr in &mut self.program.blocks[self.block].instrs[start..] {
            let mut widened = [Wide::Load, Wide::Store, Wide::Swap].into_iter();
            instr.op.kind = widened.find(|op| op.narrow() == instr.op.kind).expect("a move").into();
        }
    }

    fn move_with_spare(&mut self, mut moves: Vec<Move>, spare: fn(&mut Self) -> Operand) {
        moves.retain(|step| step.target != step.source);
        let mut for_a = moves
            .iter()
            .position(|step| step.target == Operand::A)
            .map(|at| moves.remove(at).source);
        if let Some(source) = &mut for_a
            && moves.iter().any(|step| step.target == *source)
        {
            let target = spare(self);
            moves.push(Move { target, source: std::mem::replace(source, target) });
        }
        let mut pending = Pending::new(moves);
        while let Some(start) = pending.next_start(self.in_a()) {
            self.move_chain(start, &mut pending);
        }
        if let Some(source) = for_a {
            self.load(source);
        }
    }

    /// Does a run of moves in which each one's source is the next one's target. A carries the
    /// values along it by swapping, so even a cycle needs no spare variable.
    fn move_chain(&mut self, start: usize, pending: &mut Pending) {
        let Move { target, mut source } = pending.take(start);
        let mut swapped = vec![];
        while let Some(index) = pending.free_move_into(source) {
            swapped.push(std::mem::replace(&mut source, pending.take(index).source));
        }
        if swapped.is_empty() {
            return self.assign(target, source);
        }
        self.load(source);
        swapped.into_iter().rev().for_each(|variable| self.op(Kind::Swap, variable));
        self.store(target);
    }
}

/// The moves still to do, by their indices. A move is free once no other reads its target.
#[derive(Default)]
struct Pending {
    moves: BTreeMap<usize, Move>,
    by_target: FxHashMap<Operand, usize>,
    readers: FxHashMap<Operand, usize>,
    free: BTreeSet<usize>,
    free_by_source: BTreeSet<(Operand, usize)>,
}

impl Pending {
    fn new(moves: Vec<Move>) -> Self {
        let mut pending = Self::default();
        for (index, &step) in moves.iter().enumerate() {
            pending.moves.insert(index, step);
            pending.by_target.insert(step.target, index);
            *pending.readers.entry(step.source).or_default() += 1;
        }
        moves.iter().for_each(|step| pending.note_if_free(step.target));
        pending
    }

    fn free_move_into(&self, target: Operand) -> Option<usize> {
        let is_read = self.readers.get(&target).is_some_and(|&count| count > 0);
        self.by_target.get(&target).copied().filter(|_| !is_read)
    }

    fn note_if_free(&mut self, target: Operand) {
        if let Some(index) = self.free_move_into(target) {
            self.free.insert(index);
            self.free_by_source.insert((self.moves[&index].source, index));
        }
    }

    /// A free move, and best one whose source is in A. With none free, only cycles are left.
    fn next_start(&self, in_a: Option<Operand>) -> Option<usize> {
        let loaded = in_a.and_then(|a| self.free_by_source.range((a, 0)..(a, usize::MAX)).next());
        loaded.map(|(_, index)| index).or(self.free.first()).or(self.moves.keys().next()).copied()
    }

    fn take(&mut self, index: usize) -> Move {
        let step = self.moves.remove(&index).expect("each move is done once");
        self.by_target.remove(&step.target);
        self.free.remove(&index);
        self.free_by_source.remove(&(step.source, index));
        self.readers.entry(step.source).and_modify(|count| *count -= 1);
        self.note_if_free(step.source);
        step
    }
}
