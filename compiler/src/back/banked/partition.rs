//! Decides which pieces share a bank.
//!
//! Each piece starts in a bank of its own. Then, from the hottest edge down, a jump merges two
//! banks and a call copies the callee into the caller's bank, whenever the result fits. What is
//! left unreachable is dropped, and small banks are packed together.

use super::bank::{Plan, holds};
use super::flow::heat_of;
use super::piece::{PieceId, Pieces};
use crate::back::lir::Exit;
use crate::middle::target::Goal;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;
use std::cmp::Reverse;

/// How many of the latest banks a small one is offered to.
const OPEN_BANKS: usize = 4;

pub struct Partition {
    /// The sorted pieces of each bank. The program starts in the first.
    pub banks: Vec<Vec<PieceId>>,
    /// The bank in which other banks find each piece. Copies of it may be elsewhere.
    pub home: IndexVec<PieceId, usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Edge {
    Jump(PieceId, PieceId),
    /// Ordered by the caller's nesting, so that a routine has its own callees before it is copied.
    Call(Reverse<u32>, PieceId, PieceId),
}

pub fn partition(plan: &Plan) -> Partition {
    let all: Vec<_> = plan.pieces.all.indices().collect();
    if plan.fits(&all) {
        return Partition { home: all.iter().map(|_| 0).collect(), banks: vec![all] };
    }
    let banks = all.iter().map(|&id| vec![id]).collect();
    let mut partition = Partition { banks, home: (0..all.len()).collect() };
    for edge in edges_by_heat(plan) {
        match edge {
            Edge::Jump(from, to) if holds(partition.bank_of(from), to) => {}
            Edge::Jump(from, to) => {
                _ = partition.merge(plan, partition.home[from], partition.home[to])
            }
            Edge::Call(_, caller, callee) => {
                partition.copy_callee(plan, caller, callee);
                if plan.goal == Goal::Speed {
                    partition.join_callee(plan, caller, callee);
                }
            }
        }
    }
    partition.drop_unreachable(plan);
    partition.pack(plan);
    partition
}

fn edges_by_heat(plan: &Plan) -> Vec<Edge> {
    let mut edges = vec![];
    for (id, piece) in plan.pieces.all.iter_enumerated() {
        for to in piece.exit.successors() {
            let is_taken_once = plan.pieces.all[to].exit == Exit::Halt;
            let heat = match plan.goal {
                Goal::Speed => heat_of(plan.pieces.edge_runs(id, to)),
                _ if is_taken_once => 0,
                _ => plan.flow.heat(id, to),
            };
            edges.push((Reverse(heat), Edge::Jump(id, to)));
        }
        if let Some(call) = piece.call {
            let edge = Edge::Call(Reverse(plan.flow.nesting[id]), id, call.callee);
            let heat =
                if plan.goal == Goal::Speed { heat_of(piece.runs) } else { plan.flow.heat(id, id) };
            edges.push((Reverse(heat), edge));
        }
    }
    edges.sort_unstable();
    edges.into_iter().map(|(_, edge)| edge).collect()
}

fn union(one: &[PieceId], other: &[PieceId]) -> Vec<PieceId> {
    let mut union = [one, other].concat();
    union.sort();
    union.dedup();
    union
}

impl Partition {
    fn bank_of(&self, id: PieceId) -> &[PieceId] {
        &self.banks[self.home[id]]
    }

    /// Moves one bank into another if it fits, and says whether it did.
    fn merge(&mut self, plan: &Plan, kept: usize, emptied: usize) -> bool {
        let merged = union(&self.banks[kept], &self.banks[emptied]);
        let fits = plan.fits(&merged);
        if fits {
            for id in std::mem::take(&mut self.banks[emptied]) {
                if self.home[id] == emptied {
                    self.home[id] = kept;
                }
            }
            self.banks[kept] = merged;
        }
        fits
    }

    /// The copy brings along what the callee reaches in its home bank, which is hotter still.
    fn copy_callee(&mut self, plan: &Plan, caller: PieceId, callee: PieceId) {
        let Some(body) = plan.flow.body(callee) else { return };
        if plan.is_near(callee, self.bank_of(caller)) {
            return;
        }
        let (mut copy, mut seen) = (body.to_vec(), FxHashSet::from_iter(body.iter().copied()));
        let mut done = 0;
        while let Some(&id) = copy.get(done) {
            done += 1;
            let piece = &plan.pieces.all[id];
            if !piece.can_be_copied() {
                return;
            }
            let next = piece.exit.successors().chain(piece.call.map(|call| call.callee));
            copy.extend(next.filter(|&to| holds(self.bank_of(callee), to) && seen.insert(to)));
        }
        let grown = union(self.bank_of(caller), &copy);
        if plan.fits(&grown) {
            self.banks[self.home[caller]] = grown;
        }
    }

    /// A callee that is too large to copy can still be near, if it starts and returns in this bank.
    fn join_callee(&mut self, plan: &Plan, caller: PieceId, callee: PieceId) {
        let Some(body) = plan.flow.body(callee) else { return };
        let returns = body.iter().copied().filter(|&id| plan.pieces.all[id].exit == Exit::Return);
        for id in std::iter::once(callee).chain(returns) {
            let is_near = holds(self.bank_of(caller), id);
            if !is_near && !self.merge(plan, self.home[caller], self.home[id]) {
                return;
            }
        }
    }

    /// For each piece, whether at most one bank holds it.
    pub fn uncopied(&self) -> Vec<bool> {
        let mut counts = vec![0; self.home.len()];
        self.banks.iter().flatten().for_each(|id| counts[id.index()] += 1);
        counts.into_iter().map(|count| count < 2).collect()
    }

    fn drop_unreachable(&mut self, plan: &Plan) {
        let roots = [Pieces::ENTRY].into_iter().chain(plan.pieces.handler);
        let mut pending: Vec<_> = roots.map(|id| (self.home[id], id)).collect();
        let mut reached = FxHashSet::default();
        while let Some((bank, id)) = pending.pop() {
            if reached.insert((bank, id)) {
                let (piece, here) = (&plan.pieces.all[id], &self.banks[bank]);
                let jumps = piece.exit.successors().map(|to| (to, holds(here, to)));
                let call = piece.call.map(|call| (call.callee, plan.is_near(call.callee, here)));
                let place = |(to, is_near)| (if is_near { bank } else { self.home[to] }, to);
                pending.extend(jumps.chain(call).map(place));
            }
        }
        for (bank, pieces) in self.banks.iter_mut().enumerate() {
            pieces.retain(|&id| reached.contains(&(bank, id)));
        }
    }

    fn pack(&mut self, plan: &Plan) {
        let mut order: Vec<_> =
            (0..self.banks.len()).filter(|&n| !self.banks[n].is_empty()).collect();
        order.sort_by_key(|&bank| self.banks[bank][0]);
        let mut kept: Vec<usize> = vec![];
        for bank in order {
            if !kept.iter().rev().take(OPEN_BANKS).any(|&open| self.merge(plan, open, bank)) {
                kept.push(bank);
            }
        }
        let mut numbers = vec![0; self.banks.len()];
        kept.iter().enumerate().for_each(|(number, &bank)| numbers[bank] = number);
        self.home.iter_mut().for_each(|home| *home = numbers[*home]);
        self.banks = kept.into_iter().map(|bank| std::mem::take(&mut self.banks[bank])).collect();
    }
}
