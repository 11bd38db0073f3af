//! What placement needs to know of the control flow: what is hot, and which calls go deep.

use super::piece::{PieceId, Pieces, Room};
use crate::back::lir::Exit;
use crate::support::frequency::Frequency;
use index_vec::{IndexVec, index_vec};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::{FxHashMap, FxHashSet};

/// How many calls may nest on the hardware stack, at three bytes each. An interrupt handler may
/// take as many again, which leaves room for digits and inline assembly.
pub const MAX_NESTING: u32 = 24;
/// Loops nested deeper than this count as equally hot.
const MAX_LOOP_DEPTH: u32 = 6;
/// No bank holds more pieces than this, empty ones aside.
const MAX_BODY: usize = 256;

pub struct Flow {
    /// How many loops of its own function surround a piece.
    loop_depth: IndexVec<PieceId, u32>,
    /// How many loops and recursions surround the hottest call that leads to it.
    context: IndexVec<PieceId, u32>,
    /// The most return addresses on the hardware stack while it runs.
    pub nesting: IndexVec<PieceId, u32>,
    /// Whether its call can lead back to it.
    is_recursive: IndexVec<PieceId, bool>,
    /// The pieces that each callee may run before it returns, unless they are too many for a bank.
    bodies: FxHashMap<PieceId, Option<Vec<PieceId>>>,
}

impl Flow {
    pub fn of(pieces: &Pieces) -> Self {
        let zeros = index_vec![0; pieces.all.len()];
        let mut flow = Self {
            loop_depth: zeros.clone(),
            context: zeros.clone(),
            nesting: zeros,
            is_recursive: index_vec![false; pieces.all.len()],
            bodies: FxHashMap::default(),
        };
        let all: Vec<_> = pieces.all.indices().collect();
        flow.find_loops(pieces, &all, None, 1);
        flow.follow_calls(pieces, &all);
        for call in pieces.all.iter().filter_map(|piece| piece.call) {
            flow.bodies.entry(call.callee).or_insert_with(|| body(pieces, call.callee));
        }
        flow
    }

    /// Grows by one with each loop around a jump. A call has the heat of a jump to itself.
    pub fn heat(&self, from: PieceId, to: PieceId) -> u32 {
        self.context[from] + self.loop_depth[from].min(self.loop_depth[to])
    }

    /// Whether a piece's call must leave the hardware stack no deeper than it was.
    pub fn calls_deep(&self, caller: PieceId, room: Room) -> bool {
        match room {
            Room::Unchecked => self.is_recursive[caller] || self.nesting[caller] >= MAX_NESTING,
            Room::Enough => false,
            Room::Short(_) => true,
        }
    }

    pub fn body(&self, callee: PieceId) -> Option<&[PieceId]> {
        self.bodies[&callee].as_deref()
    }

    /// A loop is a cycle of jumps. Its inner loops are those left without the jumps to its header.
    fn find_loops(
        &mut self,
        pieces: &Pieces,
        region: &[PieceId],
        header: Option<PieceId>,
        depth: u32,
    ) {
        let jumps = |id: PieceId| pieces.all[id].exit.successors().filter(|&to| Some(to) != header);
        for cycle in components(region, jumps) {
            let first = *cycle.iter().min().expect("a component has a member");
            if cycle.len() > 1 || jumps(first).any(|to| to == first) {
                cycle.iter().for_each(|&id| self.loop_depth[id] = depth);
                if depth < MAX_LOOP_DEPTH {
                    self.find_loops(pieces, &cycle, Some(first), depth + 1);
                }
            }
        }
    }

    fn follow_calls(&mut self, pieces: &Pieces, all: &[PieceId]) {
        let callee = |id: PieceId| pieces.all[id].call.map(|call| call.callee);
        let edges = |id: PieceId| pieces.all[id].exit.successors().chain(callee(id));
        // The pieces of a recursion come after all that leads to them, and share their figures.
        for mut group in components(all, edges).into_iter().rev() {
            group.sort_unstable();
            for &id in &group {
                self.is_recursive[id] =
                    callee(id).is_some_and(|to| group.binary_search(&to).is_ok());
            }
            let most = |figures: &IndexVec<PieceId, u32>| {
                group.iter().map(|&id| figures[id]).max().unwrap_or(0)
            };
            let recurses = group.iter().any(|&id| self.is_recursive[id]);
            let (context, nesting) =
                (most(&self.context) + u32::from(recurses), most(&self.nesting));
            for &id in &group {
                (self.context[id], self.nesting[id]) = (context, nesting);
            }
            for &id in &group {
                let jumps = pieces.all[id].exit.successors().map(|to| (to, context, nesting));
                let call = callee(id).filter(|_| !self.is_recursive[id]);
                let call = call.map(|to| (to, self.heat(id, id), MAX_NESTING.min(nesting + 1)));
                for (to, context, nesting) in jumps.chain(call) {
                    self.context[to] = self.context[to].max(context);
                    self.nesting[to] = self.nesting[to].max(nesting);
                }
            }
        }
    }
}

/// A heat that ranks frequencies: the bits of positive numbers are in the same order as they are.
pub fn heat_of(runs: Frequency) -> u32 {
    runs.max(0.0).to_bits()
}

/// The strongly connected components of a region, each before those that lead to it.
fn components<I: Iterator<Item = PieceId>>(
    region: &[PieceId],
    edges: impl Fn(PieceId) -> I,
) -> Vec<Vec<PieceId>> {
    let mut graph = DiGraph::<PieceId, ()>::new();
    let nodes: FxHashMap<_, NodeIndex> =
        region.iter().map(|&id| (id, graph.add_node(id))).collect();
    for &from in region {
        for &to in edges(from).filter_map(|to| nodes.get(&to)) {
            graph.add_edge(nodes[&from], to, ());
        }
    }
    let pieces = |nodes: Vec<NodeIndex>| nodes.into_iter().map(|node| graph[node]).collect();
    petgraph::algo::kosaraju_scc(&graph).into_iter().map(pieces).collect()
}

/// A piece that halts is left out: it never returns, so it may as well be in another bank.
fn body(pieces: &Pieces, entry: PieceId) -> Option<Vec<PieceId>> {
    let (mut body, mut seen) = (vec![entry], FxHashSet::from_iter([entry]));
    for done in 0..MAX_BODY {
        let Some(&id) = body.get(done) else { return Some(body) };
        let next = pieces.all[id].exit.successors();
        body.extend(next.filter(|&to| pieces.all[to].exit != Exit::Halt && seen.insert(to)));
    }
    None
}
