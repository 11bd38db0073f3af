//! The ranges of one function: forward dataflow over its blocks, with a fixpoint for each loop.
//!
//! Take `i = 0; while i < 100: i = i + 3`. Each sweep visits the loop's blocks in order:
//!
//! | sweep   | `i` at the header | because                                                 |
//! |---------|-------------------|---------------------------------------------------------|
//! | ascend  | 0                 | only the way in has been taken                          |
//! | ascend  | 0..100            | 0..3 has grown, so it is widened to the next threshold  |
//! | ascend  | 0..127            | 99 + 3 has grown again                                  |
//! | ascend  | 0..127            | nothing grows: this holds for every round               |
//! | descend | 0..102            | computed once more from that safe guess, with no widening |
//!
//! A last sweep applies `trip_count`'s bounds, and only it publishes to the summaries. They never
//! shrink while they ascend, so they must not see the slack of widening.

use super::lattice::Ascending;
use super::refinement::{Point, look_up};
use super::shape::Shape;
use super::solver::Solver;
use super::summaries::Key;
use super::transfer::Transfer;
use super::trip_count::TripCounts;
use super::{Fact, FunctionFacts, Range, Refinements};
use crate::middle::ssa::{Binary, BlockId, EdgeId, Exit, Function, FunctionId, Value};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sweep {
    Ascend,
    Descend,
    Publish,
}

/// What is known on an edge that can be taken.
#[derive(Clone)]
struct Flow {
    args: Vec<Fact>,
    /// Kept only for a block that has no other way in.
    refinements: Refinements,
}

struct Dataflow<'s, 'a> {
    solver: &'s mut Solver<'a>,
    id: FunctionId,
    function: &'a Function,
    shape: &'a Shape<'a>,
    facts: FunctionFacts,
    at_end: IndexVec<BlockId, Refinements>,
    flows: IndexVec<BlockId, [Option<Flow>; 2]>,
    /// The parameters of the current loop's headers, as they ascend.
    ascending: FxHashMap<Value, Ascending>,
    /// How far each of those can be from the value that it entered with.
    drifts: FxHashMap<Value, Range>,
}

pub fn analyse_function(solver: &mut Solver, id: FunctionId) -> FunctionFacts {
    let (function, shape) = (&solver.program.functions[id], &solver.shapes[id]);
    let mut dataflow = Dataflow {
        solver,
        id,
        function,
        shape,
        facts: FunctionFacts::never(function),
        at_end: index_vec![vec![]; function.blocks.len()],
        flows: index_vec![[None, None]; function.blocks.len()],
        ascending: FxHashMap::default(),
        drifts: FxHashMap::default(),
    };
    for region in &shape.regions {
        if shape.cfg.is_loop_header(region[0]) {
            dataflow.solve_loop(region);
        } else {
            dataflow.sweep(region, Sweep::Publish);
        }
    }
    let feasible = dataflow.flows.iter().map(|flows| flows.each_ref().map(Option::is_some));
    FunctionFacts { feasible: feasible.collect(), ..dataflow.facts }
}

impl Dataflow<'_, '_> {
    fn solve_loop(&mut self, region: &[BlockId]) {
        loop {
            region.iter().for_each(|&block| self.flows[block] = [None, None]);
            self.ascending.clear();
            self.drifts.clear();
            while self.sweep(region, Sweep::Ascend) {}
            self.sweep(region, Sweep::Descend);
            self.drifts = self.find_drifts(region);
            let growths = self.solver.summaries.growths;
            self.sweep(region, Sweep::Publish);
            // The loop may read what it has just published. Settling that here and now spares a
            // long function many rounds.
            if self.solver.summaries.growths == growths || self.solver.fuel[self.id] == 0 {
                return;
            }
        }
    }

    fn find_drifts(&self, region: &[BlockId]) -> FxHashMap<Value, Range> {
        let Self { solver, function, shape, facts: FunctionFacts { values, .. }, .. } = self;
        let at_end = |at: BlockId, operand| {
            look_up(solver.program, solver.target, values, &self.at_end[at], operand)
        };
        let mut trips = TripCounts::new(function, &shape.cfg, &shape.definitions, values, &at_end);
        let headers = region.iter().filter(|&&at| shape.cfg.is_loop_header(at));
        let params = headers.flat_map(|&at| &function.blocks[at].params).copied();
        let wide = params.filter(|&param| values[param].numbers().width() > 1);
        wide.filter_map(|param| Some((param, trips.total(param)?))).collect()
    }

    /// Says whether the region needs another.
    fn sweep(&mut self, region: &[BlockId], sweep: Sweep) -> bool {
        let mut is_unsettled = false;
        for &at in region {
            let fuel = &mut self.solver.fuel[self.id];
            *fuel = fuel.saturating_sub(1 + self.function.blocks[at].instrs.len());
            is_unsettled |= self.join_parameters(at, sweep);
            for (side, flow) in self.run_block(at, sweep).into_iter().enumerate() {
                let old = &mut self.flows[at][side];
                let is_new = flow.is_some() && old.is_none();
                is_unsettled |= is_new && self.function.edge((at, side)).target <= at;
                // Widening is not monotone, so an edge that was once taken must stay so.
                if flow.is_some() || sweep != Sweep::Ascend {
                    *old = flow;
                }
            }
        }
        is_unsettled
    }

    fn arrivals(&self, at: BlockId) -> impl Iterator<Item = (EdgeId, &Flow)> {
        let edges = self.shape.definitions.edges_into(at).iter();
        edges.filter_map(|&(from, side)| Some(((from, side), self.flows[from][side].as_ref()?)))
    }

    /// Gives each parameter the join of its arguments. Says whether one of a loop's grew.
    fn join_parameters(&mut self, at: BlockId, sweep: Sweep) -> bool {
        let Shape { cfg, thresholds, .. } = self.shape;
        let (mut grew, widens) = (false, sweep == Sweep::Ascend && cfg.is_loop_header(at));
        for (index, &param) in self.function.blocks[at].params.iter().enumerate() {
            let join = |only_ways_in: bool| {
                let is_wanted = |from| !only_ways_in || !cfg.dominates(at, from);
                let flows = self.arrivals(at).filter(|&((from, _), _)| is_wanted(from));
                flows.fold(Fact::NEVER, |all, (_, flow)| all.join(flow.args[index]))
            };
            let mut fact = join(false);
            if at == Function::ENTRY {
                fact = self.solver.read(Key::Param(self.id, index), self.id);
            } else if widens && !fact.is_never() {
                let incoming =
                    if self.solver.fuel[self.id] == 0 { Range::FULL.into() } else { fact };
                let ascending = self.ascending.entry(param).or_default();
                grew |= ascending.include(incoming, 1, thresholds);
                fact = ascending.fact;
            } else if let Some(&drift) = self.drifts.get(&param) {
                fact = fact.meet(join(true).apply(Binary::Add, drift.into()));
            }
            self.facts.values[param] = fact;
        }
        grew
    }

    /// What tests and accesses have shown on the way to a block. `None` if nothing leads there.
    fn refinements_on_entry(&self, at: BlockId) -> Option<Refinements> {
        let cfg = &self.shape.cfg;
        match cfg.predecessors[at].len() {
            0 => Some(vec![]),
            1 => self.arrivals(at).next().map(|(_, flow)| flow.refinements.clone()),
            _ => self.arrivals(at).next().map(|_| self.at_end[cfg.immediate_dominator[at]].clone()),
        }
    }

    /// Computes a block's instructions, and gives what flows along each of its edges.
    fn run_block(&mut self, at: BlockId, sweep: Sweep) -> [Option<Flow>; 2] {
        let (block, Shape { cfg, sums, .. }) = (&self.function.blocks[at], self.shape);
        let (refinements, publishes) = (self.refinements_on_entry(at), sweep == Sweep::Publish);
        let mut runs = refinements.is_some();
        if publishes {
            self.facts.at_start[at].clone_from(&refinements);
        }
        let Solver { program, target, .. } = *self.solver;
        let (values, refinements) = (&mut self.facts.values, refinements.unwrap_or_default());
        let point = Point { program, target, sums, values, refinements, finished: None };
        let mut transfer = Transfer { solver: self.solver, id: self.id, point, publishes };
        for instr in &block.instrs {
            let fact = if runs { transfer.instruction(instr) } else { Fact::NEVER };
            transfer.point.values[instr.result] = fact;
            runs = !fact.is_never();
        }
        if runs {
            transfer.exit(&block.exit);
        }
        let mut point = Point { finished: Some((cfg, at)), ..transfer.point };
        self.at_end[at].clone_from(&point.refinements);
        [0, 1].map(|side| {
            let edge = block.exit.edges().get(side).filter(|_| runs)?;
            if let Exit::Branch(test, sides, _) = block.exit {
                point.refinements.clone_from(&self.at_end[at]);
                point.assume(test, side == 0, sides).then_some(())?;
            }
            let args = edge.args.iter().map(|&arg| point.fact(arg)).collect();
            let is_only_way = cfg.predecessors[edge.target].len() == 1;
            let refinements = if is_only_way { point.refinements.clone() } else { vec![] };
            Some(Flow { args, refinements })
        })
    }
}
