//! Partial redundancy elimination for a register that is set before each use.
//!
//! A block may assume that the register already has the value that it, or the likeliest block after
//! it, would set first. Each edge that does not bring that value must then set it. An assumption is
//! dropped unless those edges are much colder than the setting that it saves. So a setting leaves a
//! loop, or moves to the rare path that changes it. See Horspool and Ho, *Partial Redundancy
//! Elimination Driven by a Cost-Benefit Analysis*.

use crate::back::lir::BlockId;
use crate::support::frequency::{Frequency, Ways};
use index_vec::{IndexVec, index_vec};

/// The edges that set the register may run this often, for each run of the setting that they save.
const MOST_SHARE: Frequency = 0.7;
/// A loop's way back needs a second sweep to learn what its header wants, and so on inward.
const SWEEPS: usize = 3;

/// What a block does first with the register.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum First<V> {
    Sets(V),
    Nothing,
    /// It can use no assumption, or no edge into it may set the register.
    Refuses,
}

pub struct Node<V> {
    pub runs: Frequency,
    /// Its successors, each with how often that edge runs.
    pub ways: Ways<BlockId>,
    pub first: First<V>,
}

#[derive(Clone, Copy)]
struct Want<V> {
    value: V,
    saves: Frequency,
    /// The successor for whose sake it is wanted.
    onward: Option<BlockId>,
}

/// What each block may assume. `after` gives the register at a block's end, from that at its start.
pub fn assumptions<V: Copy + Eq>(
    nodes: &IndexVec<BlockId, Node<V>>,
    after: impl Fn(BlockId, Option<V>) -> Option<V>,
) -> IndexVec<BlockId, Option<V>> {
    let mut wants: IndexVec<BlockId, Option<Want<V>>> = index_vec![None; nodes.len()];
    for (id, node) in (0..SWEEPS).flat_map(|_| nodes.iter_enumerated().rev()) {
        let passed = node.ways.iter().filter_map(|&(to, runs)| {
            let Want { value, saves, .. } = wants[to]?;
            Some(Want { value, saves: saves.min(runs), onward: Some(to) })
        });
        wants[id] = match node.first {
            First::Sets(value) => Some(Want { value, saves: node.runs, onward: None }),
            First::Refuses => None,
            First::Nothing => passed
                .max_by(|one, other| one.saves.total_cmp(&other.saves))
                .filter(|want| after(id, Some(want.value)) == Some(want.value)),
        };
    }
    let mut arrivals = index_vec![vec![]; nodes.len()];
    for (id, node) in nodes.iter_enumerated() {
        node.ways.iter().for_each(|&(to, runs)| arrivals[to].push((id, runs)));
    }
    let mut assumed: IndexVec<BlockId, _> = wants.iter().map(|want| Some((*want)?.value)).collect();
    let mut pending: Vec<_> = nodes.indices().rev().collect();
    while let Some(id) = pending.pop() {
        let (Some(want), Some(_)) = (wants[id], assumed[id]) else { continue };
        let lacking = arrivals[id].iter().filter(|way| after(way.0, assumed[way.0]) != assumed[id]);
        let costs = lacking.map(|way| way.1).sum::<Frequency>();
        if costs > MOST_SHARE * want.saves
            || want.onward.is_some_and(|to| assumed[to] != assumed[id])
        {
            assumed[id] = None;
            pending.extend(nodes[id].ways.iter().chain(&arrivals[id]).map(|way| way.0));
        }
    }
    assumed
}
