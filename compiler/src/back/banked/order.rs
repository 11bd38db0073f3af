//! Block placement: numbers the pieces so that the hottest jumps become falling through.
//!
//! A conditional jump costs one step whether it is taken or not. So a branch only loses where
//! neither target follows it, and then by the runs of its colder way. See Pettis and Hansen,
//! *Profile Guided Code Positioning*.

use super::piece::{PieceId, Pieces};
use crate::back::lir::Exit;
use index_vec::{IndexVec, index_vec};
use petgraph::unionfind::UnionFind;

pub fn order_by_heat(pieces: &mut Pieces) {
    let mut falls = vec![];
    for (id, piece) in pieces.all.iter_enumerated() {
        let runs = |to| pieces.edge_runs(id, to);
        match piece.exit {
            Exit::Jump(to) | Exit::Loop { done: to, .. } => {
                falls.push(((runs(to), runs(to)), id, to))
            }
            Exit::Branch { set, clear, .. } => {
                falls.extend(
                    [set, clear].map(|to| ((runs(set).min(runs(clear)), runs(to)), id, to)),
                );
            }
            Exit::Return | Exit::Resume | Exit::Halt => {}
        }
    }
    falls.sort_by(|one, other| other.0.partial_cmp(&one.0).expect("frequencies are numbers"));
    let count = pieces.all.len();
    let mut next: IndexVec<PieceId, Option<PieceId>> = index_vec![None; count];
    let (mut is_head, mut chains) = (index_vec![true; count], UnionFind::new(count));
    for (_, from, to) in falls {
        if next[from].is_none() && is_head[to] && chains.union(from.index(), to.index()) {
            (next[from], is_head[to]) = (Some(to), false);
        }
    }
    // Nothing leads to the entry, so it stays first.
    let heads = is_head.indices().filter(|&id: &PieceId| is_head[id]);
    let order: Vec<_> =
        heads.flat_map(|id| std::iter::successors(Some(id), |&id| next[id])).collect();
    let mut numbers: IndexVec<PieceId, _> = index_vec![Pieces::ENTRY; count];
    order.iter().enumerate().for_each(|(number, &id)| numbers[id] = number.into());
    let mut old: IndexVec<PieceId, _> = pieces.all.drain(..).map(Some).collect();
    pieces.all.extend(order.iter().filter_map(|&id| old[id].take()));
    for piece in &mut pieces.all {
        piece.exit.retarget(|id| numbers[id]);
        piece.call.iter_mut().for_each(|call| call.callee = numbers[call.callee]);
    }
    pieces.handler = pieces.handler.map(|id| numbers[id]);
}
