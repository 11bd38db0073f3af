//! What the solver needs to know of a function's code, found once.

use super::Range;
use super::refinement::Sums;
use super::relations::signs_of_differences;
use crate::middle::ssa::{BlockId, Cfg, Definitions, Exit, Function, Operand, Test, Value};
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

pub struct Shape<'a> {
    pub cfg: Cfg,
    /// The strongly connected components of its blocks, each after those that lead to it.
    pub regions: Vec<Vec<BlockId>>,
    pub sums: Sums,
    pub definitions: Definitions<'a>,
    pub signs: FxHashMap<Value, Range>,
    /// The constants that it tests against, and their neighbours.
    pub thresholds: Vec<i32>,
}

impl<'a> Shape<'a> {
    pub fn of(function: &'a Function) -> Self {
        let mut graph = DiGraph::<(), ()>::new();
        function.blocks.iter().for_each(|_| _ = graph.add_node(()));
        let mut thresholds = vec![];
        for (id, block) in function.blocks.iter_enumerated() {
            for edge in block.exit.edges() {
                graph.add_edge(NodeIndex::new(id.index()), NodeIndex::new(edge.target.index()), ());
            }
            if let Exit::Branch(test, sides, _) = block.exit {
                for side in sides {
                    let Operand::Int(constant) = side else { continue };
                    thresholds.push(constant);
                    thresholds.extend(constant.checked_add(1).filter(|_| test == Test::Less));
                }
            }
        }
        thresholds.sort_unstable();
        thresholds.dedup();
        let region = |nodes: Vec<NodeIndex>| {
            let mut blocks: Vec<_> = nodes.iter().map(|node| BlockId::new(node.index())).collect();
            blocks.sort_unstable();
            blocks
        };
        let regions = petgraph::algo::kosaraju_scc(&graph).into_iter().rev().map(region).collect();
        let cfg = Cfg::of(function);
        Self {
            signs: signs_of_differences(function, &cfg),
            cfg,
            regions,
            sums: Sums::of(function),
            definitions: Definitions::of(function),
            thresholds,
        }
    }
}
