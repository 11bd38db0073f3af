//! Summaries: what functions know of each other during range analysis.
//!
//! A function is analysed once for all its callers. So each parameter, result, global and array has
//! one fact, which joins all that any function has published for it.

use super::Fact;
use super::lattice::Ascending;
use crate::front::tree::{ArrayId, GlobalId};
use crate::middle::ssa::FunctionId;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// How often a summary may grow exactly before it is widened.
const EXACT_GROWTHS: u32 = 2;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key {
    Param(FunctionId, usize),
    Result(FunctionId),
    Global(GlobalId),
    Contents(ArrayId),
}

#[derive(Default)]
struct Summary {
    value: Ascending,
    /// The functions that have read it since it last grew.
    readers: BTreeSet<FunctionId>,
}

#[derive(Default)]
pub struct Summaries {
    table: FxHashMap<Key, Summary>,
    /// Once the summaries hold, they grow no more, and what is published is gathered here.
    republished: Option<FxHashMap<Key, Fact>>,
    /// The worklist: the functions whose facts are missing, or rest on a summary that has grown.
    pub stale: BTreeSet<FunctionId>,
    /// How often results, globals and contents have grown. A loop may read these as it goes round.
    pub growths: u64,
}

impl Summaries {
    pub fn read(&mut self, key: Key, reader: FunctionId) -> Fact {
        let summary = self.table.entry(key).or_default();
        summary.readers.insert(reader);
        summary.value.fact
    }

    pub fn publish(&mut self, key: Key, fact: Fact, thresholds: &[i32]) {
        if let Some(republished) = &mut self.republished {
            republished.entry(key).and_modify(|all| *all = all.join(fact)).or_insert(fact);
            return;
        }
        let summary = self.table.entry(key).or_default();
        if summary.value.include(fact, EXACT_GROWTHS, thresholds) {
            self.stale.extend(std::mem::take(&mut summary.readers));
            self.growths += u64::from(!matches!(key, Key::Param(..)));
        }
    }

    pub fn is_any_widened(&self) -> bool {
        self.table.values().any(|summary| summary.value.growths > EXACT_GROWTHS)
    }

    /// From now on, publishing changes no summary.
    pub fn freeze(&mut self) {
        self.republished = Some(FxHashMap::default());
    }

    /// Cuts each summary down to what was published since `freeze`. Says whether any shrank.
    pub fn descend(&mut self) -> bool {
        let mut shrank = false;
        for (key, Summary { value, .. }) in &mut self.table {
            let published = self.republished.as_ref().and_then(|facts| facts.get(key));
            let fact = published.map_or(Fact::NEVER, |fact| fact.meet(value.fact));
            shrank |= std::mem::replace(&mut value.fact, fact) != fact;
        }
        shrank
    }
}
