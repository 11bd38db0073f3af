//! Assigns several variables at once, as a jump or a call does to its target's parameters.

use super::emit::Emitter;
use crate::lir::{Kind, Operand};

#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub target: Operand,
    pub source: Operand,
}

impl Emitter {
    /// Every source is read before any target is written. One target may be A.
    pub fn move_all(&mut self, mut moves: Vec<Move>) {
        moves.retain(|step| step.target != step.source);
        let mut for_a = moves
            .iter()
            .position(|step| step.target == Operand::A)
            .map(|at| moves.remove(at).source);
        if let Some(source) = &mut for_a
            && moves.iter().any(|step| step.target == *source)
        {
            let target = self.variable();
            moves.push(Move { target, source: std::mem::replace(source, target) });
        }
        while !moves.is_empty() {
            self.move_chain(&mut moves);
        }
        if let Some(source) = for_a {
            self.load(source);
        }
    }

    /// Does a run of moves in which each one's source is the next one's target. A carries the
    /// values along it by swapping, so even a cycle needs no spare variable.
    fn move_chain(&mut self, moves: &mut Vec<Move>) {
        let is_read = |moves: &[Move], operand| moves.iter().any(|step| step.source == operand);
        let free = || (0..moves.len()).filter(|&index| !is_read(moves, moves[index].target));
        // With none free, only cycles are left.
        let start =
            free().find(|&index| self.is_in_a(moves[index].source)).or_else(|| free().next());
        let Move { target, mut source } = moves.remove(start.unwrap_or(0));
        let mut swapped = vec![];
        while !is_read(moves, source)
            && let Some(index) = moves.iter().position(|step| step.target == source)
        {
            swapped.push(std::mem::replace(&mut source, moves.remove(index).source));
        }
        if swapped.is_empty() {
            return self.assign(target, source);
        }
        self.load(source);
        swapped.into_iter().rev().for_each(|variable| self.op(Kind::Swap, variable));
        self.store(target);
    }
}
