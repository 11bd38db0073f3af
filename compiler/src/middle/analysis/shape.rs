//! What the solver needs to know of a function's code, found once.

use super::Range;
use super::refinement::Sums;
use super::relations::signs_of_differences;
use crate::middle::ssa::{
    BlockId, Cfg, Definitions, Exit, Function, Operand, Test, Value, components,
};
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
        let (mut edges, mut thresholds) = (vec![], vec![]);
        for (id, block) in function.blocks.iter_enumerated() {
            edges.extend(block.exit.edges().iter().map(|edge| (id, edge.target)));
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
        let (cfg, regions) = (Cfg::of(function), components(function.blocks.len(), edges));
        let (sums, definitions) = (Sums::of(function), Definitions::of(function));
        Self {
            signs: signs_of_differences(function, &cfg),
            cfg,
            regions,
            sums,
            definitions,
            thresholds,
        }
    }
}
